//! From source files and manifests to an image.

mod manifest;

use std::path::{Path, PathBuf};

use serde::Deserialize;
use t16_asm::{Diagnostic, Diagnostics, FileId, Headroom, Linked, Pins, Sources, Span, Target};
use t16_isa::Image;
use t16_isa::image::SystemEntry;

use crate::compile::{Compiler, calls_system};
use manifest::Manifest;

/// Enough for the deepest nesting that the parser allows. Only what is used is ever touched.
const STACK_BYTES: usize = 256 << 20;

/// What an image is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    /// A machine with no operating system.
    Bare,
    /// An operating system. It needs a manifest, which pins its entries.
    System,
    /// A user program under an operating system.
    Program,
}

/// What an operating system offers to the programs that are built for it.
#[derive(Clone, Debug, Default)]
pub struct Library {
    /// The text of each file that `?SOURCE` may name, such as `$SYSTEM.SYSTEM.EXTDECS`.
    pub files: Vec<(String, String)>,
    /// The `system_entries` of its image.
    pub entries: Vec<SystemEntry>,
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Unless this or a manifest says, an image is a program if it calls the library's system,
    /// and otherwise bare.
    pub kind: Option<Kind>,
    pub library: Library,
    /// Files to take from memory instead of the disc.
    pub texts: Vec<(PathBuf, String)>,
}

#[derive(Debug)]
pub struct Built {
    pub image: Image,
    pub warnings: Diagnostics,
    /// For each space in use.
    pub headroom: Vec<Headroom>,
    /// Every file read from the disc.
    pub files: Vec<PathBuf>,
}

impl Built {
    /// The source beside its code and cycles.
    pub fn listing(&self) -> String {
        t16_asm::listing(&self.image)
    }
}

/// Builds `.asm` and `.tal` files, and `.toml` manifests of them, into one image.
pub fn build(paths: &[PathBuf]) -> Result<Built, Diagnostics> {
    build_with(paths, &Options::default())
}

/// Builds one source from memory. The extension of `name` tells its language.
pub fn build_text(name: &str, text: &str) -> Result<Built, Diagnostics> {
    build_with(
        &[name.into()],
        &Options { texts: vec![(name.into(), text.into())], ..Options::default() },
    )
}

pub fn build_with(paths: &[PathBuf], options: &Options) -> Result<Built, Diagnostics> {
    std::thread::scope(|scope| {
        let work = || build_here(paths, options);
        match std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work) {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(_) => work(),
        }
    })
}

fn build_here(paths: &[PathBuf], options: &Options) -> Result<Built, Diagnostics> {
    let mut build = Build { kind: options.kind, ..Build::default() };
    for (path, text) in &options.texts {
        build.sources.provide(path, text);
    }
    for path in paths {
        let added = language(path, None).and_then(|_| {
            let file = build.sources.open(path).map_err(|cause| Diagnostic::error(None, cause))?;
            build.add(file, None)
        });
        build.diagnostics.extend(added.err());
    }
    let linked = build.translate(&options.library);
    let files = build.sources.paths_read();
    let diagnostics = Diagnostics::new(build.diagnostics, build.sources);
    match linked {
        Some(Linked { image, headroom }) => {
            Ok(Built { image, warnings: diagnostics, headroom, files })
        }
        None => Err(diagnostics),
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Language {
    Assembly,
    Tal,
    Manifest,
}

fn language(path: &Path, named_at: Option<Span>) -> Result<Language, Diagnostic> {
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

#[derive(Default)]
struct Build {
    sources: Sources,
    diagnostics: Vec<Diagnostic>,
    kind: Option<Kind>,
    pins: Option<Pins>,
    inputs: Vec<(FileId, Language)>,
}

impl Build {
    fn add(&mut self, file: FileId, named_at: Option<Span>) -> Result<(), Diagnostic> {
        let path = self.sources.path(file);
        if self.inputs.iter().any(|(other, _)| *other == file) {
            return Err(Diagnostic::error(named_at, format!("{} is named twice", path.display())));
        }
        let language = language(path, named_at)?;
        if language != Language::Manifest {
            self.inputs.push((file, language));
            return Ok(());
        }
        let manifest = Manifest::read(file, &self.sources)?;
        if self.kind.zip(manifest.kind).is_some_and(|(wanted, stated)| wanted != stated) {
            let message = "this manifest is for another kind of image than the rest of the build";
            return Err(Diagnostic::error(Span::new(file, 0..0), message));
        }
        self.kind = self.kind.or(manifest.kind);
        self.pins = self.pins.take().or(manifest.pins);
        for (name, span) in manifest.sources {
            let source = self.sources.open_beside(file, &name);
            let source = source.map_err(|cause| Diagnostic::error(span, cause));
            let added = source.and_then(|source| self.add(source, Some(span)));
            self.diagnostics.extend(added.err());
        }
        Ok(())
    }

    fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }

    fn translate(&mut self, library: &Library) -> Option<Linked> {
        let (mut compiler, mut objects) = (Compiler::default(), Vec::new());
        for &(file, language) in &self.inputs {
            if language == Language::Tal {
                compiler.add(file, &mut self.sources, library, &mut self.diagnostics);
            } else {
                objects.push(t16_asm::assemble(file, &mut self.sources, &mut self.diagnostics));
            }
        }
        if objects.is_empty() && !compiler.has_main() && !self.has_errors() {
            let error = Diagnostic::error(None, "there is nothing to run: no procedure is MAIN");
            self.diagnostics.push(error.help("write PROC name MAIN;"));
        }
        if self.has_errors() {
            return None;
        }
        let target = match (self.kind, &self.pins) {
            (_, Some(pins)) => Target::System(pins),
            (Some(Kind::Program), _) => Target::Program(&library.entries),
            (None, _) if calls_system(compiler.objects().chain(&objects), library) => {
                Target::Program(&library.entries)
            }
            _ => Target::Bare,
        };
        let (compiled, structures) = compiler.finish(&objects, target, &mut self.diagnostics);
        if self.has_errors() {
            return None;
        }
        let (mut compiled, mut assembled) = (compiled.into_iter(), objects.into_iter());
        let in_order = self.inputs.iter().filter_map(|(_, language)| match language {
            Language::Tal => compiled.next(),
            _ => assembled.next(),
        });
        t16_asm::link(&in_order.collect::<Vec<_>>(), structures, target, &self.sources)
            .map_err(|errors| self.diagnostics.extend(errors))
            .ok()
    }
}
