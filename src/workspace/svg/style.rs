//! Lengths, transforms, and the properties that elements inherit.

use kurbo::{Affine, Rect, Size, Vec2};
use roxmltree::Node;
use svgtypes::{Align, AspectRatio, Color, Length, LengthUnit, Transform, ViewBox};

use super::css::Declared;
use super::xml::{attribute, fault};
use crate::workspace::ReadError;
use crate::workspace::ReadErrorKind::{Malformed, Unsupported};
use crate::workspace::drawing::{Cap, Pen};
use crate::workspace::text::{number, quoted};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Paint {
    None,
    Solid([u8; 3]),
    CurrentColor,
    /// A gradient, a pattern, or a colour that only the viewer knows.
    Other,
}

#[derive(Clone, Copy, Debug)]
pub struct Style {
    fill: Paint,
    stroke: Paint,
    color: Paint,
    fill_shows: bool,
    stroke_shows: bool,
    pub pen: Pen,
    pub fills_even_odd: bool,
    pub clips_even_odd: bool,
    pub is_visible: bool,
    pub has_markers: bool,
    see_through: SeeThrough,
}

/// The ways in which paint can let what lies under it show.
#[derive(Clone, Copy, Debug)]
struct SeeThrough {
    /// The alpha of a colour, for `fill`, `stroke` and `color`.
    alpha: [bool; 3],
    fill_opacity: bool,
    stroke_opacity: bool,
    dashes: bool,
    /// The opacity, filter or blend mode of the element or of any ancestor.
    effects: bool,
}

/// An element, with what its lengths need.
pub struct Element<'a, 'input> {
    pub node: Node<'a, 'input>,
    pub declared: Declared<'a>,
    /// What percentages are of.
    pub viewport: Size,
}

pub const PIXELS_PER_METRE: f64 = 96.0 / 0.0254;
const BLACK: Paint = Paint::Solid([0; 3]);

impl Style {
    pub const INITIAL: Self = Self {
        fill: BLACK,
        stroke: Paint::None,
        color: BLACK,
        fill_shows: true,
        stroke_shows: true,
        pen: Pen { width: 1.0, cap: Cap::Butt, is_mitred: true, mitre_limit: 4.0 },
        fills_even_odd: false,
        clips_even_odd: false,
        is_visible: true,
        has_markers: false,
        see_through: SeeThrough {
            alpha: [false; 3],
            fill_opacity: false,
            stroke_opacity: false,
            dashes: false,
            effects: false,
        },
    };

    pub fn inherited_by(self, element: &Element) -> Result<Self, ReadError> {
        let declared = &element.declared;
        let paint = |name, inherited| declared.get(name).map_or(inherited, Paint::parse);
        let shows = |name, inherited| declared.get(name).map_or(inherited, |value| !is_zero(value));
        let is = |name, keyword, inherited| declared.get(name).map_or(inherited, |_| declared.is(name, keyword));
        let cap = match declared.get("stroke-linecap").map(str::to_ascii_lowercase).as_deref() {
            None => self.pen.cap,
            Some("butt") => Cap::Butt,
            Some("round") => Cap::Round,
            Some(_) => Cap::Square,
        };
        let pen = Pen {
            width: element.length("stroke-width")?.unwrap_or(self.pen.width).abs(),
            cap,
            is_mitred: declared.get("stroke-linejoin").map_or(self.pen.is_mitred, |_| {
                !declared.is("stroke-linejoin", "round") && !declared.is("stroke-linejoin", "bevel")
            }),
            mitre_limit: declared.get("stroke-miterlimit").and_then(number).unwrap_or(self.pen.mitre_limit),
        };
        let markers = ["marker", "marker-start", "marker-mid", "marker-end"];
        Ok(Self {
            fill: paint("fill", self.fill),
            stroke: paint("stroke", self.stroke),
            color: Some(paint("color", self.color)).filter(|&color| color != Paint::CurrentColor).unwrap_or(self.color),
            fill_shows: shows("fill-opacity", self.fill_shows),
            stroke_shows: shows("stroke-opacity", self.stroke_shows),
            pen,
            fills_even_odd: is("fill-rule", "evenodd", self.fills_even_odd),
            clips_even_odd: is("clip-rule", "evenodd", self.clips_even_odd),
            is_visible: is("visibility", "visible", self.is_visible),
            has_markers: self.has_markers || markers.iter().any(|name| declared.active(name).is_some()),
            see_through: self.see_through.inherited_by(declared),
        })
    }

    pub fn fill(&self) -> Option<Paint> {
        self.resolve(self.fill).filter(|_| self.fill_shows)
    }

    pub fn stroke(&self) -> Option<Paint> {
        self.resolve(self.stroke).filter(|_| self.stroke_shows)
    }

    /// Whether the fill hides all that lies under it.
    pub fn is_fill_opaque(&self) -> bool {
        let SeeThrough { alpha: [own, _, current], fill_opacity, effects, .. } = self.see_through;
        !(fill_opacity || effects || if self.fill == Paint::CurrentColor { current } else { own })
    }

    pub fn is_stroke_opaque(&self) -> bool {
        let SeeThrough { alpha: [_, own, current], stroke_opacity, dashes, effects, .. } = self.see_through;
        !(stroke_opacity || dashes || effects || if self.stroke == Paint::CurrentColor { current } else { own })
    }

    fn resolve(&self, paint: Paint) -> Option<Paint> {
        Some(if paint == Paint::CurrentColor { self.color } else { paint }).filter(|&paint| paint != Paint::None)
    }
}

impl SeeThrough {
    fn inherited_by(self, declared: &Declared) -> Self {
        let is_partial = |name, inherited| declared.get(name).map_or(inherited, |opacity| !is_whole(opacity));
        let has_alpha = |text| plain_color(text).parse().is_ok_and(|color: Color| color.alpha < 255);
        let is_blended = declared.get("mix-blend-mode").is_some() && !declared.is("mix-blend-mode", "normal");
        Self {
            alpha: std::array::from_fn(|index| {
                declared.get(["fill", "stroke", "color"][index]).map_or(self.alpha[index], has_alpha)
            }),
            fill_opacity: is_partial("fill-opacity", self.fill_opacity),
            stroke_opacity: is_partial("stroke-opacity", self.stroke_opacity),
            dashes: declared.get("stroke-dasharray").map_or(self.dashes, |dashes| !dashes.eq_ignore_ascii_case("none")),
            effects: self.effects || is_partial("opacity", false) || is_blended || declared.active("filter").is_some(),
        }
    }
}

impl Paint {
    pub fn parse(text: &str) -> Self {
        let text = plain_color(text);
        match (text.as_str(), text.parse::<Color>()) {
            ("none", _) | (_, Ok(Color { alpha: 0, .. })) => Self::None,
            ("currentcolor", _) => Self::CurrentColor,
            (_, Ok(color)) => Self::Solid([color.red, color.green, color.blue]),
            (_, Err(_)) => Self::Other,
        }
    }

    /// Converters round white to a little less.
    pub fn is_white(self) -> bool {
        matches!(self, Self::Solid([252..=255, 252..=255, 252..=255]))
    }

    pub fn name(self) -> String {
        match self {
            Self::Solid([red, green, blue]) => format!("#{red:02x}{green:02x}{blue:02x}"),
            _ => "a pattern or gradient".into(),
        }
    }
}

impl Element<'_, '_> {
    /// In user units.
    pub fn length(&self, name: &str) -> Result<Option<f64>, ReadError> {
        let Some(text) = self.declared.get(name).filter(|text| *text != "auto") else { return Ok(None) };
        if parse_length(text).is_some_and(|length| matches!(length.unit, LengthUnit::Em | LengthUnit::Ex)) {
            return Err(fault(Unsupported, self.node, &format!("has a {name} that depends on the font; use px or mm")));
        }
        let whole = match name {
            "x" | "x1" | "x2" | "cx" | "rx" | "width" => self.viewport.width,
            "y" | "y1" | "y2" | "cy" | "ry" | "height" => self.viewport.height,
            _ => (self.viewport.to_vec2().hypot2() / 2.0).sqrt(),
        };
        let value = number(text).or_else(|| Some(pixels(parse_length(text)?, whole))).filter(|value| value.is_finite());
        value.map(Some).ok_or_else(|| self.broken(name, text))
    }

    pub fn coordinate(&self, name: &str) -> Result<f64, ReadError> {
        Ok(self.length(name)?.unwrap_or(0.0))
    }

    pub fn transform(&self) -> Result<Affine, ReadError> {
        let Some(text) = self.declared.active("transform") else { return Ok(Affine::IDENTITY) };
        let plain = text.to_ascii_lowercase().replace("px", "").replace("deg", "");
        let parsed = plain.replace("skewx", "skewX").replace("skewy", "skewY").parse();
        let Transform { a, b, c, d, e, f } = parsed.map_err(|_| self.broken("transform", text))?;
        let transform = Affine::new([a, b, c, d, e, f]);
        let Some(origin) = self.declared.get("transform-origin") else { return Ok(transform) };
        let offset = |text, whole| parse_length(text).map(|length| pixels(length, whole));
        let pivot = origin.split_once(' ').and_then(|(x, y)| {
            Some(Vec2::new(offset(x, self.viewport.width)?, offset(y.trim(), self.viewport.height)?))
        });
        match pivot.filter(|_| self.declared.get("transform-box").is_none_or(|kind| kind == "view-box")) {
            Some(pivot) => Ok(Affine::translate(pivot) * transform * Affine::translate(-pivot)),
            None => Err(fault(Unsupported, self.node, "turns about a named origin; apply the transform in the editor")),
        }
    }

    pub fn view_box(&self) -> Result<Option<Rect>, ReadError> {
        let parse = |text: &str| match text.parse() {
            Ok(ViewBox { x, y, w, h }) if (x + w + y + h).is_finite() => Ok(Rect::new(x, y, x + w, y + h)),
            _ => Err(self.broken("viewBox", text)),
        };
        attribute(self.node, "viewBox").map(parse).transpose()
    }

    /// What maps a `viewBox` onto `port`.
    pub fn fitting(&self, view: Rect, port: Rect) -> Affine {
        let ratio = attribute(self.node, "preserveAspectRatio").and_then(|text| text.parse().ok());
        let AspectRatio { align, slice, .. } = ratio.unwrap_or_default();
        let (x, y) = (port.width() / view.width(), port.height() / view.height());
        let uniform = if slice { x.max(y) } else { x.min(y) };
        let (x, y) = if align == Align::None { (x, y) } else { (uniform, uniform) };
        let across = match align {
            Align::XMinYMin | Align::XMinYMid | Align::XMinYMax => 0.0,
            Align::XMaxYMin | Align::XMaxYMid | Align::XMaxYMax => 1.0,
            _ => 0.5,
        };
        let down = match align {
            Align::XMinYMin | Align::XMidYMin | Align::XMaxYMin => 0.0,
            Align::XMinYMax | Align::XMidYMax | Align::XMaxYMax => 1.0,
            _ => 0.5,
        };
        let left = port.x0 + across * (port.width() - x * view.width()) - x * view.x0;
        let top = port.y0 + down * (port.height() - y * view.height()) - y * view.y0;
        Affine::new([x, 0.0, 0.0, y, left, top])
    }

    pub fn is_hidden(&self) -> bool {
        self.declared.is("display", "none") || self.declared.get("opacity").is_some_and(is_zero)
    }

    pub fn broken(&self, name: &str, text: &str) -> ReadError {
        fault(Malformed, self.node, &format!("has a broken {name}, {}", quoted(text)))
    }
}

pub fn parse_length(text: &str) -> Option<Length> {
    text.to_ascii_lowercase().parse().ok()
}

pub fn pixels(length: Length, whole: f64) -> f64 {
    length.number
        * match length.unit {
            LengthUnit::None | LengthUnit::Px => 1.0,
            LengthUnit::Em => 16.0,
            LengthUnit::Ex => 8.0,
            LengthUnit::In => 96.0,
            LengthUnit::Cm => PIXELS_PER_METRE / 100.0,
            LengthUnit::Mm => PIXELS_PER_METRE / 1000.0,
            LengthUnit::Pt => 96.0 / 72.0,
            LengthUnit::Pc => 16.0,
            LengthUnit::Percent => whole / 100.0,
        }
}

/// In lower case, without the ICC colour that may follow a hex one, and for a light theme.
fn plain_color(text: &str) -> String {
    let text = text.split("icc-color").next().unwrap_or_default().trim().to_ascii_lowercase();
    text.strip_prefix("light-dark(").map_or(text.as_str(), first_argument).to_owned()
}

/// draw.io writes each colour as `light-dark(a, b)`, where `a` may have commas of its own.
fn first_argument(arguments: &str) -> &str {
    let mut depth = 0;
    let is_end = |sign| {
        depth += i64::from(sign == '(') - i64::from(sign == ')');
        sign == ',' && depth == 0
    };
    arguments.split(is_end).next().unwrap_or_default().trim()
}

fn is_zero(opacity: &str) -> bool {
    number(opacity.trim_end_matches('%')).is_some_and(|value| value <= 0.0)
}

fn is_whole(opacity: &str) -> bool {
    let whole = if opacity.ends_with('%') { 100.0 } else { 1.0 };
    number(opacity.trim_end_matches('%')).is_some_and(|value| value >= whole)
}
