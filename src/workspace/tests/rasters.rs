use std::io::Cursor;

use image::{DynamicImage, GrayImage, ImageFormat, RgbImage, RgbaImage};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::*;
use crate::geometry::Metres;
use crate::workspace::ReadErrorKind::*;

pub fn encoded(image: impl Into<DynamicImage>, format: ImageFormat) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    image.into().write_to(&mut bytes, format).unwrap();
    bytes.into_inner()
}

fn strip(greys: &[u8]) -> Vec<u8> {
    [format!("P5\n# saved\n{} 1\n255\n", greys.len()).as_bytes(), greys].concat()
}

fn free_pixels(source: Source, count: u8) -> Vec<u8> {
    let workspace = accepted(source);
    (0..count).filter(|&x| is_free(&workspace, f64::from(x) + 0.5, 0.5)).collect()
}

#[test]
fn a_traced_grid_is_the_union_of_its_cells() {
    for seed in 0..200 {
        let rng = &mut Pcg64::seed_from_u64(seed);
        let (mut text, mut squares) = (String::from("height 9\nwidth 11\nmap\n"), Vec::new());
        let density = rng.random_range(0.3..0.9);
        for y in (0..9).rev() {
            for x in 0..11 {
                let is_free = rng.random_bool(density);
                let corner = |(right, up)| Point::new(f64::from(x + right), f64::from(y + up)) * 0.05;
                let outer = [(0, 0), (1, 0), (1, 1), (0, 1)].map(corner).into();
                squares.extend(is_free.then_some(Polygon { outer, holes: Vec::new() }));
                text.push(if is_free { '.' } else { 'T' });
            }
            text.push('\n');
        }
        let traced = accepted(Source::MovingAi(MovingAi { data: text.into(), cell_size: Some(Metres(0.05)) }));
        assert_area(&traced, squares.len() as f64 * 0.0025, 0.0);
        assert_eq!(traced.region(), accepted(Source::Polygons(squares)).region(), "seed {seed}");
    }
}

#[test]
fn a_grid_reads_the_same_however_it_was_saved() {
    let clean = "type octile\nheight 2\nwidth 3\nmap\n.G@\nSTW\n";
    let expected = accepted(grid(clean));
    assert!(is_free(&expected, 1.5, 1.5) && !is_free(&expected, 1.5, 0.5));
    let utf16: Vec<u8> = format!("\u{FEFF}{clean}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let texts = [clean.trim().replace('\n', " \r\n"), clean.replace('\n', "\r"), clean.to_uppercase() + "\n\n"];
    for data in texts.map(String::into_bytes).into_iter().chain([utf16]) {
        assert_eq!(accepted(grid(data)).hash(), expected.hash());
    }
    assert_refused(grid(clean.replace("STW", "ST")), Malformed, "line 6 has 2 cells");
    assert_refused(grid(clean.replace("STW\n", "")), Malformed, "1 rows");
    assert_refused(grid(clean.replace('W', "é")), Malformed, "line 6, column 3");
    assert_refused(
        Source::MovingAi(MovingAi { data: clean.into(), cell_size: Some(Metres(-1.0)) }),
        BadOption,
        "cell_size",
    );
}

#[test]
fn each_mode_frees_its_own_pixels() {
    let image = strip(&[255, 230, 205, 128, 50, 24, 0]);
    let with = |from, to| free_pixels(ros(&YAML.replace(from, to), image.clone()), 7);
    assert_eq!(with("", ""), [0, 1]);
    assert_eq!(with("negate: 0", "negate: 0\nmode: Scale"), [0, 1]);
    assert_eq!(with("negate: 0", "negate: true"), [5, 6]);
    assert_eq!(with("negate: 0", "mode: raw"), [5, 6]);
    assert_eq!(with("0.25", "0"), [0]);
    assert_eq!(free_pixels(ros(&YAML.replace("0.25", "0.2"), strip(&[204, 206])), 2), [1]);
}

#[test]
fn unknown_grey_is_blocked_unless_asked_for() {
    let map = RosMap { yaml: YAML.into(), image: strip(&[254, 205, 205]) };
    let read = |trust_free_thresh| accepted(Source::OccupancyMap(OccupancyMap { map: map.clone(), trust_free_thresh }));
    assert_area(&read(false), 1.0, 0.0);
    assert_warns(&read(false), "UNKNOWN_GREY_BLOCKED", "2 pixels");
    assert_area(&read(true), 3.0, 0.0);
    assert_warns(&read(true), "UNKNOWN_GREY_FREE", "2 pixels");
}

#[test]
fn image_formats_agree_and_transparency_blocks() {
    let grey = DynamicImage::from(GrayImage::from_raw(2, 2, vec![254, 0, 254, 205]).unwrap());
    let expected = accepted(wkt("POLYGON ((0 0, 1 0, 1 2, 0 2, 0 0))")).hash();
    let see_through = RgbaImage::from_fn(2, 2, |x, _| [255, 255, 255, 255 - x as u8].into());
    for image in [
        encoded(grey.clone(), ImageFormat::Png),
        encoded(grey.to_luma16(), ImageFormat::Png),
        encoded(grey.to_rgb8(), ImageFormat::Bmp),
        encoded(grey.clone(), ImageFormat::Bmp),
        encoded(see_through, ImageFormat::Png),
        b"P2\r\n# plain\r\n2 2\r\n15\r\n15 0\r\n15 1\r\n".into(),
    ] {
        assert_eq!(accepted(ros(YAML, image)).hash(), expected);
    }
}

#[test]
fn a_colour_is_free_only_if_its_mean_and_its_luma_are() {
    // Pale violet has a light mean and a dark luma, yellow the reverse, and cream is light by both.
    let colors = [[250, 140, 250], [255, 255, 0], [255, 250, 220]];
    let image = |negate: u8| {
        let picture = RgbImage::from_fn(3, 1, |x, _| colors[x as usize].map(|channel: u8| channel ^ negate).into());
        encoded(picture, ImageFormat::Png)
    };
    assert_eq!(free_pixels(ros(YAML, image(0)), 3), [2]);
    assert_eq!(free_pixels(ros(&YAML.replace("negate: 0", "negate: 1"), image(255)), 3), [2]);
    assert_warns(&accepted(ros(YAML, image(0))), "COLORS_BLOCKED", "2 coloured pixels");

    let keep_out_mask = Some(RosMap { yaml: YAML.into(), image: image(0) });
    assert_area(&accepted(Floor { keep_out_mask, ..wkt(ROOM).into() }), 9.0, 0.0);
}

#[test]
fn the_origin_and_its_yaw_are_applied() {
    let workspace = accepted(ros(&YAML.replace("[0, 0, 0]", "[10, 20, 1.5707963]"), "P2 2 2 255 0 0 255 255"));
    assert!(is_free(&workspace, 9.5, 21.5) && !is_free(&workspace, 8.5, 21.5));
    assert_area(&workspace, 2.0, 1e-4);
    assert_warns(&workspace, "ORIGIN_YAW", "Nav2");
}

#[test]
fn a_mask_is_subtracted_in_its_own_frame() {
    let mask = RosMap { yaml: YAML.replace("[0, 0, 0]", "[1, 0, 0]"), image: strip(&[255, 0, 128]) };
    let workspace = accepted(Floor { keep_out_mask: Some(mask), ..wkt(ROOM).into() });
    assert!(is_free(&workspace, 1.5, 0.5) && !is_free(&workspace, 2.5, 0.5));
    assert_area(&workspace, 9.0, 0.0);
    assert_warns(&workspace, "MASK_COSTS_BLOCKED", "1 pixels");
}

#[test]
fn yaml_is_read_leniently_but_never_guessed() {
    let loose = "\u{FEFF}---\r\nImage: 'my map.pgm'\r\nRESOLUTION:\t\"1.0\" # m\r\norigin:\r\n- 0\r\n- 0\r\n- 0\r\n";
    assert_eq!(free_pixels(ros(loose, strip(&[0, 254])), 2), [1]);
    let repeated = format!("zero: &zero 0\n{}negate: 0", YAML.replace("[0, 0, 0]", "[*zero, *zero, 0]"));
    assert_eq!(free_pixels(ros(&repeated, strip(&[0, 254])), 2), [1]);
    assert_eq!(ros_image_path(loose).unwrap(), "my map.pgm");
    for (from, to, kind, words) in [
        ("resolution: 1", "resolution: 0,05", Malformed, "point for decimals"),
        ("resolution: 1", "", Malformed, "no `resolution`"),
        ("[0, 0, 0]", "[0, 0]", Malformed, "[x, y, yaw]"),
        ("negate: 0", "negated: 1", Malformed, "no `negate`"),
        ("negate: 0", "negate: 0\nnegate: 1", Malformed, "twice"),
        ("negate: 0", "negate: 1\nmode: raw", Unsupported, "raw mode"),
        ("0.25", "0.9", Malformed, "swapped"),
        ("negate: 0", "negate: 1", NoFreeSpace, "negate"),
    ] {
        assert_refused(ros(&YAML.replace(from, to), strip(&[254])), kind, words);
    }
    assert_refused(ros(YAML, "P5 4 4 255 abc"), Malformed, "cut short");
    assert_refused(ros(YAML, *b"\xFF\xD8\xFF\xE0"), Unsupported, "Jpeg");
    assert_refused(ros(YAML, "/maps/map.pgm"), Malformed, "the file's bytes");
}

#[test]
fn the_stations_of_a_league_of_robot_runners_map_are_free() {
    assert_area(&accepted(grid("type octile\nheight 2\nwidth 4\nmap\nE.S@\nE.S@\n")), 6.0, 0.0);
}
