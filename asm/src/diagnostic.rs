//! Errors and warnings, shown with their source line and a caret.

use std::fmt;

use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Renderer, Snippet};

use crate::{Sources, Span};

/// More than this many in one run help nobody.
const MOST_SHOWN: usize = 30;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    pub span: Option<Span>,
    /// Other places that bear on it.
    notes: Vec<(Span, String)>,
    pub help: Option<String>,
}

impl Diagnostic {
    pub fn error(span: impl Into<Option<Span>>, message: impl Into<String>) -> Diagnostic {
        let (span, message) = (span.into(), message.into());
        Diagnostic { severity: Severity::Error, message, span, notes: Vec::new(), help: None }
    }

    pub fn warning(span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic { severity: Severity::Warning, ..Diagnostic::error(span, message) }
    }

    pub fn note(mut self, span: Span, text: impl Into<String>) -> Diagnostic {
        self.notes.push((span, text.into()));
        self
    }

    pub fn help(self, text: impl Into<String>) -> Diagnostic {
        Diagnostic { help: Some(text.into()), ..self }
    }

    /// Offers the known name that is nearest to a mistyped one, if any is near.
    pub fn suggest<'a>(self, name: &str, known: impl IntoIterator<Item = &'a str>) -> Diagnostic {
        match t16_text::closest(name, known) {
            Some(guess) => self.help(format!("did you mean `{guess}`?")),
            None => self,
        }
    }

    /// Names the macro call on `line` if the fault lies elsewhere, in the macro's text.
    pub fn expanded_from(self, line: Span) -> Diagnostic {
        let within = |at: Span| at.file == line.file && (line.start..=line.end).contains(&at.start);
        if self.span.is_none_or(within) { self } else { self.note(line, "expanded from here") }
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    fn report<'a>(&'a self, sources: &'a Sources) -> Group<'a> {
        let level = if self.is_error() { Level::ERROR } else { Level::WARNING };
        let primary = self.span.map(|span| snippet(sources, span, AnnotationKind::Primary, None));
        let note = |(span, text): &'a (Span, String)| {
            snippet(sources, *span, AnnotationKind::Context, Some(text))
        };
        Group::with_title(level.primary_title(&self.message))
            .elements(primary)
            .elements(self.notes.iter().map(note))
            .elements(self.help.iter().map(|help| Level::HELP.message(help)))
    }
}

fn snippet<'a>(
    sources: &'a Sources,
    span: Span,
    kind: AnnotationKind,
    label: Option<&'a str>,
) -> Snippet<'a, Annotation<'a>> {
    let line = sources.line_span(span);
    let marked = (span.start - line.start) as usize..(span.end.min(line.end) - line.start) as usize;
    Snippet::source(&sources.text(span.file)[line.start as usize..line.end as usize])
        .line_start(sources.line(span) as usize)
        .path(sources.path(span.file).to_string_lossy())
        .annotation(kind.span(marked).label(label))
}

/// What a build has to say, with the files that it speaks of.
pub struct Diagnostics {
    pub list: Vec<Diagnostic>,
    pub sources: Sources,
}

impl Diagnostics {
    /// Puts errors first, each kind in source order, and drops repeats.
    pub fn new(mut list: Vec<Diagnostic>, sources: Sources) -> Diagnostics {
        list.sort_by_key(|diagnostic| (diagnostic.severity, diagnostic.span));
        list.dedup_by(|a, b| a.span == b.span && a.message == b.message);
        Diagnostics { list, sources }
    }

    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    /// The text to show, with terminal colours or without.
    pub fn render(&self, colour: bool) -> String {
        let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
        let shown = self.list.iter().take(MOST_SHOWN);
        let mut parts: Vec<String> =
            shown.map(|diagnostic| renderer.render(&[diagnostic.report(&self.sources)])).collect();
        if self.list.len() > MOST_SHOWN {
            parts.push(format!("and {} more", self.list.len() - MOST_SHOWN));
        }
        parts.join("\n\n")
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}

/// As `Display`, so that a test which unwraps a failed build shows why.
impl fmt::Debug for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n{self}")
    }
}

impl std::error::Error for Diagnostics {}
