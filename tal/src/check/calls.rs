//! Calls and their arguments.

use t16_asm::{Diagnostic, Span};
use t16_isa::debug_info::Type as Element;

use super::assignments::wrong_space;
use super::procedures::Parameter;
use super::references::Reference;
use super::scope::Symbol;
use super::structures::Form;
use super::types::{Type, Value};
use super::{Checker, fail};
use crate::Outcome;
use crate::ir::{Addressing, Callee, Expr, Linkage, Memory, Place, Root, Size};
use crate::syntax::ast::{self, ExprKind, Name};

type Arguments = [Option<ast::Expr>];

impl Checker<'_> {
    pub(super) fn function_call(
        &mut self,
        name: &Name,
        arguments: &Arguments,
        span: Span,
    ) -> Outcome<Value> {
        match self.call(name, arguments, span)? {
            (call, Some(ty)) => Ok(Value::new(call, ty)),
            _ => fail(name.span, format!("`{}` has no type, so it gives no value", name.text)),
        }
    }

    pub(super) fn call(
        &mut self,
        name: &Name,
        arguments: &Arguments,
        span: Span,
    ) -> Outcome<(Expr, Option<Type>)> {
        let (callee, arguments, result) = match self.lookup(name)? {
            Symbol::Procedure(index) => {
                let arguments = self.arguments(index, arguments, span)?;
                let label = self.procedure_label(index);
                let callee = match self.procedures[index].linkage {
                    Linkage::Procedure => Callee::Procedure(label),
                    Linkage::Subprocedure => Callee::Subprocedure(label),
                    Linkage::Interrupt => {
                        return fail(name.span, "an INTERRUPT procedure cannot be called");
                    }
                };
                (callee, arguments, self.procedures[index].result)
            }
            // Nothing is known of its parameters, so all go by value.
            Symbol::Formal(place, result) => {
                let by_value = |argument: &Option<ast::Expr>| match argument {
                    Some(argument) => Ok(self.value(argument)?.expr),
                    None => fail(span, "a procedure that is a parameter needs all its arguments"),
                };
                let arguments = arguments.iter().map(by_value).collect::<Outcome<_>>()?;
                (Callee::Entry(Box::new(Expr::load(place, Size::Word))), arguments, result)
            }
            _ => {
                let error =
                    Diagnostic::error(name.span, format!("`{}` is not a procedure", name.text));
                return Err(error.help("an index goes in square brackets"));
            }
        };
        let result_words = result.map_or(0, Type::words);
        Ok((Expr::Call { callee, arguments, result_words }, result))
    }

    fn arguments(&mut self, index: usize, written: &Arguments, span: Span) -> Outcome<Vec<Expr>> {
        let heading = self.procedures[index].clone();
        let (name, wanted, given) = (&heading.name, heading.parameters.len(), written.len());
        let refuse =
            |message| Err(Diagnostic::error(span, message).note(name.span, "declared here"));
        if given > wanted || (given < wanted && !heading.is_variable) {
            return refuse(format!("`{}` takes {wanted} argument(s), but has {given}", name.text));
        }
        let (mut arguments, mut mask) = (Vec::new(), 0);
        for (at, (formal, parameter)) in heading.parameters.iter().enumerate() {
            let argument = written.get(at).and_then(Option::as_ref);
            mask = mask << 1 | i64::from(argument.is_some());
            arguments.push(match argument {
                Some(argument) => self.argument(argument, *parameter)?,
                None if heading.is_variable => Expr::Constant(0, parameter.passed().words()),
                None => {
                    return refuse(format!(
                        "`{}` is left out, but `{}` is not VARIABLE",
                        formal.text, name.text
                    ));
                }
            });
        }
        arguments.extend(heading.is_variable.then(|| Expr::constant(mask, heading.mask_words())));
        Ok(arguments)
    }

    fn argument(&mut self, written: &ast::Expr, parameter: Parameter) -> Outcome<Expr> {
        match (parameter, &*written.kind) {
            (Parameter::Data(form), _) if form.shape.pointer.is_some() => {
                self.by_reference(written, form)
            }
            (Parameter::Procedure(wanted), ExprKind::Name(name)) => {
                let result = match self.lookup(name)? {
                    Symbol::Procedure(index) if self.procedures[index].has_entry() => {
                        self.procedures[index].result
                    }
                    Symbol::Procedure(_) => {
                        return fail(
                            name.span,
                            "a subprocedure or an INTERRUPT procedure cannot be passed",
                        );
                    }
                    Symbol::Formal(_, result) => result,
                    _ => return self.int(written),
                };
                if result != wanted {
                    let spell =
                        |ty: Option<Type>| ty.map_or("no type".into(), |ty| format!("type {ty}"));
                    let (wanted, found) = (spell(wanted), spell(result));
                    return fail(
                        name.span,
                        format!("expected a procedure of {wanted}, found one of {found}"),
                    );
                }
                Ok(self.address_of(written)?.expr)
            }
            _ => self.typed(written, parameter.passed()),
        }
    }

    fn by_reference(&mut self, written: &ast::Expr, form: Form) -> Outcome<Expr> {
        let span = written.span;
        let formal = Reference::new(Place::new(Memory::Data, Root::Local, 0), form);
        if !self.is_variable(written) {
            let value = self.value(written).ok().filter(|value| value.points.is_some());
            let (Some(value), Some(wanted)) = (value, formal.points()) else {
                let error = Diagnostic::error(
                    span,
                    "this parameter is passed by reference, so it needs a variable",
                );
                return Err(error.help("put the value in a variable first"));
            };
            self.check_pointer(value.points, wanted, span)?;
            let warning =
                Diagnostic::warning(span, "an address is passed where a variable is expected");
            self.diagnostics.push(warning.help("name the variable, with no @"));
            return Ok(value.expr);
        }
        let (actual, formal) = (self.storage(written)?, self.follow(formal));
        if actual.place.memory != formal.place.memory {
            return Err(wrong_space(actual.place.memory, formal.place.memory, span));
        }
        match (actual.form.shape.element, form.shape.element) {
            (
                found @ (Element::Int | Element::Int32),
                wanted @ (Element::Int32 | Element::Fixed(_)),
            ) if found != wanted => {
                let (wanted, found) = (self.spell(formal.form), self.spell(actual.form));
                return fail(span, format!("expected a variable of type {wanted}, found {found}"));
            }
            (Element::Fixed(found), Element::Fixed(wanted))
                if found != wanted && !form.unscaled =>
            {
                let message =
                    format!("this has {found} decimal places, but the parameter has {wanted}");
                self.diagnostics.push(Diagnostic::warning(span, message));
            }
            _ => {}
        }
        let on_a_word = actual.place.has_known_half() && actual.place.offset % 2 == 0;
        if formal.addressing() == Addressing::Words && !on_a_word {
            let message = "a byte address is passed as a word address, which loses an odd byte";
            self.diagnostics.push(Diagnostic::warning(span, message));
        }
        self.address(actual, formal.addressing(), span)
    }
}
