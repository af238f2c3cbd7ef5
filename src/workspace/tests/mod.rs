//! The readers, tested through [`read`].

mod coordinates;
mod dxf;
mod fuzz;
mod geojson;
mod imports;
mod indoor;
mod limits;
mod polygons;
mod rasters;
mod rmf;
mod svg;

use super::*;
use crate::geometry::{Point, Polygon};

const ROOM: &str = "POLYGON ((0 0, 4 0, 4 3, 0 3, 0 0), (1 1, 2 1, 2 2, 1 2, 1 1))";
const YAML: &str =
    "image: map.pgm\nresolution: 1\norigin: [0, 0, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.25\n";

#[track_caller]
fn accepted(floor: impl Into<Floor>) -> Workspace {
    read(&floor.into(), &Limits::DEFAULT).unwrap()
}

#[track_caller]
fn assert_refused(floor: impl Into<Floor>, kind: ReadErrorKind, words: &str) {
    let error = read(&floor.into(), &Limits::DEFAULT).map(|workspace| workspace.region.area()).unwrap_err();
    assert!(error.kind == kind && error.to_string().contains(words), "{error:?}");
}

#[track_caller]
fn assert_warns(workspace: &Workspace, code: &str, words: &str) {
    let is_it = |warning: &Warning| warning.code == code && warning.message.contains(words);
    assert!(workspace.warnings().iter().any(is_it), "{:?}", workspace.warnings());
}

/// The area may fall short by `loss`, but not exceed the true one.
#[track_caller]
fn assert_area(workspace: &Workspace, exact: f64, loss: f64) {
    let area = workspace.region().area();
    assert!(exact - loss - 1e-9 <= area && area <= exact + 1e-9, "{area} m², not {exact}");
}

fn wkt(text: &str) -> Source {
    Source::Wkt(text.into())
}

fn grid(data: impl Into<Vec<u8>>) -> Source {
    Source::MovingAi(MovingAi { data: data.into(), cell_size: None })
}

fn ros(yaml: &str, image: impl Into<Vec<u8>>) -> Source {
    let map = RosMap { yaml: yaml.into(), image: image.into() };
    Source::OccupancyMap(OccupancyMap { map, trust_free_thresh: false })
}

/// On a page of 10 x 10 m.
fn drawing(body: &str, free_space: FreeSpace) -> Svg {
    let data = format!("<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 10 10'>{body}</svg>").into();
    Svg { data, meters_per_unit: Some(1.0), free_space, white_erases: false, selection: Selection::default() }
}

fn json(text: &str) -> GeoJson {
    GeoJson { data: text.into(), ..GeoJson::default() }
}

fn selectors(texts: &[&str]) -> Vec<Selector> {
    texts.iter().map(|text| text.parse().unwrap()).collect()
}

fn encloses(ring: &[Point], p: Point) -> bool {
    let edges = ring.iter().zip(ring.iter().cycle().skip(1));
    edges.filter(|(a, b)| (a.y > p.y) != (b.y > p.y) && p.x < a.x + (p.y - a.y) / (b.y - a.y) * (b.x - a.x)).count() % 2
        == 1
}

fn is_free(workspace: &Workspace, x: f64, y: f64) -> bool {
    workspace.region().rings().filter(|ring| encloses(ring, Point::new(x, y))).count() % 2 == 1
}

/// What the embedder relies on.
#[track_caller]
fn assert_well_formed(workspace: &Workspace) {
    for polygon in &workspace.region().polygons {
        assert!(Polygon::signed_area(&polygon.outer) > 0.0);
        assert!(polygon.holes.iter().all(|hole| Polygon::signed_area(hole) < 1e-12));
        assert!(polygon.rings().all(|ring| ring.len() >= 3 && ring.iter().all(|p| p.x.is_finite() && p.y.is_finite())));
    }
    let edges: Vec<_> = workspace.region().edges().take(300).collect();
    for (index, e) in edges.iter().enumerate() {
        let is_clear = |f: &crate::geometry::Segment| {
            [(e, f.a), (e, f.b), (f, e.a), (f, e.b)].iter().all(|(edge, p)| edge.distance_squared_to(*p) > 1e-14)
        };
        assert!(!edges[..index].iter().any(|f| e.crosses(f) && is_clear(f)), "{e:?} crosses another edge");
    }
}

#[test]
fn one_floor_has_one_hash_in_every_format() {
    let svg = "<svg viewBox='0 0 40 30'><path fill-rule='evenodd' d='M0 0h40v30H0zM10 10h10v10H10z'/></svg>";
    let sources = [
        Source::Polygons(wkt_polygons(ROOM).unwrap()),
        grid("type octile\nheight 3\nwidth 4\nmap\n....\n.@..\n....\n"),
        ros(YAML, "P2 4 3 255 254 254 254 254 254 0 254 254 254 254 254 254"),
        Source::Svg(Svg { data: svg.into(), meters_per_unit: Some(0.1), ..Svg::default() }),
        Source::GeoJson(json(
            r#"{"type":"Polygon","coordinates":[[[0,0],[4,0],[4,3],[0,3]],[[1,1],[2,1],[2,2],[1,2]]]}"#,
        )),
    ];
    let expected = accepted(wkt(ROOM));
    assert_area(&expected, 11.0, 0.0);
    for source in sources {
        assert_eq!(accepted(source).hash(), expected.hash());
    }
    let keep_outs = wkt_polygons("POLYGON ((1 1, 2 1, 2 2, 1 2, 1 1))").unwrap();
    let kept_out = Floor { keep_outs, ..wkt("POLYGON ((0 0, 4 0, 4 3, 0 3, 0 0))").into() };
    assert_eq!(accepted(kept_out).hash(), expected.hash());
    assert_ne!(accepted(wkt(&ROOM.replace("2 2", "2 2.001"))).hash(), expected.hash());
}

#[test]
fn stored_cache_keys_stay_valid() {
    let hash = |text| accepted(wkt(text)).hash().to_string();
    assert_eq!(hash(ROOM), "b258337bd0121826f191c0cce1115d2e2034163989191dd58159e166fb15b4ac");
    assert_eq!(hash("POLYGON ((0 0, 7 1, 2 5, 0 0))")[..12], *"1fed8e816e43");
}

#[test]
fn a_likely_wrong_scale_is_named() {
    let hint = |source: Source, radius| accepted(source).scale_hint(Radius::new(radius).unwrap()).unwrap_or_default();
    let svg = |scale| Source::Svg(Svg { meters_per_unit: Some(scale), ..drawing("", FreeSpace::Unpainted) });
    assert_eq!(hint(svg(3.0), 0.3), "");
    assert!(hint(svg(0.01), 0.3).contains("meters_per_unit"));
    assert!(hint(svg(3.0), 30.0).contains("centimetres"));
    assert!(hint(wkt("POLYGON ((0 0, 40000 0, 0 30000, 0 0))"), 0.3).contains("millimetres"));
    assert!(hint(wkt("POLYGON ((5 50, 5.001 50, 5 50.001, 5 50))"), 0.3).contains("longitude"));
}
