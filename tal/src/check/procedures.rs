//! Declarations of procedures: headings, signatures and frames.

use std::rc::Rc;

use t16_asm::object::{Definition, Privilege, Symbol as LinkSymbol};
use t16_asm::{Diagnostic, Span};
use t16_isa::debug_info::Type as Element;

use super::references::Reference;
use super::scope::{Scope, Symbol};
use super::structures::Form;
use super::types::Type;
use super::{Checker, fail};
use crate::Outcome;
use crate::ir::{self, Label, Linkage, Memory, Place, Root};
use crate::syntax::ast::{self, Body, Name, Specification, Storage};

/// What a mask of two words describes.
const MOST_PARAMETERS: usize = 32;

#[derive(Clone, Copy)]
pub enum Parameter {
    /// By reference if it is a pointer.
    Data(Form),
    Procedure(Option<Type>),
}

#[derive(Clone)]
pub struct Heading {
    pub name: Name,
    pub linkage: Linkage,
    pub parameters: Rc<[(Name, Parameter)]>,
    pub result: Option<Type>,
    pub is_variable: bool,
    signature: String,
    /// Made at its first use, so that an EXTERNAL that is never called needs no definition.
    label: Option<Label>,
    is_forward: bool,
    is_defined: bool,
}

impl Parameter {
    /// The type of what the caller pushes.
    pub fn passed(self) -> Type {
        match self {
            Parameter::Data(form) if form.shape.pointer.is_none() && form.unscaled => {
                Type::Unscaled
            }
            Parameter::Data(form) if form.shape.pointer.is_none() => {
                Type::of(form.shape.element).unwrap_or(Type::Int)
            }
            _ => Type::Int,
        }
    }
}

impl Heading {
    pub fn has_entry(&self) -> bool {
        self.linkage == Linkage::Procedure
    }

    pub fn mask_words(&self) -> u8 {
        if self.is_variable { self.parameters.len().div_ceil(16).max(1) as u8 } else { 0 }
    }

    pub fn parameter_words(&self) -> i32 {
        let words = self.parameters.iter().map(|(_, parameter)| parameter.passed().words());
        words.chain([self.mask_words()]).map(i32::from).sum()
    }
}

fn attribute<'a>(procedure: &'a ast::Procedure, key: &str) -> Option<&'a Name> {
    procedure.attributes.iter().find(|attribute| attribute.is(key))
}

impl Checker<'_> {
    pub(super) fn procedure(&mut self, procedure: &ast::Procedure) {
        let name = &procedure.name;
        let heading = match self.heading(procedure) {
            Ok(heading) => heading,
            Err(error) => {
                self.scope.forget(name);
                return self.declare(name, Err(error));
            }
        };
        let index = self.declare_procedure(heading.clone(), &procedure.body);
        let Body::Block { declarations, statements, end } = &procedure.body else { return };
        let label = self.procedure_label(index);
        let symbol = self.object.symbol(label);
        (symbol.definition, symbol.span) = (Definition::Label, name.span);
        symbol.exported = !procedure.is_subprocedure;
        symbol.privilege = heading.has_entry().then(|| match attribute(procedure, "callable") {
            Some(_) => Privilege::Callable,
            None if attribute(procedure, "priv").is_some() => Privilege::Privileged,
            None => Privilege::Ordinary,
        });
        if attribute(procedure, "main").is_some()
            && let Some((_, first)) = self.main.replace((label, name.span))
        {
            let error = Diagnostic::error(name.span, "a program has one MAIN procedure");
            self.diagnostics.push(error.note(first, "the other is here"));
        }
        let mut inner = Scope::default();
        (inner.result, inner.round) = (heading.result, procedure.settings.round);
        self.outer.push(std::mem::replace(&mut self.scope, inner));
        self.declare_parameters(&heading);
        self.declare_labels(statements);
        self.declarations(declarations);
        let prologue = std::mem::take(&mut self.scope.statements);
        self.statements(statements);
        let scope = std::mem::replace(&mut self.scope, self.outer.pop().unwrap_or_default());
        self.finish_procedure(&heading, label, scope, prologue, *end);
    }

    fn finish_procedure(
        &mut self,
        heading: &Heading,
        label: Label,
        scope: Scope,
        prologue: Vec<ir::Statement>,
        end: Span,
    ) {
        let name = &heading.name;
        if heading.result.is_some() && !scope.returns {
            let message = format!("`{}` has a type, but no RETURN", name.text);
            self.diagnostics.push(Diagnostic::warning(name.span, message));
        }
        let procedure = ir::Procedure {
            label,
            frame: scope.frame,
            result_words: heading.result.map_or(0, Type::words),
            prologue,
            body: scope.statements,
            constants: scope.constants,
            subprocedures: scope.subprocedures,
            variables: scope.variables,
            parameter_count: heading.parameters.len() as u16,
            heading: name.span,
            end,
        };
        if self.is_global() {
            self.code.push(ir::Code::Procedure(Box::new(procedure)));
        } else {
            self.scope.subprocedures.push(procedure);
        }
    }

    fn heading(&mut self, procedure: &ast::Procedure) -> Outcome<Heading> {
        let name = procedure.name.clone();
        let linkage = self.linkage(procedure)?;
        let result = self.result_type(procedure.result.as_ref())?;
        let parameters = self.parameters(procedure)?;
        let is_variable = attribute(procedure, "variable").is_some();
        let proc = |result: Option<Type>| result.map_or("PROC".into(), |ty| format!("{ty} PROC"));
        let spell = |(_, parameter): &(Name, Parameter)| match *parameter {
            Parameter::Data(form) => self.spell(form),
            Parameter::Procedure(result) => proc(result),
        };
        let list = parameters.iter().map(spell).collect::<Vec<_>>().join(", ");
        let mut signature = format!("{} ({list})", proc(result));
        signature += if is_variable { " VARIABLE" } else { "" };
        signature += if linkage == Linkage::Interrupt { " INTERRUPT" } else { "" };
        let (parameters, label, is_forward, is_defined) = (parameters.into(), None, false, false);
        Ok(Heading {
            name,
            linkage,
            parameters,
            result,
            is_variable,
            signature,
            label,
            is_forward,
            is_defined,
        })
    }

    /// As a signature has it. A pointer to a structure counts as the INT or STRING pointer that it is.
    pub(super) fn spell(&self, form: Form) -> String {
        let element = match Type::of(form.shape.element) {
            _ if form.in_bytes => "STRING".into(),
            _ if form.unscaled => Type::Unscaled.to_string(),
            None if form.shape.pointer.is_none() => "STRUCT".into(),
            ty => ty.unwrap_or(Type::Int).to_string(),
        };
        element
            + form.shape.pointer.map_or("", |pointer| if pointer.system { " .SG" } else { " ." })
    }

    fn linkage(&self, procedure: &ast::Procedure) -> Outcome<Linkage> {
        let span = procedure.name.span;
        let takes_or_gives = procedure.result.is_some() || !procedure.parameters.is_empty();
        let alone =
            procedure.attributes.iter().find(|word| word.is("main") || word.is("interrupt"));
        if procedure.is_subprocedure {
            if self.outer.len() != 1 {
                return fail(span, "a subprocedure is declared directly within a procedure");
            } else if let Some(word) = procedure.attributes.iter().find(|word| !word.is("variable"))
            {
                return fail(word.span, "the only attribute of a subprocedure is VARIABLE");
            } else if matches!(procedure.body, Body::External) {
                return fail(span, "a subprocedure cannot be EXTERNAL");
            }
            return Ok(Linkage::Subprocedure);
        }
        match alone {
            _ if !self.is_global() => fail(span, "procedures do not nest; use SUBPROC"),
            Some(word) if takes_or_gives || attribute(procedure, "variable").is_some() => {
                let kind = word.key.to_uppercase();
                fail(word.span, format!("a procedure that is {kind} has no parameters and no type"))
            }
            _ if attribute(procedure, "interrupt").is_none() => Ok(Linkage::Procedure),
            _ if attribute(procedure, "main").is_some() => fail(span, "MAIN cannot be INTERRUPT"),
            _ => Ok(Linkage::Interrupt),
        }
    }

    fn result_type(&mut self, written: Option<&ast::Type>) -> Outcome<Option<Type>> {
        match written {
            Some(ast::Type::Unscaled) => Ok(Some(Type::Unscaled)),
            Some(written) => Ok(Type::of(self.element(written)?)),
            None => Ok(None),
        }
    }

    fn parameters(&mut self, procedure: &ast::Procedure) -> Outcome<Vec<(Name, Parameter)>> {
        if let Some(extra) = procedure.parameters.get(MOST_PARAMETERS) {
            return fail(
                extra.span,
                format!("a procedure has at most {MOST_PARAMETERS} parameters"),
            );
        }
        let mut parameters = vec![None; procedure.parameters.len()];
        for specification in &procedure.specifications {
            let (name, parameter) = match specification {
                Specification::Procedure(name, result) => {
                    (name, Parameter::Procedure(self.result_type(result.as_ref())?))
                }
                Specification::Data(data) => {
                    (&data.name, Parameter::Data(self.parameter_form(data)?))
                }
            };
            let Some(at) = procedure.parameters.iter().position(|listed| listed.key == name.key)
            else {
                let message =
                    format!("`{}` is not a parameter of `{}`", name.text, procedure.name.text);
                return Err(
                    Diagnostic::error(name.span, message).help("locals are declared after BEGIN")
                );
            };
            if parameters[at].replace(parameter).is_some() {
                return fail(name.span, format!("`{}` is declared twice", name.text));
            }
        }
        let typed = |(name, parameter): (&Name, Option<Parameter>)| match parameter {
            Some(parameter) => Ok((name.clone(), parameter)),
            None => fail(name.span, format!("the parameter `{}` has no type", name.text)),
        };
        procedure.parameters.iter().zip(parameters).map(typed).collect()
    }

    fn parameter_form(&mut self, data: &ast::Data) -> Outcome<Form> {
        let span = data.name.span;
        if data.bounds.is_some() || data.initial.is_some() || !matches!(data.storage, Storage::Own)
        {
            let error = Diagnostic::error(span, "a parameter has no bounds, `=` or initial value");
            return Err(error.help("an array is passed by reference, as in INT .a"));
        }
        let form = self.form(data, None)?;
        if matches!(form.shape.element, Element::Struct(_)) && form.shape.pointer.is_none() {
            return fail(span, "a structure is passed by reference, as in STRUCT .s (template)");
        }
        Ok(form)
    }

    /// Any number of FORWARD and EXTERNAL declarations may go with one definition.
    fn declare_procedure(&mut self, heading: Heading, body: &Body) -> usize {
        let name = heading.name.clone();
        let is_definition = matches!(body, Body::Block { .. });
        let index = match self.scope.get(&name) {
            Some(&Symbol::Procedure(index))
                if !(is_definition && self.procedures[index].is_defined) =>
            {
                let first = &self.procedures[index];
                if first.signature != heading.signature {
                    let (here, there) = (&heading.signature, &first.signature);
                    let message =
                        format!("`{}` is {here} here, but was declared as {there}", name.text);
                    let error = Diagnostic::error(name.span, message).note(first.name.span, "here");
                    self.diagnostics.push(error);
                }
                index
            }
            _ => {
                self.procedures.push(heading);
                self.declare(&name, Ok(Symbol::Procedure(self.procedures.len() - 1)));
                self.procedures.len() - 1
            }
        };
        self.procedures[index].is_defined |= is_definition;
        self.procedures[index].is_forward |= matches!(body, Body::Forward);
        index
    }

    pub(super) fn procedure_label(&mut self, index: usize) -> Label {
        let heading = &mut self.procedures[index];
        *heading.label.get_or_insert_with(|| {
            self.object.add_symbol(LinkSymbol {
                name: heading.name.text.to_string(),
                span: heading.name.span,
                signature: Some(heading.signature.clone()),
                ..LinkSymbol::default()
            })
        })
    }

    fn declare_parameters(&mut self, heading: &Heading) {
        let frame = &mut self.scope.frame;
        (frame.linkage, frame.parameters) = (heading.linkage, heading.parameter_words());
        let root =
            if frame.linkage == Linkage::Subprocedure { Root::Sublocal } else { Root::Local };
        let mut word = 1 - frame.marker_words() - frame.parameters;
        for (name, parameter) in heading.parameters.iter() {
            let place = Place::new(Memory::Data, root.clone(), word);
            word += i32::from(parameter.passed().words());
            let reference = match *parameter {
                // A STRING that is passed by value is the low byte of its word.
                Parameter::Data(form) if form.in_bytes && form.shape.pointer.is_none() => {
                    Reference::new(place.plus(1), form)
                }
                Parameter::Data(form) => Reference::new(place, form),
                Parameter::Procedure(_) => Reference::new(place, Form::simple(Element::Int)),
            };
            self.describe(name, &reference, false);
            let symbol = match *parameter {
                Parameter::Data(_) => Symbol::Data(reference),
                Parameter::Procedure(result) => Symbol::Formal(reference.place, result),
            };
            self.declare(name, Ok(symbol));
            self.scope.optional.extend(heading.is_variable.then(|| name.clone()));
        }
    }

    pub(super) fn check_forwards(&mut self) {
        for Heading { name, .. } in self.procedures.iter().filter(|p| p.is_forward && !p.is_defined)
        {
            let message = format!("`{}` is declared FORWARD, but its body never comes", name.text);
            let help = "a procedure of another file is EXTERNAL";
            self.diagnostics.push(Diagnostic::error(name.span, message).help(help));
        }
    }
}
