//! The `.bin` format: system code from word 0, as big-endian words.

use byteorder::{BigEndian, ByteOrder};

use super::{Image, ImageError, SPACE_WORDS, rom};
use crate::Space;

impl Image {
    pub fn from_bin(bytes: &[u8]) -> Result<Image, ImageError> {
        let length = bytes.len();
        let cause = if length == 0 {
            "it is empty".into()
        } else if bytes.starts_with(rom::MAGIC) {
            "it is a t16 ROM, so its name must end in .rom".into()
        } else if length > 2 * SPACE_WORDS {
            format!("it has {length} bytes, and system code holds at most {}", 2 * SPACE_WORDS)
        } else if !length.is_multiple_of(2) {
            format!("it is truncated: its odd length of {length} bytes ends in half a word")
        } else {
            return Ok(Image::from_code(bytes.chunks_exact(2).map(BigEndian::read_u16).collect()));
        };
        Err(ImageError(cause))
    }

    /// The file has no place for `entry`, which whoever runs it must give.
    pub fn to_bin(&self) -> Result<Vec<u8>, ImageError> {
        // Memory starts as zeros, so zeros need no loading.
        let lost = self.segments.iter().find(|segment| {
            segment.space != Space::SystemCode && segment.words.iter().any(|&word| word != 0)
        });
        match lost {
            Some(segment) => Err(ImageError(format!(
                "a .bin or .hex file holds only system code, but this image also loads {}; \
                 write a .rom",
                segment.space
            ))),
            None => {
                Ok(self.flatten(Space::SystemCode).into_iter().flat_map(u16::to_be_bytes).collect())
            }
        }
    }
}
