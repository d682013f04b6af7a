//! The value of an expression, as one call in progress sees it.

use t16_isa::Space;
use t16_isa::debug_info::{DebugInfo, Location, Procedure, Variable};

use super::register::Register;
use super::{Address, Frame, Place, View};
use crate::guardian;
use crate::syntax::{Binary, Expression, Unary};

#[derive(Clone, Copy, Debug)]
pub enum Value {
    /// With its space, if it is known to be an address.
    Number(i64, Option<Space>),
    Place(Place),
}

/// Where names are looked up: a procedure's variables, then the globals, then the registers.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub view: View<'a>,
    pub frame: Frame<'a>,
}

impl<'a> Scope<'a> {
    pub fn innermost(view: View<'a>) -> Scope<'a> {
        Scope { view, frame: view.innermost() }
    }

    pub fn number(&self, expression: &Expression) -> Result<i64, String> {
        self.read(self.value(expression)?)
    }

    fn read(&self, value: Value) -> Result<i64, String> {
        match value {
            Value::Number(number, _) => Ok(number),
            Value::Place(place) => place.read(self.view),
        }
    }

    /// Reads an expression where an address is wanted. A variable then stands for where it lies,
    /// and a bare number is in `space`.
    pub fn address(&self, expression: &Expression, space: Space) -> Result<Address, String> {
        let (number, space) = match expression {
            Expression::Binary(Binary::Add, base, offset) => {
                return Ok(self.address(base, space)?.plus(self.number(offset)?));
            }
            Expression::Binary(Binary::Subtract, base, offset) => {
                return Ok(self.address(base, space)?.plus(self.number(offset)?.wrapping_neg()));
            }
            Expression::Unary(Unary::AddressOf, place) => return self.address(place, space),
            // GDB's `break *100`.
            Expression::Unary(Unary::WordAt, at) if space.is_code() => {
                return self.address(at, space);
            }
            _ => match self.value(expression)? {
                Value::Number(number, stated) => (number, stated.unwrap_or(space)),
                Value::Place(place) => match place.extent() {
                    Some((first, _)) => return Ok(first),
                    None if place.is_p() => return Ok(self.view.next_instruction()),
                    None => (place.read(self.view)?, space),
                },
            },
        };
        word_address(number, space)
    }

    /// Reads an expression where something to change or watch is wanted. A number then stands for
    /// the word at that address.
    pub fn place(&self, expression: &Expression) -> Result<Place, String> {
        if let Expression::Unary(Unary::AddressOf, target) = expression {
            let pointer = self.place(target)?.pointer();
            return pointer.ok_or_else(|| "only the address in a pointer can change".into());
        }
        match self.value(expression)? {
            Value::Place(place) => Ok(place),
            Value::Number(..) if self.is_constant(expression) => {
                Err("that is a constant; for the word at that address, put `*` before it".into())
            }
            Value::Number(..) => self.address(expression, self.frame.l.space).map(Place::word),
        }
    }

    fn is_constant(&self, expression: &Expression) -> bool {
        matches!(expression, Expression::Name(_))
            && matches!(self.value(expression), Ok(Value::Number(_, None)))
    }

    pub fn value(&self, expression: &Expression) -> Result<Value, String> {
        let plain = |number: i64| Value::Number(number, None);
        Ok(match expression {
            Expression::Number(number) => plain(*number),
            Expression::Name(name) => self.named(name)?,
            Expression::In(space, at) => Value::Number(self.number(at)?, Some(*space)),
            Expression::Unary(Unary::Negate, of) => plain(self.number(of)?.wrapping_neg()),
            Expression::Unary(Unary::Not, of) => plain(truth(self.number(of)? == 0)),
            Expression::Unary(Unary::AddressOf, of) => match self.value(of)? {
                Value::Place(place) => {
                    place.tal_address().map(|(space, at)| Value::Number(at, Some(space)))?
                }
                Value::Number(_, None) => return Err("a number has no address".into()),
                address => address,
            },
            Expression::Unary(Unary::WordAt, at) => Value::Place(self.pointed_to(self.value(at)?)?),
            Expression::Binary(operator, left, right) => self.binary(*operator, left, right)?,
            Expression::Unsigned(operator, left, right) => {
                plain(self.unsigned(*operator, left, right)?)
            }
            Expression::Call(name, arguments) => self.call(name, arguments)?,
            Expression::Index(base, index) => {
                let base = match self.value(base)? {
                    Value::Place(place) => place,
                    address => self.pointed_to(address)?,
                };
                Value::Place(base.index(self.number(index)?)?)
            }
            Expression::Field(base, name) => {
                Value::Place(self.place(base)?.field(self.view, name)?)
            }
            Expression::Bits(base, left, right) => match self.value(base)? {
                Value::Place(place) => Value::Place(place.bit_field(*left, *right)?),
                Value::Number(word, _) => plain(word >> (15 - right) & ((2 << (right - left)) - 1)),
            },
        })
    }

    fn pointed_to(&self, address: Value) -> Result<Place, String> {
        let data = self.frame.l.space;
        Ok(Place::word(match address {
            // A TAL pointer has been followed already.
            Value::Place(place) if place.pointer().is_some() => return Ok(place),
            Value::Place(place) if place.is_p() => self.view.next_instruction(),
            Value::Place(place) => Address { space: data, word: place.read(self.view)? as u16 },
            Value::Number(number, space) => word_address(number, space.unwrap_or(data))?,
        }))
    }

    pub(super) fn binary(
        &self,
        operator: Binary,
        left: &Expression,
        right: &Expression,
    ) -> Result<Value, String> {
        let left = self.value(left)?;
        let a = self.read(left)?;
        if (operator == Binary::And && a == 0) || (operator == Binary::Or && a != 0) {
            return Ok(Value::Number(truth(a != 0), None));
        }
        let right = self.value(right)?;
        let b = self.read(right)?;
        // A word equals both -1 and %177777, whichever way it is declared.
        let is_word = |value| matches!(value, Value::Place(place) if place.width() == Ok(16));
        let equal = a == b
            || ((is_word(left) || is_word(right))
                && a.abs_diff(b) == 1 << 16
                && a.min(b) < 0
                && a.min(b) >= -0x8000);
        let shift = || u32::try_from(b).ok();
        let number = match operator {
            Binary::Or | Binary::And => Some(truth(b != 0)),
            Binary::Equal => Some(truth(equal)),
            Binary::NotEqual => Some(truth(!equal)),
            Binary::Less => Some(truth(a < b)),
            Binary::LessOrEqual => Some(truth(a <= b)),
            Binary::Greater => Some(truth(a > b)),
            Binary::GreaterOrEqual => Some(truth(a >= b)),
            Binary::Add => a.checked_add(b),
            Binary::Subtract => a.checked_sub(b),
            Binary::BitOr => Some(a | b),
            Binary::BitAnd => Some(a & b),
            Binary::BitXor => Some(a ^ b),
            Binary::Multiply => a.checked_mul(b),
            Binary::Divide | Binary::Remainder if b == 0 => return Err("division by zero".into()),
            Binary::Divide => a.checked_div(b),
            Binary::Remainder => a.checked_rem(b),
            Binary::ShiftLeft => shift().and_then(|by| a.checked_mul(2i64.checked_pow(by)?)),
            Binary::ShiftRight => shift().and_then(|by| a.checked_shr(by)),
        };
        let space = match (operator, left, right) {
            (Binary::Subtract, _, Value::Number(_, Some(_))) => None,
            (Binary::Add | Binary::Subtract, Value::Number(_, space), _) => space,
            _ => None,
        };
        Ok(Value::Number(number.ok_or("the result is out of range for 64 bits")?, space))
    }

    /// The procedure, and the owner of a subprocedure.
    fn procedures(&self) -> impl Iterator<Item = &'a Procedure> + use<'a> {
        let symbols = self.view.symbols.of(self.frame.code.space);
        let inner = self.frame.procedure.and_then(|procedure| procedure.subprocedure.as_ref());
        let owner = inner.and_then(|inner| symbols.procedure(&inner.owner));
        self.frame.procedure.into_iter().chain(owner)
    }

    pub fn variable(&self, variable: &Variable) -> Result<Place, String> {
        if matches!(variable.location, Location::Fixed(Space::UserData, _))
            && let Some(program) = guardian::tables::unmapped_program(self.view)
        {
            let name = &variable.name;
            return Err(format!(
                "`{name}` is in {program}, which is not running here; `break` in it first, or \
                 select its `process`"
            ));
        }
        Place::variable(self.view, &self.frame, variable)
    }

    fn named(&self, name: &str) -> Result<Value, String> {
        let local = self.procedures().find_map(|procedure| procedure.variable(name));
        let own = self.view.symbols.of(self.frame.code.space);
        let tables = || [own].into_iter().chain(self.view.symbols.all());
        // A constant of the system does not hide a variable of the program that called it.
        let constant = || tables().find_map(|symbols| symbols.constant(name));
        let is_programs_own = !std::ptr::eq(own, self.view.symbols.system);
        let mut globals = tables().filter(|_| !is_programs_own || own.constant(name).is_none());
        if let Some(variable) = local {
            self.variable(variable).map(Value::Place)
        } else if let Some(global) = globals.find_map(|symbols| self.global(symbols, name)) {
            global
        } else if let Some(number) = constant() {
            Ok(Value::Number(number, None))
        } else if let Some(register) = Register::named(name.strip_prefix('$').unwrap_or(name)) {
            Ok(Value::Place(Place::register(register)))
        } else if name.starts_with('$') {
            Err(format!("there is no register `{name}`; there are {}", Register::NAMES))
        } else {
            let guess = t16_text::closest(name, self.names());
            let guess = guess.map_or(String::new(), |guess| format!(" (did you mean `{guess}`?)"));
            Err(format!("no symbol `{name}` is in view{guess}"))
        }
    }

    fn global(&self, symbols: &DebugInfo, name: &str) -> Option<Result<Value, String>> {
        if let Some(variable) = symbols.global(name) {
            return Some(self.variable(variable).map(Value::Place));
        }
        let procedure = symbols.procedure(name).map(|found| (found.space, found.start));
        let label = || symbols.label(name).map(|label| (label.space, label.address));
        Some(Ok(match procedure.or_else(label)? {
            (space, word) if space.is_code() => Value::Number(word.into(), Some(space)),
            (space, word) => Value::Place(Place::word(Address { space, word })),
        }))
    }

    /// Finds a misspelt name in a condition now, rather than when it is first tested.
    pub fn check_names(&self, expression: &Expression) -> Result<(), String> {
        use Expression::*;
        match expression {
            Number(_) => Ok(()),
            Name(name) if self.names().any(|known| known.eq_ignore_ascii_case(name)) => Ok(()),
            Name(name) => self.named(name).map(drop),
            In(_, inner) | Unary(_, inner) | Field(inner, _) | Bits(inner, ..) => {
                self.check_names(inner)
            }
            Call(name, arguments) => self.check_call(name, arguments),
            Binary(_, left, right) | Unsigned(_, left, right) | Index(left, right) => {
                self.check_names(left).and_then(|()| self.check_names(right))
            }
        }
    }

    /// Every symbol in view.
    pub fn names(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let locals = self.procedures().flat_map(|procedure| &procedure.variables);
        let globals = self.view.symbols.all().flat_map(|symbols| {
            let labels = symbols.labels.iter().map(|label| &label.name);
            labels.chain(symbols.constants.iter().map(|constant| &constant.name))
        });
        locals.map(|variable| &variable.name).chain(globals).map(String::as_str)
    }
}

/// True is -1, as in TAL.
fn truth(condition: bool) -> i64 {
    -i64::from(condition)
}

fn word_address(number: i64, space: Space) -> Result<Address, String> {
    let word =
        u16::try_from(number).map_err(|_| format!("{number} is not an address: 0 to 65535"))?;
    Ok(Address { space, word })
}
