//! Builds each ROM in `roms/`, and lists it and each machine in `roms/machines/` for `cli/builtin.rs`
//! to embed.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, process};

fn main() {
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    println!("cargo::rerun-if-changed=roms");

    let mut tables = String::from("const IMAGES: &[(&str, &[u8])] = &[\n");
    for (name, source) in files("roms", &["asm", "tal", "toml"]) {
        let rom = out.join(&name).with_extension("rom");
        fs::write(&rom, build(source)).expect("OUT_DIR is writable");
        writeln!(tables, "    ({name:?}, include_bytes!({rom:?})),").unwrap();
    }
    tables += "];\nconst MACHINES: &[(&str, &str)] = &[\n";
    for (name, file) in files("roms/machines", &["toml"]) {
        let file = std::path::absolute(file).expect("the package has a folder");
        writeln!(tables, "    ({name:?}, include_str!({file:?})),").unwrap();
    }
    fs::write(out.join("builtin.rs"), tables + "];\n").expect("OUT_DIR is writable");
}

/// The files of a folder that have one of these extensions, by name.
fn files(folder: &str, extensions: &[&str]) -> Vec<(String, PathBuf)> {
    let entries = fs::read_dir(folder).unwrap_or_else(|error| panic!("{folder}: {error}"));
    let stem = |path: &Path| path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let mut files: Vec<_> = entries
        .map(|entry| entry.expect("the folder is readable").path())
        .filter(|path| extensions.iter().any(|wanted| path.extension() == Some(wanted.as_ref())))
        .map(|path| (stem(&path), path))
        .collect();
    files.sort();
    files
}

fn build(source: PathBuf) -> Vec<u8> {
    let built = t16_tal::build(&[source]).unwrap_or_else(|diagnostics| {
        eprintln!("{}", diagnostics.render(false));
        process::exit(1);
    });
    for line in built.warnings.render(false).lines() {
        println!("cargo::warning={line}");
    }
    for file in &built.files {
        println!("cargo::rerun-if-changed={}", file.display());
    }
    built.image.to_rom()
}
