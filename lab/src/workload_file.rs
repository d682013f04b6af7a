//! Workload files in TOML: their version, and errors that name the line.

use std::fmt::Display;
use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use toml::de::{DeTable, Deserializer};

use crate::Error;

const FORMAT_VERSION: &str = "1";

pub(crate) struct WorkloadFile {
    path: PathBuf,
    text: String,
    /// The name of its array of tables, which has one for each sender.
    senders: &'static str,
}

/// The file that a workload's name stands for, when it is not one of the `built_in` names.
pub(crate) fn find<'a>(name: &'a str, built_in: &[&str]) -> Result<&'a Path, Error> {
    let path = Path::new(name);
    if path.exists() || has_extension(path, "toml") || has_extension(path, "csv") {
        return Ok(path);
    }
    let unknown = t16_text::unknown("workload", name, built_in.iter().copied());
    Err(Error::Input(format!("{unknown}, or the name of a file")))
}

pub(crate) fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

impl WorkloadFile {
    pub fn read(path: &Path, senders: &'static str) -> Result<WorkloadFile, Error> {
        // Every word in a workload is a keyword, and keywords ignore letter case.
        let text = t16_text::read_text(path)?.to_ascii_lowercase().replace('\u{a0}', " ");
        Ok(WorkloadFile { path: path.to_owned(), text, senders })
    }

    pub fn parse<T: DeserializeOwned>(&self) -> Result<T, Error> {
        let located =
            |error: toml::de::Error| self.error(error.span(), plain(error.message(), self.senders));
        let mut root = DeTable::parse(&self.text).map_err(located)?;
        if let Some(version) = root.get_mut().remove("version") {
            let found = &self.text[version.span()];
            if found != FORMAT_VERSION {
                let cause =
                    format!("`version` is {found}; this t16 reads version {FORMAT_VERSION}");
                return Err(self.error(Some(version.span()), cause));
            }
        }
        T::deserialize(Deserializer::from(root)).map_err(located)
    }

    pub fn has_key(&self, key: &str) -> bool {
        self.span(None, key).is_some()
    }

    /// A mistake in the value of `key`, at the top of the file or in the sender of that index.
    pub fn error_at(&self, node: Option<usize>, key: &str, cause: impl Display) -> Error {
        self.error(self.span(node, key), cause)
    }

    fn span(&self, node: Option<usize>, key: &str) -> Option<Range<usize>> {
        let root = DeTable::parse(&self.text).ok()?.into_inner();
        let Some(index) = node else { return Some(root.get(key)?.span()) };
        let table = root.get(self.senders)?.get_ref().get(index)?;
        Some(table.get_ref().get(key).unwrap_or(table).span())
    }

    fn error(&self, span: Option<Range<usize>>, cause: impl Display) -> Error {
        let Some(before) = span.and_then(|span| self.text.get(..span.start)) else {
            return Error::in_file(&self.path, None, cause);
        };
        let index = before.matches('\n').count();
        let line: String = self.text.lines().nth(index).unwrap_or("").chars().take(100).collect();
        Error::in_file(&self.path, Some(index + 1), format!("{cause}\n  {}", line.trim()))
    }
}

/// Puts the parser's message in a user's words.
fn plain(message: &str, senders: &str) -> String {
    let whole = "expected a whole number that is not negative";
    let tables = format!("expected tables that each start with [[{senders}]]");
    let words = [
        ("expected u32", whole),
        ("expected u64", whole),
        ("expected f64", "expected a number"),
        ("expected a sequence", &tables),
        ("unknown field", "unknown key"),
        ("missing field", "missing key"),
        ("unknown variant", "unknown choice"),
    ];
    words.iter().fold(message.into(), |message: String, (from, to)| message.replace(from, to))
}
