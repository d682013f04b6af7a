//! The files that an image carries, matched with those that the editor has.
//!
//! A file on the disc is used only if its text is the image's. Otherwise the editor gets the
//! image's own copy, so that no line is ever shown against the wrong text.

use std::cell::RefCell;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::{Value, json};
use t16_debugger::inspect::{Address, Symbols};
use t16_isa::Image;
use t16_isa::debug_info::SourceFile;

use crate::wire::Answer;

/// A source as the editor names it.
#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Source {
    path: Option<PathBuf>,
    source_reference: usize,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SourceText {
    source_reference: usize,
}

pub struct Sources {
    folders: Vec<PathBuf>,
    /// Each file that the editor has heard of, and its path. A `sourceReference` counts from 1.
    known: RefCell<Vec<(SourceFile, Option<PathBuf>)>>,
}

fn files(image: &Image) -> impl Iterator<Item = &SourceFile> {
    let programs = image.programs.iter().rev().map(|program| &program.debug);
    programs.chain([&image.debug]).flat_map(|symbols| &symbols.files)
}

fn holds(path: &Path, file: &SourceFile) -> bool {
    path.is_file() && t16_text::read_text(path).is_ok_and(|text| text.lines().eq(file.text.lines()))
}

impl Sources {
    pub fn new(folders: Vec<PathBuf>) -> Sources {
        Sources { folders, known: RefCell::default() }
    }

    fn index(&self, file: &SourceFile) -> usize {
        let known = &mut *self.known.borrow_mut();
        known.iter().position(|(known, _)| known == file).unwrap_or_else(|| {
            let mut paths = self.folders.iter().map(|folder| folder.join(&file.name));
            known.push((file.clone(), paths.find(|path| holds(path, file))));
            known.len() - 1
        })
    }

    pub fn describe(&self, file: &SourceFile) -> Value {
        let (index, name) = (self.index(file), file.name.rsplit('/').next());
        match &self.known.borrow()[index].1 {
            Some(path) => json!({"name": name, "path": path.to_string_lossy()}),
            None => json!({"name": file.name, "sourceReference": index + 1, "origin": "the image"}),
        }
    }

    /// The source and the line of an address.
    pub fn place(&self, symbols: Symbols, at: Address) -> Option<(Value, u32)> {
        let line = symbols.line(at)?;
        Some((self.describe(&symbols.of(at.space).files[line.file as usize]), line.line))
    }

    fn referenced(&self, reference: usize) -> Result<SourceFile, String> {
        let file = self.known.borrow().get(reference.wrapping_sub(1)).map(|it| it.0.clone());
        file.ok_or_else(|| format!("there is no source {reference}"))
    }

    pub fn text(&self, asked: SourceText) -> Answer {
        Ok(json!({"content": self.referenced(asked.source_reference)?.text}))
    }

    pub fn all(&self, image: &Image) -> Value {
        let mut files: Vec<&SourceFile> = files(image).collect();
        files.sort_by_key(|file| (&file.name, &file.text));
        files.dedup();
        json!({"sources": files.into_iter().map(|file| self.describe(file)).collect::<Vec<_>>()})
    }

    /// The image's file for one of the editor's. From now on that path stands for it.
    pub fn find(&self, image: &Image, source: &Source) -> Result<SourceFile, String> {
        let Some(path) = source.path.as_ref().filter(|_| source.source_reference == 0) else {
            return self.referenced(source.source_reference);
        };
        let is_namesake = |file: &&SourceFile| {
            let names = Path::new(&file.name).file_name().zip(path.file_name());
            names.is_some_and(|(ours, theirs)| ours.eq_ignore_ascii_case(theirs))
        };
        match files(image).filter(is_namesake).find(|file| holds(path, file)) {
            Some(file) => {
                let index = self.index(file);
                self.known.borrow_mut()[index].1 = Some(path.clone());
                Ok(file.clone())
            }
            None if files(image).any(|file| is_namesake(&file)) => {
                Err("the machine's image was built from another text of this file".into())
            }
            None => Err("this file is no part of the machine's image".into()),
        }
    }
}

impl Source {
    /// Tells it from the editor's other sources.
    pub fn key(&self) -> String {
        match (&self.path, self.source_reference) {
            (Some(path), 0) => path.to_string_lossy().into(),
            (_, reference) => reference.to_string(),
        }
    }
}
