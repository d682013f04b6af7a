//! Commands that are written down before the run: scripts, and commands for a stated time.

use std::str::FromStr;

use t16_emu::Time;

use super::Command;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ScriptLine {
    /// `file:line`, for a message about this command.
    pub origin: String,
    pub command: Command,
}

/// Parses the script `file`. The error names every line that is wrong, up to ten.
pub fn parse_script(file: &str, text: &str) -> Result<Vec<ScriptLine>, String> {
    let (mut lines, mut errors) = (Vec::new(), Vec::new());
    for (number, line) in (1u64..).zip(text.lines()) {
        let origin = format!("{file}:{number}");
        match Command::parse(line) {
            Ok(command) => lines.extend(command.map(|command| ScriptLine { origin, command })),
            Err(cause) if errors.len() < 10 => errors.push(format!("{origin}: {cause}")),
            Err(_) => break,
        }
    }
    if errors.is_empty() { Ok(lines) } else { Err(errors.join("\n")) }
}

/// `TIME COMMAND`, as in `2ms fail bus 0.x`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TimedCommand {
    pub time: Time,
    pub command: Command,
    pub text: String,
}

impl FromStr for TimedCommand {
    type Err = String;
    fn from_str(text: &str) -> Result<TimedCommand, String> {
        let incomplete = "write a time and a command, as in '2ms fail bus 0.x'";
        let text = text.trim();
        let (time, line) = text.split_once(char::is_whitespace).ok_or(incomplete)?;
        let (time, command) = (time.parse()?, Command::parse(line)?.ok_or(incomplete)?);
        // These come in the middle of some other command's run, whose course they would upset.
        if command.runs_the_machine() || matches!(command, Command::Load(_)) {
            return Err("a timed command cannot move the clock; put it in a script".into());
        }
        Ok(TimedCommand { time, command, text: text.into() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_keep_their_numbers_past_blanks_and_comments() {
        let lines = parse_script("s", "# start\n\n\tTICK 2 # two\nquit").unwrap();
        assert_eq!(lines[0], ScriptLine { origin: "s:3".into(), command: Command::Tick(2) });
        assert_eq!(lines.len(), 2);
        let errors = parse_script("s", "tock\nstep\nrun").unwrap_err();
        assert_eq!(errors.lines().map(|line| &line[..3]).collect::<Vec<_>>(), ["s:1", "s:3"]);
    }

    #[test]
    fn a_timed_command_needs_both_parts_and_takes_no_time() {
        assert_eq!("1ms quit".parse::<TimedCommand>().unwrap().time, Time::from_ms(1));
        for text in ["1ms", "quit", "1 quit", "1ms # nothing", "1ms step"] {
            assert!(text.parse::<TimedCommand>().is_err(), "{text}");
        }
    }
}
