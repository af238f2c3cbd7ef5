//! Which of a caller's selectors name each layer and entity.

use std::collections::BTreeSet;

use super::document::{BY_BLOCK, BY_LAYER, Document, Entity, LayerId};
use crate::workspace::ReadErrorKind::BadOption;
use crate::workspace::limits::Reading;
use crate::workspace::selection::{Choice, Chooser, Named, same_name};
use crate::workspace::text::quoted;
use crate::workspace::{ReadError, Selection, Selector};

/// It is worked out once, however often a block is shown.
pub struct Names<'a> {
    pub chooser: Chooser<'a>,
    pub layers: Vec<Named>,
    /// By their own id, type and block.
    pub entities: Vec<Named>,
    /// By their number in the AutoCAD Color Index.
    colors: Vec<Named>,
}

#[derive(Clone, Copy, PartialEq)]
enum Key {
    Layer,
    Block,
    Type,
    Id,
    Color,
}

const KEYS: [(&str, Key); 6] = [
    ("layer", Key::Layer),
    ("block", Key::Block),
    ("type", Key::Type),
    ("id", Key::Id),
    ("color", Key::Color),
    ("colour", Key::Color),
];
/// It is white on a screen and black on paper.
pub const DEFAULT_COLOR: i32 = 7;
const COLOR_NAMES: [(&str, i32); 8] =
    [("red", 1), ("yellow", 2), ("green", 3), ("cyan", 4), ("blue", 5), ("magenta", 6), ("white", 7), ("black", 7)];

impl<'a> Names<'a> {
    pub fn new(document: &Document, selection: &'a Selection, reading: &mut Reading) -> Result<Self, ReadError> {
        let mut chooser = Chooser::new(selection)?;
        if let Some(selector) = chooser.selectors().find(|selector| key(&selector.key).is_none()) {
            let selector = quoted(&selector.to_string());
            return Err(BadOption.because(format!("the selector {selector} must be a layer, block, type, id or color")));
        }
        let steps = |is_of_layers: bool| {
            let compared = chooser.selectors().filter(|it| (key(&it.key) == Some(Key::Layer)) == is_of_layers);
            compared.map(|selector| 1 + selector.value.len() / 4).sum::<usize>() + chooser.selectors().len() / 4
        };
        let steps = steps(true) * document.layers.items.len() + steps(false) * document.entities.len();
        reading.spend(steps, "there are too many selectors for so many entities")?;

        let mut name = |matches: &dyn Fn(Key, &str) -> bool| {
            chooser.name(Named::default(), |Selector { key: text, value }| {
                key(text).is_some_and(|key| matches(key, value))
            })
        };
        let layers = document.layers.items.iter();
        let layers =
            layers.map(|(layer, _)| name(&|key, value| key == Key::Layer && same_name(layer, value))).collect();
        let of_entity =
            |entity| name(&|key, value| own(document, entity, key).is_some_and(|own| same_name(own, value)));
        let entities = document.entities.iter().map(of_entity).collect();
        let used = used_colors(document);
        let of_color =
            |number| name(&|key, value| key == Key::Color && used.contains(&number) && color(value) == Some(number));
        let colors = (0..BY_LAYER).map(of_color).collect();
        chooser.check_all_matched(|text| values(document, key(text)))?;
        Ok(Self { chooser, layers, entities, colors })
    }

    pub fn of_color(&self, color: i32) -> Named {
        self.colors.get(color as usize).copied().unwrap_or_default()
    }

    /// Such a layer is read even if it is off or frozen.
    pub fn asks_for(&self, layer: LayerId) -> bool {
        matches!(self.chooser.choice(self.layers[layer.0]), Choice::Included | Choice::Obstacle)
    }
}

fn key(text: &str) -> Option<Key> {
    KEYS.iter().find(|(name, _)| name.eq_ignore_ascii_case(text)).map(|&(_, key)| key)
}

fn color(text: &str) -> Option<i32> {
    COLOR_NAMES
        .iter()
        .find(|(name, _)| name.eq_ignore_ascii_case(text))
        .map(|&(_, number)| number)
        .or(text.parse().ok())
}

fn own<'a>(document: &'a Document, entity: &'a Entity, key: Key) -> Option<&'a str> {
    match key {
        Key::Id => Some(entity.handle).filter(|handle| !handle.is_empty()),
        Key::Type => Some(entity.record.kind),
        Key::Block => entity.block.map(|block| document.blocks.items[block.0].0.as_str()),
        Key::Layer | Key::Color => None,
    }
}

fn used_colors(document: &Document) -> BTreeSet<i32> {
    let of_entity = |entity: &Entity| match entity.color {
        BY_LAYER => document.layers.items[entity.layer.0].1.color.unwrap_or(DEFAULT_COLOR),
        BY_BLOCK => DEFAULT_COLOR,
        own => own,
    };
    document.entities.iter().map(of_entity).collect()
}

/// What a selector with this key could name.
fn values(document: &Document, key: Option<Key>) -> Vec<String> {
    match key {
        Some(Key::Layer) | None => document.layers.items.iter().map(|(name, _)| name.clone()).collect(),
        Some(Key::Color) => used_colors(document).iter().map(i32::to_string).collect(),
        Some(key) => {
            let distinct: BTreeSet<_> =
                document.entities.iter().filter_map(|entity| own(document, entity, key)).collect();
            distinct.into_iter().map(String::from).collect()
        }
    }
}
