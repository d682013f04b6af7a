//! Requests that move the machine, forward or back, and the events that follow.

use serde::Deserialize;
use serde_json::{Value, json};
use t16_debugger::{Command, Flow, Stop};

use crate::server::{Sequel, Server, parse};
use crate::stack::{cpu_of_thread, thread_of};
use crate::wire::Answer;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Step {
    thread_id: u32,
    granularity: Option<String>,
}

impl Server<'_> {
    pub fn begin(&mut self) -> Answer {
        self.sequel = match self.launch.stop_on_entry && !self.launch.no_debug {
            true => Sequel::Stopped("entry"),
            false => Sequel::Move("continue".into()),
        };
        Ok(json!({}))
    }

    pub fn resume(&mut self, line: &str) -> Answer {
        self.sequel = Sequel::Move(line.into());
        Ok(json!({"allThreadsContinued": true}))
    }

    /// By lines, unless instructions are asked for or the code has no lines.
    pub fn step(&mut self, name: &str, step: Step) -> Answer {
        let cpu = cpu_of_thread(step.thread_id)?;
        self.session.look_at(cpu, 0)?;
        let view = self.view(cpu)?;
        let has_lines = view.symbols.line(view.whereabouts()).is_some();
        let by_line = has_lines && step.granularity.as_deref() != Some("instruction");
        self.sequel = Sequel::Move(match name {
            "finish" => name.into(),
            "reverse-next" if !by_line => "back".into(),
            _ => format!("{name} {}", if by_line { "line" } else { "" }),
        });
        Ok(json!({}))
    }

    pub fn pause(&mut self, Step { thread_id, .. }: Step) -> Answer {
        // An editor that has seen no thread yet names any, and the whole machine stops anyway.
        let _ = cpu_of_thread(thread_id).and_then(|cpu| self.session.look_at(cpu, 0));
        if self.is_running {
            self.sequel = Sequel::Stopped("pause");
        }
        Ok(json!({}))
    }

    /// Gives a flow if the session is over.
    pub fn make_move(&mut self, line: &str) -> Option<Flow> {
        let (command, began) = (parse(line), self.session.machine().now());
        let is_open = command == Ok(Command::Continue);
        self.containers.clear();
        self.client.borrow_mut().is_resumable = is_open;
        let execute = |it| self.session.execute(&it, self.host).map_err(|error| error.to_string());
        let flow = command.and_then(execute);
        self.client.borrow_mut().is_resumable = false;

        let was_at_end =
            std::mem::take(&mut self.is_at_end) && self.session.machine().now() == began;
        self.is_at_end = *self.session.stop() == Stop::Ended;
        let stop = match (flow, self.session.stop().clone()) {
            (Err(cause), _) => {
                self.client.borrow_mut().output("stderr", &format!("error: {cause}\n"));
                json!({"reason": "exception", "description": "The command failed", "text": cause})
            }
            (Ok(Flow::Over), _) => return Some(Flow::Over),
            // The request that did it is next, and says whether this is a pause.
            (Ok(Flow::Interrupted), _) if !self.client.borrow().waiting.is_empty() => {
                self.is_running = true;
                return None;
            }
            (Ok(Flow::Interrupted), _) | (_, Stop::Interrupted) => json!({"reason": "pause"}),
            (_, Stop::Points(numbers)) => {
                json!({"reason": self.points.reason(&numbers), "hitBreakpointIds": numbers})
            }
            (_, Stop::HistoryBegins) => {
                json!({"reason": "entry", "description": "Paused at the start of the history"})
            }
            (_, Stop::Arrived) => json!({"reason": "step"}),
            // At the end the user may want to go back, above all from a failure.
            (_, Stop::Ended) => match self.session.verdict() {
                _ if self.launch.no_debug || (was_at_end && is_open) => {
                    return Some(Flow::Ready);
                }
                Err(cause) => {
                    json!({"reason": "exception", "description": "The guest failed", "text": cause})
                }
                Ok(()) if is_open && !self.launch.stop_on_exit => return Some(Flow::Ready),
                Ok(()) => json!({"reason": "pause", "description": "Paused at the end of the run"}),
            },
        };
        self.announce_stop(stop);
        None
    }

    pub fn announce_stop(&mut self, mut body: Value) {
        self.is_running = false;
        body["threadId"] = thread_of(self.session.selected()).into();
        body["allThreadsStopped"] = true.into();
        self.client.borrow_mut().event("stopped", body);
    }
}
