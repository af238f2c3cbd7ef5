//! Decides what each fill and stroke means: floor, obstacle, or nothing.

use std::collections::BTreeSet;

use kurbo::{Affine, Rect};
use roxmltree::Node;

use super::layer::{FLATNESS, Layer};
use super::outline::{Outline, Tracer};
use super::stroke::Pen;
use super::style::{Measured, Paint};
use super::walk::Context;
use super::xml::{attribute, describe, fault, foreign_attribute};
use crate::workspace::ReadErrorKind::Unsupported;
use crate::workspace::area::{HAIRLINE, Role, Winding};
use crate::workspace::limits::Reading;
use crate::workspace::selection::{Choice, Chooser};
use crate::workspace::warning::Concern;
use crate::workspace::{FreeSpace, ReadError, Selector};

pub struct Painter<'r> {
    pub reading: &'r mut Reading,
    pub chooser: Chooser<'r>,
    pub free_space: FreeSpace,
    /// In metres.
    pub page: Rect,
    /// A CSS pixel of the page, in metres: the unit of a stroke that does not scale.
    pub pixel: f64,
    pub seen: Seen,
}

/// For messages.
#[derive(Default)]
pub struct Seen {
    pub colors: BTreeSet<[u8; 3]>,
    /// Of the floor's fills, unless `include` names them by colour. An included layer may well hold its walls too.
    pub floor_colors: BTreeSet<String>,
    /// The first obstacle that is as large as the page.
    pub backdrop: Option<String>,
    pub image: Option<String>,
}

/// An image over this share of the page is taken to be the plan itself.
const PLAN_SHARE: f64 = 0.1;

/// What a selector with this key may call the element.
pub fn names<'a>(node: Node<'a, '_>, key: &str) -> Vec<&'a str> {
    match key.to_ascii_lowercase().as_str() {
        "id" => attribute(node, "id").into_iter().collect(),
        "class" => attribute(node, "class").unwrap_or_default().split_whitespace().collect(),
        // As Inkscape, Illustrator and most others write a layer's name.
        "layer" if node.tag_name().name().eq_ignore_ascii_case("g") => {
            ["label", "data-name", "id"].iter().filter_map(|name| foreign_attribute(node, name)).collect()
        }
        _ => Vec::new(),
    }
}

pub fn is_color_key(key: &str) -> bool {
    key.eq_ignore_ascii_case("color") || key.eq_ignore_ascii_case("colour")
}

impl Painter<'_> {
    pub fn shape(
        &mut self,
        element: &Measured,
        tag: &str,
        context: &Context,
        layer: &mut Layer,
    ) -> Result<(), ReadError> {
        let (style, node) = (&context.style, element.node);
        if !style.is_visible || context.to_map.determinant() == 0.0 {
            self.ignore(node, context, "is hidden");
            return Ok(());
        }
        if context.is_clip {
            let outline = self.trace(element, tag, context.to_map, false)?;
            return layer.add(&outline, context.to_map, winding(style.clips_even_odd), Role::Floor);
        }
        if style.has_markers {
            self.ignore(node, context, "has markers, which are not shapes");
        }
        let fill = style.fill().filter(|_| tag != "line");
        if fill.is_none() && style.stroke().is_none() {
            self.ignore(node, context, "has no fill and no stroke");
        }
        if let Some(paint) = fill {
            self.fill(element, tag, paint, context, layer)?;
        }
        match style.stroke().map(|paint| self.choose(paint, context)) {
            None | Some(Choice::LeftOut) => {}
            Some(Choice::Unnamed | Choice::Included) if self.free_space == FreeSpace::Filled => {
                self.reading.warnings.add(Concern::StrokesIgnored, || {
                    format!("the stroke of {} was ignored; if it is a wall, name it in obstacles", describe(node))
                });
            }
            Some(_) => self.stroke(element, tag, context, layer)?,
        }
        Ok(())
    }

    pub fn image(&mut self, element: &Measured, context: &Context) -> Result<(), ReadError> {
        if context.is_clip || self.chooser.choice(context.named) == Choice::LeftOut {
            return Ok(());
        }
        let size = element.length("width")?.zip(element.length("height")?);
        let area = size.map(|(width, height)| (width * height * context.to_map.determinant()).abs());
        if area.is_none_or(|area| area > PLAN_SHARE * self.page.area()) {
            return Err(fault(Unsupported, element.node, &embedded_plan()));
        }
        self.seen.image.get_or_insert_with(|| describe(element.node));
        self.ignore(element.node, context, "is an image");
        Ok(())
    }

    /// Warns, unless the caller has left the element out.
    pub fn ignore(&mut self, node: Node, context: &Context, why: &'static str) {
        if self.chooser.choice(context.named) != Choice::LeftOut {
            let message = || format!("{} was not read as floor or wall: it {why}", describe(node));
            self.reading.warnings.add_about(Concern::ShapesIgnored, why, message);
        }
    }

    fn fill(
        &mut self,
        element: &Measured,
        tag: &str,
        paint: Paint,
        context: &Context,
        layer: &mut Layer,
    ) -> Result<(), ReadError> {
        let role = match (self.choose(paint, context), self.free_space) {
            (Choice::LeftOut, _) => return Ok(()),
            (Choice::Obstacle, _) | (_, FreeSpace::Unpainted) => Role::Obstacle,
            (_, FreeSpace::Filled) => Role::Floor,
        };
        if role == Role::Floor && context.is_masked {
            let what = "is floor under a mask or a clip that cannot be followed; release that in the editor";
            return Err(fault(Unsupported, element.node, what));
        }
        let outline = self.trace(element, tag, context.to_map, false)?;
        if outline.subpaths.iter().all(|subpath| subpath.points.len() < 3) && context.style.stroke().is_none() {
            self.ignore(element.node, context, "has no area and no stroke");
        } else if role == Role::Floor && !self.is_included_by_color(paint) {
            self.seen.floor_colors.insert(paint.name());
        } else if role == Role::Obstacle && self.seen.backdrop.is_none() {
            let points = outline.subpaths.iter().flat_map(|subpath| &subpath.points).map(|&p| context.to_map * p);
            let around = points.map(|p| Rect::from_points(p, p)).reduce(|a, b| a.union(b)).unwrap_or_default();
            if around.intersect(self.page).area() > 0.95 * self.page.area() {
                self.seen.backdrop = Some(format!("{}, filled with {}", describe(element.node), paint.name()));
            }
        }
        layer.add(&outline, context.to_map, winding(context.style.fills_even_odd), role)
    }

    fn stroke(&mut self, element: &Measured, tag: &str, context: &Context, layer: &mut Layer) -> Result<(), ReadError> {
        let (mut pen, mut to_map) = (context.style.pen, context.to_map);
        let mut path = self.trace(element, tag, to_map, true)?;
        if element.declared.is("vector-effect", "non-scaling-stroke") {
            path.subpaths.iter_mut().flat_map(|subpath| &mut subpath.points).for_each(|p| *p = to_map * *p);
            (pen, to_map) = (Pen { width: pen.width * self.pixel, ..pen }, Affine::IDENTITY);
        }
        let stretch = greatest_stretch(to_map);
        // CAD programs write a width of zero for the thinnest line that a device can draw.
        pen.width = pen.width.max(HAIRLINE / stretch);
        layer.add(&pen.outline(&path, FLATNESS / stretch, self.reading)?, to_map, Winding::NonZero, Role::Obstacle)
    }

    fn trace(&mut self, element: &Measured, tag: &str, to_map: Affine, is_stroke: bool) -> Result<Outline, ReadError> {
        let tolerance = FLATNESS / greatest_stretch(to_map);
        Tracer { outline: Outline::default(), tolerance, keeps_tangents: is_stroke, reading: self.reading }
            .shape(tag, element)
    }

    /// A shape's fill and stroke are chosen apart, each by its own colour.
    fn choose(&mut self, paint: Paint, context: &Context) -> Choice {
        if let Paint::Solid(color) = paint {
            self.seen.colors.insert(color);
        }
        let named = self.chooser.name(context.named, |selector| names_color(selector, paint));
        self.chooser.choice(named)
    }

    /// For a floor's fill, which no other list can name.
    fn is_included_by_color(&self, paint: Paint) -> bool {
        self.chooser.selectors().any(|selector| names_color(selector, paint))
    }
}

pub fn embedded_plan() -> String {
    "holds the plan as an embedded image, whose walls cannot be read; send the image as an occupancy_map, or trace its \
     walls and exclude the image"
        .into()
}

fn names_color(selector: &Selector, paint: Paint) -> bool {
    is_color_key(&selector.key) && paint != Paint::Other && Paint::parse(&selector.value) == paint
}

fn winding(is_even_odd: bool) -> Winding {
    if is_even_odd { Winding::EvenOdd } else { Winding::NonZero }
}

/// The larger singular value.
fn greatest_stretch(transform: Affine) -> f64 {
    let [a, b, c, d, ..] = transform.as_coeffs();
    (libm::hypot(a + d, b - c) + libm::hypot(a - d, b + c)) / 2.0
}
