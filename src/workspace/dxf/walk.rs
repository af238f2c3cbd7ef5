//! Copies the blocks out, and lists the figures that the caller has chosen.

use std::fmt;

use kurbo::Affine;

use super::document::{BY_BLOCK, BY_LAYER, BlockId, Document, Entity, EntityId, LAYER_0, LayerId};
use super::entities::{Body, Insertion};
use super::names::{DEFAULT_COLOR, Names};
use crate::workspace::ReadErrorKind::{Malformed, Unsupported};
use crate::workspace::drawing::{Outline, greatest_stretch};
use crate::workspace::limits::Reading;
use crate::workspace::selection::{Choice, Named};
use crate::workspace::text::quoted;
use crate::workspace::warning::WarningCode;
use crate::workspace::{FreeSpace, ReadError};

/// A figure on the map, in metres.
pub struct Shape<'a> {
    pub outline: Outline,
    pub width: f64,
    /// Otherwise it may be floor.
    pub is_obstacle: bool,
    pub origin: Origin<'a>,
}

/// An entity, for messages.
#[derive(Clone, Copy)]
pub struct Origin<'a> {
    kind: &'a str,
    line: usize,
    pub layer: &'a str,
}

/// What an entity gets from the insertions around it.
#[derive(Clone, Copy)]
struct Context {
    to_map: Affine,
    layer: LayerId,
    color: i32,
    named: Named,
    depth: usize,
}

struct Walker<'a, 'r> {
    document: &'a Document<'a>,
    names: &'r Names<'r>,
    free_space: FreeSpace,
    reading: &'r mut Reading,
    shapes: Vec<Shape<'a>>,
}

const VISIT_STEPS: usize = 10;
const TOO_MANY_COPIES: &str = "its blocks are repeated too often; exclude some";

pub fn shapes<'a>(
    document: &'a Document<'a>,
    names: &Names,
    meters_per_unit: f64,
    free_space: FreeSpace,
    reading: &mut Reading,
) -> Result<Vec<Shape<'a>>, ReadError> {
    let to_map = Affine::scale(meters_per_unit);
    let context = Context { to_map, layer: LAYER_0, color: DEFAULT_COLOR, named: Named::default(), depth: 0 };
    let mut walker = Walker { document, names, free_space, reading, shapes: Vec::new() };
    document.model.iter().try_for_each(|&id| walker.visit(id, context))?;
    Ok(walker.shapes)
}

impl<'a> Walker<'a, '_> {
    fn visit(&mut self, id: EntityId, around: Context) -> Result<(), ReadError> {
        self.reading.spend(VISIT_STEPS, TOO_MANY_COPIES)?;
        let (document, names) = (self.document, self.names);
        let entity = &document.entities[id.0];
        let layer = if entity.layer == LAYER_0 { around.layer } else { entity.layer };
        let (layer_name, state) = &document.layers.items[layer.0];
        let color = match entity.color {
            BY_LAYER => state.color.unwrap_or(DEFAULT_COLOR),
            BY_BLOCK => around.color,
            own => own,
        };
        // Whole plans are inserted on layer 0, so that layer names only what is drawn on it.
        let inherited = around.named.or(names.entities[id.0]).or(if layer == LAYER_0 {
            Named::default()
        } else {
            names.layers[layer.0]
        });
        let choice = names.chooser.choice(inherited.or(names.layers[layer.0]).or(names.of_color(color)));
        let origin = Origin { kind: entity.record.kind, line: entity.record.line, layer: layer_name };

        let insertion =
            if let Body::Insert(insertion) = &entity.body { entity.block.zip(Some(insertion)) } else { None };
        // A layer that is off hides only what is on it. A frozen one hides its insertions whole.
        let is_hidden = (state.is_frozen || state.is_off && insertion.is_none()) && !names.asks_for(layer);
        if names.chooser.is_excluded(inherited) {
            Ok(())
        } else if is_hidden || !entity.is_visible {
            self.ignore(origin, choice, "is hidden, or its layer is off or frozen");
            Ok(())
        } else if let Some((block, insertion)) = insertion {
            self.insert(block, insertion, origin, choice, Context { layer, color, named: inherited, ..around })
        } else {
            self.add(entity, origin, choice, around.to_map)
        }
    }

    fn insert(
        &mut self,
        id: BlockId,
        insertion: &Insertion,
        origin: Origin,
        choice: Choice,
        context: Context,
    ) -> Result<(), ReadError> {
        let (name, block) = &self.document.blocks.items[id.0];
        if !block.is_defined && choice != Choice::LeftOut {
            return Err(Malformed.because(format!("{origin} shows the block {}, which the file lacks", quoted(name))));
        }
        if block.is_external {
            return self.unreadable(origin, choice, "refers to another file; bind that into the drawing");
        }
        self.reading.check_nesting(context.depth + 1).map_err(|error| {
            error.kind.because(format!("the block {} is {}; does it hold itself?", quoted(name), error.message))
        })?;
        for copy in insertion.copies() {
            self.reading.spend(VISIT_STEPS, TOO_MANY_COPIES)?;
            let to_map = context.to_map * copy * Affine::translate(-block.base.to_vec2());
            let inner = Context { to_map, depth: context.depth + 1, ..context };
            block.entities.iter().try_for_each(|&id| self.visit(id, inner))?;
        }
        Ok(())
    }

    fn add(&mut self, entity: &Entity, origin: Origin<'a>, choice: Choice, to_map: Affine) -> Result<(), ReadError> {
        match &entity.body {
            _ if choice == Choice::LeftOut => {}
            Body::Figure(figure) => {
                let (outline, width) = (figure.outline(to_map, self.reading)?, figure.width * greatest_stretch(to_map));
                if !outline.subpaths.is_empty() {
                    self.shapes.push(Shape { outline, width, is_obstacle: self.is_obstacle(choice), origin });
                }
            }
            Body::Note => self.ignore(origin, choice, "is text, a dimension, an image or another note"),
            Body::Unreadable | Body::Insert(_) => self.unreadable(
                origin,
                choice,
                "has a shape that cannot be read; explode or flatten it into polylines",
            )?,
        }
        Ok(())
    }

    /// A wall must not go missing.
    fn unreadable(&mut self, origin: Origin, choice: Choice, why: &'static str) -> Result<(), ReadError> {
        if choice != Choice::LeftOut && self.is_obstacle(choice) {
            return Err(Unsupported.because(format!("{origin} is an obstacle, but {why}, or exclude it")));
        }
        self.ignore(origin, choice, why);
        Ok(())
    }

    fn ignore(&mut self, origin: Origin, choice: Choice, why: &'static str) {
        if choice != Choice::LeftOut {
            let message = || format!("{origin} was not read as floor or wall: it {why}");
            self.reading.warnings.add_about(WarningCode::ShapesIgnored, why, message);
        }
    }

    fn is_obstacle(&self, choice: Choice) -> bool {
        choice == Choice::Obstacle || self.free_space == FreeSpace::Unpainted
    }
}

impl fmt::Display for Origin<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "the {} at line {}, on layer {},", quoted(self.kind), self.line, quoted(self.layer))
    }
}
