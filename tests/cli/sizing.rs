//! Simulated days on a site: jobs, their figures, the bottleneck, and the search for a fleet.

use serde_json::{Value, json};

use crate::days::number;
use crate::desk::Desk;

const QUICK: &str = "--effort lattice --plan-effort fast --warm-up 20 --duration 180";
/// Bins 8 m from two desks, in an empty room.
const SHOP: &str = "
floor: shop.wkt
robot_types: {cart: {radius: 0.3}, tug: {radius: 0.5, max_speed: 0.5}}
stations:
  bin-1: {position: [2, 2], groups: bins}
  bin-2: {position: [2, 6], groups: bins}
  desk-1: {position: [10, 2], groups: desks}
  desk-2: {position: [10, 6], groups: desks}
";
const SHUTTLE: &str = "kinds: [{stops: [{station: bin-1}, {station: desk-1, dwell: 14}]}]";

fn shop(more: &str) -> Desk {
    let desk = Desk::new();
    desk.write("shop.wkt", "POLYGON ((0 0, 12 0, 12 8, 0 8, 0 0))");
    desk.write("shop.site.yaml", format!("{SHOP}{more}"));
    desk
}

fn simulate(desk: &Desk, flags: &str) -> Value {
    desk.json(&format!("simulate shop.site.yaml {QUICK} {flags}"))
}

fn mean(spread: &Value) -> f64 {
    number(spread, "mean")
}

#[track_caller]
fn named<'a>(list: &'a Value, name: &str) -> &'a Value {
    list.as_array().unwrap().iter().find(|each| each["name"] == name).unwrap_or_else(|| panic!("no {name} in {list}"))
}

/// What the report's player is given.
fn recording(desk: &Desk) -> Value {
    let page = desk.read("report.html");
    serde_json::from_str(page.split_once(r#"application/json">"#).unwrap().1.split_once("</script>").unwrap().0)
        .unwrap()
}

#[test]
fn a_lone_robots_figures_are_those_of_its_round_and_leave_out_the_warm_up() {
    let result = simulate(&shop(&format!("jobs: {{cart: {{robots: 1, {SHUTTLE}}}}}")), "");
    let (fleet, days) = (&result["fleets"][0], result["days"].as_array().unwrap());
    assert_eq!(Vec::from_iter(days.iter().map(|day| day["seed"].clone())), [0, 1, 2]);
    // A round is 16 m and 14 s, so the time that is measured holds six.
    assert_eq!(fleet["jobs_per_hour"], json!({ "mean": 120.0, "min": 120.0, "max": 120.0 }));
    assert!((mean(&fleet["job_seconds"]["median"]) - 30.0).abs() < 0.5, "{fleet}");
    let desk = named(&fleet["places"], "desk-1");
    for share in [&fleet["time"]["working"], &desk["busy"]] {
        assert!((mean(share) - 14.0 / 30.0).abs() < 0.02, "{fleet}");
    }
    assert!((number(&days[0], "distance") - 96.0).abs() < 2.0 && mean(&desk["queue"]) == 0.0, "{result}");
    assert_eq!(fleet["bottleneck"]["kind"], "fleet");
}

#[test]
fn a_full_station_is_named_and_every_second_is_accounted_for() {
    let result = simulate(&shop(&format!("jobs: {{cart: {{{SHUTTLE}}}}}")), "--fleet 6 --seeds 1");
    let fleet = &result["fleets"][0];
    assert_eq!((&fleet["bottleneck"]["kind"], &fleet["bottleneck"]["name"]), (&json!("station"), &json!("desk-1")));
    assert!((fleet["time"].as_object().unwrap().values().map(mean).sum::<f64>() - 1.0).abs() < 1e-9);
    // The desk takes a robot every 15 s or so, and two robots are enough for that. The others queue, however they move.
    let desk = &fleet["places"][0];
    assert!(
        desk["name"] == "desk-1" && mean(&desk["busy"]) > 0.8 && (3.0..4.5).contains(&mean(&desk["queue"])),
        "{desk}"
    );
}

#[test]
fn kinds_of_job_follow_their_weights_and_return_to_the_same_station() {
    let pick = "{name: pick, weight: 4, stops: [{random: bins}, {any: desks, dwell: 1}, {same_as: 1}, {same_as: 2}]}";
    let desk =
        shop(&format!("jobs: {{cart: {{robots: 4, kinds: [{pick}, {{name: tidy, stops: [{{random: bins}}]}}]}}}}"));
    let fleet = &simulate(&desk, "--seeds 1 --out report.html")["fleets"][0];
    let [picks, tidies] = ["pick", "tidy"].map(|name| mean(&named(&fleet["kinds"], name)["jobs_per_hour"]));
    assert!((2.0..8.0).contains(&(picks / tidies)) && picks + tidies == mean(&fleet["jobs_per_hour"]), "{fleet}");
    let recording = recording(&desk);
    let at = |name: &str| ["x", "y"].map(|key| named(&recording["setting"]["stations"], name)[key].clone());
    for robot in recording["robots"].as_array().unwrap() {
        let jobs =
            robot["jobs"].as_array().unwrap().iter().map(|job| job[1].as_str().unwrap().split_once(": ").unwrap().1);
        let rounds: Vec<Vec<_>> = jobs.map(|stations| stations.split(" → ").collect()).collect();
        assert!(
            rounds[..rounds.len() - 1].iter().all(|round| round.len() == 1 || round[..2] == round[2..]),
            "{rounds:?}"
        );
        for (visit, station) in robot["visits"].as_array().unwrap().iter().zip(rounds.concat()) {
            assert_eq!(visit.as_array().unwrap()[2..], at(station), "{rounds:?}");
        }
    }
}

#[test]
fn jobs_that_arrive_leave_robots_idle_or_pile_up() {
    let fleet = |per_hour: u32| {
        let desk = shop(&format!("jobs: {{cart: {{robots: 2, per_hour: {per_hour}, {SHUTTLE}}}}}"));
        simulate(&desk, "--seeds 2")["fleets"][0].take()
    };
    let (calm, swamped) = (fleet(60), fleet(2000));
    assert!(calm["bottleneck"]["kind"] == "demand" && mean(&calm["time"]["idle"]) > 0.3, "{calm}");
    assert!(mean(&calm["jobs_per_hour"]) > 0.0 && mean(&calm["waiting_share"]) < 0.2, "{calm}");
    assert!(
        (70.0..130.0).contains(&mean(&swamped["backlog"])) && mean(&swamped["job_seconds"]["median"]) > 60.0,
        "{swamped}"
    );
    assert!(swamped["bottleneck"]["sentence"].as_str().unwrap().contains("fall behind"));
}

#[test]
fn the_nearest_idle_robot_takes_a_job() {
    let desk = shop("jobs: {cart: {robots: 3, per_hour: 120, kinds: [{stops: [{station: desk-2}]}]}}");
    // Whoever took the first job stands on the desk for all the others.
    let day = &simulate(&desk, "--seeds 1")["days"][0];
    assert!(number(day, "jobs") >= 3.0 && day["fewest_stops"] == 0 && number(day, "distance") < 10.0, "{day}");
}

#[test]
fn the_smallest_fleet_is_found_or_what_stops_every_fleet() {
    let desk = shop(&format!(
        "jobs: {{cart: {{{SHUTTLE}}}, tug: {{robots: 1, per_hour: 1, kinds: [{{stops: [{{station: bin-2}}]}}]}}}}"
    ));
    let found = simulate(&desk, "--seeds 1 --target cart=180 --out report.html");
    assert_eq!(found["sizing"]["robots"], 2);
    assert!(found["fleets"].as_array().unwrap().iter().all(|fleet| named(&fleet["types"], "tug")["robots"] == 1));
    assert!(desk.read("report.html").contains("<h1>2 cart robots reach 180 jobs an hour</h1>"));
    assert_eq!(recording(&desk)["robots"].as_array().unwrap().len(), 3);

    let text = desk.run(&format!("simulate shop.site.yaml {QUICK} --seeds 1 --mix cart=4 --target 300"));
    assert!(text.contains("No fleet reaches 300 jobs an hour") && text.contains("is the station \"desk-1\""), "{text}");
}

#[test]
fn with_no_jobs_each_type_serves_the_stations_that_it_can_use() {
    let desk = shop("  corner: [0.35, 0.35]\n");
    let output =
        desk.command(&format!("simulate shop.site.yaml {QUICK} --fleet 4 --mix cart=3,tug=1 --json")).output().unwrap();
    let (result, warnings): (Value, _) =
        (serde_json::from_slice(&output.stdout).unwrap(), String::from_utf8_lossy(&output.stderr));
    assert!(warnings.contains(r#"type "tug" leave out 1 station that they cannot use ("corner")"#), "{warnings}");
    let (fleet, day) = (&result["fleets"][0], &result["days"][0]);
    assert_eq!([&named(&fleet["types"], "cart")["robots"], &named(&fleet["types"], "tug")["robots"]], [3, 1]);
    assert!(mean(&named(&fleet["places"], "corner")["visits_per_hour"]) > 0.0, "{fleet}");
    assert!(day["cancelled_jobs"] == 0 && number(day, "fewest_stops") >= 3.0, "{day}");
}

#[test]
fn a_door_takes_its_time() {
    let door = "zones: {gate: {area: [[5.9, 0], [6.1, 8]], access_seconds: 5}}\n";
    let fleet = &simulate(&shop(&format!("{door}jobs: {{cart: {{robots: 1, {SHUTTLE}}}}}")), "--seeds 1")["fleets"][0];
    let gate = named(&fleet["places"], "gate");
    assert!((mean(&fleet["job_seconds"]["median"]) - 40.0).abs() < 1.0, "{fleet}");
    assert!(gate["kind"] == "door" && (4.5..5.7).contains(&number(gate, "mean_wait")), "{gate}");
    assert_eq!(fleet["bottleneck"]["name"], "gate");
}

#[test]
fn a_lift_is_called_and_ridden_and_holds_a_fleet_back() {
    let desk = shop("");
    let cabin = "{cabin: [[10, 3], [12, 5]]}";
    let site = format!(
        "levels: {{ground: shop.wkt, top: shop.wkt}}
radius: 0.3
lifts: {{hoist: {{call_seconds: 6, ride_seconds: 10, landings: {{ground: {cabin}, top: {cabin}}}}}}}
stations: {{below: [7, 2], above: {{position: [7, 6], level: top}}}}"
    );
    desk.write("shop.site.yaml", site);
    let fleet = &simulate(&desk, "--fleet 3 --out report.html")["fleets"][0];
    let (lift, rides) = (named(&fleet["places"], "hoist"), 3.0 * mean(&fleet["time"]["riding"]) * 3600.0 / 10.0);
    assert!(fleet["bottleneck"]["name"] == "hoist" && mean(&lift["busy"]) > 0.85, "{fleet}");
    // A ride and the call before it take 16 s, and each stop needs one.
    assert!((130.0..225.0).contains(&rides) && (rides - mean(&fleet["stops_per_hour"])).abs() <= 40.0, "{fleet}");
    let doings = recording(&desk)["doings"].to_string();
    assert!(
        ["waits for lift hoist to come", "rides to top", "waits in the queue for lift hoist"]
            .iter()
            .all(|it| doings.contains(it))
    );
}

#[test]
fn bad_jobs_and_fleets_are_refused_with_their_cause() {
    let stops = |stops: &str| format!("jobs: {{cart: {{robots: 1, kinds: [{{stops: [{stops}]}}]}}}}");
    let good = stops("{station: bin-1}");
    for (jobs, flags, message) in [
        ("jobs: [1]".into(), "", "line 9: `jobs` must be a mapping"),
        (good.replace("cart", "van"), "", r#""van" is no robot type"#),
        (good.replace("robots: 1", "robots: 1.5"), "", "`robots` must be a whole number"),
        (good.replace("robots: 1", "per_hour: 0"), "", "`per_hour` must be above 0"),
        (good.replace("robots: 1", "rate: 5"), "", r#""rate" is not a key here"#),
        (good.replace("robots: 1,", ""), "", "say how many robots"),
        (stops(""), "", "`stops` must list at least one"),
        (stops("bin-1"), "", "just one of `station`"),
        (stops("{station: bins}"), "", r#"no station "bins"; for a group, use"#),
        (stops("{any: bin}"), "", r#"no group "bin""#),
        (stops("{same_as: 1}"), "", "the number of an earlier stop"),
        (stops("{random: bins, dwell: -1}"), "", "`dwell` must be from 0"),
        (good.clone(), "--mix van=2", r#"--mix: "van" is no robot type"#),
        (good.clone(), "--mix cart=0", "no robots"),
        (good.clone(), "--mix cart=1,tug=1 --fleet 1", "too few for 2 types"),
        (good.clone(), "--target tug=5", "a type that the fleet lacks"),
        (good.clone(), "--target 0", "give jobs an hour"),
        (good.clone(), "--stations stations.csv", "leave out --stations"),
    ] {
        shop(&jobs).fails(&format!("simulate shop.site.yaml {flags}"), 2, message);
    }
    let tight = format!("  corner: [0.35, 0.35]\n{}", stops("{station: corner}").replace("cart", "tug"));
    shop(&tight).fails(&format!("simulate shop.site.yaml {QUICK}"), 3, "can serve no station for stop 1");
}
