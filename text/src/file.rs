//! Reading a file into clean text, whatever its encoding and line ends.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The largest file that t16 reads whole.
pub const MAX_FILE_BYTES: u64 = 1 << 30;
/// The largest of those that people write. Parsing takes many times a file's size in memory.
pub const MAX_TEXT_BYTES: u64 = 16 << 20;

/// A file that could not be read. The message names the file.
#[derive(Debug, thiserror::Error)]
#[error("cannot read {path}: {cause}")]
pub struct ReadError {
    pub path: String,
    pub cause: String,
}

impl ReadError {
    pub(crate) fn new(path: &Path, cause: impl ToString) -> ReadError {
        ReadError { path: path.display().to_string(), cause: cause.to_string() }
    }
}

/// Reads a whole file of at most so many bytes.
pub fn read_bytes(path: &Path, most: u64) -> Result<Vec<u8>, ReadError> {
    let read = || -> io::Result<Vec<u8>> {
        let too_large =
            || io::Error::other(format!("it is larger than the limit of {} MiB", most >> 20));
        let file = File::open(path)?;
        if file.metadata()?.len() > most {
            return Err(too_large());
        }
        // A pipe or a device has no length to check first.
        let mut bytes = Vec::new();
        file.take(most + 1).read_to_end(&mut bytes)?;
        if bytes.len() as u64 > most { Err(too_large()) } else { Ok(bytes) }
    };
    read().map_err(|cause| ReadError::new(path, cause))
}

/// Reads a text file of up to [`MAX_TEXT_BYTES`] through [`decode`].
pub fn read_text(path: &Path) -> Result<String, ReadError> {
    read_long_text(path, MAX_TEXT_BYTES)
}

/// The same, for data that may be longer than anything written by hand.
pub fn read_long_text(path: &Path, most: u64) -> Result<String, ReadError> {
    decode(&read_bytes(path, most)?).map_err(|cause| ReadError::new(path, cause))
}

/// Decodes UTF-8, UTF-16 or Latin-1, drops a byte-order mark, and turns every line end into `\n`.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    let text = match marked_encoding(bytes) {
        Some((encoding, mark)) => encoding
            .decode_without_bom_handling_and_without_replacement(&bytes[mark..])
            .ok_or_else(|| format!("it starts as {} text, but is damaged", encoding.name()))
            .and_then(refuse_zero_bytes)?,
        None => decode_unmarked(bytes)?,
    };
    // DOS tools end a file with Ctrl-Z.
    Ok(text.trim_end_matches('\x1a').replace("\r\n", "\n").replace('\r', "\n"))
}

/// The encoding that the start of a file shows, and the length of its byte-order mark.
pub(crate) fn marked_encoding(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    Encoding::for_bom(bytes).or_else(|| unmarked_utf16(bytes).map(|found| (found, 0)))
}

/// Decodes UTF-8, or failing that Latin-1.
pub(crate) fn decode_unmarked(bytes: &[u8]) -> Result<Cow<'_, str>, String> {
    refuse_zero_bytes(match std::str::from_utf8(bytes) {
        Ok(text) => text.into(),
        Err(_) => WINDOWS_1252.decode_without_bom_handling(bytes).0,
    })
}

fn refuse_zero_bytes(text: Cow<'_, str>) -> Result<Cow<'_, str>, String> {
    if text.contains('\0') {
        return Err("it is not text (UTF-8, UTF-16 or Latin-1): it has zero bytes".into());
    }
    Ok(text)
}

/// UTF-16 text that is mostly ASCII has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = || bytes.chunks_exact(2).take(256);
    let mostly =
        |shape: fn(&[u8]) -> bool| pairs().filter(|p| shape(p)).count() * 2 > pairs().count();
    if mostly(|pair| pair[0] != 0 && pair[1] == 0) {
        Some(UTF_16LE)
    } else if mostly(|pair| pair[0] == 0 && pair[1] != 0) {
        Some(UTF_16BE)
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn every_encoding_and_line_end_gives_the_same_text() {
        let saved = "caf\u{e9}\r\nb\rc\n";
        let little: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [
            saved.as_bytes().to_vec(),
            [b"\xef\xbb\xbf", saved.as_bytes()].concat(),
            [b"\xff\xfe", &little[..]].concat(),
            [b"\xfe\xff", &big[..]].concat(),
            little,
            big,
            b"caf\xe9\r\nb\rc\n\x1a".to_vec(),
        ] {
            assert_eq!(decode(&bytes).unwrap(), "caf\u{e9}\nb\nc\n");
        }
    }

    #[test]
    fn binary_and_damaged_files_are_refused() {
        assert!(decode(&[1, 2, 0, 0, 0, 0, 3, 4]).unwrap_err().contains("not text"));
        assert!(decode(b"\xff\xfea\0b").unwrap_err().contains("damaged"));
    }
}
