//! What each key does.

use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use t16_debugger::Command;
use t16_emu::{CpuId, Machine, Part};

use crate::app::{App, Order};
use crate::layout::Pane;
use crate::panes::{Sight, parts};
use crate::prompt::{Prompt, Purpose};

pub const HELP: &str = "\
Forward, and with a capital back      Looking
  s S   step a line or instruction      1-9 Tab go to a pane
  n N   the same, over calls            z       give it the whole screen
  i I   step one instruction            arrows  move in it; PgUp, PgDn, Home
  o O   out of this call                [ ]     another CPU; { } another node
  c C   continue to a breakpoint        d       source or disassembly
  Space run, or stop                    m       show memory at an address
  g     go to a time                    + -     the timeline's scale

Changing                              In a pane
  b     breakpoint at the cursor        code     ← → step back and forward
  f r   fail, repair the map's part     memory   w watch, W who wrote it
  t     type on the console, to Esc     machine  Enter selects a CPU
  :     any command; try :help          timeline Enter goes to its right edge
  q     quit

Map       ● busy   ○ idle   ◌ halted, unloaded or cut off   ✗ failed   ▪ disc
Timeline  0›1 packet   ✓ answer   17░░ counting   17┄┄ count held   ✗ damaged
";

const PAGE: i64 = 10;

pub fn is_control(key: KeyEvent, letter: char) -> bool {
    key.modifiers == KeyModifiers::CONTROL && key.code == KeyCode::Char(letter)
}

fn command(text: impl Into<String>) -> Option<Order> {
    Some(Order::Command(text.into()))
}

/// How far a key moves a cursor, to the right and down.
fn movement(code: KeyCode) -> Option<(i64, i64)> {
    Some(match code {
        KeyCode::Left | KeyCode::Char('h') => (-1, 0),
        KeyCode::Right | KeyCode::Char('l') => (1, 0),
        KeyCode::Up | KeyCode::Char('k') => (0, -1),
        KeyCode::Down | KeyCode::Char('j') => (0, 1),
        KeyCode::PageUp => (0, -PAGE),
        KeyCode::PageDown => (0, PAGE),
        _ => return None,
    })
}

fn scroll(row: &mut usize, by: i64) {
    *row = row.saturating_add_signed(by as isize);
}

impl App {
    pub fn press(&mut self, key: KeyEvent, machine: &Machine) -> Option<Order> {
        self.message.clear();
        if is_control(key, 'c') {
            (self.is_typing, self.prompt, self.popup) = (false, None, None);
            return Some(Order::Stop);
        }
        if let Some(mut popup) = self.popup.take() {
            match (key.code, movement(key.code).filter(|_| self.prompt.is_none())) {
                (_, Some((_, down))) => {
                    scroll(&mut popup.scroll, down);
                    self.popup = Some(popup);
                    return None;
                }
                (KeyCode::Esc | KeyCode::Enter | KeyCode::Char('q' | '?'), _)
                    if self.prompt.is_none() =>
                {
                    return None;
                }
                _ => {}
            }
        }
        let process = self.process.clone();
        let sight = Sight::new(machine, self.cpu, process.as_deref(), self.frame);
        if let Some(prompt) = self.prompt.take() {
            self.write(prompt, key, sight)
        } else if self.is_typing {
            self.type_key(key);
            None
        } else if key.modifiers.intersects(KeyModifiers::CONTROL | KeyModifiers::ALT) {
            None
        } else if let Some((right, down)) = movement(key.code) {
            self.shift(sight, right, down)
        } else {
            self.act(key.code, sight)
        }
    }

    fn type_key(&mut self, key: KeyEvent) {
        match key.code {
            KeyCode::Esc => self.is_typing = false,
            // Ctrl-], which leaves the console of `t16 run` too.
            _ if is_control(key, '5') || is_control(key, ']') => self.is_typing = false,
            KeyCode::Enter => self.typed.push(b'\r'),
            KeyCode::Backspace => self.typed.push(b'\x08'),
            KeyCode::Tab => self.typed.push(b'\t'),
            KeyCode::Char('j') if key.modifiers == KeyModifiers::CONTROL => self.typed.push(b'\r'),
            KeyCode::Char(letter) if key.modifiers == KeyModifiers::CONTROL => {
                self.typed.push(letter as u8 & 0x1f)
            }
            KeyCode::Char(letter) => self.typed.extend(letter.to_string().bytes()),
            _ => {}
        }
        self.console_scroll = 0;
    }

    fn write(&mut self, mut prompt: Prompt, key: KeyEvent, sight: Sight) -> Option<Order> {
        let text = prompt.text().trim().to_string();
        match (key.code, prompt.purpose) {
            (KeyCode::Esc, _) => None,
            (KeyCode::Enter, _) if text.is_empty() => None,
            (KeyCode::Enter, Purpose::Command) => {
                self.history.retain(|line| *line != text);
                self.history.push(text.clone());
                command(text)
            }
            (KeyCode::Enter, Purpose::Address) => {
                if let Err(cause) = self.look_at(&text, sight) {
                    self.say(&cause, true);
                }
                None
            }
            _ => {
                prompt.edit(key, &self.history);
                self.prompt = Some(prompt);
                (key.code == KeyCode::Tab).then_some(Order::Complete)
            }
        }
    }

    fn look_at(&mut self, text: &str, sight: Sight) -> Result<(), String> {
        if let Some(Command::Examine { address, .. }) = Command::parse(&format!("x {text}"))? {
            self.memory.chosen = Some(sight.scope.address(&address, sight.scope.frame.l.space)?);
            self.visit(Pane::Memory);
        }
        Ok(())
    }

    fn shift(&mut self, sight: Sight, right: i64, down: i64) -> Option<Order> {
        match self.focus() {
            Pane::Code | Pane::Registers if right != 0 => {
                return self.step(if right > 0 { "step" } else { "back" }, sight);
            }
            Pane::Code | Pane::Registers => self.code.cursor += down,
            Pane::Calls => {
                scroll(&mut self.frame, down);
                self.frame = self.frame.min(sight.scope.view.frames().count() - 1);
                self.code.cursor = 0;
            }
            Pane::Console => scroll(&mut self.console_scroll, -down),
            Pane::Log => scroll(&mut self.log_scroll, -down),
            Pane::Processes => scroll(&mut self.process_scroll, down),
            Pane::Memory => self.memory.shift(sight, right, down),
            Pane::Machine => self.map.shift(right, down),
            Pane::Timeline => self.timeline.shift(right, down),
        }
        None
    }

    /// By what the code pane shows.
    fn step(&self, name: &str, sight: Sight) -> Option<Order> {
        let by_line = self.code.line(sight.scope).is_some() && !self.code.is_assembly(sight.scope);
        command(if by_line { format!("{name} line") } else { name.into() })
    }

    fn act(&mut self, code: KeyCode, sight: Sight) -> Option<Order> {
        let (machine, part) = (sight.machine, self.map.part(sight));
        let turn = |by: usize| Pane::ALL[(self.focus() as usize + by) % Pane::ALL.len()];
        match code {
            KeyCode::Char('s') => return self.step("step", sight),
            KeyCode::Char('S') => return self.step("back", sight),
            KeyCode::Char('n') => return self.step("next", sight),
            KeyCode::Char('N') => return self.step("reverse-next", sight),
            KeyCode::Char('i') => return command("step"),
            KeyCode::Char('I') => return command("back"),
            KeyCode::Char('o') => return command("finish"),
            KeyCode::Char('O') => return command("reverse-finish"),
            KeyCode::Char(' ') if self.is_running => return Some(Order::Stop),
            KeyCode::Char('c' | ' ') => return command("continue"),
            KeyCode::Char('C') => return command("reverse-continue"),
            KeyCode::Char('f') => return command(format!("fail {part}")),
            KeyCode::Char('r') => {
                return command(format!("repair {}", parts::culprit(machine, part)));
            }
            KeyCode::Char('q') => return command("quit"),
            KeyCode::Char('b') => return self.toggle_breakpoint(sight),
            KeyCode::Char(letter @ ('w' | 'W')) if self.focus() == Pane::Memory => {
                let name = if letter == 'w' { "watch" } else { "who" };
                return command(format!("{name} {}", self.memory.cursor(sight)));
            }
            KeyCode::Enter => return self.enter(sight),
            KeyCode::Char('t') => return self.start_typing(),
            KeyCode::Char(':') => self.prompt = Some(Prompt::new(Purpose::Command, "")),
            KeyCode::Char('g') => self.prompt = Some(Prompt::new(Purpose::Command, "goto ")),
            KeyCode::Char('m') => self.prompt = Some(Prompt::new(Purpose::Address, "")),
            KeyCode::Char('?') | KeyCode::F(1) => self.pop_up("keys", HELP),
            KeyCode::Char('d') => {
                (self.code.disassembles, self.code.cursor) = (!self.code.disassembles, 0)
            }
            KeyCode::Char('z') => self.is_zoomed = !self.is_zoomed,
            KeyCode::Esc => self.is_zoomed = false,
            KeyCode::Char('+' | '=') => self.timeline.widen(machine, -1),
            KeyCode::Char('-') => self.timeline.widen(machine, 1),
            KeyCode::Char(letter @ ('[' | ']' | '{' | '}')) => {
                self.select(neighbour(sight, letter))
            }
            KeyCode::Char(digit @ '1'..='9') => {
                self.visit(Pane::ALL[digit as usize - '1' as usize])
            }
            KeyCode::Tab => self.visit(turn(1)),
            KeyCode::BackTab => self.visit(turn(Pane::ALL.len() - 1)),
            KeyCode::Home => {
                (self.code.cursor, self.memory.chosen, self.map.chosen) = (0, None, None);
                (self.frame, self.console_scroll, self.log_scroll) = (0, 0, 0);
                self.timeline.widen(machine, 0);
            }
            _ => self.say("? lists the keys", false),
        }
        None
    }

    fn select(&mut self, id: CpuId) {
        (self.cpu, self.frame, self.code.cursor, self.map.chosen) = (id, 0, 0, None);
        self.process = None;
    }

    fn start_typing(&mut self) -> Option<Order> {
        self.visit(Pane::Console);
        self.is_typing = true;
        command("continue")
    }

    fn enter(&mut self, sight: Sight) -> Option<Order> {
        match (self.focus(), self.map.part(sight)) {
            (Pane::Console, _) => return self.start_typing(),
            (Pane::Timeline, _) if !self.is_running => {
                return command(format!("goto {}", self.timeline.edge));
            }
            (Pane::Machine, Part::Cpu(id)) => self.select(id),
            (Pane::Machine, Part::Node(node)) => self.select(CpuId { node, cpu: 0 }),
            _ => {}
        }
        None
    }

    fn toggle_breakpoint(&mut self, sight: Sight) -> Option<Order> {
        match self.code.at_cursor(sight.scope, &self.flags(sight)) {
            Some((_, Some(flag))) => command(format!("delete {}", flag.number)),
            Some((at, None)) => command(format!("break {at}")),
            None => {
                self.say("there is no code at or after this line", true);
                None
            }
        }
    }
}

/// The CPU before or after the selected one or, for a brace, the first of another node.
fn neighbour(sight: Sight, key: char) -> CpuId {
    let ids = sight.machine.cpus().map(|(id, _)| id);
    let ids: Vec<CpuId> = ids.filter(|id| "[]".contains(key) || id.cpu == 0).collect();
    let at = ids.iter().rposition(|id| *id <= sight.id).unwrap_or(0);
    ids[(at + if "]}".contains(key) { 1 } else { ids.len() - 1 }) % ids.len()]
}
