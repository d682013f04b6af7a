//! TAL's standard functions and unsigned operators, and structures laid over an address.

use t16_isa::Space;

use super::{Address, Place, Scope, Value};
use crate::syntax::{Binary, Expression};

const WORD: i64 = 0xffff;

/// Each function, and how many arguments it takes.
const FUNCTIONS: [(&str, usize); 10] = [
    ("$ABS", 1),
    ("$COMP", 1),
    ("$DBL", 1),
    ("$HIGH", 1),
    ("$INT", 1),
    ("$LEN", 1),
    ("$MAX", 2),
    ("$MIN", 2),
    ("$OCCURS", 1),
    ("$UDBL", 1),
];

impl Scope<'_> {
    pub(super) fn unsigned(
        &self,
        operator: Binary,
        left: &Expression,
        right: &Expression,
    ) -> Result<i64, String> {
        // A dividend is a doubleword, as a product is.
        let is_division = matches!(operator, Binary::Divide | Binary::Remainder);
        let left =
            self.number(left).map(|it| if is_division && it > WORD { it } else { it & WORD })?;
        let [left, right] = [left, self.number(right)? & WORD].map(Expression::Number);
        let Value::Number(result, _) = self.binary(operator, &left, &right)? else {
            unreachable!("an operator gives a number")
        };
        let wraps = matches!(operator, Binary::Add | Binary::Subtract | Binary::ShiftLeft);
        Ok(if wraps { result & WORD } else { result })
    }

    /// A structure's number, and a space whose symbols declare it.
    fn template(&self, name: &str) -> Option<(u32, Space)> {
        let find = |space| {
            let mut structures = self.view.symbols.of(space).structures.iter();
            Some((structures.position(|it| it.name.eq_ignore_ascii_case(name))? as u32, space))
        };
        [self.frame.code.space, Space::UserCode, Space::SystemCode].into_iter().find_map(find)
    }

    pub(super) fn check_call(&self, name: &str, arguments: &[Expression]) -> Result<(), String> {
        self.check_arity(name, arguments.len())?;
        let is_template =
            |it: &&Expression| matches!(it, Expression::Name(it) if self.template(it).is_some());
        arguments.iter().filter(|it| !is_template(it)).try_for_each(|it| self.check_names(it))
    }

    fn check_arity(&self, name: &str, given: usize) -> Result<(), String> {
        let wanted = match FUNCTIONS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)) {
            Some(&(_, count)) => count,
            None if name.starts_with('$') => {
                return Err(t16_text::unknown("function", name, FUNCTIONS.map(|(name, _)| name)));
            }
            None => {
                self.template(name).map(|_| 1).ok_or(format!("no structure `{name}` is in view"))?
            }
        };
        let takes = if wanted == 1 { "one argument" } else { "two arguments" };
        (given == wanted).then_some(()).ok_or(format!("`{name}` takes {takes}"))
    }

    /// A variable, or a structure that has no storage.
    fn measured(&self, of: &Expression) -> Result<Place, String> {
        let template = if let Expression::Name(name) = of { self.template(name) } else { None };
        match (self.value(of), template) {
            (Ok(Value::Place(place)), _) => Ok(place),
            (_, Some((structure, declared_in))) => Place::laid_over(
                self.view,
                Address { word: 0, ..self.frame.l },
                structure,
                declared_in,
            ),
            (Ok(_), _) => Err("only a variable or a structure has a size".into()),
            (Err(cause), _) => Err(cause),
        }
    }

    pub(super) fn call(&self, name: &str, arguments: &[Expression]) -> Result<Value, String> {
        self.check_arity(name, arguments.len())?;
        let number = |at: usize| self.number(&arguments[at]);
        if let Some((structure, declared_in)) = self.template(name) {
            // As in a pointer's declaration, the argument's value is the address.
            let space = match self.value(&arguments[0])? {
                Value::Number(_, Some(space)) => space,
                _ => self.frame.l.space,
            };
            let at = Address { space, word: number(0)? as u16 };
            return Place::laid_over(self.view, at, structure, declared_in).map(Value::Place);
        }
        let result = match name.to_uppercase().as_str() {
            "$ABS" => number(0)?.wrapping_abs(),
            "$COMP" => (!number(0)? as i16).into(),
            "$DBL" | "$INT" => (number(0)? as i16).into(),
            "$UDBL" => number(0)? & WORD,
            "$HIGH" => ((number(0)? >> 16) as i16).into(),
            "$MAX" => number(0)?.max(number(1)?),
            "$MIN" => number(0)?.min(number(1)?),
            "$LEN" => self.measured(&arguments[0])?.element_bytes(),
            _ => self
                .measured(&arguments[0])?
                .bounds
                .map_or(1, |(low, high)| i64::from(high) - i64::from(low) + 1),
        };
        Ok(Value::Number(result, None))
    }
}
