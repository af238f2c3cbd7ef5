//! A DXF's text as records: each begins with a pair of code 0, and holds the pairs up to the next.

use crate::workspace::ReadError;
use crate::workspace::ReadErrorKind::Malformed;
use crate::workspace::text::{number, quoted};

/// A group code and its value, on two lines.
#[derive(Clone, Copy)]
pub struct Pair<'a> {
    pub code: i32,
    pub value: &'a str,
    /// That of the value.
    pub line: usize,
}

#[derive(Clone, Copy)]
pub struct Record<'a> {
    /// Such as `LINE` or `SECTION`, in any letter case.
    pub kind: &'a str,
    pub line: usize,
    body: Cursor<'a>,
}

/// A place in the text, between two pairs.
#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    rest: &'a str,
    line: usize,
    line_end: char,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { rest: text, line: 0, line_end: if text.contains('\n') { '\n' } else { '\r' } }
    }

    pub fn next_record(&mut self) -> Result<Option<Record<'a>>, ReadError> {
        while let Some(Pair { code, value, line }) = self.next_pair()? {
            if code == 0 {
                return Ok(Some(Record { kind: value, line, body: *self }));
            }
        }
        Ok(None)
    }

    fn next_pair(&mut self) -> Result<Option<Pair<'a>>, ReadError> {
        let Some(code) = std::iter::from_fn(|| self.next_line()).find(|line| !line.is_empty()) else { return Ok(None) };
        let code = code.parse().map_err(|_| {
            Malformed.because(format!("line {}: expected a DXF group code, but found {}", self.line, quoted(code)))
        })?;
        Ok(self.next_line().map(|value| Pair { code, value, line: self.line }))
    }

    fn next_line(&mut self) -> Option<&'a str> {
        let whole = Some(self.rest).filter(|rest| !rest.is_empty())?;
        let (line, rest) = whole.split_once(self.line_end).unwrap_or((whole, ""));
        (self.rest, self.line) = (rest, self.line + 1);
        Some(line.trim())
    }
}

impl<'a> Record<'a> {
    pub fn is(&self, kind: &str) -> bool {
        self.kind.eq_ignore_ascii_case(kind)
    }

    pub fn is_among(&self, kinds: &[&str]) -> bool {
        kinds.iter().any(|kind| self.is(kind))
    }

    /// They end early at a broken line, which [`Cursor::next_record`] then reports.
    pub fn pairs(&self) -> impl Iterator<Item = Pair<'a>> + use<'a> {
        let mut cursor = self.body;
        std::iter::from_fn(move || cursor.next_pair().ok()?).take_while(|pair| pair.code != 0).fuse()
    }

    pub fn text(&self, code: i32) -> Option<&'a str> {
        self.pairs().find(|pair| pair.code == code).map(|pair| pair.value)
    }

    pub fn number(&self, code: i32) -> Result<Option<f64>, ReadError> {
        self.pairs().find(|pair| pair.code == code).map(Pair::number).transpose()
    }

    pub fn has_flag(&self, code: i32, flag: i32) -> Result<bool, ReadError> {
        Ok(self.number(code)?.is_some_and(|flags| flags as i32 & flag != 0))
    }

    pub fn fault(&self, what: &str) -> ReadError {
        Malformed.because(format!("line {}: the {} {what}", self.line, quoted(self.kind)))
    }
}

impl Pair<'_> {
    pub fn number(self) -> Result<f64, ReadError> {
        number(self.value).ok_or_else(|| {
            let (line, value) = (self.line, quoted(self.value));
            Malformed
                .because(format!("line {line}: expected a finite number, with a point for decimals, but found {value}"))
        })
    }
}

/// A layer's or a block's name. Files before 2007 write a letter outside their code page as `\U+00E9`.
pub fn name(text: &str) -> String {
    /// In bytes. DXF allows 255 letters.
    const LONGEST: usize = 1024;
    let mut pieces = text[..text.floor_char_boundary(LONGEST)].split("\\U+");
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |name, piece| {
        match piece.get(..4).and_then(|digits| u32::from_str_radix(digits, 16).ok()).and_then(char::from_u32) {
            Some(letter) => format!("{name}{letter}{}", &piece[4..]),
            None => format!("{name}\\U+{piece}"),
        }
    })
}
