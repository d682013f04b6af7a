//! Places: registers, words and variables, which can be read and written.

use std::ops::Range;

use t16_isa::debug_info::{Location, Shape, Structure, Type, Variable};
use t16_isa::{PAGE_WORDS, Space};

use super::register::Register;
use super::{Address, Frame, View};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Site {
    Register(Register),
    /// A byte of a space: twice the word's address, plus one for the low byte.
    Memory(Space, i64),
}

#[derive(Clone, Copy, Debug)]
pub struct Place {
    /// Where element 0 is, or would be.
    site: Site,
    /// None for a word that no declaration describes, which reads as unsigned.
    pub element: Option<Type>,
    pub bounds: Option<(i16, i16)>,
    /// The first and last bit, if it is only part of a word.
    bits: Option<(u8, u8)>,
    /// The pointer through which it was reached.
    pointer: Option<(Site, bool)>,
    element_bytes: i64,
    /// A space whose symbols declare it, and so its structure.
    declared_in: Space,
}

/// A change to one word, worked out in full before any is made.
#[derive(Clone, Copy, Debug)]
pub enum Store {
    Register(Register, u16),
    Memory(Address, u16),
}

impl Site {
    fn at(address: Address) -> Site {
        Site::Memory(address.space, 2 * i64::from(address.word))
    }

    fn plus(self, bytes: i64) -> Site {
        match self {
            Site::Memory(space, byte) => Site::Memory(space, byte.wrapping_add(bytes) & 0x1ffff),
            register => register,
        }
    }

    fn read(self, view: View) -> Result<u16, String> {
        match self {
            Site::Register(register) => Ok(register.read(view.registers)),
            Site::Memory(space, byte) => view.peek(Address { space, word: (byte >> 1) as u16 }),
        }
    }

    fn store(self, word: u16) -> Store {
        match self {
            Site::Register(register) => Store::Register(register, word),
            Site::Memory(space, at) => {
                Store::Memory(Address { space, word: (at >> 1) as u16 }, word)
            }
        }
    }
}

impl Place {
    fn untyped(site: Site) -> Place {
        Place {
            site,
            element: None,
            bounds: None,
            bits: None,
            pointer: None,
            element_bytes: 2,
            declared_in: Space::SystemData,
        }
    }

    pub fn word(at: Address) -> Place {
        Place::untyped(Site::at(at))
    }

    pub fn register(register: Register) -> Place {
        let bits = (register == Register::Rp).then_some((13, 15));
        Place { bits, ..Place::untyped(Site::Register(register)) }
    }

    pub fn variable(view: View, frame: &Frame, variable: &Variable) -> Result<Place, String> {
        let site = match variable.location {
            Location::Fixed(space, word) => Site::at(Address { space, word }),
            Location::Local(offset) => Site::at(frame.l.plus(offset.into())),
            Location::Sublocal(offset) => {
                let cell = frame.return_cell().ok_or("its subprocedure is not running")?;
                Site::at(cell.plus(offset.into()))
            }
            Location::Register(_) if (frame.code, frame.l) != (view.whereabouts(), view.l()) => {
                return Err("it is kept in a register, which a later call has taken".into());
            }
            Location::Register(number) => Site::Register(Register::Numbered(number & 7)),
        };
        let declared_in = match variable.location {
            Location::Fixed(space, _) => space,
            _ => frame.code.space,
        };
        Place::shaped(
            view,
            site.plus(variable.odd_byte.into()),
            variable.shape,
            declared_in,
            frame.l.space,
        )
    }

    /// A structure of the symbols of `declared_in`, laid over the words at an address.
    pub fn laid_over(
        view: View,
        at: Address,
        structure: u32,
        declared_in: Space,
    ) -> Result<Place, String> {
        let shape = Shape { element: Type::Struct(structure), bounds: None, pointer: None };
        Place::shaped(view, Site::at(at), shape, declared_in, at.space)
    }

    pub fn element_bytes(&self) -> i64 {
        self.element_bytes
    }

    /// What is declared at `site`, after following its pointer if it has one.
    fn shaped(
        view: View,
        site: Site,
        shape: Shape,
        declared_in: Space,
        data: Space,
    ) -> Result<Place, String> {
        let mut place = Place {
            element: Some(shape.element),
            bounds: shape.bounds,
            element_bytes: view.symbols.of(declared_in).bytes(shape.element).into(),
            declared_in,
            ..Place::untyped(site)
        };
        if let Some(pointer) = shape.pointer {
            let space = match site {
                _ if pointer.system => Space::SystemData,
                Site::Memory(space, _) if !space.is_code() => space,
                _ => data,
            };
            let address = i64::from(site.read(view)?);
            place.site = Site::Memory(space, if pointer.bytes { address } else { 2 * address });
            place.pointer = Some((site, pointer.bytes));
        } else if let Some((lowest, _)) = shape.bounds {
            place.site = site.plus(-i64::from(lowest) * place.element_bytes);
        }
        Ok(place)
    }

    /// P is the one register that points into code.
    pub fn is_p(&self) -> bool {
        self.site == Site::Register(Register::P)
    }

    /// The pointer itself, if one led here.
    pub fn pointer(&self) -> Option<Place> {
        self.pointer.map(|(site, _)| Place::untyped(site))
    }

    /// What TAL's `@` gives: a byte address for a STRING, and otherwise a word address.
    pub fn tal_address(&self) -> Result<(Space, i64), String> {
        let Site::Memory(space, byte) = self.site else {
            return Err("a register has no address".into());
        };
        let bytes = self.pointer.map_or(self.element == Some(Type::String), |(_, bytes)| bytes);
        Ok((space, if bytes { byte & 0xffff } else { byte >> 1 }))
    }

    /// The first word that it takes up, and how many. None for a register.
    pub fn extent(&self) -> Option<(Address, u32)> {
        let (lowest, highest) = self.bounds.map_or((0, 0), |(low, high)| (low.into(), high.into()));
        let Site::Memory(space, byte) = self.site.plus(lowest * self.element_bytes) else {
            return None;
        };
        let bytes: i64 = (byte & 1) + (highest - lowest + 1) * self.element_bytes;
        let words = ((bytes + 1) / 2).clamp(1, 1 << 16);
        Some((Address { space, word: (byte >> 1) as u16 }, words as u32))
    }

    /// Its part of each page: where that begins, and its physical words. A register has none.
    pub fn pieces(&self, view: View) -> Result<Vec<(Address, Range<u32>)>, String> {
        let Some((mut at, mut left)) = self.extent() else { return Ok(Vec::new()) };
        let mut pieces = Vec::new();
        while left > 0 {
            let words = left.min((PAGE_WORDS - usize::from(at.word) % PAGE_WORDS) as u32);
            pieces.push((at, view.physical(at).map(|first| first..first + words)?));
            (at, left) = (at.plus(words.into()), left - words);
        }
        Ok(pieces)
    }

    pub fn index(self, index: i64) -> Result<Place, String> {
        if matches!(self.site, Site::Register(_)) || self.bits.is_some() {
            return Err("only memory can be indexed".into());
        }
        let site = self.site.plus(index.wrapping_mul(self.element_bytes));
        Ok(Place { site, bounds: None, pointer: None, ..self })
    }

    /// A watchpoint may outlast the program that declared its structure.
    pub fn structure<'a>(&self, view: View<'a>, index: u32) -> Result<&'a Structure, String> {
        let structures = &view.symbols.of(self.declared_in).structures;
        structures.get(index as usize).ok_or_else(|| "its program is not running".into())
    }

    pub fn field(self, view: View, name: &str) -> Result<Place, String> {
        let (Some(Type::Struct(index)), Site::Memory(space, _)) = (self.element, self.site) else {
            return Err(format!("`.{name}` follows something that is not a structure"));
        };
        let structure = self.structure(view, index)?;
        let names = structure.fields.iter().map(|field| field.name.as_str());
        let field = structure.field(name).ok_or_else(|| t16_text::unknown("field", name, names))?;
        Place::shaped(
            view,
            self.site.plus(field.offset.into()),
            field.shape,
            self.declared_in,
            space,
        )
    }

    pub fn bit_field(self, left: u8, right: u8) -> Result<Place, String> {
        let (first, last) = self.bits_of_word().ok_or("a bit field needs a single word")?;
        // The value is right-justified in a word, whose bits the numbers count.
        let shift = 15 - last;
        if left < first + shift {
            return Err(format!("this value has only bits {} to 15", first + shift));
        }
        let bits = Some((left - shift, right - shift));
        Ok(Place { bits, bounds: None, element: None, pointer: None, ..self })
    }

    /// The bits that it takes up, unless it is longer than a word.
    fn bits_of_word(&self) -> Option<(u8, u8)> {
        match (self.element, self.site) {
            (None | Some(Type::Int), _) => self.bits.or(Some((0, 15))),
            (Some(Type::String), Site::Memory(_, byte)) if byte & 1 == 0 => Some((0, 7)),
            (Some(Type::String), _) => Some((8, 15)),
            _ => None,
        }
    }

    /// Its length in bits.
    pub fn width(&self) -> Result<u32, String> {
        match (self.bits_of_word(), self.element) {
            (Some((first, last)), _) => Ok((last - first + 1).into()),
            (None, Some(Type::Struct(_))) => Err("a structure is no number; name a field".into()),
            (None, _) => Ok(8 * self.element_bytes as u32),
        }
    }

    /// The value. That of an array is its element 0, as in TAL.
    pub fn read(&self, view: View) -> Result<i64, String> {
        let width = self.width()?;
        let mut value = 0;
        for word in 0..width.div_ceil(16) {
            value = value << 16 | i64::from(self.site.plus((2 * word).into()).read(view)?);
        }
        Ok(match self.bits_of_word() {
            Some((_, last)) if self.element != Some(Type::Int) => {
                value >> (15 - last) & ((1 << width) - 1)
            }
            _ => value << (64 - width) >> (64 - width),
        })
    }

    /// Numbers that change exactly when its value does.
    pub fn contents(&self, view: View) -> Result<Vec<i64>, String> {
        match (self.bounds, self.extent()) {
            (Some((low, high)), _) if self.width().is_ok() => {
                (low..=high).map(|at| self.index(at.into())?.read(view)).collect()
            }
            (_, Some((first, words))) if self.width().is_err() => {
                (0..words).map(|at| view.peek(first.plus(at.into())).map(i64::from)).collect()
            }
            _ => Ok(vec![self.read(view)?]),
        }
    }

    /// The stores that give it a value, which may be signed or unsigned but must fit.
    pub fn write(&self, view: View, value: i64) -> Result<Vec<Store>, String> {
        let width = self.width()?;
        let (lowest, highest) = (-(1i128 << (width - 1)), (1i128 << width) - 1);
        if !(lowest..=highest).contains(&value.into()) {
            return Err(format!("{value} does not fit in {width} bits: {lowest} to {highest} do"));
        }
        let shift = self.bits_of_word().map_or(0, |(_, last)| 15 - last);
        let (mask, value) = ((highest as i64) << shift, value << shift);
        let words = width.div_ceil(16);
        let store = |word: u32| {
            let (site, below) = (self.site.plus((2 * word).into()), 16 * (words - 1 - word));
            let (mask, bits) = ((mask >> below) as u16, (value >> below) as u16);
            Ok(site.store(site.read(view)? & !mask | bits & mask))
        };
        (0..words).map(store).collect()
    }
}
