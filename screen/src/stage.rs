//! The user's terminal, and what the screen does while a command runs the machine.

use std::io::{self, IsTerminal, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use ratatui::DefaultTerminal;
use ratatui::buffer::Buffer;
use ratatui::crossterm::event::{self, Event, KeyCode, KeyEvent, KeyEventKind};
use t16_debugger::Error;
use t16_debugger::front::Audience;
use t16_emu::Machine;

use crate::app::{App, Order};
use crate::keys::is_control;
use crate::theme;

/// The time between frames. A command that is done sooner is never seen to run.
const FRAME: Duration = Duration::from_millis(100);
const MOST_UNREAD: usize = 4096;
const WELCOME: &str = "Space runs the machine, s steps, S steps back, and ? lists the keys.";
const SEARCHING: &str = " ◀ searching the past; Space stops";

/// A command in progress.
pub struct Errand {
    /// Whether it goes on until something stops it, and so may be stopped and resumed unseen.
    pub is_open: bool,
    pub next_frame: Instant,
    pub replies: Vec<String>,
    /// What the user asked for meanwhile, which has stopped it.
    pub order: Option<Order>,
}

impl Errand {
    pub fn new(is_open: bool) -> Errand {
        Errand { is_open, next_frame: Instant::now() + FRAME, replies: Vec::new(), order: None }
    }
}

pub struct Stage {
    pub app: App,
    pub errand: Errand,
    /// None while a script runs, before the screen opens.
    terminal: Option<DefaultTerminal>,
    events: Option<Receiver<io::Result<Event>>>,
    has_closed: bool,
    last_frame: Option<Buffer>,
    /// A signal has asked t16 to end.
    is_dismissed: Arc<AtomicBool>,
}

fn unusable(error: io::Error) -> Error {
    Error::BadFile(format!("cannot use the terminal: {error}"))
}

impl Stage {
    pub fn new() -> Stage {
        let is_dismissed = Arc::default();
        Stage {
            app: App::default(),
            errand: Errand::new(false),
            terminal: None,
            events: None,
            has_closed: false,
            last_frame: None,
            is_dismissed,
        }
    }

    pub fn open(&mut self) -> Result<(), Error> {
        // So that the terminal is restored and the discs are saved.
        #[cfg(unix)]
        for signal in [signal_hook::consts::SIGTERM, signal_hook::consts::SIGHUP] {
            signal_hook::flag::register(signal, Arc::clone(&self.is_dismissed))
                .map_err(unusable)?;
        }
        self.terminal = Some(ratatui::try_init().map_err(unusable)?);
        // In a thread, because crossterm never returns from reading a terminal that has hung up.
        let (sender, events) = mpsc::sync_channel(MOST_UNREAD);
        std::thread::spawn(move || while sender.send(event::read()).is_ok() {});
        self.events = Some(events);
        if self.app.message.is_empty() {
            self.app.say(WELCOME, false);
        }
        Ok(())
    }

    pub fn close(&mut self) {
        self.has_closed = true;
        if let Some(mut terminal) = self.terminal.take() {
            let _ = ratatui::try_restore();
            // Its destructor would panic in trying to report that the terminal has gone.
            if terminal.show_cursor().is_err() {
                std::mem::forget(terminal);
            }
        }
    }

    /// By a signal, or by a terminal that has gone without one.
    pub fn is_dismissed(&self) -> bool {
        self.is_dismissed.load(Ordering::Relaxed) || !io::stdin().is_terminal()
    }

    pub fn width(&self) -> usize {
        let size = self.terminal.as_ref().and_then(|terminal| terminal.size().ok());
        size.map_or(0, |size| size.width.into())
    }

    pub fn draw(&mut self, machine: &Machine) -> Result<(), Error> {
        let Some(terminal) = &mut self.terminal else { return Ok(()) };
        let drawn = terminal.draw(|frame| self.app.draw(frame, machine)).map_err(unusable)?;
        self.last_frame = Some(drawn.buffer.clone());
        Ok(())
    }

    /// The next event, if one comes in time.
    pub fn event(&mut self, patience: Duration) -> Result<Option<Event>, Error> {
        let event = self.events.as_ref().and_then(|events| events.recv_timeout(patience).ok());
        let event = event.transpose().map_err(unusable)?;
        Ok(event.filter(|it| !matches!(it, Event::Key(key) if key.kind == KeyEventKind::Release)))
    }

    fn key(&mut self, patience: Duration) -> Result<Option<KeyEvent>, Error> {
        Ok(self.event(patience)?.and_then(|event| event.as_key_event()))
    }

    /// Keeps a key for after the command, unless it is to stop it.
    fn defer(&mut self, key: KeyEvent) {
        if is_control(key, 'c') {
            self.app.ahead.clear();
        }
        self.app.ahead.push_back(key);
    }

    fn is_told_to_stop(&self) -> bool {
        self.app.ahead.front().is_some_and(|key| is_control(*key, 'c')) || self.is_dismissed()
    }

    /// There is no machine to draw while the past is searched, so the last frame gains a line.
    fn show_search(&mut self) {
        let Some((terminal, last)) = self.terminal.as_mut().zip(self.last_frame.take()) else {
            return;
        };
        let _ = terminal.draw(|frame| {
            let area = frame.area();
            if area == last.area {
                *frame.buffer_mut() = last;
            }
            let text = format!("{SEARCHING:0$}", area.width.into());
            frame.buffer_mut().set_string(0, 0, text, theme::KEYWORD.patch(theme::CURSOR));
        });
    }

    fn take_keys(&mut self, machine: &Machine) {
        while self.errand.order.is_none()
            && let Some(key) = self.app.ahead.pop_front()
        {
            let is_running_anyway =
                |order: &Order| self.errand.is_open && *order == Order::Command("continue".into());
            self.errand.order = self.app.press(key, machine).filter(|it| !is_running_anyway(it));
            self.errand.next_frame = Instant::now();
        }
    }
}

impl Audience for Stage {
    fn console(&mut self, bytes: &[u8]) {
        self.app.console.print(bytes.iter().copied().map(char::from));
    }

    fn reply(&mut self, lines: &str) {
        if self.has_closed {
            let _ = io::stderr().write_all(lines.as_bytes());
        }
        self.app.log.print(lines.chars());
        self.app.say(lines.lines().next().unwrap_or_default(), false);
        self.errand.replies.push(lines.into());
    }

    fn attend(&mut self, machine: &mut Machine, spare: Duration) -> Result<bool, Error> {
        if self.terminal.is_none() {
            return Ok(true);
        }
        let due = Instant::now() + spare;
        while let Some(key) = self.key(due.saturating_duration_since(Instant::now()))? {
            self.defer(key);
        }
        self.app.timeline.load.sample(machine);
        self.app.is_running |= Instant::now() >= self.errand.next_frame;
        if self.app.is_running {
            self.take_keys(machine);
            if self.errand.is_open && !self.app.typed.is_empty() {
                machine.type_keys(&std::mem::take(&mut self.app.typed));
            }
            if Instant::now() >= self.errand.next_frame {
                self.draw(machine)?;
                self.errand.next_frame = Instant::now() + FRAME;
            }
        }
        Ok(self.errand.order.is_none() && !self.is_told_to_stop())
    }

    fn is_interrupted(&mut self) -> bool {
        if self.terminal.is_none() {
            return false;
        }
        while let Ok(Some(key)) = self.key(Duration::ZERO) {
            self.defer(key);
        }
        if Instant::now() < self.errand.next_frame {
            return self.is_told_to_stop();
        }
        self.show_search();
        let stops = |key: &KeyEvent| matches!(key.code, KeyCode::Esc | KeyCode::Char(' '));
        let stopped_by =
            self.app.ahead.iter().position(stops).filter(|_| self.app.prompt.is_none());
        stopped_by.map(|at| self.app.ahead.drain(..=at)).is_some() || self.is_told_to_stop()
    }
}
