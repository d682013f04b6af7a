//! The editor at the other end, and what it hears while the machine runs.

use std::collections::VecDeque;
use std::io::{BufReader, Read, Write};
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError};
use serde_json::{Value, json};
use t16_debugger::Error;
use t16_debugger::front::Audience;
use t16_emu::Machine;

use crate::stack;
use crate::wire::{self, Answer, Request, Writer};

/// Requests that end whatever the machine is doing.
const URGENT: [&str; 3] = ["pause", "disconnect", "terminate"];
const MOST_UNREAD: usize = 64;

pub struct Client {
    requests: Receiver<Request>,
    /// Those that came during a command.
    pub waiting: VecDeque<Request>,
    has_left: bool,
    writer: Writer,
    /// The command in progress can be stopped for any request, and resumed unseen.
    pub is_resumable: bool,
    /// The debugger's replies are kept here, or with None go to the editor's console.
    pub replies: Option<String>,
}

impl Client {
    pub fn new(input: impl Read + Send + 'static, output: Box<dyn Write>) -> Client {
        let (sender, requests) = crossbeam_channel::bounded(MOST_UNREAD);
        std::thread::spawn(move || {
            let mut input = BufReader::new(input);
            while let Ok(Some(request)) = wire::read(&mut input)
                && sender.send(request).is_ok()
            {}
        });
        let (waiting, writer) = (VecDeque::new(), Writer::new(output));
        Client { requests, waiting, has_left: false, writer, is_resumable: false, replies: None }
    }

    /// None once the editor has gone.
    pub fn next_request(&mut self) -> Option<Request> {
        let request = self.waiting.pop_front();
        request.or_else(|| if self.is_gone() { None } else { self.requests.recv().ok() })
    }

    pub fn is_gone(&self) -> bool {
        self.has_left || self.writer.is_closed
    }

    pub fn respond(&mut self, request: &Request, answer: Answer) {
        self.writer.respond(request, answer);
    }

    pub fn event(&mut self, event: &str, body: Value) {
        self.writer.event(event, body);
    }

    pub fn output(&mut self, category: &str, text: &str) {
        if !text.is_empty() {
            self.event("output", json!({"category": category, "output": text}));
        }
    }

    fn listen(&mut self, mut patience: Duration) {
        loop {
            match self.requests.recv_timeout(std::mem::take(&mut patience)) {
                Ok(request) => self.waiting.push_back(request),
                Err(error) => return self.has_left = error == RecvTimeoutError::Disconnected,
            }
        }
    }

    fn must_stop(&self) -> bool {
        let stops = |request: &Request| {
            self.is_resumable || request.name().is_ok_and(|name| URGENT.contains(&name))
        };
        self.is_gone() || self.waiting.iter().any(stops)
    }
}

impl Audience for Client {
    fn console(&mut self, bytes: &[u8]) {
        self.output("stdout", &bytes.iter().copied().map(char::from).collect::<String>());
    }

    fn reply(&mut self, lines: &str) {
        // A stop for a request is not the user's business, nor is the position that follows it.
        let is_unseen = self.is_resumable
            && self.must_stop()
            && (lines == "interrupted\n" || lines.starts_with('['));
        match &mut self.replies {
            Some(replies) => *replies += lines,
            None if is_unseen => {}
            None => self.output("console", lines),
        }
    }

    fn attend(&mut self, machine: &mut Machine, spare: Duration) -> Result<bool, Error> {
        self.listen(spare);
        // An editor asks for the threads before it can ask for a pause.
        while let Some(request) = self.waiting.pop_front_if(|it| it.name() == Ok("threads")) {
            self.respond(&request, Ok(stack::threads(machine)));
        }
        Ok(!self.must_stop())
    }

    fn is_interrupted(&mut self) -> bool {
        self.listen(Duration::ZERO);
        self.must_stop()
    }
}
