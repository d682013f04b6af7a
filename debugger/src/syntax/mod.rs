//! From text to commands. Nothing here looks at a machine, so a script is checked before it runs.

mod catalog;
mod command;
mod expression;
mod part;
mod script;
mod stops;
mod words;

pub use catalog::{command_names, full_name, help, help_topics};
pub use command::{Command, Format, Span, Stride, Topic, Where, Whose};
pub use expression::{Binary, Expression, Unary};
pub use script::{ScriptLine, TimedCommand, parse_script};
pub use stops::{Access, EVENTS, Event, Guard, INTERRUPTS, ProcessName};
pub use words::Words;
