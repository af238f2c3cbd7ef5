//! Decides what each feature means: floor, obstacle, or nothing.

use super::features::Feature;
use crate::workspace::ReadErrorKind::BadOption;
use crate::workspace::area::Role;
use crate::workspace::limits::Reading;
use crate::workspace::selection::{Choice, Chooser, Named, listed, matches_nothing, same_name};
use crate::workspace::text::{number, quoted};
use crate::workspace::warning::Concern;
use crate::workspace::{GeoJson, ReadError, Selector};

/// Properties in which indoor maps name the storey.
const LEVEL_KEYS: [&str; 6] = ["level", "level_id", "floor", "floor_id", "storey", "ordinal"];
/// Properties in which they say what a feature is, and the values that no robot can drive over.
const KIND_KEYS: [&str; 8] = ["type", "kind", "category", "class", "layer", "indoor", "barrier", "feature_type"];
const SOLID_KINDS: [&str; 13] = [
    "wall",
    "window",
    "column",
    "pillar",
    "obstacle",
    "rack",
    "shelf",
    "stairs",
    "escalator",
    "elevator",
    "opentobelow",
    "inaccessible_space",
    "keep_out",
];

/// For each feature, what it is; none if it is left out.
pub fn choose(features: &[Feature], source: &GeoJson, reading: &mut Reading) -> Result<Vec<Option<Role>>, ReadError> {
    let mut chooser = Chooser::new(&source.selection)?;
    let all_values = |key: &str| features.iter().flat_map(|feature| feature.values(key)).cloned().collect();
    let selector_bytes: usize = chooser.selectors().chain(&source.level).map(|one| 8 + one.to_string().len()).sum();
    let (mut roles, mut assumed) = (Vec::new(), Vec::new());
    for feature in features {
        let values =
            feature.properties.len() + source.level.iter().flat_map(|level| named_levels(feature, level)).count();
        reading.spend(selector_bytes / 8 * values, "too many selectors and properties")?;
        let named = chooser.name(Named::default(), |selector| has(feature, selector));
        let is_elsewhere = |level: &Selector| levels(feature, &level.key).next().is_some() && !is_on(feature, level);
        roles.push(match chooser.choice(named) {
            _ if source.level.as_ref().is_some_and(is_elsewhere) => None,
            _ if chooser.is_excluded(named) => None,
            Choice::Obstacle => Some(Role::Obstacle),
            // Including the rooms must not lose the walls, and including a whole storey must not make them floor.
            choice => match solid_kind(feature, &source.selection.include) {
                Some(kind) => {
                    assumed.push(kind);
                    Some(Role::Obstacle)
                }
                None => (choice != Choice::LeftOut).then_some(Role::Floor),
            },
        });
    }
    chooser.check_all_matched(all_values)?;
    match &source.level {
        Some(level) if !features.iter().any(|feature| is_on(feature, level)) => {
            return Err(matches_nothing("level", level, all_values(&level.key)));
        }
        Some(_) => {}
        None => check_one_level(features, &roles)?,
    }
    if !assumed.is_empty() {
        reading.warnings.add(Concern::ObstaclesAssumed, || {
            format!(
                "features with {} were read as obstacles; name them so in obstacles, include or exclude",
                listed(assumed)
            )
        });
    }
    Ok(roles)
}

/// Merged polygons have no wall between them, so a wall or a machine that nothing marks as one would vanish unseen.
pub fn warn_of_merging(features: &[Feature], roles: &[Option<Role>], reading: &mut Reading) {
    let kinds = floors(features, roles).flat_map(kinds).map(|(key, value)| format!("{key}={value}"));
    let kinds = Some(listed(kinds.collect())).filter(|kinds| !kinds.is_empty()).map(|kinds| format!(" ({kinds})"));
    reading.warnings.add(Concern::FeaturesMerged, || {
        format!(
            "features that adjoin or overlap were all read as floor{}, with no wall between them; name walls and \
             furniture in obstacles, and the floor in include",
            kinds.unwrap_or_default()
        )
    });
}

/// Those with an area.
pub fn floors<'a>(features: &'a [Feature], roles: &[Option<Role>]) -> impl Iterator<Item = &'a Feature> {
    let all = features.iter().zip(roles).filter(|(_, role)| **role == Some(Role::Floor));
    all.map(|(feature, _)| feature).filter(|feature| !feature.polygons.is_empty())
}

fn has(feature: &Feature, selector: &Selector) -> bool {
    feature.values(&selector.key).any(|value| is_same(value, &selector.value))
}

fn is_same(a: &str, b: &str) -> bool {
    // Not past 15 characters, where distinct ids could round to one number.
    let as_number = |text: &str| number(text).filter(|_| text.len() <= 15);
    same_name(a, b) || as_number(a).is_some_and(|value| Some(value) == as_number(b))
}

/// OpenStreetMap writes `0;1` for a column through two storeys. An empty cell of an attribute table names none.
fn levels<'a>(feature: &'a Feature, key: &'a str) -> impl Iterator<Item = &'a str> {
    feature.values(key).flat_map(|value| value.split([';', ','])).map(str::trim).filter(|level| !level.is_empty())
}

fn named_levels<'a>(feature: &'a Feature, level: &'a Selector) -> impl Iterator<Item = &'a str> {
    levels(feature, &level.key).chain(levels(feature, "repeat_on"))
}

/// A feature may also give a range, such as `-1-3`.
fn is_on(feature: &Feature, level: &Selector) -> bool {
    let is_within = |range: &str| {
        let (dash, _) = range.char_indices().skip(1).find(|&(_, sign)| sign == '-')?;
        Some((number(&range[..dash])?..=number(&range[dash + 1..])?).contains(&number(&level.value)?))
    };
    has(feature, level)
        || named_levels(feature, level).any(|each| is_same(each, &level.value) || is_within(each) == Some(true))
}

fn kinds(feature: &Feature) -> impl Iterator<Item = &(String, String)> {
    feature.properties.iter().filter(|(key, _)| KIND_KEYS.iter().any(|kind| same_name(key, kind)))
}

/// The property that marks a feature as solid, as a selector, unless `include` names it by that or by its id.
fn solid_kind(feature: &Feature, include: &[Selector]) -> Option<String> {
    let is_solid = |value: &str| {
        SOLID_KINDS.iter().any(|kind| same_name(value, kind) || same_name(value.trim_end_matches(['s', 'S']), kind))
    };
    let (key, value) = kinds(feature).find(|(_, value)| is_solid(value))?;
    let overrules = |one: &Selector| (same_name(&one.key, "id") || same_name(&one.key, key)) && has(feature, one);
    (!include.iter().any(overrules)).then(|| format!("{key}={value}"))
}

/// Storeys laid over each other would open each other's walls.
fn check_one_level(features: &[Feature], roles: &[Option<Role>]) -> Result<(), ReadError> {
    for key in LEVEL_KEYS {
        let first = |feature| levels(feature, key).next().map(str::to_owned);
        let levels: Vec<String> = floors(features, roles).filter_map(first).collect();
        if levels.iter().any(|level| !is_same(level, &levels[0])) {
            let example = quoted(&format!("{key}={}", levels[0]));
            return Err(BadOption.because(format!(
                "the features lie on several levels ({key} is {}); choose one with level, such as {example}",
                listed(levels)
            )));
        }
    }
    Ok(())
}
