//! Files and standard output.

use std::fs;

use crate::desk::{Desk, ROOM};

#[test]
fn a_graph_is_exported_in_the_format_of_each_name() {
    let desk = Desk::new();
    let report = desk.json(&format!("export {ROOM} -o a.SVG -o a.png -o a.geojson -o a.lif"));
    assert_eq!(report["files"].as_array().unwrap().len(), 4);
    assert!(desk.read("a.SVG").contains("<svg") && fs::read(desk.path("a.png")).unwrap().starts_with(b"\x89PNG"));
    assert!(desk.read("a.geojson").contains("FeatureCollection") && desk.read("a.lif").contains("lifVersion"));
    let graph = report["graph"]["id"].as_str().unwrap();
    assert!(desk.run(&format!("export --graph {graph} --format nav2 --out -")) == desk.read("a.geojson"));
    assert!(desk.run(&format!("embed {ROOM} --format nav2 --out -")) == desk.read("a.geojson"));
}

#[test]
fn a_floor_too_far_out_for_nav2_is_exported_with_a_warning() {
    let desk = Desk::new();
    desk.write("utm.wkt", "POLYGON ((500000 6000000, 500008 6000000, 500008 6000006, 500000 6000006, 500000 6000000))");
    let far = "export utm.wkt -r 0.3 --effort lattice";
    assert_eq!(desk.json(&format!("{far} -o a.geojson"))["warnings"][0]["code"], "NAV2_PRECISION_LOST");
    desk.fails(&format!("{far} -o a.geojson"), 0, "moves nodes by up to 0.");
    for arguments in [format!("{far} -o a.lif"), format!("export {ROOM} -o a.geojson")] {
        assert_eq!(desk.json(&arguments)["warnings"], serde_json::json!([]));
    }
}

#[test]
fn an_output_that_cannot_be_written_is_refused_before_any_work() {
    let desk = Desk::new();
    desk.write("folder.svg/file", "");
    let refusals = [
        ("missing/plan.svg", "its folder does not exist"),
        ("folder.svg", "cannot write it"),
        ("plan.pdf", "--format svg|html|jsonl|csv"),
        ("./robots.csv", "also an input"),
    ];
    for (out, message) in refusals {
        desk.fails(&format!("solve {ROOM} --robots robots.csv --out {out}"), 2, message);
    }
    assert!(!desk.path("cache").exists());
}

#[test]
fn a_failure_leaves_the_old_file_and_nothing_else() {
    let desk = Desk::new();
    desk.write("out/plan.svg", "yesterday");
    desk.fails(&format!("solve {ROOM} --random 5000 --out out/plan.svg"), 3, "slots");
    assert_eq!((desk.read("out/plan.svg").as_str(), fs::read_dir(desk.path("out")).unwrap().count()), ("yesterday", 1));
}

#[cfg(unix)]
#[test]
fn a_link_is_followed_and_permissions_are_kept() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let desk = Desk::new();
    desk.write("kept.svg", "yesterday");
    fs::set_permissions(desk.path("kept.svg"), fs::Permissions::from_mode(0o640)).unwrap();
    symlink("kept.svg", desk.path("latest.svg")).unwrap();
    desk.run(&format!("solve {ROOM} --random 2 --out latest.svg"));
    assert!(desk.path("latest.svg").is_symlink() && desk.read("kept.svg").starts_with("<svg"));
    assert_eq!(fs::metadata(desk.path("kept.svg")).unwrap().permissions().mode() & 0o777, 0o640);
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let desk = Desk::new();
    for out in ["", "--json", "--out - --format csv", "--out - --format jsonl"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = desk.command(&format!("solve {ROOM} --random 40 {out}")).stdout(writer).output().unwrap();
        assert!(output.status.success(), "{out}: {}", String::from_utf8_lossy(&output.stderr));
    }
}

#[test]
fn the_help_of_each_client_command_has_examples() {
    for command in ["solve", "embed", "export", "verify", "jobs", "graphs"] {
        assert!(Desk::new().run(&format!("{command} --help")).contains(&format!("Examples:\n  triloop {command}")));
    }
}

#[test]
fn a_floor_with_no_slots_is_warned_of_once_after_its_other_warnings() {
    let desk = Desk::new();
    desk.write("aisle.wkt", "POLYGON((0 0, 9 0, 9 1, 0 1))");
    for _miss_then_hit in 0..2 {
        let output = desk.command("embed aisle.wkt --radius 0.3").output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(stdout.contains("0, only corridors") && stdout.contains("coverage 0.000"), "{stdout}");
        assert_eq!(["RING_NOT_CLOSED", "NO_SLOTS"].map(|code| stderr.matches(code).count()), [1, 1], "{stderr}");
    }
}

#[test]
fn a_graph_with_no_slots_is_drawn_but_not_written_as_routes() {
    let desk = Desk::new();
    desk.write("lane.wkt", "POLYGON ((0 0, 12 0, 12 1.1, 0 1.1, 0 0))");
    for file in ["lane.geojson", "lane.lif"] {
        desk.fails(&format!("export lane.wkt -r 0.3 --effort lattice -o {file}"), 3, "no nodes and no edges");
        assert!(!desk.path(file).exists());
    }
    desk.run("export lane.wkt -r 0.3 --effort lattice -o lane.svg");
    assert!(desk.read("lane.svg").contains("id=\"floor\""));
}
