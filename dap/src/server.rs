//! Requests about a machine that has been launched.

use std::cell::RefCell;

use serde_json::json;
use t16_debugger::inspect::{Scope, View};
use t16_debugger::{Command, Flow, Host, Session};
use t16_emu::CpuId;

use crate::breakpoints::Points;
use crate::client::Client;
use crate::launch::{Editor, Launch};
use crate::sources::Sources;
use crate::stack::{self, Call};
use crate::variables::Container;
use crate::wire::{Answer, Request};

/// What follows the response to a request.
#[derive(Default)]
pub enum Sequel {
    #[default]
    Nothing,
    /// A command that moves the machine.
    Move(String),
    /// A `stopped` event, with this reason.
    Stopped(&'static str),
    /// Whatever the editor shows may be out of date.
    Changed,
    End,
}

pub struct Server<'a> {
    pub session: &'a mut Session,
    pub host: &'a mut dyn Host,
    pub client: &'a RefCell<Client>,
    pub editor: Editor,
    pub launch: Launch,
    pub sources: Sources,
    pub points: Points,
    /// What each `variablesReference` stands for, less one, until the machine moves.
    pub containers: Vec<Container>,
    pub sequel: Sequel,
    /// The editor takes the machine to be running, though it has been stopped for a request.
    pub is_running: bool,
    /// The editor has been told that the run is at its end, and the machine has not moved since.
    pub is_at_end: bool,
}

impl<'a> Server<'a> {
    pub fn new(
        session: &'a mut Session,
        host: &'a mut dyn Host,
        client: &'a RefCell<Client>,
        editor: Editor,
        launch: Launch,
    ) -> Server<'a> {
        let sources = Sources::new(launch.folders());
        let (points, containers, sequel) = Default::default();
        Server {
            session,
            host,
            client,
            editor,
            launch,
            sources,
            points,
            containers,
            sequel,
            is_running: false,
            is_at_end: false,
        }
    }

    /// Gives how the session ended, and the request that ended it.
    pub fn serve(mut self) -> (Flow, Option<Request>) {
        loop {
            let is_free =
                self.client.borrow().waiting.is_empty() && !self.client.borrow().is_gone();
            if self.is_running && is_free {
                self.sequel = Sequel::Move("continue".into());
            } else {
                let Some(request) = self.client.borrow_mut().next_request() else {
                    return (Flow::Over, None);
                };
                if matches!(request.name(), Ok("disconnect" | "terminate")) {
                    return (Flow::Over, Some(request));
                }
                let answer = self.answer(&request);
                self.client.borrow_mut().respond(&request, answer);
            }
            match std::mem::take(&mut self.sequel) {
                Sequel::Move(line) => match self.make_move(&line) {
                    None => {}
                    Some(flow) => return (flow, None),
                },
                Sequel::Stopped(reason) => self.announce_stop(json!({"reason": reason})),
                Sequel::Changed if self.editor.supports_invalidated_event && !self.is_running => {
                    self.client.borrow_mut().event("invalidated", json!({"areas": ["all"]}))
                }
                Sequel::End => return (Flow::Over, None),
                _ => {}
            }
        }
    }

    fn answer(&mut self, request: &Request) -> Answer {
        match request.name()? {
            "configurationDone" => self.begin(),
            "setBreakpoints" => self.set_source_breakpoints(request.arguments()?),
            "setFunctionBreakpoints" => self.set_function_breakpoints(request.arguments()?),
            "setInstructionBreakpoints" => self.set_instruction_breakpoints(request.arguments()?),
            "setExceptionBreakpoints" => self.set_event_breakpoints(request.arguments()?),
            "dataBreakpointInfo" => self.data_breakpoint_info(request.arguments()?),
            "setDataBreakpoints" => self.set_data_breakpoints(request.arguments()?),
            "continue" => self.resume("continue"),
            "reverseContinue" => self.resume("reverse-continue"),
            "next" => self.step("next", request.arguments()?),
            "stepIn" => self.step("step", request.arguments()?),
            "stepOut" => self.step("finish", request.arguments()?),
            "stepBack" => self.step("reverse-next", request.arguments()?),
            "pause" => self.pause(request.arguments()?),
            "threads" => Ok(stack::threads(self.session.machine())),
            "stackTrace" => self.stack_trace(request.arguments()?),
            "scopes" => self.scopes(request.arguments()?),
            "variables" => self.variables(request.arguments()?),
            "setVariable" => self.set_variable(request.arguments()?),
            "evaluate" => self.evaluate(request.arguments()?),
            "completions" => self.completions(request.arguments()?),
            "source" => self.sources.text(request.arguments()?),
            "loadedSources" => Ok(self.sources.all(self.session.machine().image())),
            "readMemory" => self.read_memory(request.arguments()?),
            "writeMemory" => self.write_memory(request.arguments()?),
            "disassemble" => self.disassemble(request.arguments()?),
            "initialize" | "launch" | "attach" => Err("a machine has been launched already".into()),
            other => Err(format!("t16 does not know the request `{other}`")),
        }
    }

    /// Carries out a command that takes no guest time, and gives its reply.
    pub fn execute(&mut self, command: &Command) -> Result<String, String> {
        self.client.borrow_mut().replies = Some(String::new());
        let flow = self.session.execute(command, self.host);
        let replies = self.client.borrow_mut().replies.take().unwrap_or_default();
        flow.map(|_| replies).map_err(|error| error.to_string())
    }

    pub fn execute_in(&mut self, call: Call, line: &str) -> Result<String, String> {
        self.session.look_at(call.cpu, call.depth)?;
        self.execute(&parse(line)?)
    }

    pub fn view(&self, id: CpuId) -> Result<View<'_>, String> {
        let machine = self.session.machine();
        Ok(View::of(machine.cpu(id).ok_or(format!("there is no CPU {id}"))?, machine.image()))
    }

    pub fn scope(&self, call: Call) -> Result<Scope<'_>, String> {
        let view = self.view(call.cpu)?;
        let frame = view.frames().nth(call.depth).ok_or("that call is not in progress")?;
        Ok(Scope { view, frame })
    }
}

pub fn parse(line: &str) -> Result<Command, String> {
    Command::parse(line)?.ok_or_else(|| "there is no command".into())
}
