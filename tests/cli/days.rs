//! Simulated working days.

use serde_json::Value;

use crate::desk::{Desk, ROOM};

/// The day's figures, but for those that depend on the machine.
fn day(desk: &Desk, flags: &str) -> Value {
    let mut day = desk.json(&format!("simulate {ROOM} --duration 60 --plan-effort fast {flags}"))["days"][0].take();
    let calls = day["call_seconds"].take();
    assert!(0.0 < number(&calls, "mean") && number(&calls, "p95") <= number(&calls, "max"), "{calls}");
    day
}

pub fn number(figures: &Value, key: &str) -> f64 {
    figures[key].as_f64().unwrap()
}

#[test]
fn a_lone_robot_shuttles_between_two_stations_at_top_speed() {
    let desk = Desk::new();
    desk.write("two.csv", "Name;X (m);Y (m);Dwell\r\nleft;2,5;2;\r\nright;10,5;2;3\r\n");
    let day = &desk.json(&format!("simulate {ROOM} --fleet 1 --stations two.csv --dwell 1 --duration 200"))["days"][0];
    // Two stops take 16 m and 4 s, and the first is less than 14 s away.
    assert!((18.0..=21.0).contains(&number(day, "stops")), "{day}");
    assert_eq!(number(day, "stops_per_hour"), 18.0 * number(day, "stops"));
    assert!((154.0..=166.0).contains(&number(day, "distance")) && number(day, "waiting_share") < 0.02, "{day}");
    assert_eq!((&day["calls"], &day["fewest_stops"]), (&40.into(), &day["stops"]));
    assert_eq!(day["holdups"], serde_json::json!({ "queue": 0, "traffic": 0, "zone": 0, "lift": 0, "no_way": 0 }));
}

#[test]
fn robots_have_work_however_seldom_the_fleet_is_planned() {
    let day = day(&Desk::new(), "--fleet 2 --period 60");
    assert!(day["calls"] == 1 && number(&day, "waiting_share") < 0.05, "{day}");
}

#[test]
fn the_seed_decides_the_day() {
    let desk = Desk::new();
    let rough = |seed: u32| day(&desk, &format!("--fleet 8 --delay 0.5 --breakdowns 2 --repair 10 --seed {seed}"));
    let first = rough(1);
    assert_eq!(first["breakdowns"], 2);
    assert_eq!(first, rough(1));
    assert_ne!(first, rough(2));
}

#[test]
fn delays_breakdowns_dwells_and_wheels_each_cost_stops() {
    let desk = Desk::new();
    let smooth = number(&day(&desk, "--fleet 8"), "stops");
    for flags in ["--delay 1", "--breakdowns 6", "--dwell 5", "--max-acceleration 0.5 --max-turn-rate 0.5"] {
        let stops = number(&day(&desk, &format!("--fleet 8 {flags}")), "stops");
        assert!(0.0 < stops && stops < 0.85 * smooth, "{flags}: {stops} stops, and {smooth} without");
    }
}

#[test]
fn several_sizes_give_a_table_a_plot_and_the_last_ones_report() {
    let desk = Desk::new();
    let outputs = "--plot plot.svg -o day.html -o day.svg";
    let text = desk.run(&format!("simulate {ROOM} --fleet 2,12 --duration 40 {outputs}"));
    let rows: Vec<Vec<_>> = text.lines().map(|line| line.split_whitespace().collect()).collect();
    for robots in ["2", "12"] {
        let an_hour = rows.iter().find(|row| row[0] == robots).unwrap()[2];
        assert!(desk.read("plot.svg").contains(&format!("<title>{robots} robots: {an_hour} stops an hour</title>")));
    }
    let player = desk.read("day.html");
    let data = player.split_once(r#"type="application/json">"#).unwrap().1.split_once("</script>").unwrap().0;
    let data: Value = serde_json::from_str(data).unwrap();
    let robots = data["robots"].as_array().unwrap();
    let visits: usize = robots.iter().map(|robot| robot["visits"].as_array().unwrap().len()).sum();
    assert_eq!(visits.to_string(), rows.iter().find(|row| row[0] == "12").unwrap()[1]);
    assert!(player.contains(r##"<g class="heat" fill="#c4122f"><path"##));
    assert!(desk.read("day.svg").contains(&format!("12 robots, 40.0 s, {visits} stops")));
}

#[test]
fn the_bundled_stations_are_all_within_reach() {
    let flags = "--effort lattice --stations stations.csv --fleet 10 --duration 80";
    let day = &Desk::new().json(&format!("simulate warehouse.wkt -r 0.3 {flags}"))["days"][0];
    assert!(number(day, "fewest_stops") >= 1.0 && day["cancelled_jobs"] == 0, "{day}");
}

#[test]
fn a_day_that_cannot_be_run_is_refused_with_its_cause() {
    let desk = Desk::new();
    let simulate = |flags: &str| format!("simulate {ROOM} {flags}");
    for (stations, message) in [
        ("x,y\n2,2\n7,5\n", "line 3: the station at (7, 5) lies outside"),
        ("x,y\n2,2\n0.2,5\n", "closer to a wall"),
        ("x,y\n2,2\n2,2\n", "at least two places"),
        ("x,y,dwell\n2,2,-1\n3,3,1\n", "line 2: dwell is \"-1\""),
        ("east,north\n2,2\n3,3\n", "give x and y"),
    ] {
        desk.write("bad.csv", stations);
        desk.fails(&simulate("--fleet 2 --stations bad.csv"), 2, message);
    }
    desk.fails(&simulate("--fleet 2,5000"), 3, "--fleet 5000: only");
    desk.fails(&simulate("--fleet 2 --plot plot.png"), 2, "ends in .svg");
    desk.fails(&simulate("--fleet 2 --plot day.svg --out day.svg"), 2, "the same file");
    desk.fails(&simulate("--fleet 2 --delay -1"), 2, "give 0 or a larger number");
    desk.fails(&simulate("--fleet 2 --duration 1e300"), 2, "at most 1000000 seconds");
    desk.fails(&simulate("--fleet 2 --period 0"), 2, "above 0");
    desk.fails(&simulate("--fleet 2 --horizon 3"), 2, "--horizon");
}

#[test]
fn a_fleet_that_is_stuck_ends_the_day_with_a_code_of_its_own() {
    let desk = Desk::new();
    // Each robot must go to both ends, and they cannot pass.
    desk.write("aisle.wkt", "POLYGON((0 0, 8 0, 8 0.9, 0 0.9, 0 0))");
    desk.write("ends.csv", "x,y\n0.45,0.45\n7.55,0.45\n");
    let simulate = "simulate aisle.wkt --radius 0.3 --effort lattice --stations ends.csv --plan-effort fast --fleet";
    assert!(number(&desk.json(&format!("{simulate} 1"))["days"][0], "stops") > 30.0);
    desk.fails(&format!("{simulate} 2"), 8, "the fleet of 2 is stuck");
}

#[test]
fn a_mechanism_that_the_planner_lacks_cannot_be_switched_off() {
    let desk = Desk::new();
    desk.fails("serve --switch-off queues,magic", 2, "'magic'");
    desk.fails("serve --switch-off magic", 2, "station-lanes");
    assert!(!desk.run("serve --help").contains("switch-off"));
}
