//! A versioned TOML file whose keys ignore letter case, and whose errors name their line.

use std::fmt::Display;
use std::ops::Range;

use serde::de::DeserializeOwned;
use toml::Spanned;
use toml::de::{DeTable, DeValue, Deserializer};

/// A machine of the largest size takes some tens of kilobytes.
const MAX_TOML_BYTES: usize = 1 << 20;

pub struct TomlFile {
    name: String,
    text: String,
}

impl TomlFile {
    pub fn new(name: impl Display, text: &str) -> TomlFile {
        // Text pasted from a web page brings no-break spaces.
        TomlFile { name: name.to_string(), text: text.replace('\u{a0}', " ") }
    }

    fn root(&self) -> Result<Spanned<DeTable<'_>>, String> {
        if self.text.len() > MAX_TOML_BYTES {
            return Err(self.error(0..0, "it is larger than the limit of 1 MiB for a TOML file"));
        }
        let mut root = DeTable::parse(&self.text).map_err(|error| self.explain(error))?;
        self.fold_keys(root.get_mut())?;
        Ok(root)
    }

    fn fold_keys(&self, table: &mut DeTable) -> Result<(), String> {
        for (mut key, mut value) in std::mem::take(table) {
            match value.get_mut() {
                DeValue::Table(inner) => self.fold_keys(inner)?,
                DeValue::Array(items) => {
                    items.iter_mut().try_for_each(|item| match item.get_mut() {
                        DeValue::Table(inner) => self.fold_keys(inner),
                        _ => Ok(()),
                    })?
                }
                _ => {}
            }
            key.get_mut().to_mut().make_ascii_lowercase();
            if table.insert(key.clone(), value).is_some() {
                let cause = format!("`{}` is here in two spellings; use one", key.get_ref());
                return Err(self.error(key.span(), cause));
            }
        }
        Ok(())
    }

    /// Reads the contents. The key `version` may be left out, and is not passed on.
    pub fn parse<T: DeserializeOwned>(&self, version: u32) -> Result<T, String> {
        let mut root = self.root()?;
        if let Some(stated) = root.get_mut().remove("version").map(|value| value.span())
            && self.text[stated.clone()].trim_matches('"') != version.to_string()
        {
            let found = &self.text[stated.clone()];
            let cause = format!("`version` is {found}; this t16 reads version {version}");
            return Err(self.error(stated, cause));
        }
        T::deserialize(Deserializer::from(root)).map_err(|error| self.explain(error))
    }

    /// Where a value is. Each step of the path is a key or an index. If the path leads nowhere, this
    /// is the last table on the way.
    pub fn span(&self, path: &[&str]) -> Range<usize> {
        let Ok(root) = self.root() else { return 0..0 };
        let root = Spanned::new(0..0, DeValue::Table(root.into_inner()));
        let mut value = &root;
        for step in path {
            let inner = match step.parse::<usize>() {
                Ok(index) => value.get_ref().get(index),
                Err(_) => value.get_ref().get(*step),
            };
            let Some(inner) = inner else { break };
            value = inner;
        }
        value.span()
    }

    /// `name:line: cause`, and the line. The span `0..0` stands for the file as a whole.
    pub fn error(&self, span: Range<usize>, cause: impl Display) -> String {
        let Some(before) = self.text.get(..span.start).filter(|_| span.end > 0) else {
            return format!("{}: {cause}", self.name);
        };
        let index = before.matches('\n').count();
        let line: String = self.text.lines().nth(index).unwrap_or("").chars().take(100).collect();
        format!("{}:{}: {cause}\n  {}", self.name, index + 1, line.trim())
    }

    /// Puts the parser's message in a user's words.
    fn explain(&self, error: toml::de::Error) -> String {
        let message = error.message();
        let mut quoted = message.split('`').skip(1).step_by(2);
        let cause = match quoted.next() {
            Some(key) if message.starts_with("unknown field") => crate::unknown("key", key, quoted),
            Some(word) if message.starts_with("unknown variant") => {
                crate::unknown("choice", word, quoted)
            }
            Some(key) if message.starts_with("missing field") => format!("`{key}` is missing"),
            _ if message.starts_with("invalid type: map, expected a sequence") => {
                "there may be many of these tables, so each has double brackets: [[...]]".into()
            }
            _ => PLAIN_TYPES.iter().fold(message.to_string(), |message, (rust, plain)| {
                message.replace(&format!("expected {rust}"), &format!("expected {plain}"))
            }),
        };
        self.error(error.span().unwrap_or(0..0), cause)
    }
}

const WHOLE: &str = "a whole number that is not negative";
const PLAIN_TYPES: [(&str, &str); 6] = [
    ("u8", "a whole number from 0 to 255"),
    ("u16", "a whole number from 0 to 65535"),
    ("u32", WHOLE),
    ("u64", WHOLE),
    ("usize", WHOLE),
    ("f64", "a number"),
];
