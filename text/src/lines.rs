//! Reading a text file of any length, a line at a time.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use encoding_rs::{Decoder, DecoderResult};

use crate::file::{ReadError, decode_unmarked, marked_encoding};

const BLOCK_BYTES: u64 = 1 << 16;
const MAX_LINE_BYTES: usize = 1 << 20;

/// The lines that [`read_text`](crate::read_text) would give, in constant memory.
pub struct Lines {
    path: PathBuf,
    file: File,
    /// Turns UTF-16 into UTF-8. Other text is decoded line by line.
    decoder: Option<Decoder>,
    buffer: Vec<u8>,
    /// Where the next line starts in `buffer`.
    start: usize,
    at_end: bool,
}

impl Lines {
    pub fn open(path: &Path) -> Result<Lines, ReadError> {
        let file = File::open(path).map_err(|cause| ReadError::new(path, cause))?;
        let (path, buffer) = (path.to_owned(), Vec::new());
        let mut lines = Lines { path, file, decoder: None, buffer, start: 0, at_end: false };
        let block = lines.read_block()?;
        let marked = marked_encoding(&block);
        lines.decoder = marked.map(|(encoding, _)| encoding.new_decoder_without_bom_handling());
        lines.append(&block[marked.map_or(0, |(_, mark)| mark)..])?;
        Ok(lines)
    }

    fn read_block(&mut self) -> Result<Vec<u8>, ReadError> {
        let mut block = Vec::new();
        let read = (&mut self.file).take(BLOCK_BYTES).read_to_end(&mut block);
        self.at_end =
            (read.map_err(|cause| ReadError::new(&self.path, cause))? as u64) < BLOCK_BYTES;
        Ok(block)
    }

    fn append(&mut self, block: &[u8]) -> Result<(), ReadError> {
        self.buffer.drain(..self.start);
        self.start = 0;
        let Some(decoder) = &mut self.decoder else {
            self.buffer.extend(block);
            return Ok(());
        };
        let mut text = String::with_capacity(3 * block.len() + 16);
        match decoder.decode_to_string_without_replacement(block, &mut text, self.at_end).0 {
            DecoderResult::InputEmpty => self.buffer.extend(text.as_bytes()),
            _ => {
                let cause =
                    format!("it starts as {} text, but is damaged", decoder.encoding().name());
                return Err(ReadError::new(&self.path, cause));
            }
        }
        Ok(())
    }

    fn next_line(&mut self) -> Result<Option<String>, ReadError> {
        loop {
            let rest = &self.buffer[self.start..];
            let end = rest.iter().position(|byte| matches!(byte, b'\r' | b'\n'));
            // A CR at the end of the buffer may be the first half of a CRLF.
            if self.at_end || end.is_some_and(|end| end + 1 < rest.len()) {
                let (line, after) = rest.split_at(end.unwrap_or(rest.len()));
                self.start +=
                    line.len() + if after.starts_with(b"\r\n") { 2 } else { after.len().min(1) };
                let line =
                    decode_unmarked(line).map_err(|cause| ReadError::new(&self.path, cause))?;
                let line = line.trim_end_matches('\x1a');
                return Ok((end.is_some() || !line.is_empty()).then(|| line.to_owned()));
            }
            if rest.len() > MAX_LINE_BYTES {
                return Err(ReadError::new(&self.path, "it has a line of more than 1 MiB"));
            }
            let block = self.read_block()?;
            self.append(&block)?;
        }
    }
}

impl Iterator for Lines {
    type Item = Result<String, ReadError>;
    fn next(&mut self) -> Option<Self::Item> {
        self.next_line().transpose()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_across_block_boundaries_are_those_of_the_whole_text() {
        let saved = "caf\u{e9}\r\n\rb\n".repeat(70_000) + "last";
        let utf16 = format!("\u{feff}{saved}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        let latin1 = saved.chars().map(|letter| letter as u8).collect();
        for bytes in [saved.clone().into_bytes(), utf16, latin1] {
            let file = tempfile::NamedTempFile::new().unwrap();
            std::fs::write(&file, &bytes).unwrap();
            let lines = Lines::open(file.path()).unwrap().map(Result::unwrap);
            assert!(lines.eq(crate::decode(&bytes).unwrap().lines()));
        }
    }
}
