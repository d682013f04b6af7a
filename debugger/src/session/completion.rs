//! What may be typed next.

use t16_isa::debug_info::Type;

use super::Session;
use crate::inspect::Value;
use crate::syntax::{self, EVENTS, INTERRUPTS, Topic, Words};

const PARTS: [&str; 12] = [
    "cpu",
    "node",
    "power",
    "bus",
    "controller",
    "channel",
    "disc",
    "ci",
    "ethernet",
    "station",
    "port",
    "link",
];

fn is_in_name(character: char) -> bool {
    character.is_ascii_alphanumeric() || "_^$".contains(character)
}

fn owned<'a>(names: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    names.into_iter().map(String::from).collect()
}

impl Session {
    /// Takes a line up to the cursor. Gives where its last word starts, and what that could become.
    pub fn complete(&self, line: &str) -> (usize, Vec<String>) {
        let before_word = line.trim_end_matches(|it: char| !it.is_whitespace());
        let (before, known) = match self.keywords_after(before_word) {
            Some(keywords) => (before_word, keywords),
            None => {
                let before = line.trim_end_matches(is_in_name);
                (before, self.fields_after(before).unwrap_or_else(|| self.symbols_after(before)))
            }
        };
        let typed = line[before.len()..].to_lowercase();
        let mut names = known;
        names.retain(|name| name.to_lowercase().starts_with(&typed));
        names.sort();
        names.dedup();
        (before.len(), names)
    }

    fn keywords_after(&self, before: &str) -> Option<Vec<String>> {
        let lower = before.to_lowercase();
        let mut words: Vec<&str> = lower.split_whitespace().collect();
        if let Some(first) = words.first_mut() {
            *first = syntax::full_name(first).unwrap_or(first);
        }
        Some(match words[..] {
            [] => owned(syntax::command_names()),
            ["help"] => owned(syntax::command_names().chain(syntax::help_topics())),
            ["info"] => owned(Topic::names()),
            ["catch"] => owned(EVENTS.map(|(name, _)| name)),
            ["catch", "interrupt"] => owned(INTERRUPTS.map(|(name, _)| name)),
            ["fail" | "repair"] => owned(PARTS),
            ["step" | "next" | "back" | "reverse-next"] => owned(["line"]),
            ["start"] => owned(self.machine.image().programs.iter().map(|it| it.name.as_str())),
            ["fail" | "repair", "disc"] => {
                self.machine.nodes[0].drives().map(|drive| drive.name.to_string()).collect()
            }
            ["bt"] | [.., "process"] => {
                let processes = self.processes_near(self.selected).into_iter();
                processes.filter_map(|(_, process)| process.name).collect()
            }
            _ => return None,
        })
    }

    /// The fields of a structure, if the text ends with one and a full stop.
    fn fields_after(&self, before: &str) -> Option<Vec<String>> {
        let before = before.strip_suffix('.')?;
        let start = before.trim_end_matches(|it| is_in_name(it) || ".[]".contains(it)).len();
        let (scope, base) = (self.scope(), Words::new(&before[start..]).operand().ok()?);
        let Ok(Value::Place(place)) = scope.value(&base) else { return None };
        let Some(Type::Struct(index)) = place.element else { return None };
        let fields = &place.structure(scope.view, index).ok()?.fields;
        Some(owned(fields.iter().map(|field| field.name.as_str())))
    }

    /// A place in the code may be in any program.
    fn symbols_after(&self, before: &str) -> Vec<String> {
        let wants_code = matches!(syntax::full_name(before.trim()), Some("break" | "list"));
        let programs = self.machine.image().programs.iter().filter(|_| wants_code);
        let procedures = programs.flat_map(|it| &it.debug.procedures).map(|it| it.name.as_str());
        owned(self.scope().names().chain(procedures))
    }
}
