//! `t16 build`: sources to an image.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use t16_isa::image::FileFormat;
use t16_tal::{Built, Diagnostics, Library, Options};

use crate::failure::{Failure, Outcome};
use crate::{builtin, output};

/// Assemble, compile and link sources into an image
#[derive(clap::Args)]
pub struct Args {
    /// Assembly (.asm), TAL (.tal), or a manifest of them (.toml)
    #[arg(required_unless_present = "listing", value_name = "SOURCE")]
    sources: Vec<PathBuf>,
    /// The image to write: .rom, .bin or .hex
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Show the source beside its code and cycles, in FILE or on standard output
    #[arg(long, value_name = "FILE")]
    listing: Option<Option<PathBuf>>,
    /// Do not report how full each space is
    #[arg(short, long)]
    quiet: bool,
}

pub fn execute(mut args: Args) -> Outcome {
    let format = FileFormat::of(&args.output)?;
    // In `--listing a.tal`, the file is a source, and must not be written over.
    if let Some(source) =
        args.listing.as_mut().and_then(|file| file.take_if(|path| is_source(path)))
    {
        args.sources.push(source);
    }
    if args.sources.is_empty() {
        return Err(Failure::bad_input("name a source to build: a .asm, .tal or .toml file"));
    } else if args.listing == Some(Some(args.output.clone())) {
        return Err(Failure::bad_input("the listing and the image cannot be the same file"));
    }
    let built = build(&args.sources, &options())?;
    let image = built.image_for(format);
    output::write_file(&args.output, image.to_bytes(format)?)?;
    match &args.listing {
        Some(Some(path)) => output::write_file(path, built.listing())?,
        Some(None) => output::print(built.listing())?,
        None => {}
    }
    if format != FileFormat::Rom && image.entry != 0 {
        output::note(format_args!("load it with --entry %{:o}", image.entry));
    }
    if !args.quiet {
        built.headroom.iter().for_each(output::note);
    }
    Ok(())
}

/// Programs are built against the system that t16 carries.
pub fn options() -> Options {
    let library = builtin::image("guardian").map(|system| Library::of(&system)).unwrap_or_default();
    Options { library, ..Options::default() }
}

/// Builds, and shows every error and warning on standard error.
pub fn build(sources: &[PathBuf], options: &Options) -> Outcome<Built> {
    match t16_tal::build_with(sources, options) {
        Ok(built) => {
            show(&built.warnings);
            Ok(built)
        }
        Err(diagnostics) => {
            show(&diagnostics);
            let errors = diagnostics.list.iter().filter(|found| found.is_error()).count();
            let plural = if errors == 1 { "" } else { "s" };
            Err(Failure::bad_input(format!("the build failed with {errors} error{plural}")))
        }
    }
}

fn show(diagnostics: &Diagnostics) {
    if !diagnostics.is_empty() {
        let colour = std::io::stderr().is_terminal()
            && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
        output::note(diagnostics.render(colour) + "\n");
    }
}

fn is_source(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    ["asm", "tal", "toml"].iter().any(|known| extension.eq_ignore_ascii_case(known))
}
