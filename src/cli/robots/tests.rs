use super::*;

fn at(x: f64, y: f64) -> Option<proto::Place> {
    Some(proto::Place { place: Some(place::Place::Position(proto::Point { x, y })) })
}

fn on(slot: u32) -> Option<proto::Place> {
    Some(proto::Place { place: Some(place::Place::Slot(slot)) })
}

#[test]
fn every_way_of_saving_gives_the_same_robots() {
    let expected = [
        proto::Robot { id: "007".into(), start: at(1234.5, -2.125), goal: on(1200) },
        proto::Robot { id: "Zoë".into(), start: at(3.0, 0.5), goal: on(7) },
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
        ("id,start,goal,Max Speed\na,1,2,0.2\n", "give --max-speed"),
        (r#"{"robots": [{"start": 1, "goal": 2}], "maxSpeed": 0.2}"#, "give --max-speed"),
        (r#"[{"start": 1, "goal": 2, "max_speed": 0.2}]"#, "give --max-speed"),
        ("[{\"start\": 1}]", "robot 1 of 1: give either goal_slot"),
        ("[{\"start\": 1,]", "line 1 column"),
        ("// Monday\n[]", "not valid JSON"),
        ("PK\x03\x04", "workbook"),
    ];
    for (file, expected) in cases {
        let fault = parse(file.as_bytes()).unwrap_err();
        assert!(fault.contains(expected), "{file:?} gave {fault:?}");
    }
}

#[test]
fn random_robots_follow_the_seed_and_can_fill_every_slot() {
    let graph = proto::GraphSummary { connected_slot_count: 30, slot_count: 60, ..Default::default() };
    let robots = random(30, 1, &graph).unwrap();
    assert_eq!(robots, random(30, 1, &graph).unwrap());
    assert_ne!(robots, random(30, 2, &graph).unwrap());
    for slot in (0..30).map(on) {
        assert!(robots.iter().any(|robot| robot.start == slot) && robots.iter().any(|robot| robot.goal == slot));
    }
    assert!(random(31, 1, &graph).unwrap_err().to_string().contains("only 30"));
}
