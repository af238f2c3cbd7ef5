//! A seeded mutation fuzzer. `FUZZ_SEEDS=0..1000000` makes a longer run.

use image::{GrayImage, ImageFormat};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::rasters::encoded;
use super::*;

const WKT: &str = "SRID=1;MULTIPOLYGON (((0 0, 9 1, 8 8, 1 9, 0 0), (2 2, 4 2, 4 4, 2 2), (4 4, 6 4, 5 7, 4 4)), \
                   ((9 1, 12 1, 12 5, 8.5 4.5, 9 1)))";
const SVG: &str = "<style>.a{stroke:#000;stroke-width:.3;stroke-linejoin:round} g>rect{fill:red}</style>\
    <clipPath id='c'><ellipse cx='5' cy='5' rx='4' ry='3'/></clipPath><symbol id='s' viewBox='0 0 2 2'>\
    <polygon points='0,0 2,0 1,2'/></symbol><g transform='rotate(9 5 5) scale(1 .9)' clip-path='url(#c)'>\
    <rect x='1' y='1' width='5' height='4' rx='.2'/><use href='#s' x='6' y='5' width='2' height='2'/></g>\
    <path class='a' stroke-linecap='square' d='M1 8l2 1c1 0 1-1 2-1s1 1 2 0q1-1 1 0t1 0a1 2 30 0 1-2 1z'/>\
    <path fill='#fff' stroke='#fff' d='M2 7h1q1 1 0 2z'/>";
const ROOMS: &str = r#"[
    {"type":"Feature","properties":{"indoor":"room"},"geometry":{"type":"Polygon","coordinates":[[[0,0],[4,0],[5,4],[0,4]]]}},
    {"type":"Feature","properties":{"indoor":"room"},"geometry":{"type":"Polygon","coordinates":[[[4,0],[9,0],[9,4],[5,4]]]}},
    {"type":"Feature","properties":{"door":"yes","width":1},"geometry":{"type":"Point","coordinates":[4.5,2]}},
    {"type":"Feature","properties":{"indoor":"door"},"geometry":{"type":"LineString","coordinates":[[1,1],[2,1]]}},
    {"type":"Feature","properties":{"indoor":"wall"},"geometry":{"type":"LineString","coordinates":[[0,1],[4,1]]}},
    {"type":"Feature","properties":{"highway":"steps"},"geometry":{"type":"LineString","coordinates":[[7,1],[7,2],[8,2]]}}
]"#;
const NUMBERS: [&str; 16] =
    ["0", "1", "2", "4", "9", "-1", "0.5", "1e-9", "4.000001", "1e-300", "1e4", "99999999", "1e18", "1e308", "NaN", ""];
const SIGNS: [&str; 16] = ["(", ")", "[", "]", "{", "}", "<", ">", ",", "\"", "'", "\n", "é", "\0", "&", "/*"];

fn mutated(sample: impl AsRef<[u8]>, rng: &mut Pcg64) -> Vec<u8> {
    let mut bytes = sample.as_ref().to_vec();
    // Changing numbers alone keeps the syntax, and so reaches the geometry.
    let kinds = if rng.random() { 1 } else { 6 };
    for _ in 0..rng.random_range(1..6) {
        let from = rng.random_range(0..=bytes.len());
        let to = bytes.len().min(from + rng.random_range(1..24));
        let (range, patch) = match rng.random_range(0..kinds) {
            0 => {
                let start = from + bytes[from..].iter().take_while(|byte| !byte.is_ascii_digit()).count();
                let length = bytes[start..].iter().take_while(|byte| matches!(byte, b'0'..=b'9' | b'.')).count();
                (start..start + length, NUMBERS.choose(rng).unwrap().as_bytes().to_vec())
            }
            1 => (from..from, SIGNS.choose(rng).unwrap().as_bytes().to_vec()),
            2 => (from..to, Vec::new()),
            3 => (from..from, bytes[from..to].to_vec()),
            _ => (from..to.min(from + 1), vec![rng.random()]),
        };
        bytes.splice(range, patch);
    }
    bytes
}

fn floor(seed: u64) -> Floor {
    let rng = &mut Pcg64::seed_from_u64(seed);
    let text = |sample: &str, rng: &mut Pcg64| String::from_utf8_lossy(&mutated(sample, rng)).into_owned();
    let picture = || GrayImage::from_fn(5, 4, |x, y| [[254, 0, 205, 254][(x * y + x) as usize % 4]].into());
    let page = drawing(SVG, if rng.random() { FreeSpace::Filled } else { FreeSpace::Unpainted });
    let building = super::geojson::building();
    Floor::from(match seed % 14 {
        0 => wkt(&text(WKT, rng)),
        1 => return Floor { keep_outs: wkt_polygons(&text(WKT, rng)).unwrap_or_default(), ..wkt(ROOM).into() },
        2 => grid(mutated("type octile\nheight 3\nwidth 4\nmap\n.@..\n@.T.\n..G.\n", rng)),
        3 => ros(&text(YAML, rng), encoded(picture(), ImageFormat::Png)),
        4 => ros(YAML, mutated("P2\n# c\n3 2\n255\n254 0 254\n0 254 205\n", rng)),
        5 => {
            let format = *[ImageFormat::Png, ImageFormat::Bmp, ImageFormat::Pnm].choose(rng).unwrap();
            ros(YAML, mutated(encoded(picture(), format), rng))
        }
        6 => {
            let selection = Selection { obstacles: selectors(&["id=7"]), ..Selection::default() };
            Source::GeoJson(GeoJson {
                data: mutated(&building.data, rng),
                level: "level=1".parse().ok(),
                selection,
                ..building
            })
        }
        7 => super::rmf::level(["Ground", "Attic"].choose(rng).unwrap(), mutated(super::rmf::BUILDING, rng)),
        8 => Source::GeoJson(GeoJson { data: mutated(ROOMS, rng), ..GeoJson::default() }),
        9 | 10 => {
            let sample = super::dxf::sample(if rng.random() { FreeSpace::Filled } else { FreeSpace::Unpainted });
            Source::Dxf(Dxf { data: mutated(&sample.data, rng), ..sample })
        }
        _ => Source::Svg(Svg { data: mutated(&page.data, rng), white_erases: rng.random(), ..page }),
    })
}

#[test]
fn mutated_files_are_read_or_refused() {
    let limits = Limits { pixels: 100_000, vertices: 5_000, ..Limits::DEFAULT };
    let mut accepted = [0; 14];
    for seed in seeds("0..2400") {
        let floor = floor(seed);
        let outcome = std::panic::catch_unwind(|| match read(&floor, &limits) {
            Ok(workspace) => {
                assert_well_formed(&workspace);
                1
            }
            Err(error) => {
                assert!(error.message.len() < 2000 && !error.message.contains(char::is_control), "{error:?}");
                0
            }
        });
        accepted[(seed % 14) as usize] += outcome.unwrap_or_else(|_| panic!("seed {seed}"));
    }
    assert!(!accepted.contains(&0), "some sample never survives, so its reader is not reached: {accepted:?}");
}

#[test]
fn mutated_imports_are_read_or_refused() {
    use super::imports::{ANNEX, MASK, ZONE_SET, building, mask};
    let limits = Limits { pixels: 100_000, vertices: 5_000, ..Limits::DEFAULT };
    let mut accepted = [0; 4];
    for seed in seeds("0..600") {
        let rng = &mut Pcg64::seed_from_u64(seed);
        let source = match seed % 4 {
            0 => Import::ZoneSet(mutated(ZONE_SET, rng)),
            1 => mask("scale", mutated(MASK, rng), SpeedUnit::PercentOf(1.0), None),
            _ => building(mutated(ANNEX, rng)),
        };
        let outcome = std::panic::catch_unwind(|| import(&source, &limits).is_ok());
        accepted[(seed % 4) as usize] += u32::from(outcome.unwrap_or_else(|_| panic!("seed {seed}")));
    }
    assert!(!accepted.contains(&0), "some sample never survives, so its reader is not reached: {accepted:?}");
}

fn seeds(usual: &str) -> std::ops::Range<u64> {
    let seeds = std::env::var("FUZZ_SEEDS").unwrap_or(usual.into());
    let (first, end) = seeds.split_once("..").unwrap();
    first.parse().unwrap()..end.parse().unwrap()
}
