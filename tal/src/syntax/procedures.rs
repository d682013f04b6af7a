//! Procedures and subprocedures.

use t16_asm::Diagnostic;

use super::ast::{Body, Name, Procedure, Specification, Type};
use super::{Parser, later_feature};
use crate::Outcome;
use crate::scan::Kind;

const ATTRIBUTES: [&str; 6] = ["MAIN", "VARIABLE", "CALLABLE", "PRIV", "INTERRUPT", "RESIDENT"];

impl Parser<'_> {
    /// From the word PROC or SUBPROC on, without the last semicolon.
    pub(super) fn procedure(&mut self, result: Option<Type>) -> Outcome<Box<Procedure>> {
        let settings = self.scanner.settings.clone();
        let is_subprocedure = self.advance().is("subproc");
        let name = self.name()?;
        let mut parameters = Vec::new();
        if self.eat("(") && !self.eat(")") {
            parameters = self.list(Self::name)?;
            self.expect(")")?;
        }
        let attributes = self.attributes()?;
        let mut specifications = Vec::new();
        while self.at_type() || self.at_any(&["struct", "proc"]) {
            if let Err(error) = self.specification(&mut specifications) {
                self.lose_declaration(error);
            }
        }
        let body = self.body()?;
        Ok(Box::new(Procedure {
            name,
            is_subprocedure,
            result,
            parameters,
            attributes,
            specifications,
            body,
            settings,
        }))
    }

    fn attributes(&mut self) -> Outcome<Vec<Name>> {
        let mut attributes = Vec::new();
        while self.token.kind == Kind::Name {
            let word = self.advance();
            if word.is("extensible") {
                self.report(later_feature(word.span, "EXTENSIBLE", "use VARIABLE"));
                self.damaged = true;
            } else if !ATTRIBUTES.iter().any(|known| known.eq_ignore_ascii_case(&word.key)) {
                let message = t16_text::unknown("attribute", &word.text, ATTRIBUTES);
                self.report(Diagnostic::error(word.span, message));
            }
            attributes.push(word);
            self.eat(",");
        }
        self.expect(";")?;
        Ok(attributes)
    }

    fn specification(&mut self, into: &mut Vec<Specification>) -> Outcome {
        let element = if self.eat("struct") {
            Some(Type::Struct)
        } else {
            self.at_type().then(|| self.element_type()).transpose()?
        };
        match element {
            Some(element) if !self.at("proc") => {
                let items = self.list(|this| this.data(element.clone()))?;
                into.extend(items.into_iter().map(Specification::Data));
            }
            result => {
                self.advance();
                let names = self.list(Self::name)?.into_iter();
                into.extend(names.map(|name| Specification::Procedure(name, result.clone())));
            }
        }
        self.expect(";")
    }

    fn body(&mut self) -> Outcome<Body> {
        if self.eat("forward") {
            return Ok(Body::Forward);
        } else if self.eat("external") {
            return Ok(Body::External);
        } else if !self.at("begin") {
            return Err(self.expected("the type of a parameter, BEGIN, FORWARD or EXTERNAL"));
        }
        // The scope of DEFINEs changes before the next token is read, since that may be one.
        self.scanner.open_scope();
        let begin = self.advance().span;
        let mut declarations = Vec::new();
        while self.at_declaration() && !self.at("proc") {
            if let Err(error) = self.declaration(&mut declarations) {
                self.lose_declaration(error);
            }
        }
        let statements = self.statements();
        self.scanner.close_scope();
        let end = self.token.span;
        self.expect("end").map_err(|error| error.note(begin, "the procedure begins here"))?;
        Ok(Body::Block { declarations, statements, end })
    }
}
