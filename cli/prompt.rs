//! The debugger's prompt, with line editing, history and completion.

use std::io::{self, BufRead, Read};

use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::history::MemHistory;
use rustyline::{Behavior, CompletionType, Config, Context, Editor};
use t16_debugger::{Command, Error, Flow, Host, Session};

use crate::desk::Desk;
use crate::keyboard::Keyboard;
use crate::terminal;

const LONGEST_LINE: u64 = 1 << 20;

/// Takes commands from a person. A mistake ends nothing.
pub fn converse(session: &mut Session, desk: &mut Desk) -> Result<Flow, Error> {
    desk.reply("`help` lists the commands. Ctrl-C stops a run.\n");
    desk.reply(&session.position());
    let (mut history, mut repeated) = (MemHistory::new(), None);
    loop {
        desk.end_line();
        let typed = match read_line(session, &mut history) {
            Ok(typed) => typed,
            Err(ReadlineError::Interrupted) => continue,
            Err(ReadlineError::Eof) => return Ok(Flow::Over),
            Err(error) => return Err(Error::BadFile(format!("cannot use the terminal: {error}"))),
        };
        // A paste may bring several lines.
        let commands: Result<Vec<Command>, String> = match typed.trim() {
            "" => Ok(repeated.take().into_iter().collect()),
            lines => lines.lines().filter_map(|line| Command::parse(line).transpose()).collect(),
        };
        repeated = commands.iter().flatten().last().cloned().filter(Command::runs_the_machine);
        match commands.map_err(Error::Failed).and_then(|all| obey(&all, session, desk)) {
            Ok(Flow::Over) => return Ok(Flow::Over),
            Ok(_) => {}
            Err(Error::ConsoleClosed) => return Err(Error::ConsoleClosed),
            Err(error) => desk.reply(&format!("error: {error}\n")),
        }
    }
}

/// An editor takes SIGINT for itself for as long as it lives, so each line gets a new one.
fn read_line(session: &Session, history: &mut MemHistory) -> rustyline::Result<String> {
    // The prompt must stay out of standard output, which may be a file of the guest's.
    let config = Config::builder().behavior(Behavior::PreferTerm).auto_add_history(true);
    let config = config.completion_type(CompletionType::List).build();
    let mut editor = Editor::with_history(config, std::mem::take(history))?;
    editor.set_helper(Some(Vocabulary(session)));
    let line = editor.readline(&format!("(t16 {}) ", session.selected()));
    *history = std::mem::take(editor.history_mut());
    line
}

fn obey(commands: &[Command], session: &mut Session, desk: &mut Desk) -> Result<Flow, Error> {
    terminal::take_ctrl_c();
    for command in commands {
        // During `continue` the keyboard is the guest's.
        if *command == Command::Continue && cfg!(unix) {
            desk.keyboard = Keyboard::attach();
            desk.resume_line();
        }
        let flow = session.execute(command, desk);
        desk.keyboard = None;
        if flow != Ok(Flow::Ready) {
            return flow;
        }
    }
    Ok(Flow::Ready)
}

/// Takes commands from a program, each as soon as it comes. A mistake ends the session, as in a script.
pub fn follow_pipe(session: &mut Session, desk: &mut Desk) -> Result<Flow, Error> {
    for number in 1u64.. {
        let origin = format!("standard input:{number}");
        let unreadable = |cause: String| Error::BadFile(cause).within(&origin);
        let mut bytes = Vec::new();
        match io::stdin().lock().take(LONGEST_LINE).read_until(b'\n', &mut bytes) {
            Ok(0) => break,
            Ok(length) if length as u64 == LONGEST_LINE => {
                return Err(unreadable("the line is longer than the limit of 1 MiB".into()));
            }
            read => read.map_err(|error| unreadable(error.to_string()))?,
        };
        for line in t16_text::decode(&bytes).map_err(unreadable)?.lines() {
            let Some(command) = Command::parse(line).map_err(unreadable)? else { continue };
            if session.execute(&command, desk).map_err(|error| error.within(&origin))? == Flow::Over
            {
                return Ok(Flow::Over);
            }
        }
    }
    Ok(Flow::Ready)
}

/// What Tab completes.
struct Vocabulary<'a>(&'a Session);

impl Completer for Vocabulary<'_> {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        at: usize,
        _: &Context,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        Ok(self.0.complete(&line[..at]))
    }
}

impl rustyline::Helper for Vocabulary<'_> {}
impl rustyline::highlight::Highlighter for Vocabulary<'_> {}
impl rustyline::validate::Validator for Vocabulary<'_> {}
impl rustyline::hint::Hinter for Vocabulary<'_> {
    type Hint = String;
}
