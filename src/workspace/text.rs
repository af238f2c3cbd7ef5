//! From the bytes of a text file, however it was saved, to text; and from users' text to messages.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum TextError {
    #[error("line {line} has the byte 0x{byte:02X}, which is not UTF-8; save the file as UTF-8")]
    NotUtf8 { line: usize, byte: u8 },
    #[error("the file begins as {0} but is cut short or damaged; save it as UTF-8")]
    Damaged(&'static str),
}

/// Decodes UTF-8, UTF-16 and UTF-32, with or without a byte-order mark. A legacy code page is refused, since the file
/// does not say which it is.
pub fn decode_text(bytes: &[u8]) -> Result<Cow<'_, str>, TextError> {
    let text = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [1..=0x7F, 0, 0, 0, ..] => utf32(bytes, u32::from_le_bytes)?,
        [0, 0, 0xFE, 0xFF, ..] | [0, 0, 0, 1..=0x7F, ..] => utf32(bytes, u32::from_be_bytes)?,
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(bytes, UTF_16LE)?,
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(bytes, UTF_16BE)?,
        _ => {
            return str::from_utf8(bytes).map(|text| without_marks(text).into()).map_err(|error| {
                let (good, bad) = bytes.split_at(error.valid_up_to());
                TextError::NotUtf8 { line: 1 + good.iter().filter(|&&byte| byte == b'\n').count(), byte: bad[0] }
            });
        }
    };
    Ok(without_marks(&text).to_owned().into())
}

/// As [`decode_text`], but a legacy code page is read as the XML declaration says, or else as Windows-1252. In a
/// floor a wrong guess can change only names and comments, never a wall.
pub fn decode_floor_text(bytes: &[u8]) -> Result<Cow<'_, str>, TextError> {
    match decode_text(bytes) {
        Err(TextError::NotUtf8 { .. }) => {
            Ok(declared_encoding(bytes).unwrap_or(WINDOWS_1252).decode_with_bom_removal(bytes).0)
        }
        decoded => decoded,
    }
}

/// Drops byte-order marks, and the end-of-file marks that some editors leave.
pub(super) fn without_marks(text: &str) -> &str {
    text.trim_start_matches('\u{FEFF}').trim_end_matches(['\u{1A}', '\0'])
}

/// A user's text for a message: short, and with control characters escaped.
pub(super) fn quoted(text: &str) -> String {
    match text.char_indices().nth(48) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// A finite number, in which a typographic minus counts as a minus.
pub(super) fn number(text: &str) -> Option<f64> {
    let parsed = text.parse().or_else(|_| text.trim().replace('\u{2212}', "-").parse());
    parsed.ok().filter(|value: &f64| value.is_finite())
}

fn utf16(bytes: &[u8], encoding: &'static Encoding) -> Result<String, TextError> {
    let text = encoding.decode_without_bom_handling_and_without_replacement(bytes);
    text.map(Cow::into_owned).ok_or(TextError::Damaged("UTF-16"))
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Result<String, TextError> {
    let character = |chunk: &[u8]| char::from_u32(unit(chunk.try_into().ok()?));
    bytes.chunks(4).map(character).collect::<Option<_>>().ok_or(TextError::Damaged("UTF-32"))
}

fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let label = head.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    Encoding::for_label(label.as_bytes()).filter(|encoding| encoding.is_ascii_compatible())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_unicode_form_gives_the_same_text() {
        for text in ["id,é\r\n", "\u{FEFF}id,é\r\n"] {
            let forms: [Vec<u8>; 5] = [
                text.into(),
                text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                text.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
                text.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
            ];
            for bytes in forms {
                assert_eq!(decode_text(&bytes).unwrap(), "id,é\r\n");
            }
        }
    }

    #[test]
    fn a_code_page_is_guessed_for_floors_only() {
        assert_eq!(decode_text(b"a\nK\xFCche"), Err(TextError::NotUtf8 { line: 2, byte: 0xFC }));
        assert_eq!(decode_floor_text(b"K\xFCche").unwrap(), "Küche");
        assert!(decode_floor_text(b"<?xml encoding='windows-1251'?>\xC6").unwrap().ends_with('Ж'));
    }

    #[test]
    fn truncated_utf16_is_refused() {
        assert_eq!(decode_floor_text(b"\xFF\xFEa\0b"), Err(TextError::Damaged("UTF-16")));
    }
}
