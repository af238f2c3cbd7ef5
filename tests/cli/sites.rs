//! Site files, and the rules that other tools' files hold.

use serde_json::Value;

use crate::desk::Desk;

const YARD: &str = "POLYGON((0 0, 20 0, 20 6, 0 6, 0 0))";
const HEAD: &str = "floor: yard.wkt\nradius: 0.3\neffort: lattice\n";
const EAST: &str = "start_x,start_y,goal_x,goal_y\n2,1,18,1\n";

/// It has the yard as `site/yard.wkt`, and a site file on it whose sections begin on line 4.
fn desk_with(sections: &str) -> Desk {
    let desk = Desk::new();
    desk.write("site/yard.wkt", YARD);
    desk.write("site/a.site.yaml", format!("{HEAD}{sections}"));
    desk.write("east.csv", EAST);
    desk
}

#[track_caller]
fn assert_takes(report: &Value, seconds: f64) {
    let duration = report["plan"]["duration"].as_f64().unwrap();
    assert!((duration - seconds).abs() < 0.02, "{duration} s, not {seconds}");
}

/// The codes of the faults, each with its line.
fn faults(desk: &Desk, arguments: &str) -> Vec<String> {
    let output = desk.command(&format!("check {arguments} --json")).output().unwrap();
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    let faults =
        report["findings"].as_array().unwrap_or_else(|| panic!("{report}")).iter().filter(|it| it["fault"] == true);
    let line = |it: &Value| it["origin"].as_str().unwrap().rsplit(' ').next().unwrap().to_owned();
    let faults: Vec<_> = faults.map(|it| format!("{} {}", it["code"].as_str().unwrap(), line(it))).collect();
    assert_eq!(output.status.code(), Some(if faults.is_empty() { 0 } else { 3 }));
    faults
}

#[test]
fn a_fault_in_a_site_file_is_named_with_its_line() {
    let zone = |keys: &str| format!("zones:\n  a: {{area: [[1, 1], [2, 2]], {keys}}}");
    for (sections, expected) in [
        ("zone: {}".into(), "line 4: \"zone\" is not a key here"),
        ("levels: {L1: yard.wkt}".into(), "exactly one of `floor`, `levels` and `building`"),
        (zone("keepout: true"), "line 5: \"keepout\" is not a key here"),
        (zone("keep_out: "), "line 5: `keep_out` has no value"),
        (zone("level: L2, keep_out: true"), "line 5: zones[0], \"a\", names the level \"L2\""),
        (zone("robot_types: tug, keep_out: true"), "line 5: zones[0], \"a\", binds the robot type \"tug\""),
        (zone("direction: 90"), "line 5: 90 radians are over a full turn; for degrees, write 90deg"),
        (zone("capacity: 0"), "line 5: zones[0], \"a\", has 0.0 as its capacity"),
        (
            "zones:\n  a: {area: [[0, 0], [2, 2], [2, 0], [0, 1]], keep_out: true}".into(),
            "line 5: the area's edges cross",
        ),
        ("stations:\n  a: [1, 1]\n  b: [1,5, 2]".into(), "line 6: expected a point"),
        (
            "stations:\n  a: {position: [1, 1], approach: 1}".into(),
            "line 5: stations[0], \"a\", has an approach but no",
        ),
        ("robot_types:\n  tug:\n    radius: -1".into(), "line 6: \"-1\" will not do; radius: give a number above 0"),
        ("imports:\n  - zone_set: gone.json".into(), "line 5: site/gone.json: cannot read it"),
    ] {
        desk_with(&sections).fails("export site/a.site.yaml -o a.svg", 2, expected);
    }
}

#[test]
fn a_floor_in_a_site_file_takes_the_flags_of_its_format() {
    let desk = desk_with("");
    desk.write("site/grid.map", "type octile\nheight 2\nwidth 3\nmap\n...\n...\n");
    desk.write("site/pit.wkt", "POLYGON((0 0, 1 0, 1 1, 0 1, 0 0))");
    let site = |keys: &str| {
        desk.write("site/b.yaml", format!("radius: 0.3\neffort: lattice\nfloor:\n  file: grid.map\n  {keys}"))
    };
    site("cell_size: 2\n  keep_out: [pit.wkt, 'POLYGON((4 2, 6 2, 6 4, 4 4, 4 2))']");
    assert_eq!(desk.json("check site/b.yaml")["open_area"], 19.0);
    site("cell_size: 0");
    desk.fails("check site/b.yaml", 2, "line 5: cell_size: invalid value '0'");
    site("wall_width: 1");
    desk.fails("check site/b.yaml", 2, "line 4: site/grid.map: it is a MovingAI map, to which --wall-width does not");
    desk.fails("embed site/a.site.yaml -r 0.3", 2, "it is a site file");
}

#[test]
fn the_example_building_is_planned_saved_and_proved_in_both_formats() {
    let desk = Desk::new();
    desk.write(
        "round.csv",
        "id,type,start,stops,goal\nmeals,trolley,kitchen,ward-a:5,reception\npills,courier,pharmacy,,wards\n",
    );
    let report = desk.json("solve clinic.site.yaml --robots round.csv --plan-effort fast -o plan.jsonl -o plan.csv");
    assert!(report["plan"]["choices"][0]["station"].as_str().unwrap().starts_with("ward-"), "{report}");
    let plan = desk.read("plan.jsonl");
    assert_eq!(plan.matches(r#""kind":"ride""#).count(), 3);
    for words in [r#""version":3"#, r#""acquires":["pharmacy-door"]"#, r#""releases":["beds"]"#, r#""max_speed":0.4"#] {
        assert!(plan.contains(words), "{words}");
    }
    assert_eq!(desk.json("verify plan.jsonl")["lifts"], 2);
    assert_eq!(desk.json("verify plan.csv --site clinic.site.yaml"), desk.json("verify plan.jsonl"));
    desk.fails("verify plan.csv --floor clinic-ground.wkt -r 0.3", 2, "give the site that the plan was made for");
    desk.fails("verify plan.jsonl --floor clinic-ground.wkt", 2, "give --site");

    let site = desk.read("clinic.site.yaml");
    for (from, to, expected) in [
        ("max_speed: 0.4", "max_speed: 0.2", "ward-"),
        ("call_seconds: 10", "call_seconds: 20", "beds"),
        ("radius: 0.55", "radius: 0.95", "not safe"),
    ] {
        desk.write("today.site.yaml", site.replace(from, to));
        desk.fails("verify plan.jsonl --site today.site.yaml", 7, expected);
    }
}

#[test]
fn a_robot_is_planned_at_the_size_that_its_row_gives() {
    let desk = desk_with("zones:\n  rack: {area: [[9, 1.2], [11, 6]], keep_out: true}");
    desk.write("wide.csv", "start_x,start_y,goal_x,goal_y,radius,max_speed,owner\n2,1,18,1,0.8,2,me\n");
    desk.fails("solve site/a.site.yaml --robots wide.csv", 3, "rack");
    let report = desk.json("solve site/yard.wkt -r 0.3 --effort lattice --clearance 0.1 --robots wide.csv -o plan.csv");
    assert_takes(&report, 8.0);
    assert_eq!(report["warnings"][0]["code"], "COLUMNS_IGNORED");
    assert!(desk.run("verify plan.csv --floor site/yard.wkt").contains("of radius 0.9 m at up to 2 m/s"));
    desk.fails("solve clinic.site.yaml --robots east.csv", 2, "names no type");
}

#[test]
fn a_saved_request_is_planned_on_its_graph_or_on_a_floor() {
    let desk = desk_with("zones:\n  slow: {area: [[0, 0], [20, 6]], max_speed: 0.25}");
    let graph = desk.json("embed site/yard.wkt -r 0.3 --effort lattice")["graph"]["id"].clone();
    let robot = r#"{"start": {"position": {"x": 2, "y": 1}}, "stops": [{"place": {"position": {"x": 4, "y": 1}}, "dwell": 3}], "goal": {"position": {"x": 6, "y": 1}}}"#;
    desk.write("call.json", format!(r#"{{"graphId": {graph}, "maxSpeed": 0.5, "robots": [{robot}]}}"#));
    assert_takes(&desk.json("solve --request call.json -o plan.jsonl"), 11.0);
    desk.run("verify plan.jsonl");
    assert_takes(&desk.json("solve --request call.json --max-speed 2"), 5.0);
    assert_takes(&desk.json("solve site/a.site.yaml --request call.json"), 19.0);
}

#[test]
fn zone_sets_and_speed_masks_bind_the_plan() {
    let desk =
        desk_with("robot_types: {slow: {max_speed: 0.5}, fast: {max_speed: 2}}\nimports: [{speed_mask: mask.yaml}]");
    let corners = r#"[{"x": 8, "y": 0}, {"x": 12, "y": 0}, {"x": 12, "y": 6}, {"x": 8, "y": 6}]"#;
    let zone = format!(r#"{{"zoneId": "a", "zoneType": "SPEED_LIMIT", "maximumSpeed": 0.5, "vertices": {corners}}}"#);
    desk.write("zones.json", format!(r#"{{"zoneSet": {{"zones": [{zone}]}}}}"#));
    desk.write("site/mask.pgm", "P2\n1 2\n100\n50\n50\n");
    desk.write(
        "site/mask.yaml",
        "image: mask.pgm\nmode: scale\nresolution: 4\norigin: [8, 0, 0]\nfree_thresh: 0\noccupied_thresh: 1",
    );
    let on_floor = "solve site/yard.wkt -r 0.3 --effort lattice --robots east.csv";
    assert_takes(&desk.json(&format!("{on_floor} --zone-set zones.json")), 20.6);
    let absolute = "--speed-mask site/mask.yaml --speed-mask-unit m/s --speed-mask-multiplier 0.01";
    assert_takes(&desk.json(&format!("{on_floor} {absolute}")), 20.6);
    for (kind, seconds) in [("slow", 41.2), ("fast", 10.3)] {
        desk.write("typed.csv", format!("type,start_x,start_y,goal_x,goal_y\n{kind},2,1,18,1"));
        assert_takes(&desk.json("solve site/a.site.yaml --robots typed.csv"), seconds);
    }
    desk.fails("solve site/a.site.yaml --robots east.csv", 2, "the speed mask's percentages");
}

#[test]
fn a_check_finds_traps_unreachable_stations_and_stray_zones() {
    let desk = desk_with(
        "zones:
  east: {area: [[14, 0], [16, 6]], direction: east}
  millimetres: {area: [[4000, 3000], [6000, 5000]], keep_out: true}
  spill: {area: [[4, 3], [6, 5]], keep_out: true}
stations:
  a: [1, 1]
  b: [1, 5]
  c: [8, 1]
  beyond: [18, 3]
  wet: [5, 4]
  outside: [30, 3]",
    );
    let expected =
        ["ZONE_OFF_FLOOR 6", "STATION_TRAP 12", "ONE_WAY_TRAP 5", "STATION_UNREACHABLE 13", "STATION_UNREACHABLE 14"];
    assert_eq!(faults(&desk, "site/a.site.yaml"), expected);
    assert_eq!(faults(&desk, "clinic.site.yaml"), [""; 0]);
}

#[test]
fn a_building_is_a_site_as_it_stands_and_a_site_file_adds_to_it() {
    let desk = Desk::new();
    desk.write("annex.building.yaml", include_str!("../fixtures/annex.building.yaml"));
    desk.write("up.csv", "start,goal\ndesk,desk (Upper)\n");
    let report = desk.json("solve annex.building.yaml --robot-type cart:radius=0.4 --effort lattice --robots up.csv");
    assert_eq!((&report["site"]["levels"], &report["site"]["lifts"]), (&2.into(), &1.into()));
    desk.write(
        "a.site.yaml",
        "building: annex.building.yaml\nradius: 0.4\neffort: lattice\nlifts: {goods: {out_of_service: true}}",
    );
    desk.fails("solve a.site.yaml --robots up.csv", 3, "goods");
    assert!(desk.json("solve annex.building.yaml --level Upper -r 0.3 --effort lattice --random 2")["site"].is_null());
}

#[test]
fn a_picture_has_every_level_and_mark_and_keeps_names_as_text() {
    let desk = desk_with("zones:\n  '<b>&\"Küche\"': {area: [[1, 1], [9, 3]], direction: 45deg}");
    desk.run("export site/a.site.yaml -o a.svg");
    let picture = desk.read("a.svg");
    let document = roxmltree::Document::parse(&picture).unwrap();
    assert!(document.descendants().any(|node| node.has_tag_name("text") && node.text() == Some("<b>&\"Küche\"")));
    assert!(
        picture.contains("rotate(-45.0)")
            && picture.contains(r#"aria-label="one way""#)
            && picture.contains(r#"aria-label="20""#)
    );

    desk.run("export clinic.site.yaml -o all.svg");
    desk.run("export clinic.site.yaml --level wards -o one.svg");
    let counts = |name| {
        ["floor", "zone", "lift", "station"].map(|class| desk.read(name).matches(&format!("class=\"{class}\"")).count())
    };
    assert_eq!([counts("all.svg"), counts("one.svg")], [[2, 5, 4, 8], [1, 3, 2, 3]]);
    desk.fails("export clinic.site.yaml -o routes.geojson", 2, "choose it with --level");
}

#[test]
fn random_robots_on_a_site_take_its_types_and_levels() {
    let desk = Desk::new();
    desk.write("fenced.site.yaml", format!("```yaml\n{}```\n", desk.read("clinic.site.yaml")));
    desk.run("solve fenced.site.yaml --random 4 --plan-effort fast -o plan.jsonl -o plan.svg");
    let header: Value = serde_json::from_str(desk.read("plan.jsonl").lines().next().unwrap()).unwrap();
    let robots = header["header"]["robots"].as_array().unwrap();
    assert_eq!(
        Vec::from_iter(robots.iter().map(|robot| &robot["robot_type"])),
        ["courier", "trolley", "courier", "trolley"]
    );
    assert!(robots.iter().any(|robot| robot["start_level"] != robot["goal_level"]));
    desk.run("verify plan.jsonl");
}
