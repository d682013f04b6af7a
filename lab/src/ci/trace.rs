//! CSV traces: one request a row.
//!
//! A trace is read once to check it and once to play it, so that its length costs no memory. Only a
//! trace that is out of order, or that comes through a pipe, is held whole.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use t16_emu::Time;
use t16_emu::ci::{MAX_SPAN_US, PORTS};
use t16_text::{Lines, ReadError};

use super::decimal_mark::DecimalMark;
use crate::Error;

const COLUMNS: [&str; 3] = ["time_us", "node", "transmit_us"];
const DESTINATION_COLUMN: &str = "to";
const SEPARATORS: [u8; 5] = *b",;\t| ";
/// A title, and the like, may stand on this many lines above the header.
const MAX_TITLE_LINES: usize = 20;
/// Of a trace that is held whole.
const MAX_HELD_ROWS: usize = 5_000_000;

#[derive(Clone)]
pub(super) struct Row {
    pub time: Time,
    pub node: u8,
    pub to: u8,
    pub length: Time,
}

#[derive(Clone)]
pub(super) struct Trace {
    path: PathBuf,
    pub senders: BTreeSet<u8>,
    receivers: BTreeSet<u8>,
    /// The rows in order of time, if the file cannot simply be read again.
    held: Option<Vec<Row>>,
}

type RowSource<'a> = Box<dyn Iterator<Item = Result<Row, Error>> + 'a>;

impl Trace {
    pub fn open(path: &Path) -> Result<Trace, Error> {
        let (mut senders, mut receivers) = (BTreeSet::new(), BTreeSet::new());
        let mut held = (!path.is_file()).then(Vec::new);
        let (mut latest, mut in_order) = (Time::ZERO, true);
        for (count, row) in (1..).zip(Rows::open(path)?) {
            let row = row?;
            senders.insert(row.node);
            receivers.insert(row.to);
            in_order &= row.time >= latest;
            latest = row.time;
            if count > MAX_HELD_ROWS && (held.is_some() || !in_order) {
                let cause = format!(
                    "a trace of more than {MAX_HELD_ROWS} rows must be a file, in order of time"
                );
                return Err(Error::in_file(path, None, cause));
            } else if let Some(held) = &mut held {
                held.push(row);
            }
        }
        if senders.is_empty() {
            return Err(Error::in_file(path, None, "there are no requests below the header"));
        }
        if !in_order && held.is_none() {
            held = Some(Rows::open(path)?.collect::<Result<_, _>>()?);
        }
        if let Some(held) = &mut held {
            held.sort_by_key(|row| row.time);
        }
        Ok(Trace { path: path.to_owned(), senders, receivers, held })
    }

    /// Those that send, and those that are sent to.
    pub fn nodes(&self) -> impl Iterator<Item = u8> {
        self.senders.union(&self.receivers).copied()
    }

    /// Its rows, in order of time.
    pub fn play(&self) -> Result<RowSource<'_>, Error> {
        Ok(match &self.held {
            Some(rows) => Box::new(rows.iter().cloned().map(Ok)),
            None => Box::new(Rows::open(&self.path)?),
        })
    }
}

/// Cuts lines into trimmed fields.
struct Splitter {
    parser: csv_core::Reader,
    separator: u8,
}

impl Splitter {
    fn new(separator: u8) -> Splitter {
        Splitter { parser: csv_core::ReaderBuilder::new().delimiter(separator).build(), separator }
    }

    /// `None` if the line ends inside quotes.
    fn split(&mut self, line: &str) -> Option<Vec<String>> {
        let line = format!("{line}\n");
        let (mut text, mut ends) = (vec![0; line.len()], vec![0; line.len() + 1]);
        self.parser.reset();
        let (result, _, _, count) = self.parser.read_record(line.as_bytes(), &mut text, &mut ends);
        let starts = std::iter::once(&0).chain(&ends);
        let fields = starts.zip(&ends[..count]).map(|(&start, &end)| {
            String::from_utf8_lossy(&text[start..end]).trim().trim_matches('"').to_owned()
        });
        // Blanks line up columns, so a run of them is one separator.
        let fields = fields.filter(|field| self.separator != b' ' || !field.is_empty());
        (result == csv_core::ReadRecordResult::Record).then(|| fields.collect())
    }
}

/// What the header says about the rows below it.
struct Layout {
    splitter: Splitter,
    names: Vec<String>,
    mark: DecimalMark,
}

impl Layout {
    /// The reading of `line` under which it names the most columns.
    fn guess(line: &str) -> Option<Layout> {
        // A comment may begin with a label, as in `# columns: time_us node transmit_us`.
        let labelled = line.split_once(':').filter(|(label, _)| {
            is_comment(line) && !COLUMNS.iter().any(|it| label.to_lowercase().contains(it))
        });
        let line = labelled.map_or(line.trim_start_matches('#'), |(_, names)| names);
        let layouts = SEPARATORS.into_iter().rev().filter_map(|separator| {
            let mut splitter = Splitter::new(separator);
            let names = splitter.split(line)?;
            let names = names.iter().map(|name| name.to_lowercase().replace([' ', '-'], "_"));
            Some(Layout { splitter, names: names.collect(), mark: DecimalMark::default() })
        });
        layouts.min_by_key(|layout| layout.missing().count())
    }

    fn missing(&self) -> impl Iterator<Item = &'static str> {
        COLUMNS.into_iter().filter(|column| !self.names.iter().any(|name| name == column))
    }

    fn repeated(&self) -> Option<&'static str> {
        let times = |column: &str| self.names.iter().filter(|name| *name == column).count();
        COLUMNS.into_iter().chain([DESTINATION_COLUMN]).find(|column| times(column) > 1)
    }

    /// `None` for a line with nothing in it.
    fn row(&mut self, number: usize, line: &str) -> Result<Option<Row>, String> {
        if line.trim().is_empty() || is_comment(line) {
            return Ok(None);
        }
        let fields = self.splitter.split(line).ok_or("a quotation mark is not closed")?;
        let Some(last) = fields.iter().rposition(|field| !field.is_empty()) else {
            return Ok(None);
        };
        let columns =
            self.names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
        if last >= columns {
            let found = last + 1;
            return Err(format!("the row has {found} fields, but the header names {columns}"));
        }
        let field = |column: &str| {
            let index = self.names.iter().position(|name| name == column);
            index.and_then(|index| fields.get(index)).map_or("", String::as_str)
        };
        let time = self.microseconds("time_us", field("time_us"), Time::LIMIT.as_us_f64())?;
        let node = self.port("node", field("node"))?;
        let length = self.microseconds("transmit_us", field("transmit_us"), MAX_SPAN_US)?;
        if length == Time::ZERO {
            return Err("`transmit_us` is 0; a transmission must take some time".into());
        }
        let to = match field(DESTINATION_COLUMN) {
            "" => node,
            text => self.port(DESTINATION_COLUMN, text)?,
        };
        for text in [field("time_us"), field("transmit_us")] {
            self.mark.note(number, text)?;
        }
        Ok(Some(Row { time, node, to, length }))
    }

    fn microseconds(&self, column: &str, text: &str, limit: f64) -> Result<Time, String> {
        match self.number(column, text)? {
            us if (0.0..=limit).contains(&us) => Ok(Time::from_us_f64(us)),
            _ => Err(format!("`{column}` is {text}; it must be from 0 to {limit}")),
        }
    }

    fn port(&self, column: &str, text: &str) -> Result<u8, String> {
        match self.number(column, text)? {
            port if port.fract() == 0.0 && (0.0..PORTS as f64).contains(&port) => Ok(port as u8),
            _ => Err(format!(
                "`{column}` is {text}; it must be a whole number from 0 to {}",
                PORTS - 1
            )),
        }
    }

    fn number(&self, column: &str, text: &str) -> Result<f64, String> {
        if text.is_empty() {
            return Err(format!("`{column}` has no value"));
        }
        text.replace(',', ".")
            .parse()
            .or_else(|_| t16_text::parse_integer(text).map(|whole| whole as f64))
            .map_err(|_| format!("`{column}` is `{text}`; write a plain number, such as 1234.5"))
    }
}

/// A spreadsheet's error value also starts with `#`, and skipping its row would lose a request.
fn is_comment(line: &str) -> bool {
    const ERRORS: [&str; 7] = ["DIV/0!", "N/A", "NAME?", "NULL!", "NUM!", "REF!", "VALUE!"];
    let rest = line.trim_start().strip_prefix('#');
    rest.is_some_and(|rest| !ERRORS.iter().any(|error| rest.starts_with(error)))
}

type NumberedLines = Box<dyn Iterator<Item = (usize, Result<String, ReadError>)>>;

/// The rows in the order of the file.
struct Rows {
    path: PathBuf,
    lines: NumberedLines,
    layout: Layout,
}

impl Rows {
    /// A title may name the columns too, so the header is the last line that does before any row.
    fn open(path: &Path) -> Result<Rows, Error> {
        let mut lines = (1..).zip(Lines::open(path)?);
        let (mut header, mut is_commented) = (None::<Layout>, true);
        let (mut below, mut complaint) = (Vec::new(), None);
        for (number, line) in lines.by_ref().take(MAX_TITLE_LINES + 1) {
            let line = line?;
            below.push((number, Ok(line.clone())));
            if header.as_mut().is_some_and(|it| matches!(it.row(number, &line), Ok(Some(_)))) {
                break;
            }
            let Some(layout) = Layout::guess(&line) else { continue };
            let missing: Vec<&str> = layout.missing().collect();
            if let Some(column) = layout.repeated() {
                complaint.get_or_insert((number, format!("the header has `{column}` twice")));
            } else if missing.is_empty() && (is_commented || !is_comment(&line)) {
                (header, is_commented) = (Some(layout), is_comment(&line));
                below.clear();
            } else if missing.len() < COLUMNS.len() {
                let missing = missing.join("` or `");
                complaint.get_or_insert((number, format!("the header has no `{missing}`")));
            }
        }
        if let Some(layout) = header {
            let lines = Box::new(below.into_iter().chain(lines));
            return Ok(Rows { path: path.to_owned(), lines, layout });
        }
        let wanted = format!("a trace has the columns {}", COLUMNS.join(","));
        let none = "there is no header (and a workload in TOML needs a name that ends in .toml)";
        let (number, cause) = complaint.unwrap_or((1, none.into()));
        Err(Error::in_file(path, Some(number), format!("{cause}; {wanted}")))
    }
}

impl Iterator for Rows {
    type Item = Result<Row, Error>;
    fn next(&mut self) -> Option<Self::Item> {
        let row = self.lines.find_map(|(number, line)| {
            let row = line.map_err(Error::from).and_then(|line| {
                self.layout
                    .row(number, &line)
                    .map_err(|cause| Error::in_file(&self.path, Some(number), cause))
            });
            row.transpose()
        });
        row.or_else(|| {
            let mark = std::mem::take(&mut self.layout.mark);
            let (number, cause) = mark.doubt(self.layout.splitter.separator)?;
            Some(Err(Error::in_file(&self.path, Some(number), cause)))
        })
    }
}
