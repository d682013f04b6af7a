//! Results on standard output, remarks on standard error, and files that appear whole or not at all.

use std::cell::RefCell;
use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use t16_debugger::front::SharedAudience;
use tempfile::TempPath;

use crate::failure::{Failure, Outcome};
use crate::target;

thread_local! {
    static LISTENER: RefCell<Option<SharedAudience>> = const { RefCell::new(None) };
}

/// Writes to standard output at once, adding nothing. Unlike `print!`, it never panics.
pub fn print(bytes: impl AsRef<[u8]>) -> Outcome {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(bytes.as_ref()).and_then(|()| stdout.flush()) {
        Ok(()) => Ok(()),
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Err(Failure::OutputClosed),
        Err(error) => Err(Failure::bad_input(format!("cannot write standard output: {error}"))),
    }
}

/// Writes a line to standard error. If that fails, there is nobody left to tell.
pub fn note(line: impl Display) {
    match LISTENER.with_borrow(Clone::clone) {
        Some(listener) => listener.borrow_mut().reply(&format!("{line}\n")),
        None => _ = writeln!(io::stderr(), "{line}"),
    }
}

/// While this lives, notes go to a front end, whose user cannot see standard error.
pub struct Diversion(Option<SharedAudience>);

impl Diversion {
    pub fn to(listener: SharedAudience) -> Diversion {
        Diversion(LISTENER.replace(Some(listener)))
    }
}

impl Drop for Diversion {
    fn drop(&mut self) {
        LISTENER.set(self.0.take());
    }
}

/// Writes a whole file.
pub fn write_file(path: &Path, bytes: impl AsRef<[u8]>) -> io::Result<()> {
    let mut file = OutputFile::create(path)?;
    file.write_all(bytes.as_ref())?;
    file.finish()
}

/// For a file that is written after long work: a bad name is found first, and an interruption leaves nothing.
pub fn check_writable<'a>(paths: impl IntoIterator<Item = &'a PathBuf>) -> io::Result<()> {
    // The reader of a named pipe would take the trial for the whole file.
    let is_pipe = |path: &Path| fs::metadata(path).is_ok_and(|it| !it.is_file() && !it.is_dir());
    let mut paths = paths.into_iter().filter(|path| !is_pipe(path));
    paths.try_for_each(|path| OutputFile::create(path).map(drop))
}

/// The value of an option that names a plot.
pub fn svg_name(text: &str) -> Result<PathBuf, String> {
    match &*target::extension(Path::new(text)) {
        "png" | "jpg" | "jpeg" | "gif" | "pdf" => Err("a plot is SVG; end its name in .svg".into()),
        _ => Ok(text.into()),
    }
}

pub fn make_folder(path: &Path) -> Outcome {
    fs::create_dir_all(path)
        .map_err(|error| Failure::bad_input(format!("cannot make {}: {error}", path.display())))
}

/// Checks that no output would replace an input or another output, or is named as a source or a disc is.
pub fn refuse_to_overwrite<'a>(
    inputs: &[PathBuf],
    outputs: impl Iterator<Item = &'a PathBuf>,
) -> Outcome {
    let in_full = |path: &PathBuf| path.canonicalize().or_else(|_| std::path::absolute(path));
    let mut taken: Vec<PathBuf> = inputs.iter().flat_map(in_full).collect();
    for path in outputs {
        let full = in_full(path)?;
        if let kind @ ("tal" | "asm" | "inc" | "toml" | "disc") = &*target::extension(path) {
            let path = path.display();
            return Err(Failure::bad_input(format!(
                "{path} is named as an output, but a .{kind} file is an input"
            )));
        }
        if taken.contains(&full) && (full.is_file() || !full.exists()) {
            let path = path.display();
            return Err(Failure::bad_input(format!(
                "{path} is named twice; each output needs a file of its own"
            )));
        }
        taken.push(full);
    }
    Ok(())
}

/// A buffered file that takes its name only at [`finish`](Self::finish). Dropped before that, it
/// leaves nothing behind. Every error names the file.
pub struct OutputFile {
    path: PathBuf,
    writer: BufWriter<File>,
    /// The temporary name and the final one. A device or a pipe has none: it is written in place.
    rename: Option<(TempPath, PathBuf)>,
}

impl OutputFile {
    pub fn create(path: &Path) -> io::Result<OutputFile> {
        let open = || {
            // `/dev/stdout` may lead to an ordinary file, which holds other output too.
            let is_stream = path.starts_with("/dev/fd") || path.parent() == Some(Path::new("/dev"));
            if is_stream || fs::metadata(path).is_ok_and(|found| !found.is_file()) {
                return Ok((File::options().append(true).open(path)?, None));
            }
            // Replace what a symbolic link points to, not the link.
            let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
            let folder = target.parent().unwrap_or(&target);
            // The temporary file's own error would name a file that the user never asked for.
            fs::metadata(folder)?;
            let (file, temporary) = tempfile::Builder::new()
                .prefix(".t16-")
                .make_in(folder, |name| File::create_new(name))?
                .into_parts();
            if let Ok(old) = fs::metadata(&target) {
                // Not every file system has permissions.
                _ = file.set_permissions(old.permissions());
            }
            Ok((file, Some((temporary, target))))
        };
        let (file, rename) = open().map_err(|error| naming(path, error))?;
        Ok(OutputFile { path: path.to_owned(), writer: BufWriter::new(file), rename })
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.flush()?;
        let Some((temporary, target)) = self.rename else { return Ok(()) };
        // Some file systems find only now that they are full.
        self.writer.get_ref().sync_data().map_err(|error| naming(&self.path, error))?;
        temporary.persist(target).map_err(|failed| naming(&self.path, failed.error))
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes).map_err(|error| naming(&self.path, error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush().map_err(|error| naming(&self.path, error))
    }
}

fn naming(path: &Path, error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot write {}: {error}", path.display()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unfinished_file_leaves_the_old_one_alone() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out");
        write_file(&path, "old").unwrap();
        let mut file = OutputFile::create(&path).unwrap();
        file.write_all(b"new").unwrap();
        file.flush().unwrap();
        drop(file);
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
