//! How a user interface other than the prompt takes charge of a session.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;

use t16_emu::Machine;

use crate::{Error, Flow, Host, Session};

/// Takes the place of the standard streams. The host still looks after files, discs and ports.
pub trait Audience {
    /// What the guest printed.
    fn console(&mut self, bytes: &[u8]);

    /// Whole lines from the debugger.
    fn reply(&mut self, lines: &str);

    /// Called before each slice of a run, which is due after `spare`. False stops the run.
    fn attend(&mut self, machine: &mut Machine, spare: Duration) -> Result<bool, Error>;

    /// Asked during a search of the past.
    fn is_interrupted(&mut self) -> bool;
}

/// The host calls it from within the commands that the front end gives.
pub type SharedAudience = Rc<RefCell<dyn Audience>>;

pub trait FrontEnd {
    fn audience(&self) -> SharedAudience;

    /// Gives commands until the user leaves.
    fn drive(&mut self, session: &mut Session, host: &mut dyn Host) -> Result<Flow, Error>;
}
