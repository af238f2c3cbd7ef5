//! The `jobs` of a site file.

use super::{JobKind, Step, Target, Work};
use crate::cli::site::check_keys;
use crate::geometry::Seconds;
use crate::site::{Site, TypeId, quoted};
use crate::workspace::ReadError;
use crate::workspace::yaml::Node;

type Result<T> = std::result::Result<T, ReadError>;

/// Stands for the robots that have no type, unless a type has this name.
pub const UNTYPED: &str = "default";
const TARGETS: [&str; 4] = ["station", "random", "any", "same_as"];
/// Of each number. Far above any site's, it bounds the jobs that a day must draw.
const LARGEST: f64 = 1e6;
/// Of the stations that all stops name together, a group counting as its members. Aliases could repeat them without end.
const MOST_STATIONS: usize = 10_000_000;

/// The work of each type that the section names.
pub fn read(jobs: Node, site: &Site, type_names: &[&str]) -> Result<Vec<(TypeId, Work)>> {
    let mut reader = Reader { site, stations_left: MOST_STATIONS };
    let typed = |(name, node): (&str, Node)| {
        let named = type_names.iter().position(|known| known.to_lowercase() == name).map(|index| index as u32 + 1);
        let unknown = || {
            let known: Vec<_> = type_names.iter().chain([&UNTYPED]).map(|name| quoted(name)).collect();
            node.fault(&format!("{} is no robot type; `jobs` takes {}", quoted(name), known.join(", ")))
        };
        Ok((TypeId(named.or((name == UNTYPED).then_some(0)).ok_or_else(unknown)?), reader.work(node)?))
    };
    let all: Vec<_> = jobs.pairs().map(typed).collect::<Result<_>>()?;
    if all.is_empty() { Err(jobs.fault("`jobs` must be a mapping from robot types' names")) } else { Ok(all) }
}

struct Reader<'a> {
    site: &'a Site,
    stations_left: usize,
}

impl Reader<'_> {
    fn work(&mut self, node: Node) -> Result<Work> {
        check_keys(node, &["robots", "per_hour", "kinds"])?;
        let kinds = filled(node, "kinds")?.into_iter().enumerate().map(|(index, kind)| self.kind(index, kind));
        Ok(Work {
            robots: number(node, "robots", "a whole number from 1", |it| it >= 1.0 && it.fract() == 0.0)?
                .map(|it| it as u32),
            per_hour: number(node, "per_hour", "above 0 and up", |it| it > 0.0)?,
            kinds: kinds.collect::<Result<_>>()?,
        })
    }

    fn kind(&mut self, index: usize, node: Node) -> Result<JobKind> {
        check_keys(node, &["name", "weight", "stops"])?;
        let name = node.get("name").map(|name| name.text("a name")).transpose()?;
        let steps = filled(node, "stops")?.into_iter().enumerate().map(|(index, stop)| self.step(index, stop));
        Ok(JobKind {
            name: name.map_or_else(|| format!("job {}", index + 1), Into::into),
            weight: number(node, "weight", "above 0 and up", |it| it > 0.0)?.unwrap_or(1.0),
            steps: steps.collect::<Result<_>>()?,
        })
    }

    fn step(&mut self, index: usize, node: Node) -> Result<Step> {
        let given: Vec<_> = TARGETS.into_iter().filter_map(|key| Some((key, node.get(key)?))).collect();
        let [(key, value)] = given[..] else {
            return Err(
                node.fault("give a stop just one of `station`, `random`, `any` and `same_as`, as in {any: pick}")
            );
        };
        check_keys(node, &[key, "dwell"])?;
        let target = self.target(index, key, value)?;
        let too_many = || node.fault(&format!("the jobs name more than {MOST_STATIONS} stations in all"));
        self.stations_left = self.stations_left.checked_sub(target.stations().len().max(1)).ok_or_else(too_many)?;
        let group = value
            .text("a name")
            .ok()
            .filter(|_| key == "random" || key == "any")
            .and_then(|name| self.site.names().group(name));
        Ok(Step { target, group, dwell: number(node, "dwell", "from 0", |it| it >= 0.0)?.map(Seconds) })
    }

    fn target(&self, index: usize, key: &str, value: Node) -> Result<Target> {
        let (name, names) = (value.text("a name or a number")?, self.site.names());
        let unknown = |what, other, is_other: bool| {
            let advice = if is_other { format!("; {other}") } else { String::new() };
            value.fault(&format!("the site has no {what} {}{advice}", quoted(name)))
        };
        let group =
            || names.group(name).ok_or_else(|| unknown("group", "use `station`", names.station(name).is_some()));
        Ok(match key {
            "station" => {
                let no_station =
                    || unknown("station", "for a group, use `random` or `any`", names.group(name).is_some());
                Target::Random(vec![names.station(name).ok_or_else(no_station)?])
            }
            "random" => Target::Random(self.site.group(group()?).to_vec()),
            "any" => Target::Any(self.site.group(group()?).to_vec()),
            _ => {
                let earlier = name.parse().ok().filter(|earlier: &usize| (1..=index).contains(earlier));
                let fault =
                    || value.fault("`same_as` must be the number of an earlier stop of the job, counted from 1");
                Target::SameAs(earlier.ok_or_else(fault)? - 1)
            }
        })
    }
}

fn filled<'a>(node: Node<'a>, key: &str) -> Result<Vec<Node<'a>>> {
    let items = node.list(key)?;
    if items.is_empty() { Err(node.fault(&format!("`{key}` must list at least one"))) } else { Ok(items) }
}

/// `range` says what `is_good` takes.
fn number(node: Node, key: &str, range: &str, is_good: impl Fn(f64) -> bool) -> Result<Option<f64>> {
    let checked = |value: Node| {
        let good = Some(value.number()?).filter(|&number| is_good(number) && number <= LARGEST);
        good.ok_or_else(|| value.fault(&format!("`{key}` must be {range} to {LARGEST}")))
    };
    node.get(key).map(checked).transpose()
}
