//! How many robots of each type a fleet has, and the flags that ask for fleets.

use anyhow::Result;
use clap::value_parser;

use super::jobs::{UNTYPED, Work};
use crate::cli::failure::bad_input;
use crate::cli::input::positive;
use crate::site::{TypeId, quoted};

/// Where nothing says how many robots there are, a search begins with so many of each type.
const FIRST_GUESS: u32 = 4;

#[derive(clap::Args)]
#[command(next_help_heading = "The fleet")]
pub struct FleetOptions {
    /// How many robots; several sizes, such as 10,20,40, are compared [default: as --mix or the site's jobs say]
    #[arg(long, value_name = "N", value_delimiter = ',', value_parser = value_parser!(u32).range(1..))]
    fleet: Vec<u32>,
    /// The robots of each type, such as carrier=12,tug=2; a fleet of another size keeps the proportions
    /// [default: as the site's jobs say, or else equal]
    #[arg(long, value_name = "TYPE=N", value_delimiter = ',', value_parser = type_and_count)]
    mix: Vec<(String, u32)>,
    /// Find the smallest fleet that does so many jobs an hour, beginning with --fleet. With a type, as in carrier=2000,
    /// only its robots are varied and its jobs counted
    #[arg(long, value_name = "[TYPE=]RATE", value_parser = type_and_rate)]
    pub target: Option<(Option<String>, f64)>,
}

/// A fleet's *size* is the number of robots whose number is varied.
pub struct Mix {
    /// By type. They are 0 for types that no fleet has.
    pub weights: Vec<u32>,
    /// If only this one is varied, the others' weights are their numbers.
    pub varied: Option<TypeId>,
    /// Those to begin with, in the order of the flag.
    pub sizes: Vec<u32>,
}

impl FleetOptions {
    /// `names` and `jobs` are by type, so the first name is empty.
    pub fn resolve(&self, names: &[&str], jobs: &[Option<Work>]) -> Result<Mix> {
        let has_jobs = jobs.iter().any(Option::is_some);
        let mut counts: Vec<_> = jobs.iter().map(|work| work.as_ref().map_or(Some(0), |work| work.robots)).collect();
        if !self.mix.is_empty() {
            counts.fill(Some(0));
        } else if !has_jobs {
            counts[usize::from(names.len() > 1)..].fill(None);
        }
        for (name, count) in &self.mix {
            counts[type_named("--mix", name, names)?.index()] = Some(*count);
        }
        let varied = self
            .target
            .iter()
            .flat_map(|it| &it.0)
            .map(|name| type_named("--target", name, names))
            .next()
            .transpose()?;
        let mut mix =
            Mix { weights: counts.iter().map(|count| count.unwrap_or(1)).collect(), varied, sizes: self.fleet.clone() };
        if mix.fewest() == 0 {
            return Err(bad_input(if varied.is_some() {
                "--target names a type that the fleet lacks; add it to --mix"
            } else {
                "--mix has no robots"
            }));
        }
        if let Some(size) = mix.sizes.iter().find(|&&size| size < mix.fewest()) {
            return Err(bad_input(format!(
                "--fleet {size} is too few for {} types; choose some with --mix",
                mix.fewest()
            )));
        }
        if mix.sizes.is_empty() {
            let own = (0..).map(TypeId).zip(counts).filter(|(kind, _)| mix.is_varied(*kind));
            let own: Option<Vec<_>> =
                own.map(|(_, count)| count.or(self.target.as_ref().map(|_| FIRST_GUESS))).collect();
            let unsaid =
                || bad_input("say how many robots: give --fleet, --mix or --target, or `robots` in the site's jobs");
            mix.sizes.push(own.ok_or_else(unsaid)?.into_iter().fold(0, u32::saturating_add));
        }
        if self.target.is_some() && mix.sizes.len() == 1 {
            mix.sizes.push((mix.sizes[0] / 2).max(mix.fewest()));
        }
        Ok(mix)
    }
}

impl Mix {
    /// Whether the type is in the fleet, and grows with it.
    pub fn is_varied(&self, kind: TypeId) -> bool {
        self.weights[kind.index()] > 0 && self.varied.is_none_or(|varied| varied == kind)
    }

    /// The smallest size: one robot of each type.
    pub fn fewest(&self) -> u32 {
        (0..self.weights.len() as u32).filter(|&kind| self.is_varied(TypeId(kind))).count() as u32
    }

    /// In any fleet to begin with.
    pub fn most_robots(&self) -> u32 {
        let size = self.sizes.iter().copied().max().unwrap_or(0);
        let others = (0..).map(TypeId).zip(&self.weights).filter(|(kind, _)| !self.is_varied(*kind));
        others.fold(size, |sum, (_, &count)| sum.saturating_add(count))
    }

    /// By type. A larger fleet has no fewer of any (Adams's method of apportionment).
    pub fn counts(&self, size: u32) -> Vec<u32> {
        let (mut counts, mut varied) = (self.weights.clone(), Vec::from_iter(0..self.weights.len()));
        varied.retain(|&kind| self.is_varied(TypeId(kind as u32)));
        varied.iter().for_each(|&kind| counts[kind] = 0);
        for _ in 0..size {
            let fullness = |kind: usize| f64::from(counts[kind]) / f64::from(self.weights[kind]);
            let Some(&next) = varied.iter().min_by(|&&a, &&b| fullness(a).total_cmp(&fullness(b))) else { break };
            counts[next] += 1;
        }
        counts
    }
}

fn type_named(flag: &str, name: &str, names: &[&str]) -> Result<TypeId> {
    let index = names.iter().skip(1).position(|known| *known == name).map(|index| index as u32 + 1);
    index.or((name == UNTYPED).then_some(0)).map(TypeId).ok_or_else(|| {
        let known: Vec<_> = names[1..].iter().chain([&UNTYPED]).map(|name| quoted(name)).collect();
        bad_input(format!("{flag}: {} is no robot type; there are {}", quoted(name), known.join(", ")))
    })
}

fn type_and_count(text: &str) -> Result<(String, u32), String> {
    let parts = text.rsplit_once('=').and_then(|(name, count)| Some((name.trim().into(), count.trim().parse().ok()?)));
    parts.ok_or_else(|| "give a type and a whole number, such as tug=2".into())
}

fn type_and_rate(text: &str) -> Result<(Option<String>, f64), String> {
    let (name, rate) = text.rsplit_once('=').map_or((None, text), |(name, rate)| (Some(name.trim().into()), rate));
    let rate = positive(rate).ok().filter(|&rate| rate <= 1e9);
    Ok((name, rate.ok_or("give jobs an hour, above 0 and up to 1e9, such as 2000 or carrier=2000")?))
}
