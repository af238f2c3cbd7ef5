//! Records from a table, as spreadsheets save it.

use csv::StringRecord;

use super::fields::{Field, Listing};
use super::record::Record;

/// Titles and notes may stand above the header.
const MOST_ROWS_ABOVE_HEADER: usize = 50;

/// None if no row is a header. Also tells whether the delimiter is the one that goes with decimal commas.
pub fn records(text: &str, listing: Listing) -> Result<Option<(Vec<Record>, bool)>, String> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    for delimiter in *b",;\t|" {
        let mut rows = rows(&text, delimiter);
        let header = rows.by_ref().take(MOST_ROWS_ABOVE_HEADER).find(|(_, row)| is_header(row, listing));
        if let Some((line, header)) = header {
            let columns = columns(&header, listing).map_err(|fault| format!("line {line}: {fault}"))?;
            check_quotes(&text, delimiter)?;
            let is_data = |(_, row): &(u64, StringRecord)| {
                row.iter().any(|cell| !clean(cell).is_empty()) && !is_header(row, listing)
            };
            let records = rows.filter(is_data).map(|(line, row)| record(line, &row, &header, &columns));
            return Ok(Some((records.collect::<Result<_, _>>()?, delimiter == b';')));
        }
    }
    Ok(None)
}

/// Each with the line on which it begins.
fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = (u64, StringRecord)> {
    let reader =
        csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes());
    // Reading cannot fail: the text is in memory and UTF-8, and rows may have any length.
    reader.into_records().flatten().map(|row| {
        let (line, byte) = row.position().map_or((1, 0), |position| (position.line(), position.byte() as usize));
        (line + text[byte..].bytes().take_while(|&byte| byte == b'\n').count() as u64, row)
    })
}

/// An open quote would swallow the robots below it, and the plan would then drive through them.
fn check_quotes(text: &str, delimiter: u8) -> Result<(), String> {
    // A last cell that is closed leaves this mark a row of its own.
    let marked = format!("{text}\n.");
    match rows(&marked, delimiter).last().filter(|(_, row)| row.as_slice() != ".") {
        Some((line, _)) => Err(format!("line {line}: a quote opens here and is never closed")),
        None => Ok(()),
    }
}

fn is_header(row: &StringRecord, listing: Listing) -> bool {
    listing.is_header(|field| row.iter().any(|cell| listing.field(cell) == Some(field)))
}

fn columns(header: &StringRecord, listing: Listing) -> Result<Vec<Option<Field>>, String> {
    let mut columns: Vec<_> = header.iter().map(|name| listing.field(name)).collect();
    let name = header.iter().position(|cell| clean(cell).eq_ignore_ascii_case("name"));
    if let Some(index) = name.filter(|_| !columns.contains(&Some(Field::Id))) {
        columns[index] = Some(Field::Id);
    }
    match (0..columns.len()).find_map(|index| columns[index].filter(|_| columns[..index].contains(&columns[index]))) {
        Some(field) => Err(format!("two columns mean {}; keep one", field.name())),
        None => Ok(columns),
    }
}

fn record(line: u64, row: &StringRecord, header: &StringRecord, columns: &[Option<Field>]) -> Result<Record, String> {
    if row.iter().skip(columns.len()).any(|cell| !clean(cell).is_empty()) {
        return Err(format!(
            "line {line}: it has more cells than the header; put quotes around a value with a comma in it"
        ));
    }
    let mut record = Record { place: format!("line {line}"), ..Record::default() };
    for ((cell, name), field) in row.iter().map(clean).zip(header).zip(columns) {
        match *field {
            Some(field) => record.cells[field as usize] = cell.to_owned(),
            None if !cell.is_empty() => record.unread.push(clean(name).to_owned()),
            None => {}
        }
    }
    Ok(record)
}

/// Drops stray spaces, the quotes that a space before them hid from the parser, and the `="007"` that keeps zeros.
fn clean(cell: &str) -> &str {
    let is_padding = |c: char| c.is_whitespace() || matches!(c, '\0' | '\u{200B}' | '\u{FEFF}');
    let bare = cell.trim_matches(is_padding);
    let opened = bare.strip_prefix("=\"").or_else(|| bare.strip_prefix('"').filter(|_| cell.starts_with(is_padding)));
    opened.and_then(|rest| rest.strip_suffix('"')).unwrap_or(bare)
}
