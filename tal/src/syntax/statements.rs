//! Statements. Semicolons separate them, so any of them may be empty.

use t16_asm::Diagnostic;

use super::Parser;
use super::ast::{Arm, Expr, ExprKind, For, Instruction, Statement, StatementKind};
use crate::Outcome;
use crate::scan::Kind;

impl Parser<'_> {
    /// The statements up to an END, which is left for the caller.
    pub(super) fn statements(&mut self) -> Vec<Statement> {
        let mut statements = Vec::new();
        while !self.at("end") && !self.at_end_of_file() && !self.at("proc") {
            let parsed = self.statement().and_then(|statement| {
                statements.push(statement);
                self.separator()
            });
            if let Err(error) = parsed {
                self.recover(error);
            }
        }
        statements
    }

    fn separator(&mut self) -> Outcome {
        if self.at("end") || self.eat(";") {
            return Ok(());
        }
        if self.at("else") {
            return Err(self.expected("`;` or END").help("no semicolon may come before ELSE"));
        }
        Err(self.expected("`;` or END").note(self.last, "the statement ends here"))
    }

    fn statement(&mut self) -> Outcome<Statement> {
        let span = self.token.span;
        Ok(Statement { kind: self.nested(Self::statement_kind)?, span })
    }

    fn inner_statement(&mut self) -> Outcome<Box<Statement>> {
        self.statement().map(Box::new)
    }

    fn statement_kind(&mut self) -> Outcome<StatementKind> {
        if self.at_any(&[";", "end", "else", "until"]) {
            return Ok(StatementKind::Block(Vec::new()));
        }
        if self.at_declaration() {
            self.damaged = true;
            let help = "declarations come before the first statement of a procedure";
            return Err(self.expected("a statement").help(help));
        }
        if self.token.kind != Kind::Keyword {
            let first = self.expression()?;
            return self.statement_from(first);
        }
        let unexpected = self.expected("a statement");
        Ok(match &*self.advance().key {
            "begin" => {
                let statements = self.statements();
                self.expect("end")?;
                StatementKind::Block(statements)
            }
            "if" => {
                let condition = self.expression()?;
                self.expect("then")?;
                let then = self.inner_statement()?;
                StatementKind::If(condition, then, self.after("else", Self::inner_statement)?)
            }
            "while" => {
                let condition = self.expression()?;
                self.expect("do")?;
                StatementKind::While(condition, self.inner_statement()?)
            }
            "do" => {
                let body = self.inner_statement()?;
                self.expect("until")?;
                StatementKind::DoUntil(body, self.expression()?)
            }
            "for" => self.for_statement()?,
            "case" => self.case_statement()?,
            "call" => StatementKind::Call(self.operand()?),
            "goto" => StatementKind::Goto(self.name()?),
            "return" => {
                let bare = self.at_any(&[";", ",", "end", "else", "until"]);
                let value = (!bare).then(|| self.expression()).transpose()?;
                StatementKind::Return { value, condition_code: self.after(",", Self::expression)? }
            }
            "scan" => self.scan_statement(false)?,
            "rscan" => self.scan_statement(true)?,
            "assert" => {
                let assertion = self.scanner.settings.assertion.clone();
                let level = self.arithmetic()?;
                self.expect(":")?;
                StatementKind::Assert { level, condition: self.expression()?, assertion }
            }
            "code" => self.code_statement()?,
            "stack" => StatementKind::Stack(self.list(Self::expression)?),
            "store" => StatementKind::Store(self.list(Self::operand)?),
            "use" => StatementKind::Use(self.list(Self::name)?),
            "drop" => StatementKind::Drop(self.list(Self::name)?),
            _ => return Err(unexpected),
        })
    }

    /// The rest of a statement that starts with no keyword.
    fn statement_from(&mut self, first: Expr) -> Outcome<StatementKind> {
        if let ExprKind::Name(label) = &*first.kind
            && self.eat(":")
        {
            return Ok(StatementKind::Labelled(label.clone(), self.inner_statement()?));
        }
        let descending = self.eat("'=:'");
        if !descending && !self.eat("':='") {
            return Ok(StatementKind::Expression(first));
        }
        let mut parts = vec![self.source()?];
        while let Some(part) = self.after("&", Self::source)? {
            self.deepen()?;
            parts.push(part);
        }
        let next = self.after("->", Self::operand)?;
        Ok(StatementKind::Move { target: first, descending, parts, next })
    }

    fn for_statement(&mut self) -> Outcome<StatementKind> {
        let index = self.operand()?;
        self.expect(":=")?;
        let first = self.expression()?;
        let descending = self.eat("downto");
        if !descending && !self.eat("to") {
            return Err(self.expected("TO or DOWNTO"));
        }
        let limit = self.expression()?;
        let step = self.after("by", Self::expression)?;
        self.expect("do")?;
        let body = self.statement()?;
        Ok(StatementKind::For(Box::new(For { index, first, descending, limit, step, body })))
    }

    fn scan_statement(&mut self, descending: bool) -> Outcome<StatementKind> {
        let start = self.operand()?;
        let until = self.eat("until");
        if !until && !self.eat("while") {
            return Err(self.expected("WHILE or UNTIL"));
        }
        let test = self.arithmetic()?;
        let next = self.after("->", Self::operand)?;
        Ok(StatementKind::Scan { start, descending, until, test, next })
    }

    fn case_statement(&mut self) -> Outcome<StatementKind> {
        let selector = self.expression()?;
        self.expect("of")?;
        self.expect("begin")?;
        let (mut arms, mut otherwise) = (Vec::new(), None);
        while !self.at("end") && !self.at_end_of_file() {
            if self.eat("otherwise") {
                self.eat("->");
                otherwise = Some(self.statements());
                break;
            }
            if let Err(error) = self.case_item(&mut arms).and_then(|()| self.separator()) {
                self.recover(error);
                self.eat(";");
            }
        }
        self.expect("end")?;
        Ok(StatementKind::Case { selector, arms, otherwise })
    }

    /// One statement of a CASE. It starts an arm, unless it goes on with a labelled one.
    fn case_item(&mut self, arms: &mut Vec<Arm>) -> Outcome {
        let span = self.token.span;
        let statement = if self.token.kind == Kind::Keyword || self.at(";") {
            self.statement()?
        } else {
            let first = self.expression()?;
            if self.at_any(&[",", "..", "->"]) {
                if arms.last().is_some_and(|arm| arm.labels.is_empty()) {
                    let message = "either every arm of a CASE has labels, or none has";
                    return Err(Diagnostic::error(first.span, message));
                }
                let labels = self.case_labels(first)?;
                arms.push(Arm { labels, statements: Vec::new() });
                return if self.at("end") {
                    Ok(())
                } else {
                    self.nested(|this| this.case_item(arms))
                };
            }
            Statement { kind: self.statement_from(first)?, span }
        };
        match arms.last_mut().filter(|arm| !arm.labels.is_empty()) {
            Some(arm) => arm.statements.push(statement),
            None => arms.push(Arm { labels: Vec::new(), statements: vec![statement] }),
        }
        Ok(())
    }

    fn case_labels(&mut self, first: Expr) -> Outcome<Vec<(Expr, Option<Expr>)>> {
        let mut labels = vec![(first, self.after("..", Self::arithmetic)?)];
        while let Some(low) = self.after(",", Self::arithmetic)? {
            labels.push((low, self.after("..", Self::arithmetic)?));
        }
        self.expect("->")?;
        Ok(labels)
    }

    fn code_statement(&mut self) -> Outcome<StatementKind> {
        self.expect("(")?;
        let mut instructions = Vec::new();
        while !self.eat(")") {
            // LAND, LOR, XOR and NOT are reserved words too.
            if !matches!(self.token.kind, Kind::Name | Kind::Keyword) {
                return Err(self.expected("an instruction"));
            }
            let mnemonic = self.advance();
            let bare = self.at_any(&[";", ")"]);
            let operands = if bare { Vec::new() } else { self.list(Self::arithmetic)? };
            instructions.push(Instruction { mnemonic, operands });
            if !self.at(")") {
                self.expect(";")?;
            }
        }
        Ok(StatementKind::Code(instructions))
    }
}
