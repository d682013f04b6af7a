//! What gets a handler of its own: every operation, and the forms and runs that are common.
//!
//! Any list gives the same results. Most of this one comes from counting what the system and its
//! programs execute, and taking each time the entry that saves most. The compiler's idioms were
//! chosen from its code for recursive procedures, so they favour the benchmark `calls`.

use t16_isa::fields::INDIRECT;
use t16_isa::{Format, INSTRUCTIONS, Op, decode, timing};

/// The most instructions in a sequence.
pub(super) const LONGEST: usize = 4;

pub(super) const SEQUENCES: usize = INSTRUCTIONS.len() + COMMON.len();

const INDEX: u16 = 0o3000;

/// An operation, in the words whose bits under `mask` are `bits`.
#[derive(Clone, Copy)]
pub(super) struct Form {
    pub op: Op,
    mask: u16,
    bits: u16,
}

/// What narrows a form. Unless it says otherwise, a reference is direct and has no index.
#[derive(Clone, Copy)]
enum Mode {
    Global,
    Local,
    SystemGlobal,
    Parameter,
    Sublocal,
    Indirect,
    /// With any index register, or none.
    Indexed,
    /// A PUSH or POP of so many words.
    One,
    Two,
    Three,
    Four,
}

impl Form {
    const fn any(op: Op) -> Form {
        Form { op, mask: 0, bits: 0 }
    }

    const fn simplest(op: Op) -> Form {
        let mask = match op.instruction().format {
            Format::Memory | Format::CodeRelative => INDIRECT | INDEX,
            Format::MemoryToIndex | Format::Branch | Format::BranchOnIndex => INDIRECT,
            _ => 0,
        };
        Form { op, mask, bits: 0 }
    }

    const fn with(self, mode: Mode) -> Form {
        let (mask, bits) = match mode {
            Mode::Global => (0o400, 0),
            Mode::Local => (0o600, 0o400),
            Mode::SystemGlobal => (0o700, 0o600),
            Mode::Parameter => (0o740, 0o700),
            Mode::Sublocal => (0o740, 0o740),
            Mode::Indirect => (INDIRECT, INDIRECT),
            Mode::Indexed => return Form { mask: self.mask & !INDEX, ..self },
            Mode::One => (7, 0),
            Mode::Two => (7, 1),
            Mode::Three => (7, 2),
            Mode::Four => (7, 3),
        };
        Form { op: self.op, mask: self.mask | mask, bits: self.bits | bits }
    }

    #[inline(always)]
    pub const fn may_change_code_space(self) -> bool {
        matches!(self.op, Op::Scal | Op::Dpcl | Op::Exit | Op::Sete | Op::Ixit)
    }

    /// Nothing follows it in a sequence, so its handler need not ask whether the next word is next.
    #[inline(always)]
    pub const fn always_jumps(self) -> bool {
        matches!(self.op, Op::Pcal | Op::Scal | Op::Exit | Op::Bsub | Op::Rsub | Op::Bun)
    }

    /// The same word, if it is of this form, but so that the compiler knows the form's bits.
    #[inline(always)]
    pub const fn known(self, word: u16) -> u16 {
        word & !self.mask | self.bits
    }
}

#[derive(Clone, Copy)]
pub(super) struct Sequence {
    pub forms: [Form; LONGEST],
    pub length: usize,
}

impl Sequence {
    /// The first numbers are the rows of the instruction table, each alone and in any form.
    pub const fn numbered(number: usize) -> Sequence {
        match number.checked_sub(INSTRUCTIONS.len()) {
            None => Sequence::of(&[Form::any(INSTRUCTIONS[number].op)]),
            Some(common) => Sequence::of(COMMON[common]),
        }
    }

    const fn of(members: &[Form]) -> Sequence {
        let mut forms = [Form::any(Op::Nop); LONGEST];
        forms.split_at_mut(members.len()).0.copy_from_slice(members);
        Sequence { forms, length: members.len() }
    }

    /// The most cycles that may pass before its last instruction begins. A member that takes more
    /// than its fixed cycles ends the sequence.
    pub const fn cycles_before_last(&self) -> u64 {
        let (mut cycles, mut member) = (0, 0);
        while member + 1 < self.length {
            let form = self.forms[member];
            cycles += timing::fixed_cycles(form.op.instruction(), form.known(u16::MAX)) as u64;
            member += 1;
        }
        cycles
    }

    /// The more bits a handler knows, the less it has to do.
    pub fn unknown_bits(&self) -> u32 {
        self.forms.iter().map(|form| form.mask.count_zeros()).sum()
    }

    pub fn begins(&self, words: &[u16]) -> bool {
        let fits = |(form, &word): (&Form, &u16)| {
            form.known(word) == word && decode(word) == Some(form.op)
        };
        words.len() >= self.length && self.forms[..self.length].iter().zip(words).all(fits)
    }
}

macro_rules! sequences {
    ($($($op:ident $($mode:ident)*),+;)*) => {
        &[$(&[$(Form::simplest(Op::$op)$(.with(Mode::$mode))*),+]),*]
    };
}

const COMMON: &[&[Form]] = sequences! {
    // Alone
    Load Global; Load Local; Load Parameter; Load SystemGlobal; Load Sublocal; Load Global Indirect;
    Load Global Indirect Indexed; Load Local Indirect; Load Local Indirect Indexed;
    Load Parameter Indirect; Load Parameter Indirect Indexed; Load Global Indexed;
    Load SystemGlobal Indexed; Stor Global; Stor Local; Stor Parameter; Stor SystemGlobal;
    Stor Sublocal; Stor Global Indirect; Stor Global Indirect Indexed; Stor Local Indirect;
    Stor Local Indirect Indexed; Stor Parameter Indirect; Stor Parameter Indirect Indexed;
    Stor Global Indexed; Stor SystemGlobal Indexed; Ldx Global; Ldx Local; Ldx SystemGlobal;
    Ldd Global; Ldd Local; Ldd SystemGlobal; Std Global; Std Local; Std SystemGlobal; Nsto Global;
    Nsto Local; Nsto SystemGlobal; Adm Global; Adm Local; Adm SystemGlobal; Ldx Parameter;
    Ldd Parameter; Ladr Local; Adm Global Indexed; Nsto SystemGlobal Indexed;
    Ldb Global Indirect Indexed; Ldb Local Indirect Indexed; Ldb Parameter Indirect Indexed;
    Stb Global Indirect Indexed; Stb Local Indirect Indexed; Stb Parameter Indirect Indexed;
    Push One; Push Two; Push Three; Push Four; Pop One; Pop Two; Bgtr; Beql; Bgeq; Blss; Bneq; Bleq;
    Bnoc; Bun; Box; Baz; Banz;

    // What the compiler makes of a test of a variable, and of a last argument or a result
    Load Parameter, Banz; Load Parameter, Addi; Addi, Push One, Pcal; Iadd, Exit; Isub, Exit;
    Load Parameter, Exit; Load Parameter, Cmpi, Beql; Load Parameter, Cmpi, Bneq;
    Load Parameter, Cmpi, Blss; Load Parameter, Cmpi, Bleq; Load Parameter, Cmpi, Bgtr;
    Load Parameter, Cmpi, Bgeq; Load Local, Cmpi, Bneq; Load Local, Cmpi, Blss;
    Load Local, Cmpi, Bleq; Load Local, Cmpi, Bgtr; Load Local, Cmpi, Bgeq;

    // From the system and its programs
    Addi, Lor; Adds, Adds; Adds, Adds, Adds, Adds; Adds, Ldi, Stor Local;
    Adds, Ldli, Orri, Stor Local; Adds, Ldx Parameter, Load SystemGlobal Indexed;
    Adds, Load Parameter; Adxi, Ldra; Anri, Baz; Banz, Load Local, Stor SystemGlobal Indexed, Exit;
    Baz, Load Local; Baz, Load Parameter; Beql, Strp, Adxi, Bneq; Cmpi, Beql; Cmpi, Bgeq;
    Cmpi, Bleq; Cmpi, Blss; Cmpi, Bneq; Dcmp, Bgeq; Dtst, Strp; Dtst, Strp, Blss; Iadd, Anri;
    Icmp, Beql; Icmp, Bgeq; Icmp, Bgtr; Icmp, Bleq; Icmp, Blss; Icmp, Bneq; Ladd, Exit; Ladi, Lrs;
    Ladi, Lwas; Ladi, Star; Ladi, Swas; Ladr Local, Ldi; Lcmp, Bgeq; Lcmp, Bleq; Lcmp, Blss;
    Ldas, Dsub; Ldas, Dtst, Strp, Beql; Ldd Parameter, Mond, Dcmp, Beql;
    Ldd SystemGlobal, Ldd Parameter, Dadd; Ldd SystemGlobal, Ldd SystemGlobal, Dsub; Ldi, Adm Local;
    Ldi, Adm SystemGlobal; Ldi, Bun; Ldi, Exit; Ldi, Lcmp, Bgtr; Ldi, Ldi; Ldi, Ldli, Orri, Lwas;
    Ldi, Ldx Local, Stor SystemGlobal Indexed; Ldi, Ldx Parameter, Stor SystemGlobal Indexed;
    Ldi, Ldx SystemGlobal, Stor SystemGlobal Indexed; Ldi, Lmpy, Star; Ldi, Load Local;
    Ldi, Load Parameter; Ldi, Lwas; Ldi, Mxon; Ldi, Stor Local;
    Ldi, Stor SystemGlobal, Load Parameter, Stor SystemGlobal; Ldi, Stor SystemGlobal Indexed;
    Ldi, Xmsk, Strp; Ldli, Bun; Ldli, Ladd; Ldli, Orri; Ldli, Orri, Ladd; Ldli, Orri, Ldi;
    Ldli, Orri, Swas; Ldra, Ladd; Ldx Global, Load Global Indexed; Ldx Local, Load Global Indexed;
    Ldx Local, Load SystemGlobal Indexed; Ldx Local, Load SystemGlobal Indexed, Baz;
    Ldx Local, Stor SystemGlobal Indexed; Ldx Parameter, Load Global Indexed;
    Ldx Parameter, Load SystemGlobal Indexed; Ldx Parameter, Load SystemGlobal Indexed, Banz;
    Ldx Parameter, Load SystemGlobal Indexed, Baz;
    Ldx Parameter, Load SystemGlobal Indexed, Cmpi, Bneq; Ldx Parameter, Stor Global Indexed;
    Ldx Parameter, Stor SystemGlobal Indexed; Ldx SystemGlobal, Load SystemGlobal Indexed;
    Ldx SystemGlobal, Load SystemGlobal Indexed, Anri; Ldx SystemGlobal, Stor SystemGlobal Indexed;
    Lls, Cmpi, Bgeq; Load Global, Addi; Load Global, Banz; Load Global, Baz; Load Global, Ladi;
    Load Global, Ldra, Ladd; Load Local, Addi; Load Local, Addi, Nsto Local; Load Local, Addi, Smap;
    Load Local, Banz; Load Local, Baz; Load Local, Cmpi, Beql; Load Local, Exit; Load Local, Ladd;
    Load Local, Ladd, Ladi, Lwas; Load Local, Ladi; Load Local, Ldi;
    Load Local, Ldx Local, Stor SystemGlobal Indexed; Load Local, Load Local;
    Load Local, Load Local, Ladd; Load Local, Load Local, Ladd, Lwas; Load Local, Load Parameter;
    Load Local, Push One; Load Local, Push One, Pcal; Load Local, Push Three, Pcal;
    Load Local, Stor SystemGlobal Indexed; Load Parameter, Anri; Load Parameter, Anri, Baz;
    Load Parameter, Baz; Load Parameter, Icmp, Beql; Load Parameter, Icmp, Bneq;
    Load Parameter, Ladi; Load Parameter, Ladi, Ldi; Load Parameter, Ladr Local;
    Load Parameter, Ldi; Load Parameter, Ldi, Load Parameter, Load Parameter;
    Load Parameter, Ldx Local, Stor SystemGlobal Indexed;
    Load Parameter, Ldx Parameter, Stor SystemGlobal Indexed; Load Parameter, Lls;
    Load Parameter, Load Local; Load Parameter, Load Parameter;
    Load Parameter, Load Parameter, Ladd; Load Parameter, Load SystemGlobal Indexed;
    Load Parameter, Lor, Stor SystemGlobal Indexed; Load Parameter, Lrs; Load Parameter, Lsub;
    Load Parameter, Push One, Pcal; Load Parameter, Stor SystemGlobal Indexed;
    Load SystemGlobal, Banz; Load SystemGlobal, Baz; Load SystemGlobal, Icmp, Bneq;
    Load SystemGlobal, Ladi; Load SystemGlobal, Ldli; Load SystemGlobal, Load Local;
    Load SystemGlobal, Load SystemGlobal; Load SystemGlobal, Load SystemGlobal, Icmp, Beql;
    Load SystemGlobal, Stor SystemGlobal; Load SystemGlobal Indexed, Banz;
    Load SystemGlobal Indexed, Baz; Load SystemGlobal Indexed, Load Parameter;
    Load SystemGlobal Indexed, Load Parameter, Land; Load SystemGlobal Indexed, Lor;
    Load SystemGlobal Indexed, Lrs; Lor, Baz; Lrs, Anri; Lrs, Banz; Lrs, Lor;
    Nsar, Pop One, Swa, Box; Nsto Local, Banz; Nsto SystemGlobal Indexed, Pop One, Swas; Oned, Dadd;
    Orli, Ldx Parameter, Load SystemGlobal Indexed, Lor; Push, Pcal; Push Four, Pcal;
    Push One, Ldra, Load Global Indirect Indexed, Ladd; Push One, Load Parameter, Ldx Parameter;
    Push One, Pcal; Push Three, Pcal; Push Two, Pcal; Rde, Anri, Sete, Strp; Star, Pop One;
    Std SystemGlobal, Load SystemGlobal; Std SystemGlobal, Load SystemGlobal, Cmpi, Beql;
    Stor Local, Bun; Stor Local, Ldi; Stor Local, Ldx Local, Load SystemGlobal Indexed;
    Stor Local, Ldx Parameter, Load SystemGlobal Indexed; Stor Local, Load Local;
    Stor Local, Load Local, Banz; Stor Local, Load Local, Load Local; Stor Local, Load Parameter;
    Stor Local, Load Parameter, Lrs; Stor Local, Load SystemGlobal Indexed;
    Stor SystemGlobal, Load Local;
    Stor SystemGlobal, Load SystemGlobal Indexed, Stor SystemGlobal, Ldi;
    Stor SystemGlobal Indexed, Load Parameter;
    Stor SystemGlobal Indexed, Load SystemGlobal Indexed, Load Local, Isub;
};
