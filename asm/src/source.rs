//! The files of one build, and places in them.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use t16_isa::debug_info::SourceFile;

/// Files that each name the next twice would otherwise have the disc searched for a long time.
const MOST_INCLUSIONS: usize = 50_000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FileId(pub u32);

/// A range of bytes in a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(file: FileId, range: std::ops::Range<usize>) -> Span {
        Span { file, start: range.start as u32, end: range.end as u32 }
    }

    /// From the start of this span to the end of a later one. A macro can put two tokens from
    /// different places side by side, and then the first stands for both.
    pub fn to(self, last: Span) -> Span {
        if last.file == self.file && last.end >= self.end {
            Span { end: last.end, ..self }
        } else {
            self
        }
    }
}

#[derive(Debug)]
struct File {
    path: PathBuf,
    text: Arc<str>,
    line_starts: Vec<u32>,
    on_disc: bool,
}

/// Every file that a build has read.
#[derive(Debug, Default)]
pub struct Sources {
    files: Vec<File>,
    in_memory: BTreeMap<PathBuf, String>,
    inclusions: usize,
}

impl Sources {
    /// Makes `path` read as `text`, whatever is on the disc.
    pub fn provide(&mut self, path: &Path, text: &str) {
        self.in_memory.insert(tidy(path), text.into());
    }

    /// Reads a file, unless it has been read already.
    pub fn open(&mut self, path: &Path) -> Result<FileId, String> {
        let path = tidy(path);
        if let Some(known) = self.files.iter().position(|file| file.path == path) {
            return Ok(FileId(known as u32));
        }
        let provided = self.in_memory.get(&path);
        let text = match provided {
            Some(text) => t16_text::decode(text.as_bytes())?,
            None => t16_text::read_text(&path).map_err(|error| error.to_string())?,
        };
        let later_lines = text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        let line_starts = std::iter::once(0).chain(later_lines).collect();
        self.files.push(File { path, text: text.into(), line_starts, on_disc: provided.is_none() });
        Ok(FileId(self.files.len() as u32 - 1))
    }

    /// Reads a file that another names. Names written on Windows or on a Tandem work too: either
    /// slash separates folders, and letter case matters only where it has to.
    pub fn open_beside(&mut self, other: FileId, name: &str) -> Result<FileId, String> {
        self.inclusions += 1;
        if self.inclusions > MOST_INCLUSIONS {
            return Err(format!("the build includes files more than {MOST_INCLUSIONS} times"));
        }
        let mut path = self.path(other).parent().map(Path::to_path_buf).unwrap_or_default();
        for part in Path::new(&name.replace('\\', "/")).components() {
            path = child_in_any_case(&path, part.as_ref());
        }
        self.open(&path)
    }

    pub fn path(&self, file: FileId) -> &Path {
        &self.files[file.0 as usize].path
    }

    pub fn text(&self, file: FileId) -> &Arc<str> {
        &self.files[file.0 as usize].text
    }

    /// The line, counted from 1, on which a span starts.
    pub fn line(&self, span: Span) -> u32 {
        let starts = &self.files[span.file.0 as usize].line_starts;
        starts.partition_point(|&start| start <= span.start) as u32
    }

    /// The whole line on which a span starts, without its line end.
    pub(crate) fn line_span(&self, span: Span) -> Span {
        let file = &self.files[span.file.0 as usize];
        let line = self.line(span) as usize;
        let end = file.line_starts.get(line).map_or(file.text.len() as u32, |next| next - 1);
        Span { start: file.line_starts[line - 1], end, ..span }
    }

    /// The files that came from the disc.
    pub fn paths_read(&self) -> Vec<PathBuf> {
        self.files.iter().filter(|file| file.on_disc).map(|file| file.path.clone()).collect()
    }

    /// A file as an image records it. Its name leaves out the folders that it shares with the
    /// first file of the build, so that an image is the same wherever it is built.
    pub(crate) fn for_image(&self, id: FileId) -> SourceFile {
        let path = self.path(id);
        let home = self.files[0].path.parent().unwrap_or(Path::new(""));
        let shared = home.components().zip(path.components()).take_while(|(a, b)| a == b).count();
        let mut parts: Vec<_> = path.iter().skip(shared).map(|p| p.to_string_lossy()).collect();
        if path.has_root() && shared <= 1 {
            parts.drain(..parts.len().saturating_sub(1));
        }
        SourceFile { name: parts.join("/"), text: self.text(id).to_string() }
    }
}

fn child_in_any_case(folder: &Path, name: &Path) -> PathBuf {
    let exact = folder.join(name);
    if exact.exists() {
        return exact;
    }
    let entries = Path::new(".").join(folder).read_dir().into_iter().flatten().flatten();
    let alike = entries.map(|entry| entry.file_name()).filter(|n| n.eq_ignore_ascii_case(name));
    alike.min().map_or(exact, |name| folder.join(name))
}

/// Drops `.` and folds `folder/..`, so that one file has one name.
fn tidy(path: &Path) -> PathBuf {
    let mut tidied = PathBuf::new();
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if tidied.file_name().is_some() && !tidied.is_symlink() => {
                tidied.pop();
            }
            _ => tidied.push(part),
        }
    }
    tidied
}
