//! From bytes to an XML tree, refusing first whatever would make that slow or large.

use std::borrow::Cow;
use std::io::Read;

use flate2::read::MultiGzDecoder;
use roxmltree::{Document, Node, ParsingOptions};

use crate::workspace::ReadError;
use crate::workspace::ReadErrorKind::{self, Malformed, TooComplex, Unsupported};
use crate::workspace::limits::Reading;
use crate::workspace::text::{decode_floor_text, quoted};

const SVG_NAMESPACE: &str = "http://www.w3.org/2000/svg";
/// What decompression, or entities, may add.
const MOST_BYTES: usize = 32 << 20;
const MOST_ATTRIBUTES: usize = 256;
const MOST_ENTITIES: usize = 4096;
const MOST_NODES: u32 = 1_000_000;

pub fn inflate(data: &[u8]) -> Result<Cow<'_, [u8]>, ReadError> {
    if !data.starts_with(&[0x1F, 0x8B]) {
        return Ok(data.into());
    }
    let mut bytes = Vec::new();
    let read = MultiGzDecoder::new(data).take(MOST_BYTES as u64 + 1).read_to_end(&mut bytes);
    match read.map_err(|error| Malformed.because(format!("the SVGZ is damaged: {error}")))? {
        length if length > MOST_BYTES => Err(TooComplex.because("the SVGZ inflates past the limit of 32 MiB")),
        _ => Ok(bytes.into()),
    }
}

pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, ReadError> {
    decode_floor_text(bytes).map_err(|error| Malformed.because(error.to_string()))
}

pub fn parse<'a>(text: &'a str, reading: &mut Reading) -> Result<Document<'a>, ReadError> {
    // XML allows nothing before its declaration, but pasted files often begin with a blank line.
    let text = if text.trim_start().starts_with("<?xml") { text.trim_start() } else { text };
    check_cost(text, reading)?;
    let options = ParsingOptions { allow_dtd: true, nodes_limit: MOST_NODES, ..ParsingOptions::default() };
    let document = Document::parse_with_options(text, options).map_err(|error| match error {
        roxmltree::Error::NodesLimitReached => TooComplex.because(format!("over the limit of {MOST_NODES} XML nodes")),
        error => {
            Malformed.because(format!("the XML is broken: {}", error.to_string().chars().take(200).collect::<String>()))
        }
    })?;
    if tag(document.root_element()).as_deref() != Some("svg") {
        return Err(fault(Malformed, document.root_element(), "is the root, and not an SVG <svg>"));
    }
    Ok(document)
}

/// In lower case, as HTML leaves it. None for anything but an SVG element.
pub fn tag(node: Node) -> Option<String> {
    let is_svg = node.is_element() && node.tag_name().namespace().is_none_or(|space| space == SVG_NAMESPACE);
    is_svg.then(|| node.tag_name().name().to_ascii_lowercase())
}

/// Editors keep attributes of their own under the same names, so those in a namespace do not count.
pub fn attribute<'a>(node: Node<'a, '_>, name: &str) -> Option<&'a str> {
    let mut own = node.attributes().filter(|attribute| attribute.namespace().is_none());
    own.find(|attribute| attribute.name().eq_ignore_ascii_case(name)).map(|attribute| attribute.value().trim())
}

/// In any namespace.
pub fn foreign_attribute<'a>(node: Node<'a, '_>, name: &str) -> Option<&'a str> {
    let found = || node.attributes().find(|attribute| attribute.name() == name).map(|found| found.value().trim());
    attribute(node, name).or_else(found)
}

/// It takes time in proportion to the file, so it is for the first of a kind of message only.
pub fn describe(node: Node) -> String {
    let id = attribute(node, "id").map(|id| format!(" id={}", quoted(id))).unwrap_or_default();
    let name: String = node.tag_name().name().chars().take(32).collect();
    format!("<{name}{id}> on line {}", node.document().text_pos_at(node.range().start).row)
}

pub fn fault(kind: ReadErrorKind, node: Node, what: &str) -> ReadError {
    kind.because(format!("{} {what}", describe(node)))
}

/// The parser recurses into elements, compares attributes and namespaces in pairs, and expands entities.
fn check_cost(text: &str, reading: &mut Reading) -> Result<(), ReadError> {
    let (mut rest, mut depth, mut namespaces) = (text, Vec::new(), 0);
    while let Some((_, markup)) = rest.split_once('<') {
        let skipped = [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>")];
        if let Some((inside, end)) = skipped.iter().find_map(|(start, end)| Some((markup.strip_prefix(start)?, end))) {
            rest = inside.split_once(end).map_or("", |(_, after)| after);
            continue;
        }
        let (inside, values) = tag_text(markup);
        rest = &markup[inside.len()..];
        if values > MOST_ATTRIBUTES {
            return Err(TooComplex.because(format!("an element has over the limit of {MOST_ATTRIBUTES} attributes")));
        }
        if inside.starts_with('/') {
            namespaces = depth.pop().unwrap_or(0);
        } else if !inside.starts_with('!') {
            let declared = inside.matches("xmlns").count();
            let in_scope = namespaces + declared;
            let pairs = values * (values + in_scope) + if declared > 0 { in_scope * in_scope } else { 0 };
            reading.spend(pairs / 8, "the elements have too many attributes or namespaces")?;
            reading.check_nesting(depth.len() + 1)?;
            if !inside.ends_with('/') {
                depth.push(std::mem::replace(&mut namespaces, in_scope));
            }
        } else if inside.contains('<') {
            return Err(Unsupported.because("the DOCTYPE holds markup; save the file as plain SVG"));
        }
    }
    check_entities(text)
}

/// Up to the tag's end or the start of a DOCTYPE's subset, and the number of quoted values in that.
fn tag_text(markup: &str) -> (&str, usize) {
    let (mut quote, mut values) = (None, 0);
    let end = markup.bytes().position(|byte| {
        match quote {
            Some(open) => quote = quote.filter(|_| byte != open),
            None if byte == b'"' || byte == b'\'' => (quote, values) = (Some(byte), values + 1),
            None => return byte == b'>' || byte == b'[',
        }
        false
    });
    (&markup[..end.unwrap_or(markup.len())], values)
}

/// Illustrator names namespaces and styles with entities. Those hold plain text, and nothing else is let through.
fn check_entities(text: &str) -> Result<(), ReadError> {
    let mut longest = 0;
    for (count, (start, _)) in text.match_indices("<!ENTITY").enumerate() {
        let (declaration, _) = tag_text(&text[start + 1..]);
        if declaration.contains(['&', '<']) || declaration.contains(" SYSTEM ") {
            return Err(Unsupported.because("an entity refers to another, or to a file; save the file as plain SVG"));
        }
        longest = longest.max(declaration.len());
        if count * longest > MOST_BYTES || count >= MOST_ENTITIES {
            return Err(TooComplex.because("the DOCTYPE declares too many entities; save the file as plain SVG"));
        }
    }
    // Each use also searches the list of entities.
    let cost = longest + text.matches("<!ENTITY").count();
    if cost > 0 && text.matches('&').count().saturating_mul(cost) > MOST_BYTES {
        return Err(TooComplex.because("the entities may expand past the limit of 32 MiB; save the file as plain SVG"));
    }
    Ok(())
}
