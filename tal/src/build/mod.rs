//! From source files and manifests to an image.

mod loader;
mod manifest;
mod steps;

use std::borrow::Cow;
use std::path::PathBuf;

use t16_asm::{Diagnostics, Headroom, Linked};
use t16_isa::Image;
use t16_isa::debug_info::SourceFile;
use t16_isa::image::{FileFormat, SystemEntry};

use steps::Build;

/// How the name of each file of a library starts.
pub const LIBRARY_PREFIX: &str = "$SYSTEM.SYSTEM.";
/// Enough for the deepest nesting that the parser allows. Only what is used is ever touched.
const STACK_BYTES: usize = 256 << 20;

/// What an image is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
    pub files: Vec<SourceFile>,
    /// The `system_entries` of its image.
    pub entries: Vec<SystemEntry>,
}

impl Library {
    pub fn of(system: &Image) -> Library {
        Library { files: system.library.clone(), entries: system.system_entries.clone() }
    }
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
    /// The image as it is best written in a format.
    pub fn image_for(&self, format: FileFormat) -> Cow<'_, Image> {
        let raw = (format != FileFormat::Rom).then(|| loader::self_loading(self)).flatten();
        raw.map_or(Cow::Borrowed(&self.image), Cow::Owned)
    }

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
    let mut build = Build::default();
    for (path, text) in &options.texts {
        build.sources.provide(path, text);
    }
    let linked = build.run(paths, options.kind, &options.library);
    let files = build.sources.paths_read();
    let diagnostics = Diagnostics::new(build.diagnostics, build.sources);
    match linked {
        Some(Linked { image, headroom }) => {
            Ok(Built { image, warnings: diagnostics, headroom, files })
        }
        None => Err(diagnostics),
    }
}
