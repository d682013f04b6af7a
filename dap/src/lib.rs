//! `t16 dap`: the debugger for editors, by the Debug Adapter Protocol.
//!
//! Each CPU is a thread, and all stop and start together. A request that changes anything becomes a
//! command of the debugger's language, so that it has its place in the history.

mod breakpoints;
mod client;
mod launch;
mod memory;
mod moving;
mod server;
mod sources;
mod stack;
mod variables;
mod wire;

use std::cell::RefCell;
use std::io::{Read, Write};
use std::rc::Rc;

use serde_json::json;
use t16_debugger::front::{FrontEnd, SharedAudience};
use t16_debugger::{Error, Flow, Host, Session};

use client::Client;
use launch::Editor;
pub use launch::Launch;
use server::Server;
use wire::Request;

pub struct Adapter {
    client: Rc<RefCell<Client>>,
    editor: Editor,
    /// The request that has yet to be answered, and its settings.
    launch: Option<(Request, Launch)>,
    /// The request that ended the session. It is answered once the files are complete.
    farewell: Option<Request>,
}

impl Adapter {
    pub fn new(input: impl Read + Send + 'static, output: Box<dyn Write>) -> Adapter {
        let client = Rc::new(RefCell::new(Client::new(input, output)));
        Adapter { client, editor: Editor::default(), launch: None, farewell: None }
    }

    /// Serves the editor until it asks for a machine, or leaves. The caller then makes a session,
    /// has it [driven](FrontEnd::drive), and [concludes](Self::conclude).
    pub fn await_launch(&mut self) -> Option<Launch> {
        let client = &mut *self.client.borrow_mut();
        loop {
            let request = self.farewell.take().or_else(|| client.next_request())?;
            let answer = match request.name() {
                Ok("initialize") => request.arguments().map(|editor| {
                    self.editor = editor;
                    launch::capabilities()
                }),
                Ok("launch") => match request.arguments().and_then(Launch::checked) {
                    Ok(launch) => return Some(self.launch.insert((request, launch)).1.clone()),
                    Err(cause) => Err(cause),
                },
                Ok("disconnect" | "terminate") => Ok(json!({})),
                Ok("threads") => Ok(json!({"threads": []})),
                Ok("attach") => {
                    Err("t16 attaches to nothing; launch a machine or a snapshot".into())
                }
                Ok(name) => Err(format!("`{name}` needs a machine, and none has been launched")),
                Err(cause) => Err(cause),
            };
            client.respond(&request, answer);
            if request.name() == Ok("disconnect") {
                return None;
            }
        }
    }

    /// Tells the editor how a launch ended: well, or with an exit status and a cause.
    pub fn conclude(&mut self, outcome: Result<(), (u8, String)>) {
        let client = &mut *self.client.borrow_mut();
        let (status, cause) = outcome.err().unwrap_or_default();
        match self.launch.take() {
            Some((request, _)) if status != 0 => return client.respond(&request, Err(cause)),
            Some((request, _)) => client.respond(&request, Ok(json!({}))),
            None if status != 0 => client.output("stderr", &format!("t16: {cause}\n")),
            None => {}
        }
        client.event("exited", json!({"exitCode": status}));
        client.event("terminated", json!({}));
    }
}

impl FrontEnd for Adapter {
    fn audience(&self) -> SharedAudience {
        self.client.clone()
    }

    fn drive(&mut self, session: &mut Session, host: &mut dyn Host) -> Result<Flow, Error> {
        let Some((request, launch)) = self.launch.take() else { return Ok(Flow::Over) };
        self.client.borrow_mut().respond(&request, Ok(json!({})));
        // Only now can breakpoints be resolved.
        self.client.borrow_mut().event("initialized", json!({}));
        let (flow, farewell) =
            Server::new(session, host, &self.client, self.editor, launch).serve();
        self.farewell = farewell;
        Ok(flow)
    }
}
