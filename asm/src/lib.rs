//! The assembler and the linker.
//!
//! [`assemble`] turns a source file into an [`object::Object`], as the TAL compiler does too.
//! [`link`] gives the words of several objects their addresses, and makes an image.

pub mod object;

mod assemble;
mod diagnostic;
mod link;
mod listing;
mod source;

pub use assemble::assemble;
pub use diagnostic::{Diagnostic, Diagnostics, Severity};
pub use link::{Headroom, Linked, Pins, Target, link};
pub use listing::listing;
pub use source::{FileId, Sources, Span};
