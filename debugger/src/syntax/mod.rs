//! From text to commands. Nothing here looks at a machine, so a script is checked before it runs.

mod catalog;
mod command;
mod expression;
mod part;
mod script;
mod words;

pub use catalog::{command_names, help};
pub use command::{Command, Format, Stride, Topic, Where};
pub use expression::{Binary, Expression, Unary};
pub use script::{ScriptLine, TimedCommand, parse_script};
pub use words::Words;
