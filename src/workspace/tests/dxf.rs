//! DXF drawings.

use std::f64::consts::PI;

use super::*;
use crate::workspace::FreeSpace::{Filled, Unpainted};
use crate::workspace::ReadErrorKind::*;

/// Of 10 x 6 m.
const HALL: &str = "LWPOLYLINE 8=Floor 70=1 10=0 20=0 10=10 20=0 10=10 20=6 10=0 20=6";
/// A right triangle with legs of 2 along x and 1 along y, from its base point.
const WEDGE: &str = "BLOCK 2=Wedge 10=5 20=5 LWPOLYLINE 8=0 62=0 70=1 10=5 20=5 10=7 20=5 10=5 20=6 ENDBLK";
const LAYERS: &str = "LAYER 2=Old 70=1 62=7 LAYER 2=Dark 62=-3 LAYER 2=Racks 62=5";

/// Each word is a record's kind, or `code=value`. The unit is the metre.
fn text(blocks: &str, entities: &str) -> String {
    let words = format!(
        "SECTION 2=HEADER 9=$INSUNITS 70=6 ENDSEC SECTION 2=TABLES TABLE 2=LAYER {LAYERS} ENDTAB ENDSEC \
         SECTION 2=BLOCKS {blocks} ENDSEC SECTION 2=ENTITIES {entities} ENDSEC EOF"
    );
    let pairs = words.split_whitespace().map(|word| word.split_once('=').unwrap_or(("0", word)));
    pairs.map(|(code, value)| format!("{code:>3}\n{value}\n")).collect()
}

fn plan(blocks: &str, entities: &str, [include, exclude, obstacles]: [&[&str]; 3]) -> Dxf {
    let selection =
        Selection { include: selectors(include), exclude: selectors(exclude), obstacles: selectors(obstacles) };
    Dxf { data: text(blocks, entities).into(), selection, ..Dxf::default() }
}

/// The hall, less what is on the layer `Racks`.
fn hall(blocks: &str, entities: &str) -> Source {
    Source::Dxf(plan(blocks, &format!("{HALL} {entities}"), [&[], &[], &["layer=racks"]]))
}

/// One of each kind of entity.
pub fn sample(free_space: FreeSpace) -> Dxf {
    let entities = format!(
        "{HALL} INSERT 8=Racks 2=Wedge 10=1 20=1 50=30 41=0.5 70=2 44=2 CIRCLE 8=Racks 10=8 20=1 40=0.3 \
         POLYLINE 8=Racks 40=0.1 VERTEX 10=1 20=4 42=0.4 VERTEX 10=3 20=4 SEQEND ARC 8=Racks 10=5 20=4 40=1 50=9 51=80 \
         ELLIPSE 8=Racks 10=8 20=4 11=1 21=0.5 40=0.5 LINE 8=Racks 10=0 20=3 11=4 21=3 TEXT 8=Racks 1=A \
         SPLINE 8=Racks 71=2 40=0 40=0 40=0 40=1 40=1 40=1 10=1 20=5 30=0 10=2 20=6 30=0 10=3 20=5 30=0 \
         HATCH 8=Racks 91=1 92=1 93=2 72=1 10=5 20=2 11=7 21=2 72=2 10=6 20=2 40=1 50=0 51=180 73=1"
    );
    let exclude: &[&str] = if free_space == Unpainted { &["layer=Floor"] } else { &[] };
    Dxf { free_space, ..plan(WEDGE, &entities, [&[], exclude, &["layer=Racks"]]) }
}

#[test]
fn bulges_of_either_sign_bend_the_floor_and_never_free_what_is_blocked() {
    let bent = |bulge: &str| HALL.replace("10=10 20=0", &format!("10=10 20=0 42={bulge}"));
    for (bulge, half_discs) in [("1", 1.0), ("-1", -1.0)] {
        let floor = accepted(Source::Dxf(plan("", &bent(bulge), [&[]; 3])));
        assert_area(&floor, 60.0 + half_discs * 4.5 * PI, 0.06);
        assert_eq!((is_free(&floor, 12.9, 3.0), is_free(&floor, 7.1, 3.0)), (half_discs > 0.0, half_discs > 0.0));
    }
}

#[test]
fn each_kind_of_closed_shape_is_a_fill() {
    let half = 0.5_f64.sqrt();
    let quarter_disc = format!(
        "SPLINE 8=Racks 70=1 71=2 40=0 40=0 40=0 40=1 40=1 40=1 41=1 41={half} 41=1 10=6 20=3 30=0 10=6 20=4 30=0 10=5 20=4 30=0"
    );
    let ring = "92=3 72=0 73=1 93=4 10=3 20=1 10=7 20=1 10=7 20=5 10=3 20=5 97=0 92=0 93=1 72=2 10=5 20=3 40=1 50=0 51=360 73=1";
    for (entity, area, [x, y]) in [
        ("CIRCLE 8=Racks 10=-3 20=2 40=1 230=-1", PI, [3.0, 2.0]),
        ("ELLIPSE 8=Racks 10=5 20=3 11=0 21=2 40=0.5 41=0 42=6.283185307179586", 2.0 * PI, [5.0, 4.9]),
        ("SOLID 8=Racks 10=1 20=1 11=3 21=1 12=1 22=2 13=3 23=2", 2.0, [1.1, 1.5]),
        ("POLYLINE 8=Racks 66=1 70=1 VERTEX 10=4 20=3 42=1 VERTEX 10=6 20=3 SEQEND", PI / 2.0, [5.0, 2.1]),
        (&quarter_disc, PI / 4.0 - 0.5, [5.65, 3.65]),
        (&format!("HATCH 8=Racks 10=0 20=0 2=SOLID 70=1 91=2 {ring} 97=0 75=0 98=1 10=4 20=2"), 16.0 - PI, [3.5, 3.0]),
        // Clockwise, from the top of the circle to its right.
        (
            "HATCH 8=Racks 91=1 92=1 93=2 72=1 10=5 20=3 11=5 21=5 72=2 10=5 20=3 40=2 50=270 51=360 73=0",
            PI,
            [6.0, 4.0],
        ),
        ("LWPOLYLINE 8=Racks 70=1 10=1 20=1 10=2 20=1 10=3 20=1", 0.002, [2.5, 1.0]),
    ] {
        let floor = accepted(hall("", entity));
        assert_area(&floor, 60.0 - area, 0.04);
        assert!(!is_free(&floor, x, y), "{entity}");
    }
}

#[test]
fn blocks_are_turned_scaled_mirrored_nested_and_repeated() {
    let blocks = format!("{WEDGE} BLOCK 2=Pair INSERT 2=wedge INSERT 2=Wedge 20=2 ENDBLK");
    for (insert, area, blocked) in [
        ("2=Wedge 10=3 20=1 50=90", 1.0, [2.9, 2.5]),
        ("2=Wedge 10=1 20=1 41=3 42=0.5", 1.5, [6.0, 1.05]),
        ("2=Wedge 10=5 20=1 41=-1", 1.0, [3.5, 1.1]),
        ("2=Wedge 10=-5 20=1 210=0 220=0 230=-1", 1.0, [3.5, 1.1]),
        ("2=Wedge 10=9 20=0.5 50=90 70=2 71=3 44=2.5 45=2", 6.0, [4.9, 4.5]),
        ("2=Pair 66=1 10=1 20=1 42=1.5 ATTRIB 1=A7 10=0 20=0 SEQEND", 3.0, [1.1, 5.3]),
    ] {
        let floor = accepted(hall(&blocks, &format!("INSERT 8=Racks {insert}")));
        assert_area(&floor, 60.0 - area, 1e-3);
        assert!(!is_free(&floor, blocked[0], blocked[1]), "{insert}");
    }
}

#[test]
fn loose_lines_are_walls_on_a_page_that_they_span() {
    let walls = "LINE 8=W 10=0 20=0 11=10 21=0 LINE 8=W 10=4 20=0 11=4 21=6 LWPOLYLINE 8=W 43=0.2 10=6 20=3 10=9 20=3 \
                 LINE 8=Notes 10=-5 20=-5 11=20 21=20 LINE 8=W 67=1 10=0 20=0 11=99 21=99";
    let drawing = |exclude| Source::Dxf(Dxf { free_space: Unpainted, ..plan("", walls, [&[], exclude, &[]]) });
    let rooms = accepted(drawing(&["layer=Notes"]));
    assert_area(&rooms, 60.0 - 0.6, 0.02);
    assert_eq!((rooms.region().polygons.len(), rooms.warnings()), (2, &[][..]));
    assert_warns(&accepted(drawing(&[])), "OBSTACLES_ASSUMED", r#""Notes", "W""#);
    assert_refused(Source::Dxf(plan("", walls, [&[]; 3])), NoFreeSpace, "FREE_SPACE_UNPAINTED");
    assert_refused(Source::Dxf(Dxf { free_space: Unpainted, ..plan("", HALL, [&[]; 3]) }), NoFreeSpace, "is closed");
}

#[test]
fn entities_are_chosen_by_layer_block_type_id_or_color() {
    let entities = format!(
        "{HALL} INSERT 5=A1 8=Racks 2=Wedge 10=1 20=1 62=1 SOLID 8=Racks 10=8 20=1 11=9 21=1 12=8 22=3 13=9 23=3"
    );
    for (selector, area) in [
        ("layer=Racks", 3.0),
        ("block=wedge", 1.0),
        ("type=solid", 2.0),
        ("id=a1", 1.0),
        ("color=red", 1.0),
        ("colour=5", 2.0),
    ] {
        assert_area(
            &accepted(Source::Dxf(plan(WEDGE, &entities, [&["layer=Floor"], &[], &[selector]]))),
            60.0 - area,
            1e-3,
        );
    }
    let chosen = |lists| Source::Dxf(plan(WEDGE, &entities, lists));
    assert_refused(chosen([&[]; 3]), BadOption, r#"The layers are "Floor", "Racks""#);
    assert_refused(chosen([&["layer=Flor"], &[], &[]]), BadOption, r#""Floor", "Old""#);
    assert_refused(chosen([&["class=a"], &[], &[]]), BadOption, "must be a layer");
    assert_warns(&accepted(chosen([&[], &["id=A1"], &[]])), "MIXED_FILLS", "\"Racks\"");

    let whole = format!("BLOCK 2=Plan {HALL} LINE 8=0 10=0 20=0 11=9 21=9 ENDBLK");
    let inserted = accepted(Source::Dxf(plan(&whole, "INSERT 8=0 2=Plan", [&[], &["layer=0"], &[]])));
    assert_eq!((inserted.region().area(), inserted.warnings()), (60.0, &[][..]));
}

#[test]
fn what_is_not_read_is_named_and_no_obstacle_goes_missing() {
    let hidden =
        format!("{HALL} CIRCLE 8=Old 10=20 20=3 40=1 CIRCLE 8=Dark 10=5 20=3 40=1 MTEXT 8=Floor 1=Hall MLINE 8=Floor");
    let floor = accepted(Source::Dxf(plan("", &hidden, [&[]; 3])));
    assert_area(&floor, 60.0, 0.0);
    for words in ["off or frozen (and 1 more", "another note", "cannot be read"] {
        assert_warns(&floor, "SHAPES_IGNORED", words);
    }
    assert_area(&accepted(Source::Dxf(plan("", &hidden, [&[], &[], &["layer=Dark"]]))), 60.0 - PI, 0.02);
    for (blocks, entity, kind, words) in [
        ("", "MLINE 8=Racks", Unsupported, "\"MLINE\" at line"),
        ("", "CIRCLE 8=Racks 40=1 210=1 230=0", Unsupported, "flatten"),
        ("BLOCK 2=Site 70=4 ENDBLK", "INSERT 8=Racks 2=Site", Unsupported, "another file"),
        ("", "INSERT 8=Racks 2=Site", Malformed, "\"Site\", which the file lacks"),
        ("", "CIRCLE 8=Racks 40=0,5", Malformed, "point for decimals"),
        ("", "LWPOLYLINE 8=Racks 20=1", Malformed, "\"LWPOLYLINE\" is broken"),
        ("", "HATCH 8=Racks 91=1 92=2 93=3 10=1 20=1", Malformed, "lacks the group code 10"),
    ] {
        assert_refused(hall(blocks, entity), kind, words);
    }
}

#[test]
fn blocks_that_nest_or_repeat_without_end_meet_the_limits() {
    assert_refused(hall("BLOCK 2=A INSERT 2=A ENDBLK", "INSERT 8=Racks 2=A"), TooDeeplyNested, "hold itself");
    assert_refused(hall("BLOCK 2=A ENDBLK", "INSERT 8=Racks 2=A 70=30000 71=30000"), TooComplex, "repeated");
    assert_refused(hall(WEDGE, "INSERT 8=Racks 2=Wedge 70=30000 71=30000"), TooManyVertices, "limit");
    let doubling: String =
        (0..50).map(|level| format!("BLOCK 2={level} INSERT 2={0} INSERT 2={0} ENDBLK ", level + 1)).collect();
    assert_refused(hall(&format!("{doubling} BLOCK 2=50 ENDBLK"), "INSERT 8=Racks 2=0"), TooComplex, "repeated");
}

#[test]
fn the_unit_is_the_files_unless_it_is_given() {
    let with = |code: &str, meters_per_unit| {
        let data = text("", HALL).replacen(" 70\n6\n", &format!(" 70\n{code}\n"), 1).into();
        Source::Dxf(Dxf { data, meters_per_unit, free_space: Filled, ..Dxf::default() })
    };
    assert_area(&accepted(with("2", None)), 60.0 * 0.3048 * 0.3048, 1e-6);
    assert_area(&accepted(with("4", Some(2.0))), 240.0, 0.0);
    assert_refused(with("0", None), BadOption, "set meters_per_unit");
    assert!(accepted(with("4", None)).scale_hint(Radius::new(0.3).unwrap()).unwrap().contains("$INSUNITS"));
}

#[test]
fn a_drawing_reads_the_same_however_it_was_saved() {
    let (clean, expected) =
        (text("", &HALL.replace("Floor", "Küche")), accepted(wkt("POLYGON ((0 0, 10 0, 10 6, 0 6, 0 0))")).hash());
    let saved = |data: Vec<u8>| Source::Dxf(Dxf { data, ..plan("", "", [&["layer=KÜCHE"], &[], &[]]) });
    let texts = [
        format!("\u{FEFF}999\r\n\r\n{}\u{1A}", clean.replace('\n', " \r\n")),
        clean.replace('\n', "\r").to_lowercase(),
        clean.replace('ü', "\\U+00FC").replace("  0\nEOF\n", ""),
    ];
    let others =
        [clean.encode_utf16().flat_map(u16::to_le_bytes).collect(), clean.chars().map(|letter| letter as u8).collect()];
    for data in texts.map(String::into_bytes).into_iter().chain(others) {
        assert_eq!(accepted(saved(data)).hash(), expected);
    }
    assert_refused(saved(clean[..clean.len() - 30].into()), Malformed, "cut short");
    assert_refused(saved("AC1032\0\0".into()), Unsupported, "a DWG; save it as an ASCII DXF");
    assert_refused(saved(ROOM.into()), Malformed, "line 1: expected a DXF group code");
}
