//! Finding and reading a user's workload file.

use std::path::Path;

use serde::de::DeserializeOwned;
use t16_emu::ci::ConfigProblem;
use t16_text::TomlFile;

use crate::Error;

const FORMAT_VERSION: u32 = 1;

pub(crate) struct WorkloadFile {
    file: TomlFile,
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
        let text = t16_text::read_text(path)?.to_ascii_lowercase();
        Ok(WorkloadFile { file: TomlFile::new(path.display(), &text), senders })
    }

    pub fn parse<T: DeserializeOwned>(&self) -> Result<T, Error> {
        self.file.parse(FORMAT_VERSION).map_err(Error::Input)
    }

    pub fn has_key(&self, key: &str) -> bool {
        !self.file.span(&[key]).is_empty()
    }

    /// Adds the line of the value that is at fault.
    pub fn locate(&self, problem: ConfigProblem) -> Error {
        let span = match problem.node {
            Some(index) => self.file.span(&[self.senders, &index.to_string(), problem.key]),
            None => self.file.span(&[problem.key]),
        };
        Error::Input(self.file.error(span, problem.message))
    }
}
