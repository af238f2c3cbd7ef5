use super::*;
use crate::workspace::ReadErrorKind::*;

fn square(properties: &str, x: f64, y: f64, side: f64) -> String {
    let ring = [[x, y], [x + side, y], [x + side, y + side], [x, y + side], [x, y]];
    format!(
        r#"{{"type":"Feature","properties":{{{properties}}},"geometry":{{"type":"Polygon","coordinates":[{ring:?}]}}}}"#
    )
}

fn collection(features: &[String]) -> GeoJson {
    json(&format!(r#"{{"type":"FeatureCollection","features":[{}]}}"#, features.join(",")))
}

pub fn building() -> GeoJson {
    let fence = r#"{"type":"Feature","id":7,"properties":null,"geometry":{"type":"LineString","coordinates":[[5,1,0],[5,4,0]]}}"#;
    collection(&[
        square(r#""type":"room","level":1"#, 0.0, 0.0, 10.0),
        square(r#""type":"Wall","level":[1,2]"#, 1.0, 1.0, 1.0),
        square(r#""type":"desk","level":"1""#, 7.0, 7.0, 2.0),
        square(r#""type":"room","level":2"#, 0.0, 0.0, 4.0),
        fence.into(),
    ])
}

fn choosing(level: &str, selection: Selection) -> Source {
    Source::GeoJson(GeoJson { level: level.parse().ok(), selection, ..building() })
}

#[test]
fn levels_are_never_merged() {
    assert_refused(Source::GeoJson(building()), BadOption, r#"level is "1", "2""#);
    assert_refused(choosing("level=3", Selection::default()), BadOption, "matches nothing");
    assert_area(&accepted(choosing("level=2.0", Selection::default())), 15.0, 0.0);
}

#[test]
fn what_is_assumed_or_ignored_is_reported() {
    let workspace = accepted(choosing("level=1", Selection::default()));
    assert_area(&workspace, 99.0, 0.0);
    assert_warns(&workspace, "OBSTACLES_ASSUMED", "type=Wall");
    assert_warns(&workspace, "PARTS_OVERLAP", "(7, 7) and (9, 9)");
    assert_warns(&workspace, "SHAPES_IGNORED", "feature 4");
    assert_warns(&workspace, "UNITS_ASSUMED", "metres");
}

#[test]
fn features_are_chosen_by_property() {
    let obstacles = selectors(&["type=desk", "id=7"]);
    assert_area(&accepted(choosing("level=1", Selection { obstacles, ..Selection::default() })), 100.0 - 5.31, 0.0);
    let exclude = selectors(&["TYPE=wall"]);
    assert_area(&accepted(choosing("level=1", Selection { exclude, ..Selection::default() })), 100.0, 0.0);
    let include = selectors(&["type=room"]);
    let rooms = accepted(choosing("level=1", Selection { include, ..Selection::default() }));
    assert_area(&rooms, 99.0, 0.0);
    let obstacles = selectors(&["type=dsek"]);
    assert_refused(choosing("level=1", Selection { obstacles, ..Selection::default() }), BadOption, r#""desk""#);
}

#[test]
fn a_column_through_several_storeys_stands_on_each() {
    let with_column = |levels: &str| {
        let column = square(&format!(r#""indoor":"column",{levels}"#), 1.0, 1.0, 1.0);
        let features = collection(&[square(r#""level":"1""#, 0.0, 0.0, 10.0), column]);
        accepted(Source::GeoJson(GeoJson { level: "level=1".parse().ok(), ..features }))
    };
    for levels in [r#""level":"0; 1""#, r#""level":"-1-3""#, r#""level":"""#, r#""level":0,"repeat_on":"1;2""#] {
        assert_area(&with_column(levels), 99.0, 0.0);
    }
    for levels in [r#""level":"0;2""#, r#""level":"2-4""#, r#""level":-1"#] {
        assert_area(&with_column(levels), 100.0, 0.0);
    }
}

#[test]
fn a_wall_becomes_floor_only_when_named_as_such() {
    let including = |selector| {
        let features =
            [square(r#""wing":"A""#, 0.0, 0.0, 4.0), square(r#""wing":"A","type":"wall","id":9"#, 4.0, 0.0, 1.0)];
        let selection = Selection { include: selectors(&["wing=A", selector]), ..Selection::default() };
        accepted(Source::GeoJson(GeoJson { selection, ..collection(&features) }))
    };
    assert_area(&including("wing=A"), 16.0, 0.0);
    assert_area(&including("type=wall"), 17.0, 0.0);
    assert_area(&including("id=9"), 17.0, 0.0);
}

#[test]
fn a_wall_under_an_unknown_name_does_not_join_the_floor_unseen() {
    let beside_room = |x| {
        let features = [square(r#""type":"Raum""#, 0.0, 0.0, 4.0), square(r#""type":"Wand""#, x, 0.0, 1.0)];
        accepted(Source::GeoJson(GeoJson { coordinates: Coordinates::Meters, ..collection(&features) }))
    };
    assert_warns(&beside_room(4.0), "FEATURES_MERGED", "type=Wand");
    assert_eq!(beside_room(5.0).warnings(), []);
}

#[test]
fn degrees_are_projected_and_the_origin_reported() {
    let source = collection(&[square("", 10.0, 60.0, 0.001)]);
    let workspace = accepted(Source::GeoJson(source.clone()));
    assert_area(&workspace, 55.8 * 111.413, 1.0);
    assert_eq!(workspace.projection().unwrap().origin, LonLat { longitude: 10.0, latitude: 60.0 });
    let origin = Some(LonLat { longitude: 10.001, latitude: 60.0 });
    assert!(is_free(&accepted(Source::GeoJson(GeoJson { origin, ..source })), -50.0, 5.0));

    let metres = collection(&[square("", 0.0, 0.0, 30.0)]);
    assert_refused(Source::GeoJson(GeoJson { coordinates: Coordinates::LonLat, ..metres }), TooLarge, "20 km");
}

#[test]
fn web_mercator_gets_its_true_size() {
    let at_60_north = square("", 0.0, 8_399_738.0, 20.0);
    let text = at_60_north.replacen('{', r#"{"crs":{"properties":{"name":"urn:ogc:def:crs:EPSG::3857"}},"#, 1);
    assert_area(&accepted(Source::GeoJson(json(&text))), 100.4, 0.2);
    assert_refused(Source::GeoJson(GeoJson { coordinates: Coordinates::Meters, ..json(&text) }), BadOption, "Mercator");
}

#[test]
fn a_broken_feature_is_named() {
    let broken = square("", 0.0, 0.0, 1.0).replace("[1.0, 0.0]", "[1.0]");
    assert_refused(Source::GeoJson(collection(&[square("", 0.0, 0.0, 5.0), broken])), Malformed, "feature 1");
    assert_refused(Source::GeoJson(json("{\n\"type\": }")), Malformed, "line 2");
    let shift_jis = GeoJson { data: b"{\"name\":\"\x95\x5C\"}".into(), ..GeoJson::default() };
    assert_refused(Source::GeoJson(shift_jis), Malformed, "save the file as UTF-8");
}
