//! The `.hex` format: the bytes of a `.bin` as Intel HEX.

use ihex::{ReaderError, Record};

use super::{Image, ImageError, SPACE_WORDS};

const RECORD_BYTES: usize = 16;
/// The bytes that a record's 16-bit offset reaches.
const BANK_BYTES: usize = 1 << 16;

impl Image {
    pub fn from_hex(text: &str) -> Result<Image, ImageError> {
        let mut reader = Reader::default();
        for (number, line) in (1..).zip(text.lines().map(str::trim)) {
            if !line.is_empty() {
                reader.read(line).map_err(|cause| ImageError(format!("line {number}: {cause}")))?;
            }
        }
        if !reader.ended {
            return Err(ImageError("it is truncated: it has no end-of-file record".into()));
        }
        Image::from_bin(&reader.bytes.iter().map(|byte| byte.unwrap_or(0)).collect::<Vec<u8>>())
    }

    pub fn to_hex(&self) -> Result<String, ImageError> {
        let mut records = Vec::new();
        for (bank, bytes) in (0..).zip(self.to_bin()?.chunks(BANK_BYTES)) {
            if bank > 0 {
                records.push(Record::ExtendedLinearAddress(bank));
            }
            records.extend(bytes.chunks(RECORD_BYTES).enumerate().map(|(row, bytes)| {
                Record::Data { offset: (row * RECORD_BYTES) as u16, value: bytes.to_vec() }
            }));
        }
        records.push(Record::EndOfFile);
        ihex::create_object_file_representation(&records)
            .map_err(|cause| ImageError(cause.to_string()))
    }
}

#[derive(Default)]
struct Reader {
    bytes: Vec<Option<u8>>,
    base: usize,
    /// Under a segment address, offsets wrap within the bank.
    segmented: bool,
    ended: bool,
}

impl Reader {
    fn read(&mut self, line: &str) -> Result<(), String> {
        if self.ended {
            return Err("there is more after the end-of-file record".into());
        }
        if !line.is_ascii() {
            return Err("not Intel HEX: a record is a colon and hexadecimal digits".into());
        }
        let explain = |error| match error {
            ReaderError::ChecksumMismatch(right, found) => {
                format!("its checksum is {found:02X}, but its bytes give {right:02X}")
            }
            cause => format!("not Intel HEX: {cause}"),
        };
        match Record::from_record_string(line).map_err(explain)? {
            Record::Data { offset, value } => {
                for (offset, byte) in (usize::from(offset)..).zip(value) {
                    let offset = if self.segmented { offset % BANK_BYTES } else { offset };
                    self.store(self.base + offset, byte)?;
                }
            }
            Record::ExtendedSegmentAddress(segment) => {
                (self.base, self.segmented) = (usize::from(segment) << 4, true);
            }
            Record::ExtendedLinearAddress(bank) => {
                (self.base, self.segmented) = (usize::from(bank) << 16, false);
            }
            Record::EndOfFile => self.ended = true,
            // The entry point of a .hex, as of a .bin, comes from the command line.
            Record::StartSegmentAddress { .. } | Record::StartLinearAddress(_) => {}
        }
        Ok(())
    }

    fn store(&mut self, address: usize, byte: u8) -> Result<(), String> {
        if address >= 2 * SPACE_WORDS {
            return Err(format!("byte address {address:#X} is past system code (0 to 0x1FFFF)"));
        }
        self.bytes.resize(self.bytes.len().max(address + 1), None);
        match self.bytes[address].replace(byte) {
            Some(earlier) if earlier != byte => {
                Err(format!("byte address {address:#X} already has another value"))
            }
            _ => Ok(()),
        }
    }
}
