use std::f64::consts::FRAC_PI_2;

use super::*;
use crate::geometry::{Metres, Radians, Seconds};

fn area(x0: f64, y0: f64, x1: f64, y1: f64) -> Polygon {
    Polygon { outer: [(x0, y0), (x1, y0), (x1, y1), (x0, y1)].map(|(x, y)| Point::new(x, y)).into(), holes: Vec::new() }
}

/// Two levels with the same floor and one lift. Upstairs are a dock, and a zone for tugs that is far too wide.
fn building() -> Description {
    let levels = ["low", "high"].map(|name| description::Level { name: name.into(), ..Default::default() });
    let landing = |level: &str| description::Landing {
        level: level.into(),
        cabin: area(8.0, 0.0, 10.0, 2.0),
        position: Point::new(9.1, 1.0),
        ..Default::default()
    };
    let lift = description::Lift {
        name: "lift".into(),
        landings: vec![landing("low"), landing("high")],
        ride_seconds: Seconds(5.0),
        seconds_per_level: Seconds(2.0),
        ..Default::default()
    };
    let zone = description::Zone {
        name: "slow".into(),
        level: "high".into(),
        area: area(-500.0, 3.0, 500.0, 4.0),
        robot_types: vec!["tug".into()],
        max_speed: Some(0.5),
        ..Default::default()
    };
    let dock = description::Station {
        name: "dock".into(),
        level: "high".into(),
        position: Point::new(0.7, 5.0),
        heading: Some(Radians(FRAC_PI_2)),
        approach: Metres(1.0),
        groups: vec!["chargers".into(); 2],
    };
    Description {
        levels: levels.into(),
        zones: vec![zone],
        lifts: vec![lift],
        stations: vec![dock],
        ..Default::default()
    }
}

fn site(description: &Description) -> Result<Site, SiteError> {
    let floor = Region { polygons: vec![area(0.0, 0.0, 10.0, 6.0)] };
    Site::new(&[&floor, &floor], &["cart", "tug"], description, Radius::new(0.3).unwrap())
}

#[test]
fn each_level_has_its_own_part_of_the_plane() {
    let site = site(&building()).unwrap();
    let spot = |level, x, y| Segment::point(site.to_plane(LevelId(level), Point::new(x, y)));
    assert!([0, 1].iter().all(|&level| site.walls().contains(spot(level, 5.0, 3.0).a)));
    assert_eq!(site.at(spot(1, 5.0, 3.0).a), "(5, 3) on \"high\"");
    assert_eq!(site.zones_touching(TypeId(2), spot(1, 5.0, 2.6), 0.5)[..], [ZoneId(0)]);
    for (kind, level, y) in [(2, 1, 2.5), (1, 1, 3.5), (0, 1, 3.5), (2, 0, 3.5)] {
        assert!(site.zones_touching(TypeId(kind), spot(level, 5.0, y), 0.5).is_empty());
    }
    assert_eq!(site.lift_touching(spot(1, 7.8, 1.0), 0.3), Some(LiftId(0)));
    assert_eq!(site.lift_touching(spot(0, 7.6, 1.0), 0.3), None);
    assert_eq!(site.lifts()[0].ride(LevelId(1), LevelId(0)), Seconds(7.0));
}

#[test]
fn a_dock_is_found_under_its_approach_and_comes_back_to_the_last_bit() {
    let site = site(&building()).unwrap();
    let line = site.stations()[0].approach_line();
    assert_eq!(site.to_level(line.b), (LevelId(1), Point::new(0.7, 5.0)));
    assert_eq!(site.dock_under(Segment::new(line.at(0.5), line.a)), Some(StationId(0)));
    assert_eq!(site.dock_under(Segment::new(line.at(-0.01), line.b)), None);
    assert_eq!(site.group(site.names().group("chargers").unwrap()), [StationId(0)]);
}

#[test]
fn a_fault_names_its_entry() {
    type Change = fn(&mut Description);
    let cases: [(Change, &str, &str); 12] = [
        (|it| it.levels[1].name = "low".into(), "REPEATED_NAME", "levels[1], \"low\", has the name of levels[0]"),
        (|it| it.lifts[0].name = "slow".into(), "REPEATED_NAME", "zones[0]"),
        (|it| it.zones[0].name.clear(), "BAD_NAME", "zones[0] has a name of 0 bytes"),
        (|it| it.zones[0].level = "roof".into(), "UNKNOWN_LEVEL", "\"roof\""),
        (|it| it.zones[0].robot_types.push("van".into()), "UNKNOWN_ROBOT_TYPE", "\"van\""),
        (|it| it.zones[0].capacity = Some(0), "BAD_ZONE", "capacity"),
        (|it| it.zones[0].area.outer[0].x = f64::NAN, "BAD_ZONE", "not finite"),
        (|it| it.lifts[0].landings[1].level.clear(), "BAD_LIFT", "two landings"),
        (|it| it.lifts[0].landings[1].position.x = 5.0, "BAD_LIFT", "outside its cabin"),
        (|it| it.lifts[0].landings[0].position.x = 25.0, "BAD_LIFT", "off the floor"),
        (|it| it.stations[0].heading = None, "BAD_STATION", "no heading"),
        (|it| it.zones.resize(limits::ZONES + 1, Default::default()), "SITE_TOO_LARGE", "zones"),
    ];
    for (change, reason, words) in cases {
        let mut description = building();
        change(&mut description);
        let error = site(&description).unwrap_err();
        assert!(error.reason == reason && error.message.contains(words), "{error:?}");
    }
}
