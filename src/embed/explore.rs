//! The first pass: annealing and grafting under soft rules.

use rand::seq::IndexedRandom;

use super::EmbedError;
use super::chain::Chain;
use super::energy::Softness;
use super::graft::Graft;
use super::mesh::Mesh;
use super::recipe::Operator;
use super::site::Site;
use super::trial::{self, Climate};

/// The stiffness at the start of an annealing, and at its end.
const SOFT: f64 = 16.0;
const STIFF: f64 = 170.0;
/// The temperature at the start of an annealing, and at its end.
const HOT: f64 = 0.22;
const COLD: f64 = 0.05;
/// The reserve times the stiffness. At about this pressure, the room for one more cell costs one cell.
const PRESSURE: f64 = 1.1;
/// What a square radius of covered floor is worth, in cells.
const AREA_WORTH: f64 = 0.022;
/// The whole mesh is relaxed once in this many rounds.
const RELAX_EVERY: usize = 4;
/// Rounds of trials along a graft's seam.
const SEAM_ROUNDS: usize = 9;
/// How many donors are weighed for one graft.
const DONORS: usize = 3;

/// A mesh in the race. It only ever changes for one that costs less.
pub struct Runner<'a> {
    pub chain: Chain<'a>,
    pub cost: f64,
}

/// The conditions at the end of an annealing.
pub fn final_climate(chain: &Chain) -> Climate {
    climate(chain, 1.0, COLD)
}

/// Cells, covered floor and shared edges, weighed as the trials weigh them.
pub fn score(Chain { site, mesh, seams, .. }: &Chain) -> f64 {
    trial::worth(site, mesh, *seams) + area_worth(site) * mesh.area()
}

/// Clears the worst faults of a fresh mesh, so that its cost means something.
pub fn enter(mut chain: Chain) -> Result<Runner, EmbedError> {
    chain.sow();
    anneal(&mut chain, 0.0, 2, 0.0)?;
    Ok(Runner { cost: chain.cost(final_climate(&chain).softness), chain })
}

impl Runner<'_> {
    pub fn try_annealing(&mut self, rounds: usize, progress_a_round: f64) -> Result<(), EmbedError> {
        let before = self.chain.mesh.clone();
        self.chain.sow();
        anneal(&mut self.chain, 0.0, rounds, progress_a_round)?;
        self.keep_or_restore(before);
        Ok(())
    }

    /// Grafts a promising part of a donor, and heals the seam.
    pub fn try_graft(&mut self, donors: &[Mesh]) {
        let chain = &mut self.chain;
        let candidate = |_| {
            let donor = donors.choose(&mut chain.rng).filter(|_| chain.operators.has(Operator::Graft))?;
            Graft::choose(&chain.mesh, donor, &mut chain.rng)
        };
        let best = (0..DONORS).filter_map(candidate).max_by(|a, b| a.promise.total_cmp(&b.promise));
        let Some(graft) = best else { return };
        let grafted = graft.apply(chain.site, &chain.mesh);
        let before = std::mem::replace(&mut chain.mesh, grafted);
        for round in 0..SEAM_ROUNDS {
            let climate = climate(chain, round as f64 / SEAM_ROUNDS as f64, COLD);
            chain.try_edits(|p| graft.is_on_seam(p), climate);
            if round % 3 == 2 && round + 1 < SEAM_ROUNDS {
                chain.relax(climate.softness);
            }
        }
        chain.relax(final_climate(chain).softness);
        self.keep_or_restore(before);
    }

    fn keep_or_restore(&mut self, before: Mesh) {
        match self.chain.cost(final_climate(&self.chain).softness) {
            cost if cost < self.cost => self.cost = cost,
            _ => self.chain.mesh = before,
        }
    }
}

/// Tries edits everywhere, while the rules stiffen and the temperature falls, from the share `from` of the way.
pub fn anneal(chain: &mut Chain, from: f64, rounds: usize, progress_a_round: f64) -> Result<(), EmbedError> {
    for round in 0..rounds {
        let share = from + (1.0 - from) * round as f64 / rounds as f64;
        let climate = climate(chain, share, between(HOT, COLD, share));
        if round % RELAX_EVERY == 0 {
            chain.relax(climate.softness);
        }
        chain.try_edits(|_| true, climate);
        chain.tracker.advance(progress_a_round)?;
    }
    chain.relax(final_climate(chain).softness);
    Ok(())
}

/// The conditions at this share of the way from soft to stiff.
fn climate(&Chain { site, seams, .. }: &Chain, share: f64, temperature: f64) -> Climate {
    let stiffness = between(SOFT, STIFF, share);
    Climate {
        softness: Softness { stiffness, reserve: PRESSURE / stiffness, area_worth: area_worth(site) },
        temperature,
        seams,
    }
}

/// Where no mesh could cover the floor, slots come first.
fn area_worth(site: &Site) -> f64 {
    AREA_WORTH * (0.2 + 0.8 * site.openness)
}

/// A weighted geometric mean.
fn between(first: f64, last: f64, share: f64) -> f64 {
    first * libm::pow(last / first, share)
}
