//! The campaign file: a program, the faults to draw from, and what must hold.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Deserializer};
use t16_emu::Time;
use t16_text::TomlFile;

use crate::Error;

const FORMAT_VERSION: u32 = 1;

pub struct CampaignFile {
    source: TomlFile,
    pub contents: Contents,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Contents {
    pub program: PathBuf,
    pub machine: Option<String>,
    pub nodes: Option<usize>,
    pub cpus: Option<usize>,
    #[serde(default)]
    pub licensed: bool,
    pub name: Option<String>,
    #[serde(default)]
    pub(super) faults: Faults,
    #[serde(default)]
    pub(super) must: Conditions,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Faults {
    pub parts: Option<Vec<String>>,
    pub most: Option<usize>,
    pub after: Option<String>,
    pub from: Option<Duration>,
    pub until: Option<Duration>,
    pub repair_within: Option<Duration>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Conditions {
    pub end_by: Option<Duration>,
    pub print: Vec<String>,
    pub print_once: Vec<String>,
    pub never_print: Vec<String>,
    pub print_as_without_faults: Vec<String>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Duration(pub Time);

impl<'de> Deserialize<'de> for Duration {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Duration, D::Error> {
        let text = String::deserialize(deserializer);
        let text =
            text.map_err(|_| serde::de::Error::custom("write a time in quotes, such as \"1.5s\""))?;
        text.parse().map(Duration).map_err(serde::de::Error::custom)
    }
}

impl CampaignFile {
    /// A `.toml` file; or a program, for which everything is left to its default.
    pub fn read(path: &Path) -> Result<CampaignFile, Error> {
        if !crate::workload_file::has_extension(path, "toml") {
            let contents = Contents { program: path.into(), ..Contents::default() };
            return Ok(CampaignFile { source: TomlFile::new(path.display(), ""), contents });
        }
        let source = TomlFile::new(path.display(), &t16_text::read_text(path)?);
        let mut contents: Contents = source.parse(FORMAT_VERSION).map_err(Error::Input)?;
        let beside = |name: &str| path.parent().unwrap_or(path).join(name.replace('\\', "/"));
        contents.program = beside(&contents.program.to_string_lossy());
        if let Some(machine) = contents.machine.as_mut().filter(|name| name.contains('.')) {
            *machine = beside(machine).to_string_lossy().into();
        }
        Ok(CampaignFile { source, contents })
    }

    /// A mistake in the value that these keys lead to.
    pub fn error(&self, keys: &[&str], cause: impl std::fmt::Display) -> Error {
        Error::Input(self.source.error(self.source.span(keys), cause))
    }
}
