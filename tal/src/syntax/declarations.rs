//! Declarations of data, structures and constants.

use t16_asm::Diagnostic;

use super::ast::{Anchor, Data, Declaration, Expr, Indirection, Layout, Storage, Type};
use super::{Parser, later_feature};
use crate::Outcome;
use crate::scan::Kind;

const TYPES: [&str; 5] = ["int", "string", "fixed", "real", "unsigned"];

impl Parser<'_> {
    pub(super) fn unit(&mut self) -> Vec<Declaration> {
        let mut declarations = Vec::new();
        let mut in_block = false;
        while !self.at_end_of_file() {
            let parsed = if self.at_declaration() {
                self.declaration(&mut declarations)
            } else {
                self.grouping(&mut in_block)
            };
            if let Err(error) = parsed {
                self.lose_declaration(error);
                // What follows a broken heading would give an error for every statement.
                while !self.at_end_of_file() && !self.at_declaration() {
                    self.advance();
                }
            }
        }
        if in_block {
            self.report(self.expected("END BLOCK"));
        }
        declarations
    }

    /// `NAME unit;`, `BLOCK name;` and `END BLOCK;`.
    fn grouping(&mut self, in_block: &mut bool) -> Outcome {
        if self.eat("name") {
            self.name()?;
        } else if !*in_block && self.eat("block") {
            (*in_block, self.private) = (true, self.name()?.is("private"));
        } else if *in_block && self.eat("end") {
            self.expect("block")?;
            (*in_block, self.private) = (false, false);
        } else if !self.at(";") {
            return Err(self.expected("a declaration"));
        }
        self.expect(";")
    }

    pub(super) fn lose_declaration(&mut self, error: Diagnostic) {
        self.damaged = true;
        self.recover(error);
        self.eat(";");
    }

    pub(super) fn at_type(&self) -> bool {
        self.at_any(&TYPES)
    }

    pub(super) fn at_declaration(&self) -> bool {
        self.at_type()
            || self.at_any(&["struct", "literal", "define", "label", "entry", "proc", "subproc"])
    }

    pub(super) fn declaration(&mut self, into: &mut Vec<Declaration>) -> Outcome {
        if self.at("define") {
            let read = self.scanner.read_defines();
            self.advance();
            return read;
        }
        if self.at("entry") {
            let error = Diagnostic::error(self.token.span, "ENTRY points are not supported");
            return Err(error.help("write a second procedure that calls the first"));
        }
        if self.eat("literal") {
            let literal = |this: &mut Self| Ok((this.name()?, this.after("=", Self::expression)?));
            into.push(Declaration::Literals(self.list(literal)?));
        } else if self.eat("label") {
            into.push(Declaration::Labels(self.list(Self::name)?));
        } else if self.eat("struct") {
            into.extend(
                self.list(|this| this.nested(Self::structure))?.into_iter().map(Declaration::Data),
            );
        } else {
            let element = self.at_type().then(|| self.element_type()).transpose()?;
            match element {
                Some(element) if !self.at_any(&["proc", "subproc"]) => {
                    let items = self.list(|this| this.data(element.clone()))?;
                    into.extend(items.into_iter().map(Declaration::Data));
                }
                result => {
                    into.push(Declaration::Procedure(self.nested(|this| this.procedure(result))?));
                }
            }
        }
        self.expect(";")
    }

    pub(super) fn element_type(&mut self) -> Outcome<Type> {
        let word = self.advance();
        match &*word.key {
            "string" => return Ok(Type::String),
            "real" => return Err(later_feature(word.span, "REAL", "use FIXED")),
            "unsigned" => {
                return Err(later_feature(word.span, "UNSIGNED", "use a bit field of an INT"));
            }
            _ => {}
        }
        let make = if word.is("int") { Type::Int } else { Type::Fixed };
        if !self.eat("(") {
            return Ok(make(None));
        }
        let unscaled = word.is("fixed") && self.eat("*");
        let element = if unscaled { Type::Unscaled } else { make(Some(self.expression()?)) };
        self.expect(")")?;
        Ok(element)
    }

    /// One name of a declaration, with all that belongs to it but the fields of a structure.
    pub(super) fn data(&mut self, element: Type) -> Outcome<Box<Data>> {
        let settings = self.scanner.settings.clone();
        let mut indirection =
            if self.eat(".") { Indirection::Standard } else { Indirection::Direct };
        let mut name = self.name()?;
        if indirection == Indirection::Standard && self.token.kind == Kind::Name {
            if name.is("ext") {
                let instead = "addresses have 16 bits: use `.` or `.SG`";
                return Err(later_feature(name.span, "the extended pointer (.EXT)", instead));
            } else if name.is("sg") {
                (indirection, name) = (Indirection::System, self.advance());
            }
        }
        let mut layout = Layout::Simple;
        if self.eat("(") {
            let is_template = matches!(element, Type::Struct) && self.eat("*");
            layout =
                if is_template { Layout::Template(vec![]) } else { Layout::Referral(self.name()?) };
            self.expect(")")?;
        }
        let bounds = self.after("[", Self::bounds)?;
        let storage = self.after("=", Self::storage)?.unwrap_or(Storage::Own);
        let initial = self.after(":=", Self::expression)?;
        let private = self.private;
        let data = Data {
            name,
            element,
            indirection,
            layout,
            bounds,
            storage,
            initial,
            settings,
            private,
        };
        Ok(Box::new(data))
    }

    fn bounds(&mut self) -> Outcome<(Expr, Expr)> {
        let low = self.expression()?;
        self.expect(":").map_err(|error| error.help("an array has both bounds, as in a[0:9]"))?;
        let high = self.expression()?;
        self.expect("]")?;
        Ok((low, high))
    }

    fn storage(&mut self) -> Outcome<Storage> {
        if self.eat("'p'") {
            return Ok(Storage::Code);
        }
        let bases =
            [("'g'", Anchor::G), ("'l'", Anchor::L), ("'s'", Anchor::S), ("'sg'", Anchor::Sg)];
        let base = match bases.into_iter().find(|(key, _)| self.eat(key)) {
            Some((_, base)) => base,
            None if self.token.kind == Kind::Name => Anchor::Variable(self.advance()),
            None => {
                let error = self.expected("a variable, 'P', 'G', 'L', 'S' or 'SG'");
                return Err(error.help("an initial value follows `:=`"));
            }
        };
        let index = self.after("[", Self::expression)?;
        if index.is_some() {
            self.expect("]")?;
        }
        let words = self.at_any(&["+", "-"]).then(|| self.arithmetic()).transpose()?;
        Ok(Storage::Equivalent { base, index, words })
    }

    /// What follows the word STRUCT, without the last semicolon.
    pub(super) fn structure(&mut self) -> Outcome<Box<Data>> {
        let mut data = self.data(Type::Struct)?;
        data.layout = match data.layout {
            Layout::Simple => Layout::Fields(self.fields()?),
            Layout::Template(_) => Layout::Template(self.fields()?),
            referral => referral,
        };
        Ok(data)
    }

    fn fields(&mut self) -> Outcome<Vec<Declaration>> {
        self.expect(";")?;
        self.expect("begin")?;
        let mut fields = Vec::new();
        while !self.at("end") && !self.at_end_of_file() {
            let parsed = if self.eat("filler") {
                let count = self.expression().map(|count| fields.push(Declaration::Filler(count)));
                count.and_then(|()| self.expect(";"))
            } else if self.at_type() || self.at("struct") {
                self.declaration(&mut fields)
            } else {
                Err(self.expected("a field or END"))
            };
            if let Err(error) = parsed {
                self.lose_declaration(error);
            }
        }
        self.expect("end")?;
        Ok(fields)
    }
}
