//! The `.rom` format: a header, then the whole image in postcard encoding.

use byteorder::{BigEndian, ByteOrder};

use super::{Image, ImageError};

/// The line end shows up a transfer in text mode.
pub(super) const MAGIC: &[u8; 8] = b"T16ROM\r\n";
const VERSION: u16 = 1;
const VERSION_AT: usize = 8;
const LENGTH_AT: usize = 10;
const CRC_AT: usize = 14;
const HEADER_BYTES: usize = 18;

impl Image {
    pub fn to_rom(&self) -> Vec<u8> {
        let mut bytes = postcard::to_extend(self, vec![0; HEADER_BYTES])
            .expect("an image is plain data, and a Vec has room for it");
        let (header, body) = bytes.split_at_mut(HEADER_BYTES);
        header[..VERSION_AT].copy_from_slice(MAGIC);
        BigEndian::write_u16(&mut header[VERSION_AT..], VERSION);
        BigEndian::write_u32(&mut header[LENGTH_AT..], body.len() as u32);
        BigEndian::write_u32(&mut header[CRC_AT..], crc32fast::hash(body));
        bytes
    }

    pub fn from_rom(bytes: &[u8]) -> Result<Image, ImageError> {
        let body = checked_body(bytes).map_err(ImageError)?;
        let Ok((image, [])) = postcard::take_from_bytes::<Image>(body) else {
            return Err(ImageError("it is corrupt: its contents are not an image".into()));
        };
        image.validate()?;
        Ok(image)
    }
}

fn checked_body(bytes: &[u8]) -> Result<&[u8], String> {
    if !MAGIC.starts_with(&bytes[..bytes.len().min(MAGIC.len())]) {
        return Err("it is not a t16 ROM: it does not start with `T16ROM`. \
                    A file of bare words must be named .bin"
            .into());
    }
    let Some((header, body)) = bytes.split_at_checked(HEADER_BYTES) else {
        return Err(format!(
            "it is truncated: it has {} bytes, and the header alone takes {HEADER_BYTES}",
            bytes.len()
        ));
    };
    let version = BigEndian::read_u16(&header[VERSION_AT..]);
    if version != VERSION {
        let age = if version > VERSION { "a newer" } else { "an older" };
        return Err(format!(
            "it comes from {age} t16: its format is version {version}, and this t16 reads version {VERSION}"
        ));
    }
    let length = BigEndian::read_u32(&header[LENGTH_AT..]) as usize;
    if body.len() != length {
        let cause = if body.len() < length { "truncated" } else { "corrupt" };
        return Err(format!(
            "it is {cause}: {} bytes follow the header, which promises {length}",
            body.len()
        ));
    }
    if crc32fast::hash(body) != BigEndian::read_u32(&header[CRC_AT..]) {
        return Err("it is corrupt: its checksum does not match its contents".into());
    }
    Ok(body)
}
