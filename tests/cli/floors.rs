//! Floor files and their flags. Each floor's free area shows that a flag arrived.

use std::fs::File;

use crate::desk::{Desk, ROOM, succeeds};

const YAML: &str = "resolution: 1\norigin: [0, 0, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.25\n";

#[track_caller]
fn assert_area(desk: &Desk, arguments: &str, expected: f64) {
    let area =
        desk.json(&format!("embed --radius 0.3 --effort lattice {arguments}"))["graph"]["free_area"].as_f64().unwrap();
    assert!((area - expected).abs() < 0.01 * expected, "{arguments}: {area}");
}

/// Eight pixels wide and six high, free but for the top row.
fn image(top: &str) -> String {
    format!("P2 8 6 255\n{}{}", format!("{top} ").repeat(8), "254 ".repeat(40))
}

#[test]
fn a_ros_map_finds_its_image_beside_it() {
    let desk = Desk::new();
    desk.write("maps/floor.pgm", image("205"));
    desk.write("maps/floor.yaml", format!("image: floor.pgm\n{YAML}"));
    desk.write("maps/moved.yaml", format!("image: C:\\maps\\Floor.PGM\n{YAML}"));
    desk.write("lost.yaml", format!("image: lost.pgm\n{YAML}"));
    desk.write("maps/mask.pgm", image("0"));
    desk.write("maps/mask.yaml", format!("image: mask.pgm\n{YAML}"));

    assert_area(&desk, "maps/floor.yaml", 40.0);
    assert_area(&desk, "maps/floor.yaml --trust-free-thresh", 48.0);
    assert_area(&desk, "room.wkt --keep-out-mask maps/mask.yaml", 122.0);
    assert_area(&desk, "lost.yaml --image maps/floor.pgm", 40.0);
    assert_eq!(
        desk.json("embed maps/moved.yaml -r 0.3 --effort lattice")["warnings"][0]["code"],
        "IMAGE_FOUND_BESIDE_YAML"
    );
    desk.fails("embed lost.yaml -r 0.3", 2, "lost.pgm, which is missing");
    desk.fails("embed maps/floor.pgm -r 0.3", 2, "give the ROS map's YAML");
}

#[test]
fn a_grid_and_a_drawing_take_their_flags() {
    let desk = Desk::new();
    desk.write("grid", "type octile\nheight 2\nwidth 3\nmap\n...\n..@\n");
    assert_area(&desk, "grid --cell-size 3", 45.0);

    let shapes = r#"<rect id="a" width="60" height="50"/><rect id="b" x="80" width="20" height="50"/>"#;
    desk.write(
        "drawing.svg",
        format!(r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 100 100">{shapes}</svg>"#),
    );
    assert_area(&desk, "drawing.svg --meters-per-unit 0.1", 40.0);
    assert_area(&desk, "drawing.svg --meters-per-unit 0.1 --include id=a", 30.0);
    assert_area(&desk, "drawing.svg --meters-per-unit 0.1 --free-space unpainted --exclude id=a", 90.0);

    desk.write(
        "door.svg",
        desk.read("drawing.svg").replace("</svg>", r#"<rect width="30" height="50" fill="white"/></svg>"#),
    );
    assert_area(&desk, "door.svg --meters-per-unit 0.1 --free-space unpainted --white-erases", 75.0);
}

#[test]
fn geojson_takes_its_flags() {
    let desk = Desk::new();
    let square = |side: f64| serde_json::json!({ "type": "Polygon", "coordinates": [[[0, 0], [side, 0], [side, side], [0, side], [0, 0]]] });
    let features = serde_json::json!({ "type": "FeatureCollection", "features": [
        { "type": "Feature", "properties": { "level": 1 }, "geometry": square(10.0) },
        { "type": "Feature", "properties": { "level": 2 }, "geometry": square(6.0) },
        { "type": "Feature", "properties": { "level": 1, "kind": "wall" },
          "geometry": { "type": "LineString", "coordinates": [[5, -3], [5, 13]] } },
    ]});
    desk.write("site.json", features.to_string());
    assert_area(&desk, "site.json --coordinates meters --level level=2", 36.0);
    assert_area(&desk, "site.json --coordinates meters --level level=1 --obstacle kind=wall --wall-width 1", 90.0);

    desk.write("degrees.json", square(0.0001).to_string());
    let report = desk.json("embed degrees.json -r 0.3 --effort lattice --coordinates lon-lat --origin -0.001,0");
    assert_eq!(report["projection"]["origin"]["longitude"], -0.001);
}

#[test]
fn an_open_rmf_building_is_read_by_level() {
    let desk = Desk::new();
    let level = |side: u32| {
        let vertices = format!("[[0, 0], [{side}, 0], [{side}, {side}], [0, {side}]]");
        format!("{{vertices: {vertices}, floors: [{{vertices: [0, 1, 2, 3]}}], walls: [[0, 1]]}}")
    };
    desk.write(
        "site.yaml",
        format!("coordinate_system: cartesian_meters\nlevels:\n  L1: {}\n  L2: {}", level(9), level(6)),
    );
    assert_area(&desk, "site.yaml --level L2", 35.7);
    assert_area(&desk, "site.yaml --level level=L1 --wall-width 2", 72.0);
    desk.fails("embed site.yaml -r 0.3", 2, r#"the levels "L1", "L2""#);
    desk.fails("embed site.yaml -r 0.3 --image a.png", 2, "an Open-RMF building, to which --image");
}

#[test]
fn keep_outs_come_from_a_file_or_the_flag_itself() {
    let desk = Desk::new();
    desk.write("spill.wkt", "POLYGON ((0 0, 4 0, 4 2, 0 2, 0 0))");
    let mut command = desk.command(&format!("embed {ROOM} --keep-out spill.wkt"));
    let report = succeeds(command.args(["--keep-out", "POLYGON ((0 8, 5 8, 5 10, 0 10, 0 8))"]));
    assert!(report.contains("of 110 square metres"), "{report}");
}

#[test]
fn a_floor_from_standard_input_gives_the_cached_graph() {
    let desk = Desk::new();
    let first = desk.json(&format!("embed {ROOM}"));
    let mut command = desk.command("embed - --radius 0.25 --clearance 0.05 --effort lattice --json");
    let second: serde_json::Value =
        succeeds(command.stdin(File::open(desk.path("room.wkt")).unwrap())).parse().unwrap();
    assert_eq!((&first["cache_hit"], &second["cache_hit"]), (&false.into(), &true.into()));
    assert_eq!(first["graph"]["id"], second["graph"]["id"]);
}

#[test]
fn bad_floors_and_flags_are_named() {
    let desk = Desk::new();
    desk.write("notes.txt", "a floor");
    desk.write("broken.wkt", "POLYGON ((0 0, 1");
    desk.fails("embed room.wkt", 2, "--radius");
    desk.fails("embed room.wkt --radius -1", 2, "above 0");
    desk.fails("embed missing.wkt -r 0.3", 2, "missing.wkt: cannot read it");
    desk.fails("embed notes.txt -r 0.3", 2, "--floor-format");
    desk.fails("embed notes.txt -r 0.3 --floor-format wkt", 2, "wkt");
    desk.fails("embed broken.wkt -r 0.3", 2, "wkt");
    desk.fails("embed room.wkt -r 0.3 --cell-size 2", 2, "--cell-size does not apply");
    desk.fails("solve --graph a --random 1 --keep-out spill.wkt", 2, "cannot be used with");
    desk.fails("export --graph a --radius 1 --out a.svg", 2, "cannot be used with");

    let output = desk.command("embed room.wkt -r 30 --json").output().unwrap();
    let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((output.status.code(), report["error"]["reason"].as_str()), (Some(3), Some("NO_CELL_FITS")));
}

#[test]
fn a_dxf_takes_the_flags_of_a_drawing_and_lists_its_layers() {
    let desk = Desk::new();
    let words = "0 SECTION 2 HEADER 9 $INSUNITS 70 5 0 ENDSEC 0 SECTION 2 ENTITIES \
                 0 LWPOLYLINE 8 Slab 70 1 10 0 20 0 10 900 20 0 10 900 20 600 10 0 20 600 \
                 0 CIRCLE 8 Pillars 10 300 20 300 40 100 0 LINE 8 Grid 10 0 20 0 11 1000 21 700 0 ENDSEC 0 EOF";
    desk.write("plan.dxf", words.replace(' ', "\r\n"));
    desk.fails("embed plan.dxf -r 0.3", 2, r#""Grid", "Pillars", "Slab""#);
    assert_area(&desk, "plan.dxf --include layer=Slab --obstacle layer=Pillars", 50.86);
    assert_area(&desk, "plan.dxf --include layer=Slab --meters-per-unit 0.02", 216.0);
    assert_area(&desk, "plan.dxf --free-space unpainted --exclude layer=Slab", 66.85);
}
