//! The steps of a build: find the sources, translate them, link them, and add a system's programs.

use std::path::{Path, PathBuf};

use t16_asm::object::{Object, Region};
use t16_asm::{Diagnostic, FileId, Headroom, Linked, Sources, Span, Target};
use t16_isa::debug_info::SourceFile;
use t16_isa::image::{ImageError, SPACE_WORDS};
use t16_isa::{Image, Space};

use super::manifest::{self, Named, Program, System};
use super::{Kind, LIBRARY_PREFIX, Library};
use crate::Outcome;
use crate::compile::{Compiler, calls_system};

#[derive(Clone, Copy, PartialEq)]
enum Language {
    Assembly,
    Tal,
    Manifest,
}

fn language(path: &Path, named_at: Option<Span>) -> Outcome<Language> {
    match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("asm") => Ok(Language::Assembly),
        Some("tal") => Ok(Language::Tal),
        Some("toml") if named_at.is_none() => Ok(Language::Manifest),
        _ => {
            let manifest =
                if named_at.is_none() { ", and that of a manifest in .toml" } else { "" };
            let message =
                format!("{}: the name of a source ends in .asm or .tal{manifest}", path.display());
            Err(Diagnostic::error(named_at, message))
        }
    }
}

/// What one image is made of.
#[derive(Default)]
struct Plan {
    kind: Option<Kind>,
    system: Option<System>,
    inputs: Vec<(FileId, Language)>,
}

#[derive(Default)]
pub struct Build {
    pub sources: Sources,
    pub diagnostics: Vec<Diagnostic>,
}

impl Build {
    pub fn run(
        &mut self,
        paths: &[PathBuf],
        kind: Option<Kind>,
        library: &Library,
    ) -> Option<Linked> {
        let mut plan = Plan { kind, ..Plan::default() };
        for path in paths {
            let added = language(path, None).and_then(|_| {
                let file =
                    self.sources.open(path).map_err(|cause| Diagnostic::error(None, cause))?;
                self.add(&mut plan, file, None)
            });
            self.diagnostics.extend(added.err());
        }
        match &plan.system {
            Some(system) => self.system(&plan, system),
            None => self.translate(&plan, library),
        }
    }

    fn add(&mut self, plan: &mut Plan, file: FileId, named_at: Option<Span>) -> Outcome {
        let path = self.sources.path(file);
        if plan.inputs.iter().any(|(other, _)| *other == file) {
            return Err(Diagnostic::error(named_at, format!("{} is named twice", path.display())));
        }
        let language = language(path, named_at)?;
        if language != Language::Manifest {
            plan.inputs.push((file, language));
            return Ok(());
        }
        let manifest = manifest::read(file, &self.sources)?;
        let differs = plan.kind.zip(manifest.kind).is_some_and(|(wanted, stated)| wanted != stated);
        if differs || (plan.system.is_some() && manifest.system.is_some()) {
            let message = "this manifest is for another image than the rest of the build";
            return Err(Diagnostic::error(Span::new(file, 0..0), message));
        }
        plan.kind = plan.kind.or(manifest.kind);
        plan.system = plan.system.take().or(manifest.system);
        self.add_named(plan, &manifest.sources);
        Ok(())
    }

    fn add_named(&mut self, plan: &mut Plan, names: &[Named]) {
        for name in names {
            let added = self.open(name).and_then(|source| self.add(plan, source, Some(name.1)));
            self.diagnostics.extend(added.err());
        }
    }

    fn open(&mut self, (name, span): &Named) -> Outcome<FileId> {
        self.sources.open_beside(span.file, name).map_err(|cause| Diagnostic::error(*span, cause))
    }

    fn system(&mut self, plan: &Plan, system: &System) -> Option<Linked> {
        let mut library = Library::default();
        for name in &system.library {
            match self.open(name) {
                Ok(file) => {
                    let stem = self
                        .sources
                        .path(file)
                        .file_stem()
                        .unwrap_or_default()
                        .to_ascii_uppercase();
                    let name = format!("{LIBRARY_PREFIX}{}", stem.display());
                    library
                        .files
                        .push(SourceFile { name, text: self.sources.text(file).to_string() });
                }
                Err(error) => self.diagnostics.push(error),
            }
        }
        let mut linked = self.translate(plan, &library)?;
        linked.image.library = library.files;
        let Some(first) = system.programs.first() else { return Some(linked) };
        let library = Library::of(&linked.image);
        let programs: Vec<_> = system
            .programs
            .iter()
            .map(|program| {
                let mut plan = Plan { kind: Some(Kind::Program), ..Plan::default() };
                self.add_named(&mut plan, &program.sources);
                let image = self.translate(&plan, &library)?.image;
                Some((program, image))
            })
            .collect();
        carry(&mut linked.image, programs.into_iter().collect::<Option<_>>()?)
            .map_err(|cause| self.diagnostics.push(Diagnostic::error(first.name.1, cause.0)))
            .ok()?;
        linked
            .headroom
            .extend([Space::UserData, Space::UserCode].map(|space| filled(&linked.image, space)));
        Some(linked)
    }

    fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }

    fn translate(&mut self, plan: &Plan, library: &Library) -> Option<Linked> {
        let (mut compiler, mut objects) = (Compiler::default(), Vec::new());
        for &(file, language) in &plan.inputs {
            if language == Language::Tal {
                compiler.add(file, &mut self.sources, library, &mut self.diagnostics);
            } else {
                objects.push(t16_asm::assemble(file, &mut self.sources, &mut self.diagnostics));
            }
        }
        if objects.is_empty() && !compiler.has_main() && !self.has_errors() {
            let start = plan.inputs.first().map(|&(file, _)| Span::new(file, 0..0));
            let error = Diagnostic::error(start, "there is nothing to run: no procedure is MAIN");
            self.diagnostics.push(error.help("write PROC name MAIN;"));
        }
        if self.has_errors() {
            return None;
        }
        let target = match (plan.kind, &plan.system) {
            (_, Some(system)) => Target::System(&system.pins),
            (Some(Kind::Program), _) => Target::Program(&library.entries),
            (None, _) if calls_system(compiler.objects().chain(&objects), library) => {
                Target::Program(&library.entries)
            }
            (None, _) if !compiler.has_main() && is_user_code(&objects) => {
                Target::Program(&library.entries)
            }
            _ => Target::Bare,
        };
        let (compiled, structures) = compiler.finish(&objects, target, &mut self.diagnostics);
        if self.has_errors() {
            return None;
        }
        let (mut compiled, mut assembled) = (compiled.into_iter(), objects.into_iter());
        let in_order = plan.inputs.iter().filter_map(|(_, language)| match language {
            Language::Tal => compiled.next(),
            _ => assembled.next(),
        });
        t16_asm::link(&in_order.collect::<Vec<_>>(), structures, target, &self.sources)
            .map_err(|errors| self.diagnostics.extend(errors))
            .ok()
    }
}

/// Whether all that the objects fill is in the user spaces, as in the disassembly of a program.
fn is_user_code(objects: &[Object]) -> bool {
    let sections = objects.iter().flat_map(|object| &object.sections);
    let regions: Vec<_> = sections.filter(|s| !s.items.is_empty()).map(|s| s.region).collect();
    let [code, data] = [Space::UserCode, Space::UserData].map(Region::Space);
    regions.contains(&code) && regions.iter().all(|region| [code, data].contains(region))
}

/// Puts each of a system's programs in its packed table, or among its files.
fn carry(system: &mut Image, programs: Vec<(&Program, Image)>) -> Result<(), ImageError> {
    let mut packed = Vec::new();
    for (Program { name: (name, _), licensed, on_disc, .. }, image) in programs {
        if *on_disc {
            system.add_disc_program(name, *licensed, image)?;
        } else {
            packed.push((name.as_str(), *licensed, image));
        }
    }
    system.pack(packed)
}

/// The room in a space that packed programs fill from word 0.
fn filled(image: &Image, space: Space) -> Headroom {
    let used_words = image.flatten(space).len() as u32;
    Headroom { space, used_words, free_words: SPACE_WORDS as u32 - used_words, free_entries: None }
}
