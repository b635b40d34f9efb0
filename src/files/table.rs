//! Landmark tables, as spreadsheets export them.

use std::path::Path;

use csv::{ReaderBuilder, StringRecord, Trim};

use super::text::{extension, parse_number, quoted};
use crate::Landmark;

/// A landmark, and its place in the file in words.
pub(super) type Entry = (String, Landmark);

pub(super) fn check_count(count: usize) -> Result<(), String> {
    if count > Landmark::MAX_COUNT {
        return Err(format!("holds more than the limit of {} landmarks", Landmark::MAX_COUNT));
    }
    Ok(())
}

const COLUMNS: [&str; 4] = ["id", "x", "y", "z"];
/// How far down the header may stand, in lines that are not blank.
const MAX_TITLE_LINES: usize = 100;

/// Whether a file is a table, by its extension or else by its header.
pub(super) fn is_table(path: &Path, text: &str) -> bool {
    match extension(path).as_str() {
        "yaml" | "yml" | "json" => false,
        "csv" | "tsv" => true,
        _ => Header::find(text).is_some(),
    }
}

pub(super) fn parse(text: &str) -> Result<Vec<Entry>, String> {
    let header = Header::find(text)
        .ok_or("has no header row with the columns id, x and y, separated by commas, semicolons or tabs")?;
    let columns = header.columns()?;
    let mut rows = Vec::new();
    for (line, record) in records(header.body, header.delimiter) {
        let place = format!("line {}", header.line + line);
        let filled = filled_width(&record);
        if filled == 0 || (record[0].starts_with('#') && filled == 1) {
            continue;
        }
        if filled > header.names.len() || (filled > filled_width(&header.names) && header.delimiter == b',') {
            return Err(format!("{place} has more values than the header has columns; is a decimal comma unquoted?"));
        }
        rows.push((place, columns.map(|column| column.and_then(|at| record.get(at)).unwrap_or("").to_owned())));
        check_count(rows.len())?;
    }
    check_decimal_marks(&rows, header.delimiter)?;
    rows.into_iter().map(entry).collect()
}

/// A row's place in words, and its cells in the order of `COLUMNS`.
type TableRow = (String, [String; 4]);

fn entry((place, cells): TableRow) -> Result<Entry, String> {
    let coordinate = |column: usize| match (COLUMNS[column], cells[column].as_str()) {
        ("z", "") => Ok(0.0),
        (name, "") => Err(format!("{place}: `{name}` is empty")),
        (name, cell) => parse_number(&cell.replace(',', "."))
            .ok_or_else(|| format!("{place}: `{name}` is {}, but must be a finite number in metres", quoted(cell))),
    };
    let landmark = Landmark::new(&cells[0], [coordinate(1)?, coordinate(2)?, coordinate(3)?]);
    Ok((place, landmark))
}

/// A comma in a number is a decimal comma only where the file leaves no doubt that it does not group thousands.
fn check_decimal_marks(rows: &[TableRow], delimiter: u8) -> Result<(), String> {
    let cells = || rows.iter().flat_map(|(place, cells)| cells[1..].iter().map(move |cell| (place, cell)));
    let commas = || cells().filter(|(_, cell)| cell.contains(','));
    let Some((place, cell)) = commas().next() else { return Ok(()) };
    if let Some((other_place, other)) = cells().find(|(_, cell)| cell.contains('.')) {
        return Err(format!(
            "{place} has a comma in {} and {other_place} a point in {}; use one decimal mark and no thousands separator",
            quoted(cell),
            quoted(other)
        ));
    }
    let may_group = |cell: &str| {
        let (whole, rest) = cell.trim_start_matches(['-', '+', '−']).split_once(',').unwrap_or_default();
        (1..=3).contains(&whole.len()) && !whole.starts_with('0') && rest.len() == 3
    };
    if delimiter != b';' && commas().all(|(_, cell)| may_group(cell)) {
        return Err(format!(
            "{place}: the comma in {} may mark decimals or thousands; write decimals with a point",
            quoted(cell)
        ));
    }
    Ok(())
}

struct Header<'a> {
    line: usize,
    delimiter: u8,
    names: StringRecord,
    /// The text below the header.
    body: &'a str,
}

impl<'a> Header<'a> {
    /// The first line that some delimiter splits into id, x and y. Whatever stands above it is a title.
    fn find(text: &'a str) -> Option<Self> {
        let lines = text.split_inclusive('\n').enumerate().scan(0, |end, (index, line)| {
            *end += line.len();
            Some((index + 1, line, &text[*end..]))
        });
        lines.filter(|(_, line, _)| !line.trim().is_empty()).take(MAX_TITLE_LINES).find_map(|(line, content, body)| {
            b",;\t|".iter().find_map(|&delimiter| {
                let (_, names) = records(content.trim_start_matches('#'), delimiter).next()?;
                let named = |column: &&str| names.iter().any(|name| split_unit(name).0.eq_ignore_ascii_case(column));
                COLUMNS[..3].iter().all(named).then_some(Self { line, delimiter, names, body })
            })
        })
    }

    /// Where each of `COLUMNS` stands.
    fn columns(&self) -> Result<[Option<usize>; 4], String> {
        let mut columns = [None; 4];
        for (at, title) in self.names.iter().enumerate() {
            let (name, unit) = split_unit(title);
            let Some(column) = COLUMNS.iter().position(|column| name.eq_ignore_ascii_case(column)) else { continue };
            if column > 0 && !["", "m", "metres", "meters"].contains(&unit.to_lowercase().as_str()) {
                return Err(format!("line {}: the column {} must be in metres", self.line, quoted(title)));
            }
            if columns[column].replace(at).is_some() {
                return Err(format!("line {}: the column {} is there twice", self.line, quoted(name)));
            }
        }
        Ok(columns)
    }
}

/// `x (m)` and `x [m]` as `x` and `m`.
fn split_unit(title: &str) -> (&str, &str) {
    let (name, unit) = title.split_once(['(', '[']).unwrap_or((title, ""));
    (name.trim(), unit.trim_end_matches([')', ']']).trim())
}

/// The number of cells up to the last that holds something.
fn filled_width(record: &StringRecord) -> usize {
    record.len() - record.iter().rev().take_while(|cell| cell.is_empty()).count()
}

/// Each row with its line number. Reading rows of any length from a string cannot fail.
fn records(text: &str, delimiter: u8) -> impl Iterator<Item = (usize, StringRecord)> {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true).trim(Trim::All);
    builder.from_reader(text.as_bytes()).into_records().map_while(Result::ok).map(move |record| {
        // The reader's position is that of the blank lines it skipped on the way to the row.
        let (line, byte) = record.position().map_or((1, 0), |at| (at.line() as usize, at.byte() as usize));
        let blank = text.bytes().skip(byte).take_while(|&byte| byte == b'\n').count();
        // A space between a delimiter and an opening quote hides the quotes from the reader.
        let unquoted =
            record.iter().map(|cell| cell.strip_prefix('"').and_then(|c| c.strip_suffix('"')).unwrap_or(cell));
        (line + blank, unquoted.collect())
    })
}
