//! SVG drawings.
//!
//! The document is walked here, not by a renderer: renderers work in single precision, skip a broken shape without a
//! word, forget layers and classes, and put no bound on what `use` may copy.

mod context;
mod css;
mod display_list;
mod painter;
mod shapes;
mod style;
mod walk;
mod xml;

use kurbo::{Affine, Rect, Size};
use roxmltree::Document;
use svgtypes::LengthUnit;

use self::context::Context;
use self::css::Sheet;
use self::display_list::{DisplayList, Painted};
use self::painter::{Observations, Painter, embedded_plan, is_color_key, names};
use self::style::{Element, PIXELS_PER_METRE, Paint, Style, parse_length, pixels};
use self::walk::Walker;
use super::ReadErrorKind::{BadOption, Malformed, NoFreeSpace, TooLarge, Unsupported};
use super::area::{Area, snap_ring};
use super::drawing::FLATNESS;
use super::limits::Reading;
use super::scale::{Scale, WIDEST, span};
use super::selection::{Chooser, Named, listed};
use super::text::quoted;
use super::warning::WarningCode;
use super::{FreeSpace, ReadError, Svg};
use crate::geometry::{Point, Vector};

pub fn read(source: &Svg, reading: &mut Reading) -> Result<Area, ReadError> {
    let chooser = Chooser::new(&source.selection)?;
    let is_known = |key: &str| is_color_key(key) || ["id", "layer", "class"].contains(&key.to_lowercase().as_str());
    if let Some(selector) = chooser.selectors().find(|selector| !is_known(&selector.key) || selector.value.len() > 256)
    {
        let selector = quoted(&selector.to_string());
        return Err(BadOption.because(format!("the selector {selector} must be an id, layer, class or color")));
    }
    let bytes = xml::inflate(&source.data)?;
    let text = xml::decode(&bytes)?;
    let document = xml::parse(&text, reading)?;
    let sheet_text = css::sheet_text(&document, reading);
    let sheet = Sheet::parse(&sheet_text, reading)?;
    let node = document.root_element();
    let root = Element { node, declared: sheet.declared(node, reading)?, viewport: Size::ZERO };
    let page = Page::of(&root, source.meters_per_unit, reading)?;

    let (free_space, white_erases, pixel) = (source.free_space, source.white_erases, page.pixel);
    let painter = Painter {
        reading,
        chooser,
        free_space,
        white_erases,
        page: page.in_metres(),
        pixel,
        seen: Observations::default(),
    };
    let (mut walker, mut list) = (Walker::new(&document, &sheet, painter), DisplayList::default());
    walker.visit(node, page.context(), &mut list)?;
    let Painter { chooser, seen, .. } = walker.painter;
    chooser.check_all_matched(|key| values(&document, &seen, key))?;
    free_area(list, &page, free_space, seen, reading)
}

/// The root's `viewBox`.
struct Page {
    view: Rect,
    meters_per_unit: f64,
    /// A CSS pixel, in metres on the floor.
    pixel: f64,
}

impl Page {
    fn of(root: &Element, given: Option<f64>, reading: &mut Reading) -> Result<Self, ReadError> {
        let side =
            |name| root.declared.get(name).and_then(parse_length).filter(|side| side.unit != LengthUnit::Percent);
        let size = side("width").zip(side("height")).map(|(x, y)| Size::new(pixels(x, 0.0), pixels(y, 0.0)));
        let size = size.filter(|size| size.min_side() > 0.0);
        let Some(view) = root.view_box()?.or(size.map(Size::to_rect)) else {
            return Err(
                Malformed.because("the <svg> has neither a viewBox nor a width and a height, so it has no page")
            );
        };
        let pixels_per_unit = size.map_or(1.0, |size| (size.width / view.width()).min(size.height / view.height()));
        let is_physical = |unit| matches!(unit, LengthUnit::Mm | LengthUnit::Cm | LengthUnit::In);
        let meters_per_unit = match given {
            Some(scale) if scale.is_finite() && scale > 0.0 => scale,
            Some(scale) => return Err(BadOption.because(format!("meters_per_unit is {scale:?}; it must be positive"))),
            None if size.is_some() && side("width").is_some_and(|side| is_physical(side.unit)) => {
                let scale = pixels_per_unit / PIXELS_PER_METRE;
                reading.warnings.add(WarningCode::UnitsAssumed, || {
                    format!(
                        "meters_per_unit is unset, so the drawing's stated size was taken as real: {scale:.6} m a unit"
                    )
                });
                scale
            }
            None => {
                let (width, height) = (view.width(), view.height());
                return Err(BadOption.because(format!(
                    "set meters_per_unit: the page is {width:?} x {height:?} units, and states no size in mm, cm or in"
                )));
            }
        };
        let size = Vector::new(view.width(), view.height()) * meters_per_unit;
        if size.max() > WIDEST {
            let advice = Scale::MetersPerUnit.advice(true);
            return Err(TooLarge.because(format!("the page spans {}, over the limit of 100 km; {advice}", span(size))));
        }
        Ok(Self { view, meters_per_unit, pixel: meters_per_unit / pixels_per_unit })
    }

    fn in_metres(&self) -> Rect {
        (self.view.size() * self.meters_per_unit).to_rect()
    }

    fn context(&self) -> Context {
        let scale = self.meters_per_unit;
        Context {
            to_map: Affine::scale_non_uniform(scale, -scale) * Affine::translate((-self.view.x0, -self.view.y1)),
            viewport: self.view.size(),
            style: Style::INITIAL,
            named: Named::default(),
            is_clip: false,
            is_masked: false,
            given_size: [None; 2],
            depth: 0,
        }
    }
}

fn free_area(
    list: DisplayList,
    page: &Page,
    mode: FreeSpace,
    seen: Observations,
    reading: &mut Reading,
) -> Result<Area, ReadError> {
    let Rect { x1, y1, .. } = page.in_metres();
    let corners = [(0.0, 0.0), (x1, 0.0), (x1, y1), (0.0, y1)].map(|(x, y)| Point::new(x, y));
    let page = Area { parts: vec![vec![snap_ring(corners)?]] };
    let is_curved = list.has_curved_floor;
    let Painted { floor, obstacles, .. } = list.paint(reading)?;
    if let Some(image) = seen.image.filter(|_| floor.is_empty() && obstacles.is_empty()) {
        return Err(Unsupported.because(format!("{image} {}", embedded_plan())));
    }
    if seen.floor_colors.len() > 1 {
        reading.warnings.add(WarningCode::MixedFills, || {
            let colors = listed(seen.floor_colors.into_iter().collect());
            format!("fills of {colors} were all read as floor; if some are walls or furniture, name them in obstacles")
        });
    }
    let floor = match mode {
        FreeSpace::Unpainted => page,
        FreeSpace::Filled if is_curved => floor.shrunk(FLATNESS, reading)?.within(&page, reading)?,
        FreeSpace::Filled => floor.within(&page, reading)?,
    };
    if floor.is_empty() {
        return Err(NoFreeSpace.because(
            "no fill lies on the page; if the floor is the blank between walls, set free_space to FREE_SPACE_UNPAINTED",
        ));
    }
    let area = floor.minus(&obstacles, reading)?;
    match seen.background {
        Some(background) if area.square_metres() < 0.05 * x1 * y1 => Err(NoFreeSpace
            .because(format!("{background}, is an obstacle that covers the page; if it is a background, exclude it, or set white_erases if it is white"))),
        _ => Ok(area),
    }
}

/// What a selector with this key could name.
fn values(document: &Document, seen: &Observations, key: &str) -> Vec<String> {
    if is_color_key(key) {
        return seen.colors.iter().map(|&color| Paint::Solid(color).name()).collect();
    }
    document.descendants().flat_map(|node| names(node, key)).map(str::to_owned).collect()
}
