//! Terminals on loopback TCP ports, for `telnet`.
//!
//! Nothing here blocks: the run looks at each line between two slices.

use std::io::{ErrorKind, Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};

use t16_emu::Machine;

use crate::keyboard::{LineEnds, TYPE_AHEAD};
use crate::output;

/// Output beyond this that nobody has read is dropped, oldest first, as if it had scrolled away.
const MOST_UNSENT_BYTES: usize = 1 << 16;

// The commands and options of RFC 854, 857 and 858.
const IAC: u8 = 255;
const DONT: u8 = 254;
const WILL: u8 = 251;
const SUBNEGOTIATE: u8 = 250;
const END_SUBNEGOTIATION: u8 = 240;
const ECHO: u8 = 1;
const SUPPRESS_GO_AHEAD: u8 = 3;
/// The guest echoes, and wants each key as it is typed.
const GREETING: [u8; 6] = [IAC, WILL, ECHO, IAC, WILL, SUPPRESS_GO_AHEAD];

/// Where a caller's bytes stand in the telnet protocol.
#[derive(Clone, Copy, Default)]
enum Reading {
    #[default]
    Keys,
    Command,
    Option,
    Subnegotiation,
    SubnegotiationCommand,
}

impl Reading {
    /// Takes a byte, and gives it back if it is a key.
    fn key(&mut self, byte: u8) -> Option<u8> {
        use Reading::*;
        let key;
        (*self, key) = match (*self, byte) {
            (Keys, IAC) => (Command, None),
            // A bare return is sent with a zero byte after it.
            (Keys, 0) => (Keys, None),
            (Keys, _) | (Command, IAC) => (Keys, Some(byte)),
            (Command, WILL..=DONT) => (Option, None),
            (Command, SUBNEGOTIATE) => (Subnegotiation, None),
            (Command | Option, _) | (SubnegotiationCommand, END_SUBNEGOTIATION) => (Keys, None),
            (Subnegotiation, IAC) => (SubnegotiationCommand, None),
            (Subnegotiation | SubnegotiationCommand, _) => (Subnegotiation, None),
        };
        key
    }
}

struct Caller {
    stream: TcpStream,
    reading: Reading,
    line_ends: LineEnds,
    /// It has closed its end. It still gets output, until that fails or another caller comes.
    has_finished: bool,
}

pub struct Line {
    /// The terminal's place among the host's.
    terminal: usize,
    listener: TcpListener,
    caller: Option<Caller>,
    unsent: Vec<u8>,
}

impl Line {
    /// Port 0 takes any free port. The user is told which.
    pub fn listen(machine: &Machine, terminal: usize, port: u16) -> Result<Line, String> {
        let place = machine.config().host_terminals().nth(terminal);
        let (node, place) = place.ok_or("the snapshot has too few terminals for --telnet")?;
        let node = &machine.config().nodes[node];
        let mut name = node.terminals[place].name.to_string();
        if node.settings.is_terminal_server {
            name += &format!(" of {}", node.settings.name);
        }
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).and_then(|listener| {
            listener.set_nonblocking(true)?;
            output::note(format!(
                "{name} answers `telnet 127.0.0.1 {}`",
                listener.local_addr()?.port()
            ));
            Ok(listener)
        });
        let listener =
            listener.map_err(|error| format!("cannot listen on port {port}: {error}"))?;
        Ok(Line { terminal, listener, caller: None, unsent: Vec::new() })
    }

    /// Answers a caller, and types what it has sent.
    pub fn receive(&mut self, machine: &mut Machine) {
        let waiting = machine.terminal(self.terminal).map_or(TYPE_AHEAD, |it| it.keyboard.len());
        if let Some(caller) = self.caller.as_mut().filter(|_| waiting < TYPE_AHEAD) {
            machine.type_on(self.terminal, &caller.keys());
        }
        let Ok((mut stream, _)) = self.listener.accept() else { return };
        if self.caller.as_ref().is_some_and(|caller| !caller.has_finished) {
            let _ = stream.write_all(b"This terminal is in use.\r\n");
        } else if stream
            .set_nonblocking(true)
            .and(stream.set_nodelay(true))
            .and(stream.write_all(&GREETING))
            .is_ok()
        {
            let (reading, line_ends) = Default::default();
            self.caller = Some(Caller { stream, reading, line_ends, has_finished: false });
        }
    }

    /// Takes what the guest has printed, and says whether there is anything to send.
    pub fn gather(&mut self, machine: &mut Machine) -> bool {
        if let Some(terminal) = machine.terminal(self.terminal) {
            terminal.screen.enable();
            for (_, byte) in terminal.screen.take() {
                self.unsent.extend(std::iter::repeat_n(byte, if byte == IAC { 2 } else { 1 }));
            }
        }
        self.unsent.drain(..self.unsent.len().saturating_sub(MOST_UNSENT_BYTES));
        self.caller.is_some() && !self.unsent.is_empty()
    }

    pub fn send(&mut self) {
        let Some(caller) = &mut self.caller else { return };
        match caller.stream.write(&self.unsent) {
            Ok(sent) => drop(self.unsent.drain(..sent)),
            Err(error) if is_transient(error.kind()) => {}
            Err(_) => self.caller = None,
        }
    }
}

impl Caller {
    fn keys(&mut self) -> Vec<u8> {
        let mut bytes = [0; TYPE_AHEAD];
        let count = match self.stream.read(&mut bytes) {
            Err(error) if is_transient(error.kind()) => return Vec::new(),
            read => read.unwrap_or(0),
        };
        self.has_finished = count == 0;
        let keys: Vec<u8> =
            bytes[..count].iter().filter_map(|&byte| self.reading.key(byte)).collect();
        self.line_ends.translate(&keys)
    }
}

fn is_transient(kind: ErrorKind) -> bool {
    matches!(kind, ErrorKind::WouldBlock | ErrorKind::Interrupted)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_protocol_is_no_part_of_what_is_typed() {
        let sent = b"a\xff\xfd\x01b\xff\xfa\x1f\x00\xff\xff\x50\xff\xf0c\xff\xff\xff\xf1\r\0";
        let mut reading = super::Reading::default();
        let keys: Vec<u8> = sent.iter().filter_map(|&byte| reading.key(byte)).collect();
        assert_eq!(keys, b"abc\xff\r");
    }
}
