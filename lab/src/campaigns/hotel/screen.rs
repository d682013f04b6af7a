//! What a terminal prints, as lines.

use t16_emu::channel::Terminal;
use t16_emu::{Machine, Time};

pub struct Screen {
    node: usize,
    terminal: usize,
    unfinished: String,
}

impl Screen {
    pub fn new(terminal: usize) -> Screen {
        Screen { node: 0, terminal, unfinished: String::new() }
    }

    pub fn console(node: usize) -> Screen {
        Screen { node, ..Screen::new(0) }
    }

    pub fn type_keys(&self, machine: &mut Machine, keys: &str) {
        let now = machine.now();
        let keyboard = &mut self.device(machine).keyboard;
        keys.bytes().for_each(|key| keyboard.put(now, key));
    }

    fn device<'a>(&self, machine: &'a mut Machine) -> &'a mut Terminal {
        machine.nodes[self.node]
            .terminals()
            .nth(self.terminal)
            .expect("the hotel has this terminal")
    }

    /// The lines that have ended since the last call, with the time of each end.
    pub fn new_lines(&mut self, machine: &mut Machine) -> Vec<(Time, String)> {
        let mut lines = Vec::new();
        for (time, byte) in self.device(machine).screen.take() {
            match byte {
                b'\r' => {}
                b'\n' => lines.push((time, std::mem::take(&mut self.unfinished))),
                _ => self.unfinished.push(byte.into()),
            }
        }
        lines
    }

    /// How many typed keys the guest has yet to read.
    pub fn unread_keys(&self, machine: &mut Machine) -> usize {
        self.device(machine).keyboard.len()
    }
}
