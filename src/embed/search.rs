//! The optimiser's driver, after the paper's Algorithm 3.

use rayon::prelude::*;

use super::chain::{Chain, lack};
use super::energy::Softness;
use super::lattice::{self, Lattice};
use super::mesh::{Mesh, centre};
use super::site::Site;
use super::tracker::Tracker;
use super::trial::Climate;
use super::{Effort, EmbedError, finish, start};
use crate::geometry::Point;
use crate::geometry::cell::Triangle;

const K0: f64 = 15.0;
const K1: f64 = 60.0;
const K2: f64 = 60.0;
const T0: f64 = 0.35;
const T1: f64 = 0.08;
const T2: f64 = 0.04;
const RES: f64 = 1.1;
const AREA_WORTH: f64 = 0.015;
const ROUNDS: f64 = 200.0;
const TRIALS: f64 = 30.0;
const GLOBAL: f64 = 10.0;
const POP: f64 = 1.0;
const HEAT: f64 = 30.0;
const SEED: f64 = 0.0;
const PRICE_FROM: f64 = 2.0;
const GAIN: f64 = 0.5;
const DECAY: f64 = 0.03;
const RATCHET: f64 = 0.06;
const GOOD: f64 = 4e-4;
const SECOND: f64 = 100.0;
const INNER: f64 = 2.0;

fn climate(stiffness: f64, temperature: f64) -> Climate {
    let softness = Softness { stiffness, reserve: RES / stiffness, area_worth: AREA_WORTH };
    Climate { softness, temperature, trials: TRIALS as usize }
}

fn between(a: f64, b: f64, share: f64) -> f64 {
    a * libm::pow(b / a, share)
}

/// The cells of each level of effort up to this one.
pub fn layouts(site: &Site, effort: Effort, tracker: &Tracker) -> Result<Vec<Vec<Triangle>>, EmbedError> {
    let lattices = lattice::ranked(site, &|| tracker.keep_going()).ok_or(EmbedError::Cancelled)?;
    let mut layouts = vec![lattices[0].cells(site).collect::<Vec<_>>()];
    tracker.found(layouts[0].len())?;
    if effort > Effort::Lattice || layouts[0].is_empty() {
        tracker.report(|progress| progress.stage = super::Stage::Optimising)?;
        layouts.push(optimise(site, &lattices, tracker)?.triangles().collect());
    }
    Ok(layouts)
}

pub fn optimise(site: &Site, lattices: &[Lattice], tracker: &Tracker) -> Result<Mesh, EmbedError> {
    let mut chains: Vec<(f64, Chain)> = (0..(POP as usize).min(lattices.len()))
        .into_par_iter()
        .map(|k| {
            let mut chain = Chain::new(site, tracker, start::fitted(site, lattices[k]), k as u64 + 1000 * SEED as u64);
            chain.sow();
            (0.0, chain)
        })
        .collect();
    let mut rounds = HEAT as usize;
    while chains.len() > 1 {
        chains.par_iter_mut().for_each(|(cost, chain)| {
            explore(chain, rounds, 0.5, false);
            *cost = chain.cost(climate(K1, 0.0).softness);
        });
        chains.sort_by(|a, b| a.0.total_cmp(&b.0));
        chains.truncate(chains.len().div_ceil(3));
        rounds *= 2;
    }
    let mut chain = chains.remove(0).1;
    explore(&mut chain, ROUNDS as usize, 0.0, true);
    harden(&mut chain);
    Ok(finish::finish(&mut chain))
}

fn explore(chain: &mut Chain, rounds: usize, from: f64, prices: bool) {
    for round in 0..rounds {
        if !chain.tracker.keep_going() {
            return;
        }
        let share = round as f64 / rounds as f64;
        let climate = climate(between(K0, K1, share), between(T0, T1, from + (1.0 - from) * share));
        if round == rounds / 3 {
            chain.sow();
        }
        if round % GLOBAL as usize == 0 {
            if prices && share > PRICE_FROM {
                let everywhere: Vec<Point> = chain.mesh.triangles().map(|t| centre(&t)).collect();
                let lacks = vertex_lacks(chain.site, &chain.probe(&everywhere));
                reprice(chain, &lacks, |price, lack| {
                    (price + (GAIN * lack / climate.softness.reserve).min(0.3) - DECAY).max(0.3)
                });
            }
            chain.relax(climate.softness);
        }
        chain.try_edits(chain.irregular_faces(), climate);
        let _ = chain.tracker.advance(0.8 / rounds as f64);
    }
    chain.relax(climate(K1, 0.0).softness);
}

fn harden(chain: &mut Chain) {
    let mut places: Vec<Point> = chain.mesh.triangles().map(|t| centre(&t)).collect();
    for round in 0..SECOND as usize {
        let climate = climate(between(K1, K2, round as f64 / SECOND), T2);
        chain.mesh = chain.probe(&places);
        let lacks = vertex_lacks(chain.site, &chain.mesh);
        let worst = lacks.iter().map(|l| l.1).fold(0.0, f64::max);
        if worst < GOOD || !chain.tracker.keep_going() {
            return;
        }
        places = lacks.iter().filter(|l| l.1 > GOOD).map(|l| l.0).collect();
        reprice(chain, &lacks, |price, lack| price + RATCHET * (lack / worst.min(0.003)).min(2.0));
        chain.relax(climate.softness);
        for _ in 0..INNER as usize {
            let near = super::patch::Atlas::new(&chain.mesh);
            let mut is_wanted = vec![false; chain.mesh.faces().len()];
            places.iter().flat_map(|&p| near.faces_near(p, 10.0)).for_each(|f| is_wanted[f] = true);
            let faces = chain.irregular_faces().into_iter().filter(|&f| is_wanted[f]).collect();
            chain.try_edits(faces, climate);
        }
        places = chain.mesh.triangles().map(|t| centre(&t)).collect();
    }
    chain.mesh = chain.probe(&places);
}

fn vertex_lacks(site: &Site, mesh: &Mesh) -> Vec<(Point, f64)> {
    mesh.triangles().map(|t| (centre(&t), lack(site, &t))).filter(|l| l.1 > 0.0).collect()
}

fn reprice(chain: &mut Chain, lacks: &[(Point, f64)], rule: impl Fn(f64, f64) -> f64) {
    let atlas = super::patch::Atlas::new(&chain.mesh);
    let mut worst = vec![0.0_f64; chain.mesh.vertices().len()];
    for &(p, lack) in lacks {
        for face in atlas.faces_near(p, 2.5) {
            chain.mesh.faces()[face].iter().for_each(|v| worst[v.index()] = worst[v.index()].max(lack));
        }
    }
    chain.mesh.vertices_mut().iter_mut().zip(worst).for_each(|(v, lack)| v.price = rule(v.price, lack));
}
