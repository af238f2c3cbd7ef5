//! Decides what each fill and stroke means: floor, obstacle, or nothing.

use std::collections::BTreeSet;

use kurbo::{Affine, Rect};
use roxmltree::Node;

use super::context::Context;
use super::display_list::{DisplayList, Effect};
use super::style::{Element, Paint};
use super::xml::{attribute, describe, fault, foreign_attribute};
use crate::workspace::ReadErrorKind::Unsupported;
use crate::workspace::area::{HAIRLINE, Winding};
use crate::workspace::drawing::{FLATNESS, Flattener, Outline, Pen, greatest_stretch};
use crate::workspace::limits::Reading;
use crate::workspace::selection::{Choice, Chooser};
use crate::workspace::warning::WarningCode;
use crate::workspace::{FreeSpace, ReadError, Selector};

pub struct Painter<'r> {
    pub reading: &'r mut Reading,
    pub chooser: Chooser<'r>,
    pub free_space: FreeSpace,
    pub white_erases: bool,
    /// In metres.
    pub page: Rect,
    /// A CSS pixel of the page, in metres: the unit of a stroke that does not scale.
    pub pixel: f64,
    pub seen: Observations,
}

/// For messages.
#[derive(Default)]
pub struct Observations {
    pub colors: BTreeSet<[u8; 3]>,
    /// Of the floor's fills, unless `include` names them by colour. An included layer may well hold its walls too.
    pub floor_colors: BTreeSet<String>,
    /// The first obstacle that is as large as the page.
    pub background: Option<String>,
    pub image: Option<String>,
    /// Around the obstacles so far, in metres.
    obstacles: Option<Rect>,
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
        element: &Element,
        tag: &str,
        context: &Context,
        list: &mut DisplayList,
    ) -> Result<(), ReadError> {
        let (style, node) = (&context.style, element.node);
        if !style.is_visible || context.to_map.determinant() == 0.0 {
            self.ignore(node, context, "is hidden");
            return Ok(());
        }
        if context.is_clip {
            let outline = self.flatten(element, tag, context.to_map, false)?;
            return list.add(&outline, context.to_map, winding(style.clips_even_odd), Effect::Floor);
        }
        if style.has_markers {
            self.ignore(node, context, "has markers, which are not shapes");
        }
        let fill = style.fill().filter(|_| tag != "line");
        if fill.is_none() && style.stroke().is_none() {
            self.ignore(node, context, "has no fill and no stroke");
        }
        if let Some(paint) = fill {
            self.fill(element, tag, paint, context, list)?;
        }
        let Some(paint) = style.stroke() else { return Ok(()) };
        match self.choose(paint, context) {
            Choice::LeftOut => {}
            choice if self.erases(paint, choice, context) && style.is_stroke_opaque() => {
                self.stroke(element, tag, context, Effect::Eraser, list)?;
            }
            Choice::Unnamed | Choice::Included if self.free_space == FreeSpace::Filled => {
                self.reading.warnings.add(WarningCode::StrokesIgnored, || {
                    format!("the stroke of {} was ignored; if it is a wall, name it in obstacles", describe(node))
                });
            }
            choice => {
                self.warn_if_white(node, paint, choice);
                self.stroke(element, tag, context, Effect::Obstacle, list)?;
            }
        }
        Ok(())
    }

    pub fn image(&mut self, element: &Element, context: &Context) -> Result<(), ReadError> {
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
            self.reading.warnings.add_about(WarningCode::ShapesIgnored, why, message);
        }
    }

    fn fill(
        &mut self,
        element: &Element,
        tag: &str,
        paint: Paint,
        context: &Context,
        list: &mut DisplayList,
    ) -> Result<(), ReadError> {
        let choice = self.choose(paint, context);
        let effect = match (choice, self.free_space) {
            (Choice::LeftOut, _) => return Ok(()),
            (Choice::Obstacle, _) | (_, FreeSpace::Unpainted) => Effect::Obstacle,
            (_, FreeSpace::Filled) => Effect::Floor,
        };
        if effect == Effect::Floor && context.is_masked {
            let what = "is floor under a mask or a clip that cannot be followed; release that in the editor";
            return Err(fault(Unsupported, element.node, what));
        }
        let outline = self.flatten(element, tag, context.to_map, false)?;
        let (around, winding) = (bounds(&outline, context.to_map), winding(context.style.fills_even_odd));
        if self.erases(paint, choice, context) && context.style.is_fill_opaque() {
            list.add(&outline, context.to_map, winding, Effect::Eraser)?;
            if effect == Effect::Obstacle {
                return Ok(());
            }
        } else if effect == Effect::Obstacle || self.seen.obstacles.is_some_and(|others| others.overlaps(around)) {
            self.warn_if_white(element.node, paint, choice);
        }
        if outline.subpaths.iter().all(|subpath| subpath.points.len() < 3) && context.style.stroke().is_none() {
            self.ignore(element.node, context, "has no area and no stroke");
        } else if effect == Effect::Floor && !self.is_included_by_color(paint) {
            self.seen.floor_colors.insert(paint.name());
        } else if effect == Effect::Obstacle {
            self.note_obstacle(around);
            if self.seen.background.is_none() && around.intersect(self.page).area() > 0.95 * self.page.area() {
                self.seen.background = Some(format!("{}, filled with {}", describe(element.node), paint.name()));
            }
        }
        list.add(&outline, context.to_map, winding, effect)
    }

    fn stroke(
        &mut self,
        element: &Element,
        tag: &str,
        context: &Context,
        effect: Effect,
        list: &mut DisplayList,
    ) -> Result<(), ReadError> {
        let (mut pen, mut to_map) = (context.style.pen, context.to_map);
        let mut path = self.flatten(element, tag, to_map, true)?;
        if element.declared.is("vector-effect", "non-scaling-stroke") {
            path.subpaths.iter_mut().flat_map(|subpath| &mut subpath.points).for_each(|p| *p = to_map * *p);
            (pen, to_map) = (Pen { width: pen.width * self.pixel, ..pen }, Affine::IDENTITY);
        }
        if effect == Effect::Eraser {
            return list.add(&pen.inner_outline(&path, self.reading)?, to_map, Winding::NonZero, effect);
        }
        let stretch = greatest_stretch(to_map);
        // CAD programs write a width of zero for the thinnest line that a device can draw.
        pen.width = pen.width.max(HAIRLINE / stretch);
        let outline = pen.outline(&path, FLATNESS / stretch, self.reading)?;
        self.note_obstacle(bounds(&outline, to_map));
        list.add(&outline, to_map, Winding::NonZero, effect)
    }

    fn note_obstacle(&mut self, around: Rect) {
        self.seen.obstacles = Some(self.seen.obstacles.map_or(around, |others| others.union(around)));
    }

    /// Whether it is white that the caller has not named as a wall, and so looks like the bare page.
    fn is_blank(&self, paint: Paint, choice: Choice) -> bool {
        let is_named_wall =
            choice == Choice::Obstacle || self.free_space == FreeSpace::Unpainted && self.is_included_by_color(paint);
        paint.is_white() && !is_named_wall
    }

    /// Provided that the paint is opaque.
    fn erases(&self, paint: Paint, choice: Choice, context: &Context) -> bool {
        self.white_erases && self.is_blank(paint, choice) && !context.is_masked
    }

    /// For paint that does not erase.
    fn warn_if_white(&mut self, node: Node, paint: Paint, choice: Choice) {
        if self.is_blank(paint, choice) {
            let advice = match self.white_erases {
                true => "it is see-through, dashed or masked, so white_erases does not apply",
                false => "if it is a door or a background, set white_erases",
            };
            let itself = if self.free_space == FreeSpace::Unpainted { "is an obstacle, and " } else { "" };
            self.reading.warnings.add(WarningCode::WhiteNotErasing, || {
                format!("the white paint of {} {itself}leaves any wall under it a wall; {advice}", describe(node))
            });
        }
    }

    fn flatten(&mut self, element: &Element, tag: &str, to_map: Affine, is_stroke: bool) -> Result<Outline, ReadError> {
        let tolerance = FLATNESS / greatest_stretch(to_map);
        Flattener { outline: Outline::default(), tolerance, keeps_tangents: is_stroke, reading: self.reading }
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

    /// For paint that is neither excluded nor named in `obstacles`, so that only `include` can name it.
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

/// In metres.
fn bounds(outline: &Outline, to_map: Affine) -> Rect {
    let points = outline.subpaths.iter().flat_map(|subpath| &subpath.points).map(|&p| to_map * p);
    points.map(|p| Rect::from_points(p, p)).reduce(|a, b| a.union(b)).unwrap_or_default()
}

fn winding(is_even_odd: bool) -> Winding {
    if is_even_odd { Winding::EvenOdd } else { Winding::NonZero }
}
