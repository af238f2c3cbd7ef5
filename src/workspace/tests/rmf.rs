//! Open-RMF buildings.

use super::*;
use crate::geometry::Metres;
use crate::workspace::ReadErrorKind::*;

/// Two storeys of 10 x 6 m, with x from 0 and y from -6. Ground has 10 pixels a metre, a hole of 1 m², and a wall at
/// x = 4 with a door of 2 m. Attic is drawn at twice that scale, shifted, and turned by a quarter; its wall is at x = 4
/// too, and 3 m long. The lift's shaft is 2 x 1 m, turned by a quarter about (8, -2).
pub const BUILDING: &str = "\
name: depot
lifts:
  Goods: {x: 80, y: 20, yaw: 1.5707963267948966, width: 1.9, depth: 0.9, reference_floor_name: Ground, highest_floor: Attic}
levels:
  Ground:
    elevation: 0
    vertices:
      - [0, 0, 0, '']
      - [100, 0, 0, '']
      - [100, 60, 0, dock, {is_charger: [4, true]}]
      - [0, 60, 0, '']
      - [40, 0, 0, '']
      - [40, 20, 0, '']
      - [40, 40, 0, '']
      - [40, 60, 0, '']
      - [10, 10, 0, '']
      - [20, 10, 0, '']
      - [20, 20, 0, '']
      - [10, 20, 0, '']
    measurements:
      - [0, 1, {distance: [3, 9]}]
      - [0, 3, {distance: [3, 6.6]}]
    fiducials: [[0, 0, a], [100, 0, b], [0, 60, c]]
    floors: [{vertices: [0, 1, 2, 3]}]
    holes: [{vertices: [8, 9, 10, 11]}]
    doors: [[5, 6, {name: [1, gate]}]]
    models: [{name: Shelf, x: 30, y: 50}]
    walls:
      - [4, 5, &brick {alpha: [3, 1]}]
      - [6, 7, *brick]
  Attic:
    elevation: 4
    vertices: [[130, 5], [130, 205], [10, 205], [10, 5], [130, 85], [70, 85]]
    fiducials: [[10, 5, c], [130, 5, a], [130, 205, b], [1, 1, unshared]]
    floors: [{vertices: [0, 1, 2, 3]}]
    holes: {}
    walls: [[4, 5]]
";

pub fn level(name: &str, data: impl Into<Vec<u8>>) -> Source {
    let level = Some(name.to_owned()).filter(|name| !name.is_empty());
    Source::RmfBuilding(RmfBuilding { data: data.into(), level, ..Default::default() })
}

fn changed(name: &str, from: &str, to: &str) -> Source {
    assert!(BUILDING.contains(from), "{from}");
    level(name, BUILDING.replacen(from, to, 1))
}

#[test]
fn a_level_is_its_floors_less_holes_walls_and_shafts() {
    let ground = accepted(level("Ground", BUILDING));
    assert_area(&ground, 60.0 - 1.0 - 0.41 - 2.0, 1e-6);
    let blocked = [(1.5, -1.5), (4.04, -2.04), (4.0, -5.0), (8.0, -2.9), (5.0, 1.0)];
    assert!(blocked.iter().all(|&(x, y)| !is_free(&ground, x, y)));
    assert!([(4.0, -3.0), (8.6, -2.0), (1.5, -4.5)].iter().all(|&(x, y)| is_free(&ground, x, y)));
    assert_warns(&ground, "SHAPES_IGNORED", "\"Shelf\" at (3, -5)");
    assert_warns(&ground, "DOORS_OPEN", "(4, -3)");
    assert_warns(&ground, "OBSTACLES_ASSUMED", "\"Goods\"");

    let thick = RmfBuilding {
        data: BUILDING.into(),
        level: Some("Ground".into()),
        wall_width: Some(Metres(1.0)),
        lift_cabins: false,
    };
    assert_area(&accepted(Source::RmfBuilding(thick)), 60.0 - 1.0 - 5.0 - 2.0, 1e-6);
}

#[test]
fn other_levels_are_fitted_by_their_fiducials() {
    let attic = accepted(level("attic", BUILDING));
    assert_area(&attic, 60.0 - 0.305 - 2.0, 1e-3);
    assert!(!is_free(&attic, 4.0, -2.9) && is_free(&attic, 4.0, -3.1) && !is_free(&attic, 8.0, -2.9));
    assert_area(&accepted(changed("Attic", "highest_floor: Attic", "highest_floor: Ground")), 60.0 - 0.305, 1e-3);

    let lift_drawn_upstairs =
        BUILDING.replace("x: 80, y: 20", "x: 90, y: 165").replace("floor_name: Ground", "floor_name: Attic");
    assert_eq!(accepted(level("Ground", lift_drawn_upstairs)).hash(), accepted(level("Ground", BUILDING)).hash());

    let measured = BUILDING.replace("    holes: {}", "    measurements: [[0, 1, {distance: [3, 20]}]]");
    assert_warns(&accepted(level("Attic", measured.clone())), "UNITS_ASSUMED", "0.10000 m by its measurements");
    let unfitted = accepted(level("Attic", measured.replace("5, c], [130, 5, a]", "5, d]")));
    assert_warns(&unfitted, "UNITS_ASSUMED", "fewer than two fiducials");
    assert!(is_free(&unfitted, 12.0, -20.0));
    assert!(is_free(&accepted(level("Ground", measured + "reference_level_name: Attic")), 12.0, -20.0));
}

#[test]
fn metres_have_y_up_and_degrees_are_projected() {
    let building = |system: &str, vertices: &str| {
        let only = format!("{{vertices: {vertices}, floors: [{{vertices: [0, 1, 2]}}, {{vertices: [0]}}]}}");
        level("", format!("coordinate_system: {system}\nlevels:\n  1: {only}"))
    };
    let metres = accepted(building("cartesian_meters", "[[0, 0], [7, 1], [2, 5]]"));
    assert_eq!(metres.hash(), accepted(wkt("POLYGON ((0 0, 7 1, 2 5, 0 0))")).hash());
    assert_warns(&metres, "SHAPES_IGNORED", "no `walls`");
    assert_warns(&metres, "SHAPES_IGNORED", "fewer than 3");
    let degrees = accepted(building("wgs84", "[[10, 60], [10.001, 60], [10, 60.001]]"));
    assert_area(&degrees, 55.8 * 111.413 / 2.0, 1.0);
    assert_eq!(degrees.projection().unwrap().origin, LonLat { longitude: 10.0, latitude: 60.0 });
    assert_refused(building("web_mercator", "[]"), Unsupported, "web_mercator");
}

#[test]
fn floors_that_nearly_meet_are_joined() {
    let with_gap = |gap: f64| {
        let (low, high) = (4.0 + gap / 2.0, 4.0 + gap);
        let vertices = format!("[[0, 0], [4, 0], [4, 3], [0, 3], [{low}, 0], [8, 0], [8, 3], [{high}, 3]]");
        let only =
            format!("{{vertices: {vertices}, floors: [{{vertices: [0, 1, 2, 3]}}, {{vertices: [4, 5, 6, 7]}}]}}");
        accepted(level("", format!("coordinate_system: cartesian_meters\nlevels: {{L1: {only}}}")))
    };
    assert_area(&with_gap(0.04), 24.0, 1e-6);
    assert_warns(&with_gap(0.04), "GAPS_CLOSED", "0.090 m²");
    assert_eq!(with_gap(0.2).region().polygons.len(), 2);
}

/// A hall of 10 x 6 m, parted at x = 4 by a wall with a door. Another door lies in the east wall, and a stub outside.
fn walled(last_corner: &str, doors: &str) -> Source {
    let vertices = format!(
        "[[0, 0], [10, 0], [10, 2], [10, 4], [10, 6], [0, 6], {last_corner}, [4, 0], [4, 2], [4, 4], [4, 6], [-3, 6]]"
    );
    let walls = "[[5, 4], [0, 1], [7, 8], [3, 4], [2, 1], [10, 9], [5, 6], [5, 11]]";
    let only = format!("{{vertices: {vertices}, walls: {walls}, doors: {doors}}}");
    level("", format!("coordinate_system: cartesian_meters\nlevels: {{L1: {only}}}"))
}

#[test]
fn a_level_with_no_floors_is_what_its_walls_and_doors_enclose() {
    for last_corner in ["[0, 0]", "[0, 0.14]"] {
        let hall = accepted(walled(last_corner, "[[2, 3], [8, 9]]"));
        assert_area(&hall, 9.9 * 5.9 - 0.4, 1e-5);
        assert_eq!(hall.region().polygons.len(), 1);
        assert!(is_free(&hall, 4.0, 3.0) && !is_free(&hall, 10.0, 3.0) && !is_free(&hall, -1.0, 5.0));
        assert_warns(&hall, "FLOOR_ASSUMED", "taken as the floor's outline");
    }
    assert_refused(walled("[0, 0.16]", "[[2, 3]]"), NoFreeSpace, "enclose nothing");
    assert_refused(walled("[0, 0]", "[]"), NoFreeSpace, "enclose nothing");
}

#[test]
fn a_building_reads_the_same_however_it_was_saved() {
    let expected = accepted(level("Ground", BUILDING)).hash();
    let texts = [format!("\u{FEFF}---\n{}...\n", BUILDING.replace('\n', " \r\n")), BUILDING.to_uppercase()];
    let utf16 = BUILDING.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for data in texts.map(String::into_bytes).into_iter().chain([utf16]) {
        assert_eq!(accepted(level("level=Ground", data)).hash(), expected);
    }
}

#[test]
fn a_fault_in_a_building_is_named() {
    assert_refused(level("", BUILDING), BadOption, r#""Attic", "Ground"; choose one"#);
    assert_refused(level("Cellar", BUILDING), BadOption, "matches nothing");
    assert_refused(level("", YAML), Malformed, "no `levels`");
    for (from, to, kind, words) in [
        ("[6, 7, *brick]", "[6, 12]", Malformed, "line 30: there is no vertex 12"),
        ("[6, 7, *brick]", "[6, -1]", Malformed, "no vertex -1"),
        ("[6, 7, *brick]", "[6]", Malformed, "line 30: expected the indices"),
        ("[100, 0, 0, '']", "[wide, 0]", Malformed, "line 9: expected a finite number"),
        ("[3, 9]", "[3, 0]", Malformed, "positive distance"),
        ("measurements:", "notes:", Unsupported, "no scale"),
        ("floors:", "rugs:", NoFreeSpace, "no `floors`"),
        ("doors:", "walls:", Malformed, "\"walls\" is given twice"),
        ("doors:", "<<:", Unsupported, "merges"),
        ("highest_floor: Attic", "highest_floor: Roof", Malformed, "\"Roof\", which is no level"),
        ("name: depot", "name: &loop [*loop]", Malformed, "alias"),
        ("    holes: [", "\tholes: [", Malformed, "not tabs"),
        ("name: depot", "name: [depot", Malformed, "the YAML is broken"),
        ("name: depot", &format!("name: {}{}", "[".repeat(70), "]".repeat(70)), TooDeeplyNested, "64"),
    ] {
        assert_refused(changed("Ground", from, to), kind, words);
    }
}

#[test]
fn aliases_cannot_multiply_the_work() {
    let floors = format!("[&f {{vertices: [{}]}}{}]", "0, 1, 2, ".repeat(3), ", *f".repeat(1000));
    let floor = changed("Ground", "[{vertices: [0, 1, 2, 3]}]", &floors).into();
    let error = read(&floor, &Limits { vertices: 2000, ..Limits::DEFAULT }).unwrap_err();
    assert_eq!(error.kind, TooManyVertices);
}
