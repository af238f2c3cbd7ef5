//! Solving, saving and verifying.

use crate::desk::{Desk, ROOM};

#[test]
fn the_bundled_robots_cross_the_warehouse_safely() {
    let desk = Desk::new();
    let report = desk.json("solve warehouse.wkt -r 0.3 --effort lattice --robots robots.csv -o plan.jsonl -o plan.csv");
    assert_eq!((&report["graph"]["component_count"], &report["plan"]["robots"]), (&1.into(), &8.into()));
    for arguments in ["verify plan.jsonl", "verify plan.csv --floor warehouse.wkt --radius 0.3"] {
        assert_eq!(desk.json(arguments)["moves"], report["plan"]["moves"]);
    }
    assert!(desk.read("plan.csv").contains(",goal,,0,picker-1,,,,8.0,27.2\n"));
}

#[test]
fn the_seed_decides_the_plan() {
    let desk = Desk::new();
    let plan = |seed: u32| desk.run(&format!("solve {ROOM} --random 20 --seed {seed} --out - --format jsonl"));
    assert_eq!(plan(1), plan(1));
    assert_ne!(plan(1), plan(2));
}

#[test]
fn each_strategy_gives_a_plan_that_verifies() {
    let desk = Desk::new();
    let graph = desk.json(&format!("embed {ROOM}"))["graph"]["id"].as_str().unwrap().to_owned();
    for strategy in ["sequential", "space-time --leaf-loops 3", "exchange"] {
        let plan = &desk
            .json(&format!("solve --graph {graph} --random 10 --strategy {strategy} --max-speed 2 -o plan.jsonl"))["plan"];
        assert_eq!(plan["rounds"] == plan["moves"], strategy == "sequential");
        assert!(!desk.read("plan.jsonl").contains("\"drive\""));
        assert_eq!(desk.json("verify plan.jsonl")["max_speed"], 2.0);
    }
    desk.fails(&format!("solve --graph {graph} --random 10 --leaf-loops 3"), 2, "--strategy space-time");
}

#[test]
fn verify_refuses_what_is_unsafe_or_incomplete() {
    let desk = Desk::new();
    desk.run(&format!("solve {ROOM} --random 30 -o plan.jsonl -o plan.csv -o plan.svg"));
    desk.write("spill.wkt", "POLYGON ((2 1, 12 1, 12 3, 2 3, 2 1))");
    let plan = desk.read("plan.jsonl");
    desk.write("cut.jsonl", plan.trim_end().rsplit_once('\n').unwrap().0);
    desk.write("eager.jsonl", plan.replace("\"after\":[", "\"after\":[],\"ignored\":["));

    desk.fails("verify eager.jsonl", 7, "no chain of `after`");
    desk.fails("export --plan eager.jsonl --out plan.html", 7, "not safe");
    desk.fails("verify plan.jsonl --max-speed 0.9", 7, "over the limit");
    desk.fails("verify plan.jsonl --radius 0.6", 7, "not safe");
    desk.fails("verify plan.jsonl --floor room.wkt --keep-out spill.wkt", 7, "not safe");
    desk.fails("verify cut.jsonl", 2, "ends before the plan's summary");
    desk.write("cut.csv", desk.read("plan.csv").lines().next().unwrap());
    desk.fails("verify cut.csv --floor room.wkt --radius 0.3", 2, "ends before");
    desk.fails("verify plan.csv", 2, "add --floor and --radius");
    desk.fails("verify plan.svg", 2, "picture");
}

/// The first release wrote these two files. They are never made again.
#[test]
fn plans_of_version_1_verify_and_convert_unchanged() {
    let (desk, table) = (Desk::new(), include_str!("../fixtures/plan-v1.csv"));
    desk.write("old.jsonl", include_str!("../fixtures/plan-v1.jsonl"));
    desk.write("old.csv", table);
    desk.write("rooms.wkt", include_str!("../fixtures/two-rooms.wkt"));
    assert_eq!(desk.json("verify old.jsonl")["moves"], 12);
    assert_eq!(desk.json("verify old.csv --floor rooms.wkt --radius 0.3")["moves"], 12);
    desk.run("export --plan old.jsonl -o new.csv -o new.jsonl");
    assert_eq!(desk.read("new.csv"), table);
    assert_eq!(desk.read("new.jsonl"), desk.read("old.jsonl"));
    desk.fails("verify old.jsonl --max-acceleration 1", 7, "lacks a finite heading");
}

/// The releases that added each version wrote these files. They are never made again.
#[test]
fn plans_of_versions_2_and_3_verify_and_convert_unchanged() {
    let desk = Desk::new();
    desk.write("rooms.wkt", include_str!("../fixtures/two-rooms.wkt"));
    desk.write("annex.building.yaml", include_str!("../fixtures/annex.building.yaml"));
    for (lines, table, setting) in [
        (
            include_str!("../fixtures/plan-v2.jsonl"),
            include_str!("../fixtures/plan-v2.csv"),
            "--floor rooms.wkt -r 0.3",
        ),
        (
            include_str!("../fixtures/plan-v3.jsonl"),
            include_str!("../fixtures/plan-v3.csv"),
            "--site annex.building.yaml",
        ),
    ] {
        desk.write("old.jsonl", lines);
        desk.run("export --plan old.jsonl -o new.csv -o new.jsonl");
        assert_eq!([desk.read("new.jsonl"), desk.read("new.csv")], [lines, table]);
        assert_eq!(desk.json(&format!("verify new.csv {setting}"))["moves"], desk.json("verify old.jsonl")["moves"]);
    }
    let lines = desk.read("old.jsonl");
    for (from, to, exit_code, expected) in [
        (r#""version":3"#, r#""version":4"#, 2, "a newer triloop"),
        (r#""acquires":["goods"]"#, r#""acquires":["stairs"]"#, 2, "is no door or lift of the site"),
        (r#""acquires":["goods"],"#, "", 7, "goods"),
        (r#""goal_level":1"#, r#""goal_level":9"#, 7, "level"),
        (r#""robot_type":"cart""#, r#""robot_type":"tug""#, 2, "is not among `robot_types`"),
    ] {
        assert!(lines.contains(from), "{from}");
        desk.write("changed.jsonl", lines.replace(from, to));
        desk.fails("verify changed.jsonl", exit_code, expected);
    }
}

#[test]
fn verify_proves_the_limits_that_a_file_carries() {
    let desk = Desk::new();
    let table =
        "round,move,kind,after,robot,robot_id,from_slot,to_slot,t,x,y,heading,speed,max_acceleration,max_turn_rate
        ,,start,,0,a,,,,1,1,,,0.5,2
        0,0,drive,,0,a,,,0,1,1,1,0,,
        0,0,drive,,0,a,,,0.5,1,1,0,0,,
        0,0,drive,,0,a,,,2.5,2,1,0,1,,
        0,0,drive,,0,a,,,4.5,3,1,0,0,,
        1,1,stop,0,0,a,,,4.5,3,1,0,0,,
        1,1,stop,0,0,a,,,9,3,1,0,0,,
        ,,goal,,0,a,,,,3,1,,,,";
    desk.write("plan.csv", table);
    desk.write("sluggish.csv", table.replace("0.5,2\n", "0.4,2\n"));
    let verify = |rest: &str| format!("verify {rest} --floor room.wkt --radius 0.3");
    let report = desk.json(&verify("plan.csv"));
    assert_eq!((&report["max_acceleration"], &report["max_turn_rate"]), (&0.5.into(), &2.0.into()));
    desk.fails(&verify("sluggish.csv"), 7, "speeds up or brakes too hard");
    desk.fails(&verify("plan.csv --max-turn-rate 1.9"), 7, "faster than its turn rate");
}

#[test]
fn a_saved_plan_converts_to_the_same_files() {
    let desk = Desk::new();
    desk.run(&format!("solve {ROOM} --random 9 --play-seconds 5 -o a.jsonl -o a.svg -o a.html -o a.csv"));
    desk.run("export --plan a.jsonl --play-seconds 5 -o b.jsonl -o b.svg -o b.html -o b.csv");
    for extension in ["jsonl", "svg", "html", "csv"] {
        assert!(desk.read(&format!("a.{extension}")) == desk.read(&format!("b.{extension}")), "{extension}");
    }
    assert!(desk.read("a.svg").contains("dur=\"7.70s\""));
}

#[test]
fn ids_stay_text_in_every_output() {
    let desk = Desk::new();
    desk.write("fleet.csv", "\u{FEFF}Robot;Start;Goal X;Goal Y\r\n<script>x;0;2,5;8\r\n=1+1;1;11;2\r\n");
    desk.run(&format!("solve {ROOM} --robots fleet.csv -o plan.svg -o plan.html -o plan.csv -o plan.jsonl"));
    assert!(desk.read("plan.svg").contains("<title>&lt;script&gt;x</title>"));
    assert!(desk.read("plan.html").contains(r#""\u003cscript>x""#));
    assert!(desk.read("plan.csv").contains(",'=1+1,") && !desk.read("plan.csv").contains(",=1+1"));
    assert!(desk.read("plan.jsonl").contains(r#""id":"=1+1""#));
}

#[test]
fn a_fleet_that_cannot_be_planned_is_named() {
    let desk = Desk::new();
    desk.write("twins.csv", "id,start,goal\nada,1,2\nbob,1,3\n");
    desk.fails(&format!("solve {ROOM} --robots twins.csv"), 2, "bob");
    desk.fails(&format!("solve {ROOM} --random 5000"), 3, "connected slots");
    desk.fails(&format!("solve {ROOM}"), 2, "--random");
}

#[test]
fn a_scenario_is_planned_on_its_map() {
    let desk = Desk::new();
    desk.write("hall.map", format!("type octile\nheight 3\nwidth 4\nmap\n{}", "....\n".repeat(3)));
    desk.write("hall.scen", "version 1\n0\thall.map\t4\t3\t0\t0\t3\t2\t3.8\n0\thall.map\t4\t3\t1\t1\t2\t1\t1\n");
    let solve = "solve hall.map --cell-size 2 -r 0.3 --effort lattice --robots hall.scen";
    assert_eq!(desk.json(solve)["plan"]["robots"], 2);
    assert_eq!(desk.json(&format!("{solve} --first 1 -o plan.csv"))["plan"]["robots"], 1);
    assert!(desk.read("plan.csv").contains(",goal,,0,r0,,,,7.0,1.0"));
    desk.fails(&format!("{solve} --first 3"), 2, "more than the 2 that it lists");
    desk.fails(&format!("solve {ROOM} --robots hall.scen"), 2, "give its .map file");
}

#[test]
fn wheels_and_headings_reach_the_plan_and_its_pictures() {
    let desk = Desk::new();
    desk.write("fleet.csv", "id,start_x,start_y,heading_deg,goal_x,goal_y,goal_heading\na,2,2,90,10,2,-1\n");
    let solve = format!("solve {ROOM} --robots fleet.csv -o plan.jsonl -o plan.svg");
    let report = desk.json(&format!("{solve} --max-acceleration 0.5 --max-turn-rate 2 --show goals,paths"));
    // 8 m, 2 s lost to speeding up and braking, and turns of a quarter and of a radian.
    let shortest = 10.0 + (std::f64::consts::FRAC_PI_2 + 1.0) / 2.0;
    assert!((report["plan"]["duration"].as_f64().unwrap() - shortest).abs() < 0.05, "{report}");
    let verified = desk.json("verify plan.jsonl");
    assert_eq!((&verified["max_acceleration"], &verified["max_turn_rate"]), (&0.5.into(), &2.0.into()));
    let picture = desk.read("plan.svg");
    assert!(picture.contains("rotate(-90)") && picture.contains(";57\"") && picture.contains("opacity=\".6\""));

    assert!((desk.json(&solve)["plan"]["duration"].as_f64().unwrap() - 8.0).abs() < 0.05);
    assert!(!desk.read("plan.svg").contains("rotate") && !desk.read("plan.svg").contains("opacity=\".6\""));
    desk.fails(&format!("{solve} --max-turn-rate -1"), 2, "above 0");
    desk.fails(&format!("{solve} --max-acceleration inf"), 2, "above 0");
    desk.fails(&format!("solve {ROOM} --random 2 --max-turn-rate 1 --strategy exchange"), 2, "motion_model");
}

#[test]
fn each_effort_is_a_plan_of_its_own_with_every_arrival() {
    let desk = Desk::new();
    let plan = |flags: &str| desk.json(&format!("solve {ROOM} --random 25 {flags}"))["plan"].take();
    let (fast, thorough) = (plan("--plan-effort fast"), plan("--plan-effort thorough"));
    assert_ne!(fast["id"], thorough["id"]);
    assert_eq!(plan(""), plan("--plan-effort standard"));

    let arrivals: Vec<_> = fast["arrivals"].as_array().unwrap().iter().map(|time| time.as_f64().unwrap()).collect();
    let (flowtime, last) = (arrivals.iter().sum::<f64>(), arrivals.iter().copied().fold(0.0, f64::max));
    assert!(arrivals.len() == 25 && (fast["flowtime"].as_f64().unwrap() - flowtime).abs() < 1e-6);
    let text = desk.run(&format!("solve {ROOM} --random 25 --plan-effort fast"));
    assert!(text.contains(&format!("flowtime  {flowtime:.1} s")) && text.contains(&format!("last at {last:.1} s")));
}

#[test]
fn random_robots_take_positions_on_a_floor_with_no_slots() {
    let desk = Desk::new();
    desk.write("aisle.wkt", "POLYGON ((0 0, 30 0, 30 1.5, 0 1.5, 0 0))");
    let report = desk.json("solve aisle.wkt -r 0.3 --effort lattice --random 5 -o plan.jsonl");
    assert_eq!((&report["graph"]["slot_count"], &report["plan"]["robots"]), (&0.into(), &5.into()));
    assert_eq!(desk.json("verify plan.jsonl")["moves"], report["plan"]["moves"]);
}

#[test]
fn best_effort_names_the_robot_that_it_leaves_out() {
    let desk = Desk::new();
    desk.write("fleet.csv", "id,start_x,start_y,goal_x,goal_y\nada,2,2,10,2\nbob,2,8,7,5\n");
    desk.fails(&format!("solve {ROOM} --robots fleet.csv"), 3, "bob");
    let text = desk.run(&format!("solve {ROOM} --robots fleet.csv --best-effort"));
    assert!(text.lines().any(|line| line.starts_with("unserved") && line.contains("bob")), "{text}");
    let plan = &desk.json(&format!("solve {ROOM} --robots fleet.csv --best-effort"))["plan"];
    let printed = text.lines().filter(|line| line.starts_with("holdup")).count();
    assert!(plan["holdups"].as_array().unwrap().len() == printed && plan["stuck"] == false, "{plan}");
}
