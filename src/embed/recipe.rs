//! How much work each level of effort does. Work is counted, never timed, so that results repeat.

use super::Effort;
use super::site::Site;
use crate::geometry::cell::IDEAL_AREA;

/// On a floor with room for more cells than this, or with longer walls, fewer meshes race: the luck of its many
/// parts evens out.
const RACE_CELLS: f64 = 1000.0;
const RACE_WALLS: f64 = 2500.0;
/// Slits gain nothing on a floor that is less open than this, or so large that its race is thinned to this share.
const SLIT_OPENNESS: f64 = 0.8;
const SLIT_THINNING: f64 = 0.25;
/// Each heat is this many times as long as the one before.
const GROW: f64 = 1.5;

#[derive(Clone, Copy, Debug)]
pub struct Recipe {
    /// How many lattices are fitted to the floor and looked at briefly.
    pub starts: usize,
    /// How many of them enter the first heat. Each heat keeps the better half, down to two or three.
    pub runners: usize,
    /// Rounds of trials in the first heat, for each runner. Later heats are longer.
    pub rounds: usize,
    /// Grafts before the second heat, for each runner. Later heats have more.
    pub grafts: usize,
    /// How many of the best runners are hardened.
    pub finalists: usize,
    /// How often the best two of those are annealed and hardened again.
    pub refinements: usize,
    /// Those of the second pass. The first keeps them whole.
    pub seams: Seams,
    pub operators: Operators,
}

/// What each runner does in one heat.
#[derive(Clone, Copy, Debug)]
pub struct Heat {
    pub runners: usize,
    pub grafts: usize,
    pub rounds: usize,
}

/// Whether trials may slit the mesh, so that cells can slide a little past each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Seams {
    Whole,
    Slit,
}

/// The paper's six, and grafting.
#[derive(Clone, Copy, Debug)]
pub enum Operator {
    Split,
    Collapse,
    Flip,
    Smooth,
    Local,
    Global,
    Graft,
}

/// A set of operators. Only the ablation leaves any out.
#[derive(Clone, Copy, Debug)]
pub struct Operators(u8);

impl Recipe {
    pub fn new(effort: Effort, site: &Site) -> Self {
        let (starts, runners, rounds, grafts, finalists, refinements) = match effort {
            Effort::Lattice | Effort::Fast => (4, 2, 6, 3, 2, 1),
            Effort::Standard => (24, 12, 10, 6, 3, 13),
            Effort::Thorough => (64, 32, 14, 6, 4, 36),
        };
        let walls: f64 = site.floor.edges().map(|wall| wall.length()).sum();
        let thinning = (RACE_CELLS * IDEAL_AREA / site.floor.area()).min(RACE_WALLS / walls).min(1.0);
        let thinned = |count: usize| ((count as f64 * thinning) as usize).max(2);
        let longer = (runners as f64 / thinned(runners) as f64).sqrt();
        let rounds = (rounds as f64 * longer) as usize;
        let (starts, runners, finalists) = (thinned(starts), thinned(runners), thinned(finalists));
        // Slits add about 1% to the slots, but lengthen the plans of the exchange planner by half.
        let is_worth_slits = effort == Effort::Thorough && site.openness > SLIT_OPENNESS && thinning > SLIT_THINNING;
        let seams = if is_worth_slits { Seams::Slit } else { Seams::Whole };
        // Refinements gain most where they can slit the mesh. Elsewhere the race gains more.
        let (rounds, grafts, refinements) = match seams {
            Seams::Slit => (rounds, grafts, refinements),
            Seams::Whole => (rounds * 4 / 3, grafts * 4 / 3, usize::div_ceil(refinements, 3)),
        };
        let refinements = (refinements as f64 * thinning.sqrt()).round() as usize;
        Self { starts, runners, rounds, grafts, finalists, refinements, seams, operators: Operators::ALL }
    }

    /// At least two, since the first has nothing worth grafting yet.
    pub fn heats(self) -> Vec<Heat> {
        let mut heats = vec![Heat { runners: self.runners, grafts: 0, rounds: self.rounds }];
        while let Some(&last) = heats.last().filter(|last| heats.len() < 2 || last.runners > 3) {
            let (runners, rounds) = ((last.runners / 2).max(2), (last.rounds as f64 * GROW) as usize);
            heats.push(Heat { runners, grafts: last.grafts + self.grafts, rounds });
        }
        heats
    }
}

impl Operators {
    pub const ALL: Self = Self(u8::MAX);

    pub fn has(self, operator: Operator) -> bool {
        self.0 >> operator as u8 & 1 == 1
    }

    #[cfg(test)]
    pub fn all_but(operators: &[Operator]) -> Self {
        Self(operators.iter().fold(u8::MAX, |set, &operator| set & !(1 << operator as u8)))
    }
}
