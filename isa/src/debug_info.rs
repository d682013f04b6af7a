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
    /// TAL's global variables. Each that has storage of its own has a label too.
    pub globals: Vec<Variable>,
    pub structures: Vec<Structure>,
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
    /// The words are constants, not instructions.
    pub data: bool,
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
    /// The address at which its locals are set up and its first statement begins.
    pub body: u16,
    /// Its parameters in order, then its locals.
    pub variables: Vec<Variable>,
    /// How many of `variables` are parameters.
    pub parameters: u16,
    /// Present if this is a subprocedure, which shares its owner's L.
    pub subprocedure: Option<Subprocedure>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Subprocedure {
    /// The name of the procedure that declares it.
    pub owner: String,
    /// From each of these offsets from `start` on, S is so many words above the return address.
    pub depths: Vec<(u16, u16)>,
}

/// The type of a variable, or of each element of an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Type {
    String,
    Int,
    Int32,
    /// With this many decimal places.
    Fixed(i8),
    /// An index into [`DebugInfo::structures`].
    Struct(u32),
}

/// Where a variable's first word lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Location {
    Fixed(Space, u16),
    /// At this distance from L.
    Local(i16),
    /// At this distance from a subprocedure's return address.
    Sublocal(i16),
    /// In an index register, by a USE statement or by the compiler's choice.
    Register(u8),
}

/// The word at a variable's location holds the address of its element 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Pointer {
    /// The address counts bytes, not words.
    pub bytes: bool,
    /// The address is in system data, whatever the current data space.
    pub system: bool,
}

/// What a variable or a field holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shape {
    pub element: Type,
    /// The lowest and highest index of an array.
    pub bounds: Option<(i16, i16)>,
    pub pointer: Option<Pointer>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Variable {
    pub name: String,
    pub location: Location,
    /// It starts in the low byte of the word at `location`.
    pub odd_byte: bool,
    pub shape: Shape,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Structure {
    pub name: String,
    /// The length of one occurrence.
    pub bytes: u32,
    pub fields: Vec<Field>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Field {
    pub name: String,
    /// Bytes from the start of the structure to the field's first element.
    pub offset: u32,
    pub shape: Shape,
}

impl Procedure {
    pub fn contains(&self, space: Space, address: u16) -> bool {
        self.space == space && address.checked_sub(self.start).is_some_and(|at| at < self.words)
    }

    pub fn variable(&self, name: &str) -> Option<&Variable> {
        self.variables.iter().find(|variable| variable.name.eq_ignore_ascii_case(name))
    }
}

impl Structure {
    pub fn field(&self, name: &str) -> Option<&Field> {
        self.fields.iter().find(|field| field.name.eq_ignore_ascii_case(name))
    }
}

/// Lookups. Those by name ignore letter case.
impl DebugInfo {
    pub fn line_at(&self, space: Space, address: u16) -> Option<&Line> {
        let after = self.lines.partition_point(|at| (at.space, at.address) <= (space, address));
        self.lines[..after].last().filter(|at| at.space == space && address - at.address < at.words)
    }

    /// The text of a source line.
    pub fn source(&self, line: &Line) -> Option<&str> {
        self.files.get(line.file as usize)?.text.lines().nth(line.line.checked_sub(1)? as usize)
    }

    pub fn procedure_at(&self, space: Space, address: u16) -> Option<&Procedure> {
        let after = self.procedures.partition_point(|at| (at.space, at.start) <= (space, address));
        self.procedures[..after].last().filter(|procedure| procedure.contains(space, address))
    }

    /// The nearest label at or before an address.
    pub fn label_before(&self, space: Space, address: u16) -> Option<&Label> {
        let before = |label: &&Label| label.space == space && label.address <= address;
        self.labels.iter().filter(before).min_by_key(|label| address - label.address)
    }

    pub fn label(&self, name: &str) -> Option<&Label> {
        self.labels.iter().find(|label| label.name.eq_ignore_ascii_case(name))
    }

    pub fn constant(&self, name: &str) -> Option<i64> {
        let found = self.constants.iter().find(|constant| constant.name.eq_ignore_ascii_case(name));
        found.map(|constant| constant.value)
    }

    pub fn procedure(&self, name: &str) -> Option<&Procedure> {
        let named = self.procedures.iter().filter(|found| found.name.eq_ignore_ascii_case(name));
        named.min_by_key(|procedure| procedure.subprocedure.is_some())
    }

    pub fn global(&self, name: &str) -> Option<&Variable> {
        self.globals.iter().find(|variable| variable.name.eq_ignore_ascii_case(name))
    }

    pub fn structure(&self, name: &str) -> Option<&Structure> {
        self.structures.iter().find(|structure| structure.name.eq_ignore_ascii_case(name))
    }

    /// The length of one element of a type.
    pub fn bytes(&self, element: Type) -> u32 {
        match element {
            Type::String => 1,
            Type::Int => 2,
            Type::Int32 => 4,
            Type::Fixed(_) => 8,
            Type::Struct(index) => self.structures[index as usize].bytes,
        }
    }

    /// Checks what the lookups rely on.
    pub(crate) fn validate(&self) -> Result<(), &'static str> {
        let known = |shape: &Shape| match shape.element {
            Type::Struct(index) => (index as usize) < self.structures.len(),
            _ => true,
        };
        let locals = self.procedures.iter().flat_map(|procedure| &procedure.variables);
        let fields = self.structures.iter().flat_map(|structure| &structure.fields);
        let variables = self.globals.iter().chain(locals).map(|variable| &variable.shape);
        if self.lines.iter().any(|line| line.file as usize >= self.files.len()) {
            Err("a line names a file that is not there")
        } else if !self.lines.is_sorted_by_key(|line| (line.space, line.address))
            || !self.procedures.is_sorted_by_key(|procedure| (procedure.space, procedure.start))
        {
            Err("they are out of order")
        } else if self.procedures.iter().any(|p| usize::from(p.parameters) > p.variables.len()) {
            Err("a procedure has more parameters than variables")
        } else if !variables.chain(fields.map(|field| &field.shape)).all(known) {
            Err("a variable has a structure that is not there")
        } else {
            Ok(())
        }
    }
}
