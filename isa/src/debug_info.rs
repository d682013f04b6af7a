//! What an image says about its source, for the debugger.

use serde::{Deserialize, Serialize};

use crate::Space;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct DebugInfo {
    pub files: Vec<SourceFile>,
    /// Sorted by space, then address.
    pub lines: Vec<Line>,
    pub labels: Vec<Label>,
    pub constants: Vec<Constant>,
    /// Sorted by space, then start.
    pub procedures: Vec<Procedure>,
}

/// A source file with its text, so that an image needs no checkout beside it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SourceFile {
    pub name: String,
    pub text: String,
}

/// The source line of `words` words of code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Line {
    pub space: Space,
    pub address: u16,
    pub words: u16,
    /// An index into [`DebugInfo::files`].
    pub file: u32,
    /// Counted from 1.
    pub line: u32,
}

/// A named word address.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Label {
    pub name: String,
    pub space: Space,
    pub address: u16,
}

/// A named number.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Constant {
    pub name: String,
    pub value: i64,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Procedure {
    pub name: String,
    pub space: Space,
    pub start: u16,
    pub words: u16,
    /// Entered by an interrupt, so that L points into an interrupt frame.
    pub interrupt: bool,
}
