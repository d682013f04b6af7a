//! The commands' names, short forms and help.

const USAGE_WIDTH: usize = 24;

pub struct Entry {
    /// The name, then its other spellings.
    pub names: &'static [&'static str],
    pub operands: &'static str,
    summary: &'static str,
    example: &'static str,
}

macro_rules! catalog {
    ($($($name:literal)|+, $operands:literal, $example:literal, $summary:literal;)*) => {
        const CATALOG: &[Entry] = &[$(Entry {
            names: &[$($name),+],
            operands: $operands,
            summary: $summary,
            example: $example,
        },)*];
    };
}

// Columns: names, operands, example, summary.
catalog! {
    "cpu", "[N.C]", "cpu 0.1", "Select CPU C of node N";
    "step" | "s" | "stepi" | "si", "[line] [N]", "step 10", "Run N instructions, or source lines";
    "next" | "n" | "nexti" | "ni", "[line] [N]", "next line", "The same, with a call as one step";
    "finish" | "fin", "", "finish", "Run until this procedure returns";
    "tick", "[N]", "tick 5", "Run N cycles of 100 ns";
    "run", "DURATION", "run 1.5ms", "Run for a span of guest time";
    "continue" | "c" | "cont", "", "continue", "Run until something stops the machine";
    "back" | "reverse-step" | "rs" | "reverse-stepi" | "rsi", "[line] [N]", "back 10",
        "Undo N instructions, or source lines";
    "reverse-next" | "rn" | "reverse-nexti" | "rni", "[line] [N]", "reverse-next line",
        "The same, with a call as one step";
    "reverse-finish", "", "reverse-finish", "Go back to the call of this procedure";
    "reverse-continue" | "rc", "", "reverse-continue", "Go back to the last hit of any point";
    "goto", "TIME", "goto 1.5s", "Go to any time, earlier or later";
    "who", "PLACE", "who table[2].next", "Find a word's last writer, and where that got it from";
    "visit", "[N]", "visit 2", "Go to step N of the last `who`, or to its earliest";
    "history", "[N]", "history 20", "Show the last N instructions";
    "break" | "b", "[WHERE] [GUARD]", "break main.tal:12 if count > 3",
        "Stop at a procedure, label, address or FILE:LINE";
    "watch", "PLACE [GUARD]", "watch sd:%100 cpu 0.1", "Stop when a variable, word or register changes";
    "rwatch", "PLACE [GUARD]", "rwatch ticks process $DESK", "Stop when it is read";
    "awatch", "PLACE [GUARD]", "awatch total if total = 0", "Stop when it is read or written";
    "catch", "EVENT [PART] [GUARD]", "catch packet bus 0.x", "Stop at an event";
    "delete" | "d", "[N]", "delete 2", "Remove one point, or all";
    "regs", "", "regs", "Show the registers";
    "x", "[/NF] ADDRESS [N]", "x/16x sd:%100", "Show N words of memory";
    "print" | "p", "[/F] EXPRESSION", "print table[2].next", "Show a value or a variable";
    "set", "PLACE = EXPRESSION", "set r0 = %177", "Change a register, a word or a variable";
    "assert", "TEST", "assert switches = 1899", "Fail unless an expression is true";
    "disasm" | "disas" | "disassemble", "[WHERE [N]]", "disasm start 20", "Show N instructions";
    "list" | "l", "[WHERE]", "list main.tal:12", "Show source lines";
    "bt" | "backtrace" | "where", "[PROCESS | all]", "bt $DATA", "Show the calls in progress";
    "process", "[PROCESS]", "process 2,3", "Select a process, whether or not it is running";
    "frame" | "f", "[N]", "frame 1", "Select the call whose variables are in view";
    "info" | "i", "TOPIC", "info dynabus", "Show a part of the machine or of the session";
    "type", "\"TEXT\"", "type \"help\"", "Type a line on the console";
    "expect", "\"TEXT\" [DURATION]", "expect \"ready\" 5s", "Run until the console prints this";
    "fail", "PART", "fail bus 0.x", "Break a part";
    "repair", "PART", "repair cpu 0.1", "Mend a part";
    "flip", "ADDRESS BIT", "flip sd:%100 15", "Flip a bit of memory, behind its check bits";
    "noise", "BUS|ci|ethernet LOST CORRUPTED [LOST-ACKS|DOUBLED]", "noise 0.x 10 5", "Damage so many packets in a thousand";
    "start", "PROGRAM [cpu N.C] [priority N] [WORD...]", "start echo cpu 0.1 7",
        "Start a program of the system";
    "profile", "[from TIME] [to TIME] [FILE]", "profile from 2s cycles.folded",
        "Count cycles by process and procedure, and write folded stacks";
    "trace", "[from TIME] [to TIME] FILE", "trace from 2s to 3s run.json",
        "Write processes, packets and messages for Perfetto";
    "save", "FILE", "save before.snap", "Write a snapshot";
    "load", "FILE", "load before.snap", "Resume from a snapshot";
    "commit", "", "commit", "After going back or `load`, make the files of --data hold the discs again";
    "report", "FILE", "report now.json", "Write the JSON report";
    "help" | "h" | "?", "[COMMAND]", "help break", "List the commands, or explain one";
    "quit" | "q" | "exit", "", "quit", "End the run";
}

const TOPICS: [(&str, &str); 1] = [(
    "expressions",
    "15, %17, 0xF, \"AB\"      numbers and characters
name, r0, $p             a variable, a constant or a label; a register
sd:%100, uc:20           an address in a space: sc, sd, uc or ud
@name, .address          the address of a variable; the word at an address
a[3], s.next, w.<8:15>   an element, a field, and bits
pcb^def (sd:%142000)     a structure, laid over an address
$LEN (s), $MAX (a, b)    standard functions
The operators are TAL's, quoted ones too, or C's.
  Example: print pcbs[2].frame.e.<13:15> + 1
",
)];

impl Entry {
    pub fn usage(&self) -> String {
        format!("{} {}", self.names[0], self.operands).trim_end().into()
    }
}

pub fn command_names() -> impl Iterator<Item = &'static str> {
    CATALOG.iter().map(|entry| entry.names[0])
}

/// The name of the command that has this spelling.
pub fn full_name(spelling: &str) -> Option<&'static str> {
    find(spelling).ok().map(|entry| entry.names[0])
}

/// What `help` explains, other than commands.
pub fn help_topics() -> impl Iterator<Item = &'static str> {
    TOPICS.iter().map(|(name, _)| *name)
}

pub fn find(name: &str) -> Result<&'static Entry, String> {
    let spelled = |entry: &&Entry| entry.names.iter().any(|known| known.eq_ignore_ascii_case(name));
    CATALOG.iter().find(spelled).ok_or_else(|| t16_text::unknown("command", name, command_names()))
}

/// The list of commands, or the page of one.
pub fn help(name: Option<&str>) -> Result<String, String> {
    let Some(name) = name else {
        let row = |entry: &Entry| match entry.usage() {
            usage if usage.len() > USAGE_WIDTH => {
                format!("{usage}\n{:USAGE_WIDTH$}  {}\n", "", entry.summary)
            }
            usage => format!("{usage:USAGE_WIDTH$}  {}\n", entry.summary),
        };
        let rows: String = CATALOG.iter().map(row).collect();
        return Ok(rows + "`help COMMAND` gives an example, and `help expressions` their forms.\n");
    };
    if let Some((_, page)) = TOPICS.iter().find(|(topic, _)| topic.eq_ignore_ascii_case(name)) {
        return Ok(page.to_string());
    }
    let entry = find(name)?;
    let mut page = format!("{}\n  {}.\n", entry.usage(), entry.summary);
    if entry.operands.contains("F]") {
        page += &format!("  F is {}.\n", super::command::FORMATS);
    }
    if entry.operands.starts_with("EVENT") {
        page += &format!("  Events: {}.\n", super::EVENTS.map(|(name, _)| name).join(", "));
        page += &format!(
            "  `interrupt` may name one: {}.\n",
            super::INTERRUPTS.map(|(name, _)| name).join(", ")
        );
    }
    if entry.operands.contains("GUARD") {
        page += "  A guard is [cpu N.C] [process PROCESS] [if TEST].\n";
    }
    if entry.operands.contains("GUARD") || entry.operands.contains("PROCESS") {
        page += "  A process is CPU,PIN or $NAME.\n";
    }
    if entry.operands == "PART" {
        page += &format!("  A part is {}.\n", super::part::KINDS);
    }
    if entry.operands == "TOPIC" {
        page += &format!("  Topics: {}.\n", super::Topic::names().collect::<Vec<_>>().join(", "));
    }
    if entry.names.len() > 1 {
        page += &format!("  Also: {}\n", entry.names[1..].join(", "));
    }
    Ok(page + &format!("  Example: {}\n", entry.example))
}

#[cfg(test)]
mod tests {
    use super::CATALOG;
    use crate::syntax::Command;

    #[test]
    fn every_example_parses_under_every_name() {
        for entry in CATALOG {
            let command = Command::parse(entry.example).unwrap().unwrap();
            for name in entry.names {
                let respelled = entry.example.replacen(entry.names[0], &name.to_uppercase(), 1);
                assert_eq!(Command::parse(&respelled), Ok(Some(command.clone())));
            }
        }
    }
}
