//! Lines that start with `?`.

use std::path::Path;
use std::rc::Rc;

use t16_asm::{Diagnostic, FileId, Span};

use super::{Kind, Scanner, Token};
use crate::Outcome;
use crate::build::LIBRARY_PREFIX;

/// They shaped the listing or the object file of Tandem's compiler, and change nothing here. Each
/// may also start with NO, PUSH or POP.
const IGNORED: &str = "\
    abslist check code columns compact cpu crossref datapages defexpand dumpcons env errorfile \
    errors extendstack extendtalheap fixup fmap gmap heap highpin highrequesters icode inhibitxx \
    innerlist inspect largestack lines list lmap map optimize page pep printsym relocate \
    runnamed saveabend stack subtype suppress symbolpages symbols warn";
const OBEYED: &str = "\
    assertion definetog endif if ifnot noround nosysglobals noupperdata resettog round section \
    settog source sysglobals upperdata";

fn is_ignored(key: &str) -> bool {
    let bare = ["no", "push", "pop"].iter().find_map(|prefix| key.strip_prefix(prefix));
    IGNORED.split(' ').any(|known| known == bare.unwrap_or(key))
}

/// What directives tell the later stages.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// Globals are reached in system data, whichever data space is current.
    pub system_globals: bool,
    /// Indirect global arrays go above word 32767.
    pub upper_data: bool,
    /// A FIXED value is rounded, not cut, to fit its variable.
    pub round: bool,
    /// The lowest level of ASSERT that is compiled, and the procedure that it calls.
    pub assertion: Option<(i64, Token)>,
}

/// One directive of a line: `SOURCE file (a, b)` has the words `file`, `a` and `b` as operands.
struct Directive {
    name: Token,
    operands: Vec<Token>,
}

/// The words and punctuation of a directive line, without its comments.
fn words(line: &Token) -> Vec<Token> {
    let (mut words, mut at) = (Vec::new(), 1);
    while let Some(first) = line.text[at..].chars().next() {
        let rest = &line.text[at..];
        let closed = || rest[1..].find(first).map_or(rest.len(), |end| end + 2);
        let length = match first {
            _ if rest.starts_with("--") => break,
            '!' | '"' => closed(),
            _ => {
                let end = rest.find(|c: char| c.is_whitespace() || ",()=!;".contains(c));
                end.unwrap_or(rest.len()).max(first.len_utf8())
            }
        };
        if !first.is_whitespace() && !"!=;".contains(first) {
            let start = line.span.start as usize + at;
            let span = Span::new(line.span.file, start..start + length);
            let kind = if ",()".contains(first) { Kind::Punctuation } else { Kind::Name };
            words.push(Token::new(kind, rest[..length].trim_matches('"'), span));
        }
        at += length;
    }
    words
}

fn directives(words: Vec<Token>) -> Vec<Directive> {
    let mut list: Vec<Directive> = Vec::new();
    let (mut in_list, mut after_comma) = (false, false);
    for word in words {
        if word.kind == Kind::Punctuation {
            in_list = word.is("(") || (in_list && !word.is(")"));
            after_comma = word.is(",") && !in_list;
            continue;
        }
        let is_number = word.text.starts_with(|c: char| c.is_ascii_digit());
        let wants_more = |last: &Directive| last.name.is("assertion") && last.operands.len() < 2;
        match list.last_mut() {
            Some(last) if !after_comma || is_number || wants_more(last) => last.operands.push(word),
            _ => list.push(Directive { name: word, operands: Vec::new() }),
        }
        after_comma = false;
    }
    list
}

/// The operand of the directive `name`, if the token is a line that has it.
fn operand_of(name: &str, token: &Token) -> Option<Rc<str>> {
    let line = (token.kind == Kind::Directive).then(|| directives(words(token)))?;
    let found = line.into_iter().find(|directive| directive.name.is(name))?;
    Some(found.operands.first()?.key.clone())
}

impl Scanner<'_> {
    pub(super) fn directive_line(&mut self, line: &Token) -> Outcome {
        let mut all = words(line);
        // A list in parentheses may go on over further `?` lines.
        while let Some(open) = all.iter().rfind(|w| w.is("(") || w.is(")")).filter(|w| w.is("(")) {
            let span = open.span;
            let more = self.take_token_if(|next| next.kind == Kind::Directive);
            all.extend(words(&more.ok_or(Diagnostic::error(span, "this `(` is not closed"))?));
        }
        let mut files = Vec::new();
        for directive in directives(all) {
            match &*directive.name.key {
                "source" => files.push(directive),
                _ => self.obey(&directive)?,
            }
        }
        // The last to be inserted is read first.
        for directive in files.iter().rev() {
            if let Err(error) = self.source(directive) {
                self.abandon(error);
            }
        }
        Ok(())
    }

    fn take_token_if(&mut self, wanted: impl Fn(&Token) -> bool) -> Option<Token> {
        let input = self.inputs.last_mut()?;
        let token = input.tokens.get(input.next).filter(|token| wanted(token))?;
        input.next += 1;
        Some(token.clone())
    }

    fn obey(&mut self, Directive { name, operands }: &Directive) -> Outcome {
        let needs = |what| Diagnostic::error(name.span, format!("?{} needs {what}", name.text));
        let toggles = || match &operands[..] {
            [] => (1..=15).map(|number| number.to_string()).collect(),
            named => named.iter().map(|toggle| toggle.key.to_string()).collect::<Vec<_>>(),
        };
        match (&*name.key, &operands[..]) {
            ("sysglobals" | "nosysglobals", []) => {
                self.settings.system_globals = name.is("sysglobals");
            }
            ("upperdata" | "noupperdata", []) => self.settings.upper_data = name.is("upperdata"),
            ("round" | "noround", []) => self.settings.round = name.is("round"),
            ("assertion", [level, procedure]) if let Ok(level) = level.text.parse() => {
                self.settings.assertion = Some((level, procedure.clone()));
            }
            ("assertion", _) => return Err(needs("a level and a procedure")),
            ("settog", _) => self.toggles_on.extend(toggles()),
            ("resettog", _) => toggles().iter().for_each(|off| _ = self.toggles_on.remove(off)),
            ("if" | "ifnot", [toggle]) => {
                if self.toggles_on.contains(&*toggle.key) != name.is("if") {
                    self.skip_to_endif(toggle)?;
                }
            }
            ("definetog", [_, ..]) | ("endif" | "section", [_]) => {}
            ("if" | "ifnot" | "endif" | "definetog", _) => return Err(needs("one toggle")),
            ("section", _) => return Err(needs("one name")),
            (key, _) if OBEYED.split(' ').any(|known| known == key) => {
                return Err(needs("no operand"));
            }
            (key, _) if is_ignored(key) => {}
            (key, _) => {
                let message = format!("`?{}` is not a directive", name.text);
                let known = OBEYED.split(' ').chain(IGNORED.split(' '));
                return Err(Diagnostic::error(name.span, message).suggest(key, known));
            }
        }
        Ok(())
    }

    fn skip_to_endif(&mut self, toggle: &Token) -> Outcome {
        while let Some(token) = self.take_token_if(|_| true) {
            if operand_of("endif", &token).is_some_and(|closed| closed == toggle.key) {
                return Ok(());
            }
        }
        Err(Diagnostic::error(toggle.span, format!("this has no ?ENDIF {}", toggle.text)))
    }

    fn source(&mut self, directive: &Directive) -> Outcome {
        let Some((name, sections)) = directive.operands.split_first() else {
            return Err(Diagnostic::error(directive.name.span, "?SOURCE needs the name of a file"));
        };
        let file = self.open(name).map_err(|cause| Diagnostic::error(name.span, cause))?;
        let tokens = self.tokens_of(file);
        if sections.is_empty() {
            return self.insert(tokens, name.span);
        }
        self.spend(tokens.len(), name.span)?;
        let (mut found, mut chosen, mut wanted) = (Vec::new(), Vec::new(), false);
        for token in tokens.iter() {
            if let Some(section) = operand_of("section", token) {
                wanted = sections.iter().any(|name| name.key == section);
                found.push(section);
            }
            chosen.extend(wanted.then(|| token.clone()));
        }
        if let Some(missing) = sections.iter().find(|section| !found.contains(&section.key)) {
            let message = format!("{} has no section `{}`", name.text, missing.text);
            let known = found.iter().map(|section| &**section);
            return Err(Diagnostic::error(missing.span, message).suggest(&missing.text, known));
        }
        self.insert(chosen.into(), name.span)
    }

    fn open(&mut self, name: &Token) -> Result<FileId, String> {
        let files = &self.library.files;
        // Within the library, a bare name means another file of it.
        let in_library = files.iter().any(|file| self.sources.path(name.span.file) == &file.name);
        let prefix = if in_library && !name.text.starts_with('$') { LIBRARY_PREFIX } else { "" };
        let wanted = format!("{prefix}{}", name.key.trim_end_matches(".tal"));
        // Later systems call the current declarations EXTDECS0.
        let names = [&*wanted, wanted.strip_suffix('0').unwrap_or(&wanted)];
        if let Some(file) =
            files.iter().find(|file| names.iter().any(|name| file.name.eq_ignore_ascii_case(name)))
        {
            self.sources.provide(Path::new(&file.name), &file.text);
            return self.sources.open(Path::new(&file.name));
        }
        if wanted.starts_with('$') && !files.is_empty() {
            let known = files.iter().map(|file| file.name.as_str());
            return Err(t16_text::unknown("system file", &name.text, known));
        }
        // A Tandem file name has no extension.
        self.sources.open_beside(name.span.file, &name.text).or_else(|cause| {
            self.sources.open_beside(name.span.file, &format!("{}.tal", name.text)).or(Err(cause))
        })
    }
}
