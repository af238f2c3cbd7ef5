//! A graph as an SVG drawing, in which an operator sees at once which room is cut off.

use super::lettering;
use super::svg::{outline, polyline, round_length};
use crate::geometry::cell::{Triangle, centroid};
use crate::geometry::{Bounds, Point};
use crate::graph::{Cell, ComponentId, Graph, Link};

/// The floor's longer side in pixels: as long as gives a robot [`ROBOT_PIXELS`], within these bounds.
const LONGER_SIDE: [f64; 2] = [1000.0, 4000.0];
const ROBOT_PIXELS: f64 = 6.0;
/// The floor's outline is drawn this wide, and not smoothed, so that the thinnest wall shows.
const WALL_PIXELS: f64 = 1.2;
/// In the legend's units, which are pixels in the smallest picture and grow with a larger one.
const MARGIN: f64 = 16.0;
const LEGEND_WIDTH: f64 = 780.0;
/// The legend names this many components, and sums up the rest.
const NAMED: usize = 5;
/// Components up to this number carry it on the floor.
const LAST_TAGGED: u32 = 99;

const WALL: &str = "#2b3440";
const FLOOR: &str = "#ffffff";
const INK: &str = "#eef2f6";
const BRIDGE: &str = "#e0103a";
/// The largest component alone is blue.
const LARGEST: &str = "#3b82c4";
const OTHERS: [&str; 6] = ["#f08a00", "#1fa055", "#a04fd0", "#b8a400", "#00a6a6", "#a8643c"];

pub fn draw(graph: &Graph) -> String {
    let page = Page::new(graph);
    let components: Vec<&[Cell]> = graph.cells().chunk_by(|a, b| a.component == b.component).collect();
    let (legend, legend_height) = legend(graph, &page, &components);
    let width = (page.floor[0].max(LEGEND_WIDTH * page.unit) + 2.0 * MARGIN * page.unit).ceil();
    let legend_top = page.floor[1] + MARGIN * page.unit;
    let height = (legend_top + (legend_height + MARGIN) * page.unit).ceil();
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" stroke-linecap="round" stroke-linejoin="round">
<title>Triloop graph {id}</title>
<rect width="{width}" height="{height}" fill="{WALL}"/>
<g fill="{FLOOR}"><path id="floor" fill-rule="evenodd" d="{floor}"/></g>
{cells}<use id="walls" href="#floor" fill="none" stroke="{WALL}" stroke-width="{WALL_PIXELS}" shape-rendering="crispEdges"/>
<g id="bridges" fill="none" stroke="{BRIDGE}" stroke-width="{bridge_width:.2}">{bridges}</g>
<g id="tags">{tags}</g>
<g id="legend" transform="translate({left:.1} {legend_top:.1}) scale({unit:.3})">{legend}</g>
</svg>
"##,
        id = graph.id(),
        floor = outline(graph.floor(), |point| page.place(point)),
        cells = draw_components(graph, &page, &components),
        bridge_width = (0.45 * page.radius).max(1.2),
        bridges = paths(graph.links().iter().filter(|link| link.is_bridge).map(|link| page.link(graph, link))),
        tags = components.iter().skip(1).take(LAST_TAGGED as usize).map(|cells| tag(&page, cells)).collect::<String>(),
        left = MARGIN * page.unit,
        unit = page.unit,
    )
}

/// From metres to pixels, with y down.
struct Page {
    bounds: Bounds,
    pixels_per_metre: f64,
    /// The floor's size, the robots' radius and the legend's unit, in pixels.
    floor: [f64; 2],
    radius: f64,
    unit: f64,
}

impl Page {
    fn new(graph: &Graph) -> Self {
        let bounds = graph.floor().bounds();
        let radius = graph.radius().get();
        let metres = bounds.size().max().max(radius);
        let pixels = (metres / radius * ROBOT_PIXELS).clamp(LONGER_SIDE[0], LONGER_SIDE[1]);
        let pixels_per_metre = pixels / metres;
        let floor: [f64; 2] = (bounds.size() * pixels_per_metre).into();
        let unit = (floor[0].max(floor[1] / 2.0) / LONGER_SIDE[0]).max(1.0);
        Self { bounds, pixels_per_metre, floor, radius: radius * pixels_per_metre, unit }
    }

    fn place(&self, point: Point) -> [f64; 2] {
        [point.x - self.bounds.min.x, self.bounds.max.y - point.y]
            .map(|metres| ((metres * self.pixels_per_metre + MARGIN * self.unit) * 100.0).round() / 100.0)
    }

    fn link(&self, graph: &Graph, link: &Link) -> String {
        polyline(graph.link_path(link).into_iter().map(|point| self.place(point)))
    }

    fn triangle(&self, corners: Triangle) -> String {
        polyline(corners.into_iter().map(|point| self.place(point))) + "Z"
    }

    /// With round caps, a stroke of next to no length is a disc.
    fn dot(&self, point: Point) -> String {
        polyline([self.place(point)].into_iter()) + "h.01"
    }
}

fn colour(component: ComponentId) -> &'static str {
    component.index().checked_sub(1).map_or(LARGEST, |other| OTHERS[other % OTHERS.len()])
}

fn draw_components(graph: &Graph, page: &Page, components: &[&[Cell]]) -> String {
    let mut links = vec![Vec::new(); components.len()];
    for link in graph.links().iter().filter(|link| !link.is_bridge) {
        links[graph.component(link.from).index()].push(page.link(graph, link));
    }
    let draw = |(cells, links): (&&[Cell], Vec<String>)| {
        format!(
            r#"<g id="component-{number}" fill="none" stroke="{colour}">
<g class="cells" fill="{colour}" fill-opacity=".16" stroke-opacity=".3" stroke-width="{hair:.2}">{triangles}</g>
<g class="slots" stroke-opacity=".55" stroke-width="{diameter:.2}">{slots}</g>
<g class="links" stroke-width="{line:.2}">{links}</g>
</g>
"#,
            number = cells[0].component,
            colour = colour(cells[0].component),
            hair = 0.1 * page.radius,
            diameter = 2.0 * page.radius,
            line = 0.2 * page.radius,
            triangles = paths(cells.iter().map(|cell| page.triangle(cell.corners))),
            slots = paths(cells.iter().flat_map(|cell| cell.slots).map(|slot| page.dot(slot))),
            links = paths(cells.iter().map(|cell| page.triangle(cell.slots)).chain(links)),
        )
    };
    components.iter().zip(links).map(draw).collect()
}

/// Many shapes share a `<path>`, but not so many that a viewer refuses the attribute or crawls.
fn paths(shapes: impl Iterator<Item = String>) -> String {
    shapes.collect::<Vec<_>>().chunks(500).map(|chunk| format!(r#"<path d="{}"/>"#, chunk.concat())).collect()
}

/// A component's number, on one of its cells. It has the legend's size, so a closet shows on a map of a city.
fn tag(page: &Page, cells: &[Cell]) -> String {
    let Cell { slots, component, .. } = cells[cells.len() / 2];
    let ([x, y], number) = (page.place(centroid(&slots)), component.to_string());
    format!(
        r#"<g transform="translate({x} {y}) scale({:.3})"><circle r="11" fill="{WALL}" stroke="{}" stroke-width="3"/>{}</g>"#,
        page.unit,
        colour(component),
        lettering::write(&number, [-lettering::width(&number, 9.0) / 2.0, 4.5], 9.0, INK),
    )
}

/// The scale bar, the kinds of line, and the components' sizes; and its height.
fn legend(graph: &Graph, page: &Page, components: &[&[Cell]]) -> (String, f64) {
    let units_per_metre = page.pixels_per_metre / page.unit;
    let metres = round_length(180.0 / units_per_metre);
    let bar = metres * units_per_metre;
    let line = |colour: &str, width: f64| format!(r#"<path d="M0-5h14" stroke="{colour}" stroke-width="{width}"/>"#);
    let disc = |colour: &str| format!(r#"<circle cx="7" cy="-5" r="7" fill="{colour}"/>"#);
    let count = |number: usize, noun: &str| format!("{number} {noun}{}", if number == 1 { "" } else { "s" });
    let bridges = graph.links().iter().filter(|link| link.is_bridge).count();
    let radius = (graph.radius().get() * 1e6).round() / 1e6;

    let scale = format!(r#"<path id="scale" d="M0-10v8h{bar:.2}v-8" fill="none" stroke="{INK}" stroke-width="2"/>"#);
    let cell = format!(r#"<path d="M0 1h14l-7-12Z" fill="{LARGEST}" fill-opacity=".5" stroke="{LARGEST}"/>"#);
    let key = vec![
        (scale, bar, format!("{metres} m")),
        (cell, 14.0, "cell".to_owned()),
        (disc(LARGEST), 14.0, format!("slot, radius {radius} m")),
        (line(LARGEST, 1.5), 14.0, "link".to_owned()),
        (line(BRIDGE, 3.0), 14.0, count(bridges, "bridge")),
    ];
    let (named, rest) = components.split_at(components.len().min(NAMED));
    let name = |cells: &&[Cell]| {
        (disc(colour(cells[0].component)), 14.0, format!("component {}: {} slots", cells[0].component, 3 * cells.len()))
    };
    let mut sizes: Vec<_> = named.iter().map(name).collect();
    if !rest.is_empty() {
        let slots: usize = rest.iter().map(|cells| 3 * cells.len()).sum();
        sizes.push((String::new(), 14.0, format!("{}: {slots} slots", count(rest.len(), "more component"))));
    }
    lettering::set_in_lines([key, sizes], LEGEND_WIDTH, INK)
}
