//! The Tandem/16 as a program sees it: instructions, registers, hardware tables and images.
//!
//! Bit 0 is the most significant bit, as in Tandem's manuals.

pub mod debug_info;
pub mod fields;
pub mod image;
pub mod operands;
pub mod system;
pub mod timing;

mod decode;
mod disassemble;
mod instruction;
mod registers;
mod table;

pub use decode::{Decoded, decode, decode_table};
pub use disassemble::{disassemble, disassemble_image, referenced_address};
pub use image::Image;
pub use instruction::{Format, Instruction, Provenance};
pub use registers::{Env, PAGE_WORDS, Space};
pub use table::{INSTRUCTIONS, Op};
