//! What each instruction does to the register stack.

use t16_isa::Op;

/// The words that an instruction takes from the register stack, and the words that it leaves.
/// There is none for an instruction that sets RP outright. A shift by 0 takes its count as well.
pub fn stack_effect(op: Op) -> Option<(u8, u8)> {
    use Op::*;
    Some(match op {
        Push | Pop | Strp | Sete | Pcal | Scal | Dpcl | Bsub | Ixit => return None,
        Movw | Movb | Comw | Comb | Sbw | Sbu => return None,
        Ldx | Adds | Ldxi | Adxi | Rsub | Exit | Nop | Ccl | Cce | Ccg | Bpt | Mxff | Sndq => {
            (0, 0)
        }
        Bic | Bgtr | Beql | Bgeq | Blss | Bneq | Bleq | Bnoc | Bun | Bnov => (0, 0),
        Sfrz | Disp | Halt | Bike => (0, 0),
        Load | Ldb | Ladr | Lwp | Lbp | Ldli | Ldi | Rde | Rdp | Rsw | Ldra | Rcpu => (0, 1),
        Ldd | Mond | Zerd | Oned => (0, 2),
        Iio | Hiio => (0, 3),
        Rclk => (0, 4),
        Stor | Stb | Adm | Cmpi | Box | Baz | Banz | Bfi | Btst | Setl | Sets | Setp => (1, 0),
        Ssw | Star | Adar | Sbar | Mxon | Rir => (1, 0),
        Nsto | Ladi | Orri | Orli | Anri | Anli | Addi | Lls | Lrs | Als | Ars | Not => (1, 1),
        Nsar | Adra | Sbra | Lneg | Ineg | Lwa | Lba | Lwuc | Lwas | Lbas | Xmsk | Rmap => (1, 1),
        Cid | Lda | Ldas => (1, 2),
        Qld | Ciq | Clq => (1, 4),
        Std | Lcmp | Icmp | Swa | Sba | Ang | Org | Swas | Sbas | Ans | Ors | Smap => (2, 0),
        Land | Lor | Xor | Ladd | Lsub | Iadd | Isub | Impy | Idiv | Cdi => (2, 1),
        Dlls | Dlrs | Dals | Dars | Exch | Dtst | Lmpy | Dneg | Eio => (2, 2),
        Ddup | Caq | Cdq => (2, 4),
        Sda | Sdas | Dfg | Dfs => (3, 0),
        Xsmg | Dpf => (3, 1),
        Ldiv => (3, 2),
        Dcmp => (4, 0),
        Cql | Cqi => (4, 1),
        Dadd | Dsub | Dmpy | Ddiv | Cqd => (4, 2),
        Dxch | Qneg | Qup | Qdwn | Qrnd => (4, 4),
        Qst => (5, 0),
        Cqa | Send => (6, 0),
        Caqv => (6, 4),
        Qcmp => (8, 0),
        Qadd | Qsub | Qmpy | Qdiv => (8, 4),
    })
}
