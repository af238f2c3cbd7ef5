//! Walks the document as a viewer would paint it.

use std::collections::{BTreeMap, BTreeSet};

use kurbo::{Affine, Rect};
use roxmltree::{Document, Node};

use super::context::Context;
use super::css::Sheet;
use super::display_list::{DisplayList, Effect};
use super::painter::{Painter, embedded_plan, names};
use super::shapes::SHAPES;
use super::style::{Element, Style};
use super::xml::{attribute, fault, foreign_attribute, tag};
use crate::workspace::ReadErrorKind::{BadOption, Malformed, Unsupported};
use crate::workspace::area::Winding;
use crate::workspace::drawing::Outline;
use crate::workspace::selection::{Choice, same_name};
use crate::workspace::text::quoted;
use crate::workspace::{FreeSpace, ReadError};

pub struct Walker<'a, 'input, 'r> {
    pub painter: Painter<'r>,
    sheet: &'a Sheet<'a>,
    by_id: BTreeMap<&'a str, Node<'a, 'input>>,
    /// The ids of the patterns that show an image.
    pictures: BTreeSet<&'a str>,
}

/// These paint nothing where they stand.
const UNPAINTED: [&str; 22] = [
    "defs",
    "symbol",
    "clippath",
    "mask",
    "marker",
    "pattern",
    "lineargradient",
    "radialgradient",
    "filter",
    "style",
    "script",
    "title",
    "desc",
    "metadata",
    "view",
    "font",
    "font-face",
    "color-profile",
    "cursor",
    "set",
    "animate",
    "animatetransform",
];
const TOO_MANY: &str = "there are too many shapes, once every <use> is copied out";

impl<'a, 'input, 'r> Walker<'a, 'input, 'r> {
    pub fn new(document: &'a Document<'input>, sheet: &'a Sheet<'a>, painter: Painter<'r>) -> Self {
        let with_id = |node: Node<'a, 'input>| Some((attribute(node, "id")?, node));
        let mut by_id = BTreeMap::new();
        for (id, node) in document.descendants().filter_map(with_id) {
            by_id.entry(id).or_insert(node);
        }
        let is = |node: Node, name: &str| node.tag_name().name().eq_ignore_ascii_case(name);
        let shown = |node| foreign_attribute(node, "href").and_then(|link| by_id.get(link.strip_prefix('#')?).copied());
        let images = document.descendants().filter(|&node| is(shown(node).unwrap_or(node), "image"));
        let patterns = images.filter_map(|image| image.parent()).filter(|&parent| is(parent, "pattern"));
        let pictures = patterns.filter_map(|pattern| attribute(pattern, "id")).collect();
        Self { painter, sheet, by_id, pictures }
    }

    pub fn visit(&mut self, node: Node<'a, 'input>, context: Context, list: &mut DisplayList) -> Result<(), ReadError> {
        self.painter.reading.spend(4, TOO_MANY)?;
        match tag(node) {
            Some(tag) if !UNPAINTED.contains(&tag.as_str()) => self.element(node, &tag, context, list),
            _ => Ok(()),
        }
    }

    fn element(
        &mut self,
        node: Node<'a, 'input>,
        tag: &str,
        outer: Context,
        list: &mut DisplayList,
    ) -> Result<(), ReadError> {
        let (element, mut context) = self.enter(node, outer)?;
        if !context.is_clip {
            let chooser = &mut self.painter.chooser;
            context.named = chooser.name(context.named, |selector| {
                names(node, &selector.key).iter().any(|name| same_name(name, &selector.value))
            });
        }
        if element.is_hidden() {
            return self.skip_hidden(node, context);
        }
        context.to_map *= element.transform()?;
        if tag == "use" {
            // Its clip moves with it.
            context.to_map *= Affine::translate((element.coordinate("x")?, element.coordinate("y")?));
        }
        context.is_masked |= element.declared.active("mask").is_some();
        let Some(clip) = self.clip(&element, &mut context)? else {
            return self.content(&element, tag, context, list);
        };
        let mut content = DisplayList::default();
        self.content(&element, tag, context, &mut content)?;
        list.add_clipped(content, clip, self.painter.reading)
    }

    fn enter(&mut self, node: Node<'a, 'input>, outer: Context) -> Result<(Element<'a, 'input>, Context), ReadError> {
        let reading = &mut *self.painter.reading;
        reading.check_nesting(outer.depth + 1).map_err(|error| {
            fault(error.kind, node, &format!("is {}, or lies in a circle of references", error.message))
        })?;
        let bytes: usize = node.attributes().map(|attribute| 8 + attribute.value().len()).sum();
        let outline = attribute(node, "d").or(attribute(node, "points")).map_or(0, str::len);
        let selecting = self.painter.chooser.selectors().len() * (8 + (bytes - outline) / 16);
        reading.spend(80 + bytes / 2 + selecting, TOO_MANY)?;
        let element = Element { node, declared: self.sheet.declared(node, reading)?, viewport: outer.viewport };
        let style = outer.style.inherited_by(&element)?;
        Ok((element, Context { style, depth: outer.depth + 1, ..outer }))
    }

    fn skip_hidden(&mut self, node: Node, context: Context) -> Result<(), ReadError> {
        let is_wall = match self.painter.chooser.choice(context.named) {
            Choice::Included => self.painter.free_space == FreeSpace::Unpainted,
            choice => choice == Choice::Obstacle,
        };
        if is_wall && tag(node).as_deref() == Some("g") {
            return Err(fault(BadOption, node, "is chosen as an obstacle, but is hidden; show it, or exclude it"));
        }
        self.painter.ignore(node, &context, "is hidden");
        Ok(())
    }

    fn content(
        &mut self,
        element: &Element<'a, 'input>,
        tag: &str,
        context: Context,
        list: &mut DisplayList,
    ) -> Result<(), ReadError> {
        let node = element.node;
        match tag {
            "svg" | "symbol" if context.depth > 1 => self.nested(element, context, list),
            "svg" | "g" | "a" => self.children(node, context, list),
            "switch" => {
                let is_usable = |child: &Node| {
                    self::tag(*child).is_some_and(|tag| !UNPAINTED.contains(&tag.as_str()))
                        && attribute(*child, "requiredExtensions").is_none()
                };
                self.painter.reading.spend(4 * node.children().count(), TOO_MANY)?;
                node.children().find(is_usable).map_or(Ok(()), |child| self.visit(child, context, list))
            }
            "use" => self.copy(element, context, list),
            "image" => self.painter.image(element, &context),
            _ if self.is_picture_as_floor(element, &context) => {
                let what = format!("{}; if the image is only a texture, name the shape in include", embedded_plan());
                Err(fault(Unsupported, node, &what))
            }
            _ if SHAPES.contains(&tag) => self.painter.shape(element, tag, &context, list),
            _ => {
                self.painter.ignore(node, &context, "is text, or not a shape");
                Ok(())
            }
        }
    }

    /// Figma writes an image as a rectangle filled with a pattern. As a fill, all of it would be floor.
    fn is_picture_as_floor(&self, element: &Element, context: &Context) -> bool {
        self.painter.free_space == FreeSpace::Filled
            && self.painter.chooser.choice(context.named) == Choice::Unnamed
            && element.declared.get("fill").and_then(linked_id).is_some_and(|id| self.pictures.contains(id))
    }

    fn children(&mut self, node: Node<'a, 'input>, context: Context, list: &mut DisplayList) -> Result<(), ReadError> {
        let context = Context { given_size: [None; 2], ..context };
        node.children().try_for_each(|child| self.visit(child, context, list))
    }

    fn copy(&mut self, element: &Element, mut context: Context, list: &mut DisplayList) -> Result<(), ReadError> {
        let link = foreign_attribute(element.node, "href").unwrap_or_default();
        let Some(&target) = link.strip_prefix('#').and_then(|id| self.by_id.get(id)) else {
            if self.painter.chooser.is_excluded(context.named) {
                return Ok(());
            }
            let what = format!("shows {}, which is not in this file; embed it, or exclude the element", quoted(link));
            return Err(fault(Malformed, element.node, &what));
        };
        context.given_size = [element.length("width")?, element.length("height")?];
        match tag(target).as_deref() {
            Some("symbol") => self.element(target, "symbol", context, list),
            _ => self.visit(target, context, list),
        }
    }

    /// An inner `svg`, or a `symbol`.
    fn nested(
        &mut self,
        element: &Element<'a, 'input>,
        outer: Context,
        list: &mut DisplayList,
    ) -> Result<(), ReadError> {
        let width = outer.given_size[0].or(element.length("width")?).unwrap_or(outer.viewport.width);
        let height = outer.given_size[1].or(element.length("height")?).unwrap_or(outer.viewport.height);
        let port = Rect::from_origin_size((element.coordinate("x")?, element.coordinate("y")?), (width, height));
        let view = element.view_box()?.unwrap_or(port.with_origin((0.0, 0.0)));
        if port.area() == 0.0 {
            self.painter.ignore(element.node, &outer, "is hidden");
            return Ok(());
        }
        let context = Context { to_map: outer.to_map * element.fitting(view, port), viewport: view.size(), ..outer };
        if element.declared.is("overflow", "visible") || element.declared.is("overflow", "auto") {
            return self.children(element.node, context, list);
        }
        let (mut clip, mut content) = (DisplayList::default(), DisplayList::default());
        clip.add(&Outline::of_rect(port), outer.to_map, Winding::NonZero, Effect::Floor)?;
        self.children(element.node, context, &mut content)?;
        list.add_clipped(content, clip, self.painter.reading)
    }

    /// None if there is no clip, or if it can only be treated as a mask.
    fn clip(&mut self, element: &Element, context: &mut Context) -> Result<Option<DisplayList>, ReadError> {
        let Some(link) = element.declared.active("clip-path") else { return Ok(None) };
        let target = linked_id(link).and_then(|id| self.by_id.get(id)).filter(|&&node| {
            tag(node).as_deref() == Some("clippath") && attribute(node, "clipPathUnits") != Some("objectBoundingBox")
        });
        let Some(&target) = target else {
            context.is_masked = true;
            return Ok(None);
        };
        let fresh = Context { style: Style::INITIAL, is_clip: true, is_masked: false, ..*context };
        let (definition, mut inner) = self.enter(target, fresh)?;
        let own_clip = self.clip(&definition, &mut inner)?;
        inner.to_map *= definition.transform()?;
        let mut shapes = DisplayList::default();
        self.children(target, inner, &mut shapes)?;
        let Some(own_clip) = own_clip else { return Ok(Some(shapes)) };
        let mut both = DisplayList::default();
        both.add_clipped(shapes, own_clip, self.painter.reading)?;
        Ok(Some(both))
    }
}

/// The id in `url(#id)`.
fn linked_id(link: &str) -> Option<&str> {
    let (_, id) = link.split_once('(')?.1.split_once('#')?;
    id.split([')', '"', '\'']).next().map(str::trim)
}
