use super::*;
use crate::geometry::{Polygon, Radius, Region};
use crate::site::{Description, description};

fn parse(bytes: &[u8]) -> Result<Vec<proto::Robot>, String> {
    read(bytes, "", None, false)
}

fn read(
    bytes: &[u8],
    extension: &str,
    floor: Option<&proto::Workspace>,
    has_turn_rate: bool,
) -> Result<Vec<proto::Robot>, String> {
    let setting = Setting { floor, site: &Description::default(), types: &[], has_turn_rate };
    super::parse(bytes, extension, &setting).map(|fleet| fleet.robots)
}

/// On a map 4 squares wide and 3 high.
fn scenario(text: &str, extension: &str, cell_size: f64) -> Result<Vec<proto::Robot>, String> {
    let map = proto::MovingAiMap { data: "height 3\nwidth 4\nmap\n....\n....\n....".into(), cell_size };
    let floor = proto::Workspace { source: Some(proto::workspace::Source::MovingAi(map)), ..Default::default() };
    read(text.as_bytes(), extension, Some(&floor), false)
}

fn at(x: f64, y: f64) -> Option<proto::Place> {
    Some(proto::Place { place: Some(place::Place::Position(proto::Point { x, y })), ..Default::default() })
}

fn on(slot: u32) -> Option<proto::Place> {
    Some(proto::Place { place: Some(place::Place::Slot(slot)), ..Default::default() })
}

#[test]
fn every_way_of_saving_gives_the_same_robots() {
    let expected = [
        proto::Robot { id: "007".into(), start: at(1234.5, -2.125), goal: on(1200), ..Default::default() },
        proto::Robot { id: "Zoë".into(), start: at(3.0, 0.5), goal: on(7), ..Default::default() },
    ];
    let clean = "id,start_x,start_y,goal_slot\n007,1234.5,-2.125,1200\nZoë,3,0.5,7\n";
    let files = [
        clean,
        "\u{FEFF}sep=;\r\nNight shift;;;\r\n;;;\r\nRobot ID;Start X (m);Start Y (m);Goal\r\n007;1.234,5;-2,125;1.200\r\n;;;\r\nZoë;3;0,5;7,0",
        "goal\tnote\tName\tSTART Y\tSTART X\r1200\t\t=\"007\"\t\u{2212}2.125\t1\u{A0}234.5\r7\tlate\t Zoë\0 \t.5\t3e0\r",
        "id, start_x, start_y, goal_slot,,\n\"007\",\"1,234.50\", -2.125, 1200,,\n \"Zoë\", 3, 0.5, 7.0,,\n\n",
        r#"{"robots": [{"id": "007", "start": {"position": {"x": 1234.5, "y": -2.125}}, "goal": {"slot": 1200}},
                       {"id": "Zoë", "start": {"x": 3, "y": 0.5}, "goal": 7}]}"#,
        r#"[{"ID": "007", "start_x": "1234.5", "start_y": -2.125, "goal_slot": "1200", "goal_x": ""},
            {"name": "Zoë", "start": [3, 0.5], "goal": 7, "goal_x": null}]"#,
        "{\"id\":\"007\",\"start\":[1234.5,-2.125],\"goal\":1200}\n{\"id\":\"Zoë\",\"start\":[3,0.5],\"goal\":7}\n",
    ];
    for file in files {
        assert_eq!(parse(file.as_bytes()).as_deref(), Ok(&expected[..]), "{file}");
    }
    for file in [clean, files[4], files[6]] {
        for fenced in [format!("```json\n{file}\n```"), format!("\r\n~~~\r\n{file}\r\n~~~\r\n\r\n")] {
            assert_eq!(parse(fenced.as_bytes()).as_deref(), Ok(&expected[..]), "{fenced}");
        }
    }
    assert_eq!(parse(b"start,goal,note\n1,2,\"try\n```\nthis\"\n").unwrap().len(), 1);
    let utf16: Vec<u8> = clean.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(parse(&utf16).unwrap(), expected);
}

#[test]
fn a_fault_is_named_with_its_line() {
    let cases = [
        ("id,start,goal\n\na,1,2\n\nb,x,3\n", "line 5: start_slot is \"x\""),
        ("id,start,goal\na,1.5,2\n", "not a slot's number"),
        ("id,start,goal\na,-1,2\n", "not a slot's number"),
        ("id,start,goal\na,1.000,2\n", "may group thousands"),
        ("id,start_x,start_y,goal\na,\"1,234\",2.5,2\n", "may group thousands"),
        ("id;start_x;start_y;goal\na;1.234;2,5;2\n", "may group thousands"),
        ("id,start_x,start_y,goal\na,1,5,2,5,2\n", "line 2: it has more cells"),
        ("id,start_x,start_y,goal\na,1 2,5,2\n", "not a number"),
        ("id,start_x,start_y,goal\na,NaN,5,2\n", "not a number"),
        ("id,start_x,start_y,goal\na,1,,2\n", "both start_x and start_y"),
        ("id,start_x,start_y,start,goal\na,1,2,3,4\n", "give either start_slot"),
        ("id,start,start_slot,goal\n", "two columns mean start_slot"),
        ("id,start_x (mm),start_y (mm),goal\na,1,2,3\n", "in metres"),
        ("id,start,goal,note\na,1,2,\"late\nb,3,4,\n", "line 2: a quote opens"),
        ("id,start,goal\n", "no robots"),
        ("id,start,goal,Radius (mm)\na,1,2,800\n", "line 2: \"Radius (mm)\" cannot be honoured"),
        ("id,start,goal,radius\na,1,2,0\n", "radius is \"0\", which is not above 0"),
        ("id,start,goal,type\na,1,2,tug\n", "which is no robot type"),
        (
            "start,goal,type,radius\n1,2,tug,0.4\n3,4,tug,0.5\n",
            "line 3: radius is \"0.5\", which is not that of the type",
        ),
        ("id,start,goal,level\na,1,2,L2\n", "which is no level of the site"),
        ("id,start,goal,pinned\na,1,2,maybe\n", "neither true nor false"),
        ("start,stops\n1,2 3; shelf\n", "line 2: stop 2: it is \"shelf\""),
        (r#"{"robots": [{"start": 1, "goal": 2}], "closed_areas": []}"#, "with --request"),
        (r#"{"robots": [{"start": 1, "goal": 2}], "maxSpeed": 0.2}"#, "give --max-speed"),
        (r#"[{"start": 1, "goal": 2, "footprint": {"width": 1}}]"#, "cannot be honoured"),
        ("[{\"start\": 1}]", "robot 1 of 1: give either goal_slot"),
        ("[{\"start\": 1,]", "line 1 column"),
        ("// Monday\n[]", "not valid JSON"),
        ("robots = [{\"start\": 1, \"goal\": 2}]", "not valid JSON"),
        ("```json\n[{\"start\": 1,]\n```", "not valid JSON: key must be a string at line 2"),
        ("```csv\nid,start,goal\na,x,2\n```", "line 3: start_slot"),
        ("```json\n[{\"start\": 1, \"goal\": 2}]", "line 1: a code fence opens"),
        ("```\nstart,goal\n1,2\n```\n3,4", "line 5: it lies outside the code fence"),
        ("version 1\n0 a.map 4 3 0 0 3 2 3.8", "give its .map file"),
        ("PK\x03\x04", "workbook"),
    ];
    for (file, expected) in cases {
        let fault = parse(file.as_bytes()).unwrap_err();
        assert!(fault.contains(expected), "{file:?} gave {fault:?}");
    }
}

#[test]
fn a_scenario_gives_the_centres_of_its_squares_with_y_up() {
    let expected = [
        proto::Robot { id: "r0".into(), start: at(1.0, 5.0), goal: at(7.0, 1.0), ..Default::default() },
        proto::Robot { id: "r1".into(), start: at(3.0, 1.0), goal: at(5.0, 3.0), ..Default::default() },
    ];
    for file in [
        "version 1\n0\tmy hall.map\t4\t3\t0\t0\t3\t2\t3.83\n0\tmy hall.map\t4\t3\t1\t2\t2\t1\t1.41\n",
        "\u{FEFF}Version 1.0\r\n\r\n0 a.map 4 3 0 0 3 2 3,83 \r\n0  a.map 4 3 1 2 2 1 1,41",
        "0 a.map 4 3 0 0 3 2 0\r0 a.map 4 3 1 2 2 1 0\r",
        "version 1\n0\ta.map\t4\t3\t0\t0\t3\t2\n0\ta.map\t4\t3\t1\t2\t2\t1\t\n",
        "0 maps/a.map 0 0 3 2 3.83\n0 maps/a.map 1 2 2 1 1.41\n",
    ] {
        assert_eq!(scenario(file, "", 2.0).as_deref(), Ok(&expected[..]), "{file}");
    }
    assert_eq!(scenario("0 a.map 4 3 0 0 3 2 0", "", 0.0).unwrap()[0].start, at(0.5, 2.5));
    assert_eq!(scenario("version 2\nstart,goal\n1,2", "", 1.0).unwrap()[0].start, on(1));
}

#[test]
fn a_scenario_must_fit_the_floor() {
    for (trips, expected) in [
        ("0 a.map 3 4 0 0 1 1 0", "line 2: it is for a map of 3 x 4 squares, but the floor has 4 x 3"),
        ("0 a.map 4 3 0 0 1 3 0", "(1, 3) lies outside"),
        ("0 a.map 4 3 0 0 1 1 0\n0 a.map 4 3 0 -1 1 1 0", "line 3: \"-1\" is not a number of squares"),
        ("0 a.map 4 3 0 0 1 1 0\n0 a.map 4 3 0 1 1 2", "line 3: it has 8 columns, but the first trip has 9"),
        ("0 a.map 4 3 0 0 1", "(4, 3) lies outside"),
        ("0 a.map 4 3 0 0", "it has 6 columns"),
        ("", "no robots"),
    ] {
        let fault = scenario(&format!("version 1\n{trips}"), "scen", 1.0).unwrap_err();
        assert!(fault.contains(expected), "{trips:?} gave {fault:?}");
    }
}

#[test]
fn random_robots_follow_the_seed_and_can_fill_every_slot() {
    let robots = on_random_slots(30, 1, 30).unwrap();
    assert_eq!(robots, on_random_slots(30, 1, 30).unwrap());
    assert_ne!(robots, on_random_slots(30, 2, 30).unwrap());
    for slot in (0..30).map(on) {
        assert!(robots.iter().any(|robot| robot.start == slot) && robots.iter().any(|robot| robot.goal == slot));
    }
    assert_eq!(on_random_slots(31, 1, 30), None);
}

#[test]
fn random_positions_fit_and_keep_to_the_largest_part() {
    // A wall at x = 6 leaves a gap at the top, between a large room and a small one.
    let rooms = |gap: f64| {
        let top = 5.0 - gap;
        let corners = [(0.0, 0.0), (6.0, 0.0), (6.0, top), (6.1, top), (6.1, 0.0), (9.0, 0.0), (9.0, 5.0), (0.0, 5.0)];
        let outer = corners.map(|(x, y)| Point::new(x, y)).to_vec();
        let floor = Region { polygons: vec![Polygon { outer, holes: Vec::new() }] };
        FreeSpace::new(&floor, Radius::new(0.3).unwrap()).unwrap()
    };
    for (gap, is_passable) in [(0.58, false), (0.62, true)] {
        let points = rooms(gap).scatter(1000, &mut rand_pcg::Pcg64Mcg::seed_from_u64(1));
        assert!((45..100).contains(&points.len()), "{} fit", points.len());
        assert_eq!(points.iter().any(|p| p.x > 6.1), is_passable);
        assert_eq!(rooms(gap).contains(Point::new(8.0, 2.0)), is_passable);
        for (index, p) in points.iter().enumerate() {
            assert!((0.3..8.7).contains(&p.x) && (0.3..4.7).contains(&p.y));
            assert!(points[..index].iter().all(|other| (other - p).norm() > 0.6));
        }
    }
}

#[test]
fn headings_are_read_only_for_robots_that_turn() {
    let headings = |file: &str| {
        let robots = read(file.as_bytes(), "", None, true)?;
        Ok::<_, String>([robots[0].heading, robots[0].goal_heading])
    };
    for file in [
        "start,goal,heading,goal_heading_deg\n1,2,-1.571,180",
        "Start;Goal;Start Yaw (rad);Goal Heading (°)\n1;2;-1,571;180",
        r#"[{"start": {"slot": 1, "heading": -1.571}, "goal": 2, "goalHeading": 3.141592653589793}]"#,
    ] {
        assert_eq!(headings(file), Ok([Some(-1.571), Some(std::f64::consts::PI)]), "{file}");
        assert_eq!(parse(file.as_bytes()).unwrap()[0].heading, None);
    }
    assert_eq!(headings("start,goal,heading\n1,2,"), Ok([None, None]));
    assert!(headings("start,goal,heading\n1,2,90").unwrap_err().contains("name it heading_deg"));
    assert!(parse(b"start,goal,heading\n1,2,north").is_ok());
}

#[test]
fn stations_are_read_from_tables_and_json() {
    for file in [
        "name,x,y,dwell\ndock,1.5,2,\nshelf,3,4,7.5\n",
        "\u{FEFF}Stations;;\r\nX (m);Y (m);Dwell (s)\r\n1,5;2;\r\n3;4;7,5",
        r#"{"stations": [[1.5, 2], {"position": {"x": 3, "y": 4}, "dwell": 7.5}]}"#,
    ] {
        let stations = parse_stations(file.as_bytes(), "").unwrap();
        let read: Vec<_> = stations.iter().map(|station| (station.place, station.dwell)).collect();
        assert_eq!(read, [(Point::new(1.5, 2.0), None), (Point::new(3.0, 4.0), Some(Seconds(7.5)))], "{file}");
    }
    for (file, expected) in [
        ("1,2\n3,4", "give x and y"),
        ("x,y", "at least two"),
        ("x,y\n1,2\n1,2", "at least two"),
        ("x,y\n1,2\n3,", "line 3: give both"),
        ("x,y,dwell\n1,2,-1", "below 0"),
    ] {
        assert!(parse_stations(file.as_bytes(), "").unwrap_err().contains(expected), "{file}");
    }
}

#[test]
fn what_a_file_says_of_a_robot_reaches_the_request() {
    let station =
        |name: &str| description::Station { name: name.into(), groups: vec!["chargers".into()], ..Default::default() };
    let level = |name: &str| description::Level { name: name.into(), ..Default::default() };
    let site = Description {
        levels: vec![level("L1"), level("L2")],
        stations: vec![station("bay:1"), station("7")],
        ..Default::default()
    };
    let types = [proto::RobotType { name: "tug".into(), radius: 0.5, ..Default::default() }];
    let setting = Setting { floor: None, site: &site, types: &types, has_turn_rate: false };

    let on_level = |x, y, level: &str| at(x, y).map(|place| proto::Place { level: level.into(), ..place });
    let named = |name: &str| Some(place::Place::Station(name.into()).into());
    let stop = |place, dwell| proto::Stop { place, dwell, heading: None };
    let tug = proto::Robot {
        start: on_level(1.0, 2.0, "L2"),
        goal: Some(place::Place::Group("chargers".into()).into()),
        stops: vec![stop(named("bay:1"), 3.0), stop(on_level(4.5, 6.0, "L1"), 9.0), stop(named("7"), 3.0)],
        priority: 2.0,
        robot_type: "tug".into(),
        ..Default::default()
    };
    let kind = "radius 0.8, max_turn_rate 1";
    let wide = proto::Robot {
        start: named("7"),
        pinned: true,
        heading: Some(1.5),
        robot_type: kind.into(),
        ..Default::default()
    };
    for file in [
        "Robot Type,level,start_x,start_y,start,goal,stops,dwell,priority,pinned,Radius (m),max_turn_rate,heading,colour\n\
         tug,L2,1,2,,chargers,bay:1; 4.5 6@L1:9 > 7,3,2,no,0.5,,,red\n,,,,7,,,,,TRUE,0.8,1,1.5,",
        r#"[{"type": "tug", "start": [1, 2, "L2"], "goal": {"group": "chargers"}, "priority": 2, "dwell": 3, "colour": "red",
             "stops": ["bay:1", {"place": {"position": {"x": 4.5, "y": 6}, "level": "L1"}, "dwell": 9}, {"station": "7"}]},
            {"start": {"station": "7"}, "pinned": true, "radius": 0.8, "motion_model": {"max_turn_rate": 1}, "heading": 1.5}]"#,
    ] {
        let fleet = super::parse(file.as_bytes(), "", &setting).unwrap();
        assert_eq!(fleet.robots, [tug.clone(), wide.clone()], "{file}");
        assert_eq!(fleet.types, [crate::cli::robot_types::with_limits(kind, [0.8, 0.0, 0.0, 1.0, 0.0])]);
        assert_eq!(Vec::from_iter(fleet.ignored), ["colour"]);
    }
}
