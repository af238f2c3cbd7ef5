//! A YAML document as a tree whose size is bounded, and whose nodes know their lines.
//!
//! The parser's own tree has no lines, and copies out every alias.

use std::collections::BTreeMap;

use yaml_rust2::parser::{Event, Parser};

use super::ReadError;
use super::ReadErrorKind::{Malformed, TooComplex, Unsupported};
use super::limits::{Limits, Reading};
use super::text::{number, quoted, without_marks};

/// An alias is a second reference to a node.
pub struct Document {
    nodes: Vec<(Content, usize)>,
    root: NodeIndex,
}

#[derive(Clone, Copy)]
pub struct Node<'a> {
    document: &'a Document,
    index: NodeIndex,
}

type NodeIndex = usize;

enum Content {
    Scalar(String),
    List(Vec<NodeIndex>),
    /// The key and the value, under the key's text in lower case.
    Mapping(BTreeMap<String, [NodeIndex; 2]>),
}

/// A collection whose end has not come yet.
struct Open {
    children: Vec<NodeIndex>,
    anchor: usize,
    line: usize,
}

/// A building of an airport takes under 200 KiB. The parser may hold all the tokens of a line, at some tens of times
/// its bytes.
const MOST_BYTES: usize = 8 << 20;
/// Far above any name or path. It bounds what an alias can cost each time that it is read.
const LONGEST_SCALAR: usize = 1024;
/// Of a list that is read as one value, such as a pose.
const MOST_SCALARS: usize = 16;

impl Document {
    /// For a file that is read by itself.
    pub fn read(text: &str) -> Result<Self, ReadError> {
        Self::parse(text, &Reading::new(&Limits::DEFAULT))
    }

    pub(super) fn parse(text: &str, reading: &Reading) -> Result<Self, ReadError> {
        if text.len() > MOST_BYTES {
            return Err(TooComplex.because(format!("the YAML is longer than the limit of {} MiB", MOST_BYTES >> 20)));
        }
        let has_tabs = text.lines().any(|line| line.starts_with('\t'));
        let advice = if has_tabs { "; indent it with spaces, not tabs" } else { "" };
        let text = without_marks(text).replace(['\t', '\u{A0}'], " ");
        let mut parser = Parser::new_from_str(&text);
        let (mut document, mut anchors) = (Self { nodes: Vec::new(), root: 0 }, BTreeMap::new());
        let (mut open, mut roots) = (Vec::<Open>::new(), Vec::new());
        loop {
            let (event, mark) = parser
                .next_token()
                .map_err(|error| Malformed.because(format!("the YAML is broken: {error}{advice}")))?;
            let line = mark.line();
            let (index, anchor) = match event {
                Event::StreamEnd => break,
                Event::MappingStart(anchor, _) | Event::SequenceStart(anchor, _) => {
                    open.push(Open { children: Vec::new(), anchor, line });
                    reading.check_nesting(open.len())?;
                    continue;
                }
                Event::MappingEnd | Event::SequenceEnd => {
                    let Some(Open { children, anchor, line }) = open.pop() else { continue };
                    let is_list = event == Event::SequenceEnd;
                    let content = if is_list { Content::List(children) } else { document.mapping(&children)? };
                    (document.push(content, line), anchor)
                }
                Event::Scalar(text, _, anchor, _) => {
                    let text = text.trim();
                    (
                        document.push(Content::Scalar(text[..text.floor_char_boundary(LONGEST_SCALAR)].into()), line),
                        anchor,
                    )
                }
                Event::Alias(anchor) => {
                    let circular = || Malformed.because(format!("line {line}: this alias lies inside what it names"));
                    (*anchors.get(&anchor).ok_or_else(circular)?, 0)
                }
                _ => continue,
            };
            anchors.insert(anchor, index);
            open.last_mut().map_or(&mut roots, |parent| &mut parent.children).push(index);
        }
        roots.retain(|&index| !Node { document: &document, index }.is_null());
        match roots[..] {
            [root] => Ok(Self { root, ..document }),
            _ => Err(Malformed.because(format!("the YAML has {} documents; it must have one", roots.len()))),
        }
    }

    pub fn root(&self) -> Node<'_> {
        Node { document: self, index: self.root }
    }

    fn push(&mut self, content: Content, line: usize) -> NodeIndex {
        self.nodes.push((content, line));
        self.nodes.len() - 1
    }

    /// A key that is given twice with different values, or merged in, could hide a list of walls.
    fn mapping(&self, children: &[NodeIndex]) -> Result<Content, ReadError> {
        let mut entries = BTreeMap::new();
        for pair in children.chunks_exact(2) {
            let key = Node { document: self, index: pair[0] };
            let name = key.text("a key")?;
            if name == "<<" {
                return Err(Unsupported.because(format!("line {}: write out what `<<` merges", key.line())));
            }
            let scalars = |index| Node { document: self, index }.scalars();
            if let Some([_, earlier]) = entries.insert(name.to_lowercase(), [pair[0], pair[1]])
                && scalars(earlier).is_none_or(|earlier| Some(earlier) != scalars(pair[1]))
            {
                return Err(key.fault(&format!("{} is given twice, with different values", quoted(name))));
            }
        }
        Ok(Content::Mapping(entries))
    }
}

impl<'a> Node<'a> {
    /// None if the key is missing or null, or if this is no mapping. `key` is in lower case.
    pub fn get(self, key: &str) -> Option<Self> {
        let Content::Mapping(entries) = self.content() else { return None };
        entries.get(key).map(|&[_, index]| Self { index, ..self }).filter(|value| !value.is_null())
    }

    /// The keys in lower case, with their values. There are none if this is no mapping.
    pub fn pairs(self) -> impl Iterator<Item = (&'a str, Self)> {
        let entries = if let Content::Mapping(entries) = self.content() { Some(entries) } else { None };
        entries.into_iter().flatten().map(move |(key, &[_, index])| (key.as_str(), Self { index, ..self }))
    }

    /// Of one scalar, or of a short list of them.
    pub fn scalars(self) -> Option<Vec<&'a str>> {
        match self.content() {
            Content::Scalar(text) => Some(vec![text]),
            Content::List(items) if items.len() <= MOST_SCALARS => {
                items.iter().map(|&index| Self { index, ..self }.text("").ok()).collect()
            }
            _ => None,
        }
    }

    pub fn required(self, key: &str) -> Result<Self, ReadError> {
        self.get(key).ok_or_else(|| self.fault(&format!("`{key}` is missing")))
    }

    /// The mapping under a key, in the file's order. It may be missing.
    pub fn entries(self, key: &str) -> Result<Vec<(&'a str, Self)>, ReadError> {
        let Some(node) = self.get(key) else { return Ok(Vec::new()) };
        let mut pairs: Vec<_> = match node.content() {
            Content::Mapping(entries) => entries.values().collect(),
            Content::List(items) if items.is_empty() => Vec::new(),
            _ => return Err(node.fault(&format!("`{key}` must be a mapping from names"))),
        };
        pairs.sort_unstable();
        let at = |index| Self { index, ..self };
        pairs.into_iter().map(|&[name, value]| Ok((at(name).text("a key")?, at(value)))).collect()
    }

    /// The list under a key. It may be missing, and Open-RMF's editor writes an empty one as `{}`.
    pub fn list(self, key: &str) -> Result<Vec<Self>, ReadError> {
        let Some(node) = self.get(key) else { return Ok(Vec::new()) };
        match node.content() {
            Content::List(items) => Ok(items.iter().map(|&index| Self { index, ..self }).collect()),
            Content::Mapping(entries) if entries.is_empty() => Ok(Vec::new()),
            _ => Err(node.fault(&format!("`{key}` must be a list"))),
        }
    }

    /// None if this is no list.
    pub fn items(self) -> Option<Vec<Self>> {
        let Content::List(items) = self.content() else { return None };
        Some(items.iter().map(|&index| Self { index, ..self }).collect())
    }

    pub fn is_mapping(self) -> bool {
        matches!(self.content(), Content::Mapping(_))
    }

    /// Refuses anything but a mapping whose keys are all `known`, since a misspelt rule would not be kept.
    pub fn only_keys(self, known: &[&str]) -> Result<(), ReadError> {
        let Content::Mapping(entries) = self.content() else {
            return Err(self.fault(&format!("expected a mapping with the keys {}", known.join(", "))));
        };
        let unknown = entries.iter().filter(|(key, _)| !known.contains(&key.as_str())).min_by_key(|(_, pair)| pair[0]);
        unknown.map_or(Ok(()), |(key, &[index, _])| {
            Err(Self { index, ..self }.fault(&format!("{} is not a key here; give {}", quoted(key), known.join(", "))))
        })
    }

    /// The first items of a list. `shape` is what it should look like.
    pub fn first<const N: usize>(self, shape: &str) -> Result<[Self; N], ReadError> {
        let items = if let Content::List(items) = self.content() { items.first_chunk::<N>() } else { None };
        let items = items.ok_or_else(|| self.fault(&format!("expected {shape}")))?;
        Ok(items.map(|index| Self { index, ..self }))
    }

    pub fn text(self, what: &str) -> Result<&'a str, ReadError> {
        match self.content() {
            Content::Scalar(text) => Ok(text),
            _ => Err(self.fault(&format!("expected {what}, but found a list or a mapping"))),
        }
    }

    pub fn number(self) -> Result<f64, ReadError> {
        let text = self.text("a number")?;
        number(text).ok_or_else(|| self.fault(&format!("expected a finite number, but found {}", quoted(text))))
    }

    pub fn flag(self) -> Result<bool, ReadError> {
        let text = self.text("true or false")?;
        match text.to_lowercase().as_str() {
            "true" | "yes" | "on" | "1" => Ok(true),
            "false" | "no" | "off" | "0" => Ok(false),
            _ => Err(self.fault(&format!("expected true or false, but found {}", quoted(text)))),
        }
    }

    pub fn line(self) -> usize {
        self.document.nodes[self.index].1
    }

    pub fn fault(self, what: &str) -> ReadError {
        Malformed.because(format!("line {}: {what}", self.line()))
    }

    pub fn is_null(self) -> bool {
        matches!(self.content(), Content::Scalar(text) if ["", "~"].contains(&text.as_str()) || text.eq_ignore_ascii_case("null"))
    }

    fn content(self) -> &'a Content {
        &self.document.nodes[self.index].0
    }
}
