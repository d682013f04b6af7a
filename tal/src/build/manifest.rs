//! The TOML file that lists the sources of one image.

use serde::Deserialize;
use t16_asm::{Diagnostic, FileId, Pins, Sources, Span};
use toml::Spanned;

use super::Kind;

const VERSION: u32 = 1;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Text {
    #[serde(rename = "version")]
    _version: Option<u32>,
    kind: Option<Kind>,
    sources: Spanned<Vec<Spanned<String>>>,
    entries: Option<Spanned<Entries>>,
}

/// Read first, since a newer manifest may have keys that are unknown here.
#[derive(Deserialize)]
struct Versioned {
    version: Option<Spanned<u32>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Entries {
    #[serde(default)]
    ordinary: Vec<Spanned<String>>,
    first_callable: u16,
    #[serde(default)]
    callable: Vec<Spanned<String>>,
    first_privileged: u16,
    unassigned: Option<Spanned<String>>,
}

pub struct Manifest {
    pub kind: Option<Kind>,
    pub sources: Vec<(String, Span)>,
    pub pins: Option<Pins>,
}

impl Manifest {
    pub fn read(file: FileId, sources: &Sources) -> Result<Manifest, Diagnostic> {
        let fault = |range, message: &str| Diagnostic::error(Span::new(file, range), message);
        let syntax = |error: toml::de::Error| fault(error.span().unwrap_or(0..0), error.message());
        let Versioned { version } = toml::from_str(sources.text(file)).map_err(syntax)?;
        if let Some(version) = version.filter(|version| *version.get_ref() != VERSION) {
            return Err(fault(version.span(), &format!("this t16 reads version {VERSION} only")));
        }
        let text: Text = toml::from_str(sources.text(file)).map_err(syntax)?;
        if text.sources.get_ref().is_empty() {
            return Err(fault(text.sources.span(), "a manifest needs at least one source"));
        }
        let name = |name: &Spanned<String>| (name.get_ref().clone(), Span::new(file, name.span()));
        let pins = match text.entries.as_ref().map(|entries| (entries.span(), entries.get_ref())) {
            None if text.kind == Some(Kind::System) => {
                return Err(fault(0..0, "a system needs an [entries] table"));
            }
            None => None,
            Some((at, _)) if text.kind != Some(Kind::System) => {
                return Err(fault(at, "[entries] goes with kind = \"system\""));
            }
            Some((at, &Entries { first_callable, first_privileged, .. }))
                if ![2, first_callable, first_privileged, 512].is_sorted() =>
            {
                return Err(fault(
                    at,
                    "the order must be 2 <= first_callable <= first_privileged <= 512",
                ));
            }
            Some((_, entries)) => Some(Pins {
                ordinary: entries.ordinary.iter().map(name).collect(),
                first_callable: entries.first_callable,
                callable: entries.callable.iter().map(name).collect(),
                first_privileged: entries.first_privileged,
                unassigned: entries.unassigned.as_ref().map(name),
            }),
        };
        Ok(Manifest {
            kind: text.kind,
            sources: text.sources.get_ref().iter().map(name).collect(),
            pins,
        })
    }
}
