//! `t16 debug --tui`: the debugger on the whole screen.
//!
//! A key becomes a command of the debugger's language, and each frame is drawn afresh from the
//! machine. So the screen can do nothing that a script cannot, and no view outlives a move in time.

mod app;
mod draw;
mod keys;
mod layout;
mod panes;
mod prompt;
mod scrollback;
mod stage;
#[cfg(test)]
mod tests;
mod theme;
mod timeline;

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;

use t16_debugger::front::{FrontEnd, SharedAudience};
use t16_debugger::{Command, Error, Flow, Host, Session};

use app::Order;
use prompt::Purpose;
use scrollback::Scrollback;
use stage::{Errand, Stage};

/// How soon a screen that waits for a key notices a signal.
const SIGNAL_POLL: Duration = Duration::from_millis(250);
const CONSOLE_BYTES: usize = 1 << 16;
const INTERRUPTED: &str = "interrupted\n";

pub struct FullScreen(Rc<RefCell<Stage>>);

impl Default for FullScreen {
    fn default() -> FullScreen {
        FullScreen(Rc::new(RefCell::new(Stage::new())))
    }
}

impl FrontEnd for FullScreen {
    fn audience(&self) -> SharedAudience {
        self.0.clone()
    }

    fn drive(&mut self, session: &mut Session, host: &mut dyn Host) -> Result<Flow, Error> {
        self.0.borrow_mut().open()?;
        self.catch_up(session);
        let ended = self.converse(session, host);
        self.0.borrow_mut().close();
        ended.map(|()| Flow::Over)
    }
}

impl FullScreen {
    fn converse(&self, session: &mut Session, host: &mut dyn Host) -> Result<(), Error> {
        loop {
            let mut orders = vec![self.next_order(session)?];
            while let Some(order) = orders.pop() {
                let line = match order {
                    Order::Command(line) => line,
                    Order::Complete => {
                        self.complete(session);
                        continue;
                    }
                    Order::Stop => {
                        orders.clear();
                        continue;
                    }
                };
                if self.obey(&line, session, host) == Flow::Over {
                    return Ok(());
                }
                // An order that came during `continue` is carried out, and the run goes on.
                let errand = &mut self.0.borrow_mut().errand;
                if let Some(order) = errand.order.take() {
                    let moves = matches!(&order, Order::Command(line) if moves_the_machine(line));
                    orders.extend((errand.is_open && !moves).then_some(Order::Command(line)));
                    orders.push(order);
                }
            }
            self.0.borrow_mut().app.is_running = false;
        }
    }

    /// Takes keys until one needs the session. Nothing is drawn while keys are waiting.
    fn next_order(&self, session: &mut Session) -> Result<Order, Error> {
        let stage = &mut *self.0.borrow_mut();
        let mut is_drawn = false;
        while !stage.is_dismissed() {
            let patience = if is_drawn { SIGNAL_POLL } else { Duration::ZERO };
            if let Some(key) = stage.app.ahead.pop_front() {
                is_drawn = false;
                if let Some(order) = stage.app.press(key, session.machine()) {
                    return Ok(order);
                }
            } else if let Some(event) = stage.event(patience)? {
                stage.app.ahead.extend(event.as_key_event());
                is_drawn = false;
            } else if !std::mem::replace(&mut is_drawn, true) {
                let (node, width) = (stage.app.cpu.node, stage.width());
                stage.app.timeline.prepare(session, node, width);
                stage.draw(session.machine())?;
            }
        }
        Ok(Order::Command("quit".into()))
    }

    fn obey(&self, line: &str, session: &mut Session, host: &mut dyn Host) -> Flow {
        let (command, before) = (Command::parse(line), session.machine().now());
        let cpu = {
            let Stage { app, errand, .. } = &mut *self.0.borrow_mut();
            *errand = Errand::new(command == Ok(Some(Command::Continue)));
            app.log.print(format!("(t16 {}) {line}\n", app.cpu).chars());
            app.share_selection(session);
            if moves_the_machine(line) {
                (app.frame, app.process) = (0, None);
            }
            app.cpu
        };
        let is_load = matches!(command, Ok(Some(Command::Load(_))));
        let earlier = session.machine().cpu(cpu).map(|state| (cpu, state.clone()));
        let outcome = command
            .map_err(Error::Failed)
            .and_then(|it| it.map_or(Ok(Flow::Ready), |it| session.execute(&it, host)));
        self.catch_up(session);

        let Stage { app, errand, .. } = &mut *self.0.borrow_mut();
        if session.machine().now() != before {
            (app.earlier, app.code.cursor) = (earlier, 0);
        }
        if is_load {
            (app.map, app.earlier) = Default::default();
        }
        // The panes show where the machine is, and the user knows who stopped it.
        let position = session.position();
        for reply in &mut errand.replies {
            *reply = reply.trim_start_matches(INTERRUPTED).trim_end_matches(&position).into();
        }
        errand.replies.retain(|reply| !reply.is_empty());
        match (&outcome, errand.replies.concat()) {
            (Err(error), _) => {
                app.log.print(format!("error: {error}\n").chars());
                app.tell(line, &error.to_string(), true);
            }
            (_, reply) if reply.is_empty() && !moves_the_machine(line) => {
                app.say(&format!("done: {line}"), false)
            }
            (_, reply) if errand.is_open => app.say(
                errand.replies.last().unwrap_or(&reply).lines().next().unwrap_or_default(),
                false,
            ),
            (_, reply) => app.tell(line, &reply, false),
        }
        outcome.unwrap_or(Flow::Ready)
    }

    /// Takes from the session whatever a command may have changed.
    fn catch_up(&self, session: &Session) {
        let app = &mut self.0.borrow_mut().app;
        (app.cpu, app.frame) = (session.selected(), session.selected_frame());
        (app.furthest, app.breakpoints) = (session.span().1, session.code_points());
        app.process = session.selected_process().cloned().map(Rc::new);
        let printed = session.transcript();
        app.console = Scrollback::default();
        let recent = &printed[printed.len().saturating_sub(CONSOLE_BYTES)..];
        app.console.print(recent.iter().copied().map(char::from));
        app.timeline.forget();
    }

    fn complete(&self, session: &mut Session) {
        let app = &mut self.0.borrow_mut().app;
        app.share_selection(session);
        let Some(prompt) = &mut app.prompt else { return };
        let line =
            if prompt.purpose == Purpose::Address { "x " } else { "" }.to_string() + &prompt.before;
        let (start, choices) = session.complete(&line);
        prompt.complete((line.len() - start).min(prompt.before.len()), &choices);
        if choices.len() > 1 {
            app.pop_up("choices", &choices.join("  "));
        }
    }
}

fn moves_the_machine(line: &str) -> bool {
    Command::parse(line).ok().flatten().is_some_and(|command| command.runs_the_machine())
}
