//! The TOML file that lists the sources of one image.

use std::ops::Range;

use serde::Deserialize;
use t16_asm::{Diagnostic, FileId, Pins, Sources, Span};
use t16_isa::image::NAME_BYTES;
use t16_text::TomlFile;
use toml::Spanned;

use super::Kind;
use crate::Outcome;

const VERSION: u32 = 1;

type Names = Vec<Spanned<String>>;
/// A name, and where the manifest has it.
pub type Named = (String, Span);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Text {
    kind: Option<Spanned<String>>,
    sources: Spanned<Names>,
    entries: Option<Spanned<Entries>>,
    #[serde(default)]
    library: Names,
    #[serde(default)]
    program: Vec<ProgramText>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Entries {
    #[serde(default)]
    ordinary: Names,
    first_callable: u16,
    #[serde(default)]
    callable: Names,
    first_privileged: u16,
    #[serde(default)]
    privileged: Names,
    first_unpinned: Option<u16>,
    unassigned: Option<Spanned<String>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ProgramText {
    name: Spanned<String>,
    sources: Spanned<Names>,
    #[serde(default)]
    licensed: bool,
    #[serde(default)]
    on_disc: bool,
}

pub struct Manifest {
    pub kind: Option<Kind>,
    pub sources: Vec<Named>,
    pub system: Option<System>,
}

/// What only the manifest of an operating system has.
pub struct System {
    pub pins: Pins,
    pub library: Vec<Named>,
    pub programs: Vec<Program>,
}

pub struct Program {
    pub name: Named,
    pub sources: Vec<Named>,
    pub licensed: bool,
    pub on_disc: bool,
}

pub fn read(file: FileId, sources: &Sources) -> Outcome<Manifest> {
    let toml = TomlFile::new(sources.path(file).display(), sources.text(file));
    let text = toml.parse(VERSION).map_err(|cause| Diagnostic::error(None, cause))?;
    Reader { file }.manifest(&text)
}

struct Reader {
    file: FileId,
}

impl Reader {
    fn fail<T>(&self, range: Range<usize>, message: impl Into<String>) -> Outcome<T> {
        Err(Diagnostic::error(Span::new(self.file, range), message))
    }

    fn name(&self, name: &Spanned<String>) -> Named {
        (name.get_ref().clone(), Span::new(self.file, name.span()))
    }

    fn names(&self, names: &Names) -> Vec<Named> {
        names.iter().map(|name| self.name(name)).collect()
    }

    fn sources(&self, sources: &Spanned<Names>) -> Outcome<Vec<Named>> {
        match sources.get_ref() {
            none if none.is_empty() => {
                self.fail(sources.span(), "an image needs at least one source")
            }
            names => Ok(self.names(names)),
        }
    }

    fn kind(&self, name: &Spanned<String>) -> Outcome<Kind> {
        let kinds = [("bare", Kind::Bare), ("system", Kind::System), ("program", Kind::Program)];
        match kinds.iter().find(|(known, _)| known.eq_ignore_ascii_case(name.get_ref())) {
            Some(&(_, kind)) => Ok(kind),
            None => self.fail(
                name.span(),
                t16_text::unknown("kind", name.get_ref(), kinds.map(|(known, _)| known)),
            ),
        }
    }

    fn manifest(&self, text: &Text) -> Outcome<Manifest> {
        let kind = text.kind.as_ref().map(|kind| self.kind(kind)).transpose()?;
        let system = match (&text.entries, kind == Some(Kind::System)) {
            (Some(entries), true) => Some(System {
                pins: self.pins(entries)?,
                library: self.names(&text.library),
                programs: self.programs(&text.program)?,
            }),
            (None, true) => return self.fail(0..0, "a system needs an [entries] table"),
            (None, false) if text.library.is_empty() && text.program.is_empty() => None,
            _ => {
                return self
                    .fail(0..0, "[entries], library and [[program]] go with kind = \"system\"");
            }
        };
        Ok(Manifest { kind, sources: self.sources(&text.sources)?, system })
    }

    fn pins(&self, table: &Spanned<Entries>) -> Outcome<Pins> {
        let entries = table.get_ref();
        let Entries { first_callable, first_privileged, .. } = *entries;
        let after_pins = first_privileged.saturating_add(entries.privileged.len() as u16);
        let first_unpinned = entries.first_unpinned.unwrap_or(after_pins);
        if ![2, first_callable, first_privileged, first_unpinned, 512].is_sorted() {
            let order = "the order must be 2 <= first_callable <= first_privileged <= first_unpinned <= 512";
            return self.fail(table.span(), order);
        }
        Ok(Pins {
            ordinary: self.names(&entries.ordinary),
            first_callable,
            callable: self.names(&entries.callable),
            first_privileged,
            privileged: self.names(&entries.privileged),
            first_unpinned,
            unassigned: entries.unassigned.as_ref().map(|name| self.name(name)),
        })
    }

    fn programs(&self, texts: &[ProgramText]) -> Outcome<Vec<Program>> {
        let mut programs: Vec<Program> = Vec::new();
        for ProgramText { name, sources, licensed, on_disc } in texts {
            let text = name.get_ref();
            if !(1..=NAME_BYTES).contains(&text.len())
                || !text.bytes().all(|byte| byte.is_ascii_alphanumeric())
            {
                return self.fail(
                    name.span(),
                    format!("a program's name is 1 to {NAME_BYTES} letters and digits"),
                );
            } else if programs.iter().any(|other| other.name.0.eq_ignore_ascii_case(text)) {
                return self.fail(name.span(), "two programs have this name");
            }
            programs.push(Program {
                name: self.name(name),
                sources: self.sources(sources)?,
                licensed: *licensed,
                on_disc: *on_disc,
            });
        }
        Ok(programs)
    }
}
