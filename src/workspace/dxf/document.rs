//! What a DXF holds: its unit, its layers, its blocks and its model space.

use std::collections::HashMap;

use kurbo::Point;

use super::entities::{self, Body};
use super::records::{Cursor, Record, name};
use crate::workspace::ReadError;
use crate::workspace::ReadErrorKind::Malformed;
use crate::workspace::limits::Reading;

#[derive(Default)]
pub struct Document<'a> {
    /// The code in `$INSUNITS`.
    pub unit: Option<f64>,
    pub layers: Table<Layer>,
    pub blocks: Table<Block>,
    /// Those of the blocks too.
    pub entities: Vec<Entity<'a>>,
    pub model: Vec<EntityId>,
}

#[derive(Clone, Copy)]
pub struct EntityId(pub usize);
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct LayerId(pub usize);
#[derive(Clone, Copy)]
pub struct BlockId(pub usize);

/// Items by their names, whatever the letter case. One that is named before it is defined has its default.
#[derive(Default)]
pub struct Table<T> {
    pub items: Vec<(String, T)>,
    places: HashMap<String, usize>,
}

#[derive(Default)]
pub struct Layer {
    pub color: Option<i32>,
    pub is_off: bool,
    pub is_frozen: bool,
}

#[derive(Default)]
pub struct Block {
    pub is_defined: bool,
    /// Its entities are in another file.
    pub is_external: bool,
    pub base: Point,
    pub entities: Vec<EntityId>,
}

pub struct Entity<'a> {
    pub record: Record<'a>,
    pub handle: &'a str,
    pub layer: LayerId,
    /// A number of the AutoCAD Color Index, or [`BY_BLOCK`], or [`BY_LAYER`].
    pub color: i32,
    pub is_visible: bool,
    /// The one that an `INSERT` shows.
    pub block: Option<BlockId>,
    pub body: Body,
}

/// In a block, an entity on this layer takes that of the `INSERT`.
pub const LAYER_0: LayerId = LayerId(0);
pub const BY_BLOCK: i32 = 0;
pub const BY_LAYER: i32 = 256;
/// For each record that is kept. It bounds their memory.
const RECORD_STEPS: usize = 20;

impl<'a> Document<'a> {
    pub fn parse(text: &'a str, reading: &mut Reading) -> Result<Self, ReadError> {
        let (mut document, mut cursor, mut has_entities) = (Self::default(), Cursor::new(text), false);
        document.layers.place("0");
        while let Some(start) = cursor.next_record()?.filter(|record| !record.is("EOF")) {
            if !start.is("SECTION") {
                return Err(start.fault("lies outside any SECTION"));
            }
            let section = start.text(2).unwrap_or_default().to_uppercase();
            let is_wanted = ["TABLES", "BLOCKS", "ENTITIES"].contains(&section.as_str());
            let records = rest_of_section(&mut cursor, is_wanted, reading)?;
            match section.as_str() {
                "HEADER" => {
                    let mut pairs = start.pairs().skip_while(|pair| !pair.value.eq_ignore_ascii_case("$INSUNITS"));
                    document.unit = pairs.nth(1).map(|pair| pair.number()).transpose()?;
                }
                "TABLES" => records.iter().filter(|it| it.is("LAYER")).try_for_each(|it| document.add_layer(it))?,
                "BLOCKS" | "ENTITIES" => document.add_entities(&records, section == "ENTITIES", reading)?,
                _ => {}
            }
            has_entities |= section == "ENTITIES";
        }
        if !has_entities {
            return Err(Malformed.because("the file has no ENTITIES section; it should be a DXF, saved as text"));
        }
        Ok(document)
    }

    fn add_layer(&mut self, record: &Record) -> Result<(), ReadError> {
        let (place, color) = (self.layers.place(record.text(2).unwrap_or_default()), record.number(62)?);
        self.layers.items[place].1 = Layer {
            color: color.map(|color| color.abs() as i32),
            is_off: color.is_some_and(|color| color < 0.0),
            is_frozen: record.has_flag(70, 1)?,
        };
        Ok(())
    }

    fn add_entities(&mut self, records: &[Record<'a>], is_model: bool, reading: &mut Reading) -> Result<(), ReadError> {
        let groups: Vec<_> = records.chunk_by(|_, next| next.is_among(&["VERTEX", "ATTRIB", "SEQEND"])).collect();
        let mut open = None;
        for (group, body) in groups.iter().zip(entities::decode(&groups, reading)?) {
            let record = group[0];
            if record.is("BLOCK") {
                open = Some(self.add_block(&record)?);
            } else if record.is("ENDBLK") {
                open = None;
            } else if let Some(BlockId(block)) = open {
                let id = self.add_entity(record, body)?;
                self.blocks.items[block].1.entities.push(id);
            } else if !is_model {
                return Err(record.fault("lies outside any BLOCK"));
            } else if !record.has_flag(67, 1)? {
                // The others are on paper.
                let id = self.add_entity(record, body)?;
                self.model.push(id);
            }
        }
        Ok(())
    }

    fn add_block(&mut self, record: &Record) -> Result<BlockId, ReadError> {
        let place = self.blocks.place(record.text(2).unwrap_or_default());
        let block = &mut self.blocks.items[place].1;
        block.base = Point::new(record.number(10)?.unwrap_or(0.0), record.number(20)?.unwrap_or(0.0));
        (block.is_defined, block.is_external) = (true, record.has_flag(70, 4)?);
        Ok(BlockId(place))
    }

    fn add_entity(&mut self, record: Record<'a>, body: Body) -> Result<EntityId, ReadError> {
        self.entities.push(Entity {
            record,
            handle: record.text(5).unwrap_or_default(),
            layer: LayerId(self.layers.place(record.text(8).unwrap_or("0"))),
            color: record.number(62)?.map_or(BY_LAYER, |color| color.abs() as i32),
            is_visible: !record.has_flag(60, 1)?,
            block: record.is("INSERT").then(|| BlockId(self.blocks.place(record.text(2).unwrap_or_default()))),
            body,
        });
        Ok(EntityId(self.entities.len() - 1))
    }
}

impl<T: Default> Table<T> {
    fn place(&mut self, text: &str) -> usize {
        let name = name(text);
        *self.places.entry(name.to_lowercase()).or_insert_with(|| {
            self.items.push((name, T::default()));
            self.items.len() - 1
        })
    }
}

fn rest_of_section<'a>(
    cursor: &mut Cursor<'a>,
    is_wanted: bool,
    reading: &mut Reading,
) -> Result<Vec<Record<'a>>, ReadError> {
    let mut records = Vec::new();
    loop {
        match cursor.next_record()? {
            Some(record) if record.is("ENDSEC") => return Ok(records),
            Some(record) if record.is("SECTION") => return Err(record.fault("begins before the last one has ended")),
            Some(record) if is_wanted => {
                reading.spend(RECORD_STEPS, "there are too many entities; purge the drawing, or save a part of it")?;
                records.push(record);
            }
            Some(_) => {}
            None => return Err(Malformed.because("the file ends inside a SECTION, so it was cut short")),
        }
    }
}
