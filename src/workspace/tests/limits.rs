//! Inputs that are small to send and ruinous to read.

use super::svg::gzipped;
use super::*;
use crate::workspace::FreeSpace::Unpainted;
use crate::workspace::ReadErrorKind::*;

fn svg(body: &str) -> Source {
    Source::Svg(drawing(body, Unpainted))
}

fn raw_svg(data: impl Into<Vec<u8>>) -> Source {
    Source::Svg(Svg { data: data.into(), ..drawing("", Unpainted) })
}

fn joined(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect()
}

#[test]
fn pixels_are_counted_from_the_header() {
    assert_refused(ros(YAML, "P5 60000 60000 255 "), TooManyPixels, "60000 x 60000");
    assert_refused(ros(YAML, "P5 1 60000000 255 "), TooManyPixels, "a side");
    assert_refused(grid("height 3000000000\nwidth 3000000000\nmap\n"), TooManyPixels, "limit");
}

#[test]
fn every_source_counts_its_vertices() {
    let limits = Limits { vertices: 7, ..Limits::DEFAULT };
    let floors: [Floor; 6] = [
        wkt(ROOM).into(),
        Source::Polygons(wkt_polygons(ROOM).unwrap()).into(),
        grid("height 1\nwidth 3\nmap\n.@.").into(),
        svg("<circle r='1'/>").into(),
        Source::GeoJson(super::geojson::building()).into(),
        Floor { keep_outs: wkt_polygons(ROOM).unwrap(), ..grid("height 1\nwidth 1\nmap\n.").into() },
    ];
    for floor in floors {
        assert_eq!(read(&floor, &limits).unwrap_err().reason(), "TOO_MANY_VERTICES");
    }
    assert_refused(svg("<circle r='1e30'/>"), TooManyVertices, "scale");
    assert_refused(
        svg("<path d='M0 0H1' stroke='red' stroke-width='1e30' stroke-linecap='round'/>"),
        TooManyVertices,
        "",
    );
}

#[test]
fn nesting_cannot_overflow_the_stack_whatever_the_limit() {
    let limits = Limits { nesting: usize::MAX, ..Limits::DEFAULT };
    for source in [
        wkt(&"GEOMETRYCOLLECTION(".repeat(50_000)),
        Source::GeoJson(json(&"[".repeat(50_000))),
        ros(&"- ".repeat(20_000), ""),
        svg(&"<g a='/>'>".repeat(50_000)),
        svg("<g id='a'><use href='#a'/></g>"),
        svg("<clipPath id='c' clip-path='url(#c)'/><g clip-path='url(#c)'/>"),
        svg("<symbol id='a'><use href='#a'/></symbol><use href='#a'/>"),
    ] {
        assert_eq!(read(&source.into(), &limits).unwrap_err().kind, TooDeeplyNested);
    }
}

#[test]
fn expansion_is_bounded() {
    let copies = joined(20, |n| format!("<g id='g{}'>{}</g>", n + 1, format!("<use href='#g{n}'/>").repeat(9)));
    assert_refused(svg(&format!("<defs><g id='g0'/>{copies}</defs><use href='#g20'/>")), TooComplex, "<use>");
    assert_refused(
        raw_svg("<!DOCTYPE svg [<!ENTITY a 'x'><!ENTITY b '&a;&a;'>]><svg>&b;</svg>"),
        Unsupported,
        "entity",
    );
    assert_refused(raw_svg("<!DOCTYPE svg [<!ENTITY a SYSTEM 'plan.xml'>]><svg>&a;</svg>"), Unsupported, "file");
    assert_refused(raw_svg("<!DOCTYPE svg [<!ENTITY a '<g/>'>]><svg>&a;</svg>"), Unsupported, "DOCTYPE");
    let wide = format!("<!DOCTYPE svg [<!ENTITY a '{}'>]><svg>{}</svg>", "x".repeat(9999), "&a;".repeat(9999));
    assert_refused(raw_svg(wide), TooComplex, "entities");
    assert_refused(raw_svg(gzipped(&vec![b' '; 1 << 20]).repeat(33)), TooComplex, "SVGZ");
    assert_refused(ros("a: &a [0, 0]\nresolution: [*a, *a]", ""), Malformed, "must be a value");
}

#[test]
fn quadratic_work_is_bounded() {
    let scribble = joined(4001, |n| format!("{} {},", (n * 7919) % 1009, (n * 104_729) % 997));
    assert_refused(wkt(&format!("POLYGON (({scribble} 0 0))")), TooComplex, "cross");
    let bar = |n: usize| format!("M0 {0}H10M{0} 0V10", n as f64 / 100.0);
    assert_refused(
        svg(&format!("<path stroke='red' stroke-width='.002' d='{}'/>", joined(999, bar))),
        TooComplex,
        "cross",
    );
    assert_refused(svg(&format!("<g {}/>", joined(300, |n| format!("a{n}='' ")))), TooComplex, "attributes");
    let rule = format!("<style>a {}{{fill:red}}</style>", "g ".repeat(20));
    assert_refused(svg(&(rule + &"<g>".repeat(50) + &"</g>".repeat(50))), TooComplex, "style sheets");
}

#[test]
fn extreme_coordinates_are_refused() {
    assert_refused(wkt("POLYGON ((0 0, 1e300 0, 0 1, 0 0))"), TooLarge, "1e300");
    assert_refused(wkt("POLYGON ((0 0, 2e5 0, 0 1e5, 0 0))"), TooLarge, "millimetres");
    assert_refused(wkt("POLYGON ((0 0, 1e-300 0, 0 1e-300, 0 0))"), NoFreeSpace, "tiny");
    assert_refused(svg("<rect width='1' height='1' transform='scale(1e200) scale(1e200)'/>"), Malformed, "not finite");
}
