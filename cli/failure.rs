//! How a subcommand fails, and the exit status that tells a script why.

use std::fmt::Display;
use std::process::ExitCode;

use crate::output;

pub type Outcome<T = ()> = Result<T, Failure>;

/// `?` turns any error into [`Failure::BadInput`].
#[derive(Debug)]
pub enum Failure {
    /// The guest or a check failed: status 1.
    Failed(String),
    /// Bad usage or bad input: status 2.
    BadInput(String),
    /// Nobody reads standard output any more, as after `| head`. That is no error.
    OutputClosed,
}

impl Failure {
    pub fn failed(message: impl Display) -> Failure {
        Failure::Failed(message.to_string())
    }

    pub fn bad_input(message: impl Display) -> Failure {
        Failure::BadInput(message.to_string())
    }

    pub fn status_and_message(self) -> Option<(u8, String)> {
        match self {
            Failure::Failed(message) => Some((1, message)),
            Failure::BadInput(message) => Some((2, message)),
            Failure::OutputClosed => None,
        }
    }

    /// Tells the user, and gives the exit status.
    pub fn report(self) -> ExitCode {
        let Some((status, message)) = self.status_and_message() else { return ExitCode::SUCCESS };
        output::note(format_args!("t16: {}", message.trim_end()));
        ExitCode::from(status)
    }
}

impl<E: Into<anyhow::Error>> From<E> for Failure {
    fn from(error: E) -> Failure {
        Failure::BadInput(format!("{:#}", error.into()))
    }
}
