//! All that the screen remembers between frames.

use std::collections::VecDeque;
use std::rc::Rc;

use ratatui::crossterm::event::KeyEvent;
use t16_debugger::{CodePoint, Session};
use t16_emu::{Cpu, CpuId, Time};

use crate::layout::Pane;
use crate::panes::Sight;
use crate::panes::code::{Code, Flag};
use crate::panes::map::Map;
use crate::panes::memory::Memory;
use crate::prompt::Prompt;
use crate::scrollback::Scrollback;
use crate::timeline::Timeline;

/// What a key asks of the session.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Order {
    Command(String),
    /// Complete the word at the prompt.
    Complete,
    Stop,
}

/// A reply too long for the foot of the screen.
pub struct Popup {
    pub title: String,
    pub text: String,
    pub scroll: usize,
}

#[derive(Default)]
pub struct App {
    pub cpu: CpuId,
    /// That CPU as a process would find it, after the command `process`.
    pub process: Option<Rc<Cpu>>,
    /// The selected call, counted from the innermost.
    pub frame: usize,
    /// The selected CPU as it was before the last command that moved the machine.
    pub earlier: Option<(CpuId, Cpu)>,
    /// The furthest that the run has been.
    pub furthest: Time,
    pub is_running: bool,
    /// Of the last frame.
    pub width: usize,

    /// The panes that have had the focus, the last first. Each slot shows the earliest of its tabs.
    pub visited: Vec<Pane>,
    pub is_zoomed: bool,
    pub code: Code,
    pub breakpoints: Vec<CodePoint>,
    pub memory: Memory,
    pub map: Map,
    pub timeline: Timeline,
    pub console: Scrollback,
    pub log: Scrollback,
    /// Rows from the end of the console and the log, and from the start of the processes.
    pub console_scroll: usize,
    pub log_scroll: usize,
    pub process_scroll: usize,

    pub message: String,
    pub is_error: bool,
    pub popup: Option<Popup>,
    pub prompt: Option<Prompt>,
    pub history: Vec<String>,
    /// The keyboard is the guest's.
    pub is_typing: bool,
    /// For the guest, when the machine next runs.
    pub typed: Vec<u8>,
    /// Keys that were struck during a short command, and are meant for after it.
    pub ahead: VecDeque<KeyEvent>,
}

impl App {
    /// Keys select with no session at hand, so it must be told before each command.
    pub fn share_selection(&self, session: &mut Session) {
        if self.process.is_some() || session.look_at(self.cpu, self.frame).is_err() {
            session.look_in(self.frame);
        }
    }

    pub fn focus(&self) -> Pane {
        self.visited.first().copied().unwrap_or(Pane::Code)
    }

    pub fn visit(&mut self, pane: Pane) {
        self.visited.retain(|&other| other != pane);
        self.visited.insert(0, pane);
    }

    pub fn say(&mut self, message: &str, is_error: bool) {
        (self.message, self.is_error) = (message.into(), is_error);
    }

    /// Gives the whole reply to a command: at the foot of the screen if it fits there.
    pub fn tell(&mut self, command: &str, reply: &str, is_error: bool) {
        let reply = reply.trim_end();
        if reply.contains('\n') || reply.chars().count() > self.width {
            self.message.clear();
            self.pop_up(command, reply);
        } else {
            self.say(reply, is_error);
        }
    }

    pub fn pop_up(&mut self, title: &str, text: &str) {
        self.popup = Some(Popup { title: title.into(), text: text.into(), scroll: 0 });
    }

    /// The breakpoints that can stop the code in view.
    pub fn flags(&self, sight: Sight) -> Vec<Flag> {
        let points =
            self.breakpoints.iter().filter(|point| point.applies(sight.id, sight.scope.view));
        points.map(|point| Flag { number: point.number, at: point.at }).collect()
    }
}
