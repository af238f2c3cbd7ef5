//! Other tools' files as parts of a site.

use std::f64::consts::{FRAC_PI_2, PI};

use super::*;
use crate::geometry::{Bounds, Metres, Radians, Seconds};
use crate::site::Description;
use crate::site::description::Zone;

pub const ANNEX: &str = include_str!("../../../tests/fixtures/annex.building.yaml");
pub const ZONE_SET: &str = r#"{"zoneSet": {"zones": [
    {"zoneId": "a", "zoneType": "BLOCKED", "vertices": [{"x": 0, "y": 0}, {"x": 2, "y": 0}, {"x": 0, "y": 1}]},
    {"zoneId": "b", "zoneType": "DIRECTED", "direction": 1.5, "limitation": "SOFT",
     "vertices": [{"x": 0, "y": 0}, {"x": 2, "y": 0}, {"x": 0, "y": 1}, {"x": 0, "y": 0}]}]}}"#;
pub const MASK: &str = "P2\n5 2\n255\n255 102 102 0 191\n255 255 102 0 255\n";

pub fn building(data: impl Into<Vec<u8>>) -> Import {
    Import::RmfBuilding(RmfSite { data: data.into(), ..RmfSite::default() })
}

pub fn mask(mode: &str, image: impl Into<Vec<u8>>, unit: SpeedUnit, multiplier: Option<f64>) -> Import {
    let yaml = format!("mode: {mode}\nresolution: 1\norigin: [10, 0, 0]\noccupied_thresh: 1\nfree_thresh: 0");
    Import::SpeedMask(SpeedMask { mask: RosMap { yaml, image: image.into() }, unit, base: None, multiplier })
}

/// The site, and all its warnings as one text.
#[track_caller]
fn imported(source: &Import) -> (Description, String) {
    let imported = import(source, &Limits::DEFAULT).unwrap();
    (imported.site, imported.warnings.iter().map(|it| format!("{}: {}\n", it.code, it.message)).collect())
}

fn corners(area: &Polygon) -> [f64; 4] {
    let Bounds { min, max } = Bounds::around(area.outer.iter().copied());
    [min.x, min.y, max.x, max.y].map(|metres| (metres * 1e6).round() / 1e6)
}

#[test]
fn a_building_has_its_levels_lifts_and_stations() {
    let (site, warnings) = imported(&building(ANNEX));
    assert_eq!(Vec::from_iter(site.levels.iter().map(|level| &level.name)), ["Ground", "Upper"]);
    let [lift] = &site.lifts[..] else { panic!("{:?}", site.lifts) };
    assert_eq!(Vec::from_iter(lift.landings.iter().map(|it| corners(&it.cabin))), [[9.15, 2.05, 10.85, 3.95]; 2]);
    let stations = site.stations.iter().map(|it| (&*it.name, &*it.level, it.groups.join(" "), it.heading, it.approach));
    assert_eq!(
        Vec::from_iter(stations),
        [
            ("plug", "Ground", "chargers".into(), Some(Radians(PI)), Metres(1.0)),
            ("desk", "Ground", "parking".into(), None, Metres(0.0)),
            ("desk (Upper)", "Upper", String::new(), None, Metres(0.0)),
        ]
    );
    for words in [
        "\"Roof\" has no `floors`",
        "lies in a lift",
        "lies off the floor",
        "passthrough",
        "robots face",
        "RENAMED",
        "1 m wide",
    ] {
        assert!(warnings.contains(words), "{words} is not in {warnings}");
    }
    let (site, warnings) = imported(&building(ANNEX.replace("depth: 1.8", "depth: 1.8\n    plugins: false")));
    assert!(site.lifts[0].out_of_service && warnings.contains("out of service"));
    let (site, warnings) = imported(&building(ANNEX.replace("x: 10", "x: 1").replace("[2, 3, 0, desk]", "[4, 3]")));
    assert!(site.lifts.is_empty() && warnings.contains("no door of it opens onto floor"), "{warnings}");
}

#[test]
fn a_cabin_is_floor_only_in_a_site_and_is_entered_by_its_door() {
    let level = |lift_cabins| {
        accepted(Source::RmfBuilding(RmfBuilding {
            data: ANNEX.into(),
            level: Some("Upper".into()),
            wall_width: None,
            lift_cabins,
        }))
    };
    let (bare, of_site) = (level(false), level(true));
    assert_area(&of_site, bare.region().area() + 1.7 * 1.9 + 0.1 * 1.2, 1e-4);
    assert!(is_free(&of_site, 9.1, 3.55) && !is_free(&of_site, 9.1, 3.65) && !is_free(&of_site, 10.9, 3.0));
}

#[test]
fn doors_and_the_rules_of_lanes_become_zones() {
    let (site, _) = imported(&building(ANNEX));
    let [door, one_way, slow, gate, threshold] = &site.zones[..] else { panic!("{:?}", site.zones) };
    assert_eq!((corners(&door.area), door.access_seconds), ([5.95, 2.15, 6.05, 3.85], Some(Seconds(4.0))));
    assert_eq!((corners(&one_way.area), one_way.direction), ([3.5, 1.5, 4.5, 4.5], Some(Radians(FRAC_PI_2))));
    assert_eq!((corners(&slow.area), slow.max_speed), ([5.0, 2.5, 7.0, 3.5], Some(0.4)));
    assert_eq!((corners(&gate.area), gate.capacity), ([3.5, 2.5, 7.0, 5.5], Some(1)));
    assert!((gate.area.area() - 3.0).abs() < 0.02 && threshold.no_stopping);

    let (site, warnings) = imported(&building(ANNEX.replace("doors: [[5, 6,", "doors: [[0, 1,")));
    assert!(
        site.zones.iter().all(|zone| zone.access_seconds.is_none()) && warnings.contains("no floor runs through it")
    );

    // Without the other fleet's lane back, a second lane is one-way.
    let own = RmfSite { data: ANNEX.into(), graphs: vec![0], lane_width: Some(Metres(2.0)), wall_width: None };
    let (site, _) = imported(&Import::RmfBuilding(own));
    assert_eq!(site.zones.iter().filter(|zone| zone.direction.is_some()).count(), 2);
    assert_eq!(corners(&site.zones[1].area), [3.0, 2.0, 5.0, 4.0]);
}

#[test]
fn each_kind_of_vda_zone_is_carried_over_or_named() {
    let (site, warnings) = imported(&Import::ZoneSet(ZONE_SET.into()));
    assert!(site.zones[0].keep_out && site.zones[1].area == site.zones[0].area && warnings.contains("SOFT"));
    assert_eq!(site.zones[1].direction, Some(Radians(1.5)));
    let plain = Zone { keep_out: false, ..site.zones[0].clone() };
    let first_as = |kind: &str| Import::ZoneSet(ZONE_SET.replace("\"BLOCKED\"", kind).into());
    for (kind, expected) in [
        (r#""SPEED_LIMIT", "maximumSpeed": 0.5"#, Zone { max_speed: Some(0.5), ..plain.clone() }),
        (r#""RELEASE""#, Zone { access_seconds: Some(Seconds(0.0)), ..plain.clone() }),
        (r#""PENALTY", "penaltyFactor": 1"#, Zone { penalty: Some(100.0), ..plain.clone() }),
        (r#""PRIORITY", "priorityFactor": 1"#, Zone { penalty: Some(0.5), ..plain.clone() }),
    ] {
        assert_eq!(imported(&first_as(kind)).0.zones[0], expected);
    }
    let (site, warnings) = imported(&first_as(r#""ACTION""#));
    assert!(site.zones.len() == 1 && warnings.contains("NOT_IMPORTED: zone \"a\" is ACTION"));
    for (kind, words) in
        [(r#""SPEED_LIMIT""#, "zones[0], \"a\": `maximumSpeed` is missing"), (r#""LAVA""#, "no `zoneType`")]
    {
        assert!(import(&first_as(kind), &Limits::DEFAULT).unwrap_err().message.contains(words));
    }
}

#[test]
fn a_speed_mask_gives_a_zone_for_each_patch() {
    let zones = |source: Import| {
        let (site, warnings) = imported(&source);
        (
            Vec::from_iter(
                site.zones.iter().map(|zone| (zone.max_speed.unwrap(), corners(&zone.area), zone.area.area())),
            ),
            warnings,
        )
    };
    let (light, dark, black) = ([14.0, 1.0, 15.0, 2.0], [11.0, 0.0, 13.0, 2.0], [13.0, 0.0, 14.0, 2.0]);
    let (percent, warnings) = zones(mask("scale", MASK, SpeedUnit::PercentOf(2.0), None));
    assert_eq!(percent, [(1.5, light, 1.0), (0.8, dark, 3.0)]);
    assert!(warnings.contains("value 100 give a limit of 0"), "{warnings}");
    let (absolute, _) = zones(mask("scale", MASK, SpeedUnit::MetresPerSecond, Some(0.01)));
    assert_eq!(absolute, [(0.25, light, 1.0), (0.6, dark, 3.0), (1.0, black, 2.0)]);
    let (trinary, warnings) = zones(mask("trinary", MASK, SpeedUnit::PercentOf(1.0), None));
    assert!(trinary.is_empty() && warnings.contains("unknown") && warnings.contains("no limit anywhere"));
}
