//! The instruction table: the one source of encodings, cycle costs and provenance.
//!
//! A to H name the registers from the top of the register stack down. BA is a doubleword with B
//! the high half, and DCBA a quadword. Of two operands, the deeper is on the left.

use crate::instruction::{Format, Instruction, Provenance};

macro_rules! instructions {
    ($($op:ident $base:literal $format:ident $references:literal $work:literal $mode:ident
       $provenance:ident $flags:literal $effect:literal;)*) => {
        /// An operation, without its operands.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Op { $(#[doc = $effect] $op,)* }

        /// Every instruction, in the order of [`Op`].
        pub const INSTRUCTIONS: &[Instruction] = &[$(Instruction {
            op: Op::$op,
            mnemonic: stringify!($op),
            base: $base,
            format: Format::$format,
            references: $references,
            work: $work,
            privileged: $mode,
            provenance: Provenance::$provenance,
            flags: $flags,
            effect: $effect,
        },)*];
    };
}

const USER: bool = false;
const PRIV: bool = true;

// Columns: name, code, operands, memory references, further microcycles, mode, provenance, flags.
instructions! {
    // Memory reference
    Ldx  0o030000 MemoryToIndex 1  0 USER Inferred   "CC"     "Load a word into an index register";
    Nsto 0o034000 Memory        1  0 USER Documented ""       "Store A and keep it";
    Load 0o040000 Memory        1  0 USER Documented "CC"     "Push a word";
    Stor 0o044000 Memory        1  0 USER Documented ""       "Pop A into a word";
    Ldb  0o050000 Memory        1  1 USER Documented "class"  "Push a byte";
    Stb  0o054000 Memory        1  1 USER Inferred   ""       "Pop the low byte of A into a byte";
    Ldd  0o060000 Memory        2  0 USER Documented "CC"     "Push a doubleword";
    Std  0o064000 Memory        2  0 USER Documented ""       "Pop BA into a doubleword";
    Ladr 0o070000 Memory        0  1 USER Documented ""       "Push the word address";
    Adm  0o074000 Memory        2  0 USER Inferred   "V K CC" "Pop A and add it into a word";
    Lwp  0o020000 CodeRelative  1  0 USER Documented "CC"     "Push a word of code";
    Lbp  0o020400 CodeRelative  1  1 USER Documented "class"  "Push a byte of code";

    // Immediate
    Cmpi 0o001000 Signed        0  0 USER Inferred   "CC"     "Pop A and compare it with the operand";
    Adds 0o002000 Signed        0  0 USER Documented ""       "Add the operand to S";
    Ladi 0o003000 Signed        0  0 USER Documented "K CC"   "Add the operand to A, unsigned";
    Orri 0o004000 Byte          0  0 USER Documented "CC"     "OR the operand into the low byte of A";
    Orli 0o004400 Byte          0  0 USER Documented "CC"     "OR the operand into the high byte of A";
    Ldli 0o005000 Signed        0  0 USER Documented "CC"     "Push the operand as the high byte; its sign fills the low byte";
    Anri 0o006000 Signed        0  0 USER Documented "CC"     "AND A with the operand";
    Anli 0o007000 Signed        0  0 USER Inferred   "CC"     "AND A with the operand placed as by LDLI";
    Ldi  0o100000 Signed        0  0 USER Documented "CC"     "Push the operand";
    Ldxi 0o100000 SignedToIndex 0  0 USER Documented "CC"     "Load the operand into an index register";
    Addi 0o104000 Signed        0  0 USER Documented "V K CC" "Add the operand to A";
    Adxi 0o104000 SignedToIndex 0  0 USER Documented "V K CC" "Add the operand to an index register";

    // Branch
    Bic  0o010000 Branch        0  0 USER Documented ""       "Branch if K is set";
    Bgtr 0o011000 Branch        0  0 USER Documented ""       "Branch if greater";
    Beql 0o012000 Branch        0  0 USER Documented ""       "Branch if equal";
    Bgeq 0o013000 Branch        0  0 USER Documented ""       "Branch if greater or equal";
    Blss 0o014000 Branch        0  0 USER Documented ""       "Branch if less";
    Bneq 0o015000 Branch        0  0 USER Documented ""       "Branch if not equal";
    Bleq 0o016000 Branch        0  0 USER Documented ""       "Branch if less or equal";
    Bnoc 0o017000 Branch        0  0 USER Documented ""       "Branch if K is clear";
    Bun  0o010400 Branch        0  0 USER Documented ""       "Branch always";
    Box  0o010400 BranchOnIndex 0  1 USER Documented ""       "If the index register is less than A, add 1 to it and branch; else pop A";
    Baz  0o014400 Branch        0  0 USER Documented ""       "Pop A, and branch if it is zero";
    Banz 0o015400 Branch        0  0 USER Documented ""       "Pop A, and branch if it is not zero";
    Bnov 0o016400 Branch        0  0 USER Documented ""       "Branch if V is clear";
    Bsub 0o017400 Branch        1  0 USER Documented ""       "Push P on the memory stack, and branch";
    Bfi  0o000030 Plain         2  1 USER Inferred   ""       "Pop A, and branch through cell A of the self-relative table that follows";

    // Calls and the memory stack
    Push 0o024000 Registers     1  1 USER Documented ""       "Digits n, r, c: copy the c+1 registers that end at Rr above S, raise S, set RP to n";
    Pop  0o124000 Registers     1  1 USER Documented ""       "Digits n, r, c: fill the c+1 registers that end at Rr from the stack, lower S, set RP to n";
    Rsub 0o025000 Byte          2  0 USER Documented ""       "Take P from the word at S, then lower S by the operand";
    Exit 0o125000 Byte          4  2 USER Documented "V K"    "Return through the marker at L, and set S to L less the operand";
    Pcal 0o027000 Entry         7  2 USER Documented ""       "Push a marker, and call this entry of the current code space";
    Scal 0o127000 Entry         7  2 USER Inferred   ""       "Push a marker, and call this entry of system code";
    Dpcl 0o000032 Plain         7  3 USER Ours       ""       "Pop A, and call the entry in its bits 7 to 15: as SCAL if bit 0 is set, else as PCAL";

    // Shifts
    Lls  0o030000 Shift         0  1 USER Documented "CC"     "Shift A left";
    Lrs  0o030100 Shift         0  1 USER Documented "CC"     "Shift A right, filling with zeros";
    Als  0o030200 Shift         0  1 USER Inferred   "CC"     "Shift A left, keeping its sign bit";
    Ars  0o030300 Shift         0  1 USER Documented "CC"     "Shift A right, filling with its sign";
    Dlls 0o130000 Shift         0  3 USER Documented "CC"     "Shift BA left";
    Dlrs 0o130100 Shift         0  3 USER Documented "CC"     "Shift BA right, filling with zeros";
    Dals 0o130200 Shift         0  3 USER Inferred   "CC"     "Shift BA left, keeping its sign bit";
    Dars 0o130300 Shift         0  3 USER Documented "CC"     "Shift BA right, filling with its sign";

    // Block operations, which an interrupt may split between elements
    Movw 0o026000 Block         0  4 USER Inferred   ""       "Move A words from B to C";
    Movb 0o126000 Block         0  4 USER Inferred   ""       "Move A bytes from B to C";
    Comw 0o026200 Block         0  4 USER Documented "CC"     "Compare A words at C with those at B, unsigned, and stop on the first that differ";
    Comb 0o126200 Block         0  4 USER Inferred   "CC"     "Compare A bytes at C with those at B, and stop on the first that differ";
    Sbw  0o126400 Scan          0  4 USER Documented "K"      "Scan from B while the byte equals A; a zero byte stops it and sets K";
    Sbu  0o126600 Scan          0  4 USER Documented "K"      "Scan from B until the byte equals A; a zero byte stops it and sets K";
    Xsmg 0o000343 Plain         0  4 USER Inferred   "CC"     "XOR the A words at B into C; pop B and A";

    // The register stack and the control registers
    Nop  0o000000 Plain         0  0 USER Ours       ""       "Do nothing";
    Mond 0o000001 Plain         0  1 USER Ours       "CC"     "Push the doubleword -1";
    Zerd 0o000002 Plain         0  1 USER Documented "CC"     "Push the doubleword 0";
    Oned 0o000003 Plain         0  1 USER Documented "CC"     "Push the doubleword 1";
    Exch 0o000004 Plain         0  1 USER Documented "CC"     "Swap A and B";
    Dxch 0o000005 Plain         0  3 USER Documented "CC"     "Swap BA and DC";
    Ddup 0o000006 Plain         0  1 USER Documented "CC"     "Push a copy of BA";
    Btst 0o000007 Plain         0  0 USER Documented "class"  "Pop A, and classify its low byte";
    Land 0o000010 Plain         0  0 USER Documented "CC"     "B AND A";
    Lor  0o000011 Plain         0  0 USER Ours       "CC"     "B OR A";
    Xor  0o000012 Plain         0  0 USER Documented "CC"     "B XOR A";
    Not  0o000013 Plain         0  0 USER Ours       "CC"     "Complement A";
    Dpf  0o000014 Plain         0  2 USER Ours       "CC"     "Merge C into A where the mask B has ones; the result replaces all three";
    Ccl  0o000015 Plain         0  0 USER Ours       "CC"     "Set the condition code to less";
    Cce  0o000016 Plain         0  0 USER Ours       "CC"     "Set the condition code to equal";
    Ccg  0o000017 Plain         0  0 USER Ours       "CC"     "Set the condition code to greater";
    Setl 0o000020 Plain         0  0 USER Ours       ""       "Pop A into L";
    Sets 0o000021 Plain         0  0 USER Ours       ""       "Pop A into S";
    Sete 0o000022 Plain         0  1 USER Documented "V K CC" "Set the low byte of E, RP included, from A; AND the high byte with A's";
    Setp 0o000023 Plain         1  0 USER Ours       ""       "Pop A into P";
    Rde  0o000024 Plain         0  0 USER Documented ""       "Push E";
    Rdp  0o000025 Plain         0  0 USER Documented ""       "Push P, the address of the next instruction";
    Rsw  0o000026 Plain         0  0 USER Ours       "CC"     "Push the switch register";
    Ssw  0o000027 Plain         0  0 USER Documented ""       "Pop A into the switch register";
    Dtst 0o000031 Plain         0  1 USER Documented "CC"     "Set the condition code from BA";
    Rclk 0o000050 Plain         0  4 USER Documented ""       "Push the microseconds since power-on, as a quadword";
    Bpt  0o000451 Plain         0  0 USER Inferred   ""       "Take the breakpoint trap";
    Strp 0o000100 Register      0  0 USER Documented ""       "Set RP";
    Star 0o000110 Register      0  0 USER Documented ""       "Pop A into the register";
    Nsar 0o000120 Register      0  0 USER Documented ""       "Copy A into the register";
    Ldra 0o000130 Register      0  0 USER Documented "CC"     "Push the register";
    Adra 0o000140 Register      0  0 USER Documented "V K CC" "Add the register to A";
    Sbra 0o000150 Register      0  0 USER Documented "V K CC" "Subtract the register from A";
    Adar 0o000160 Register      0  0 USER Documented "V K CC" "Pop A and add it to the register";
    Sbar 0o000170 Register      0  0 USER Documented "V K CC" "Pop A and subtract it from the register";

    // Word and doubleword arithmetic
    Ladd 0o000200 Plain         0  0 USER Documented "K CC"   "B + A, unsigned";
    Lsub 0o000201 Plain         0  0 USER Documented "K CC"   "B - A, unsigned";
    Lmpy 0o000202 Plain         0 16 USER Documented "V CC"   "B * A, unsigned, giving a doubleword";
    Ldiv 0o000203 Plain         0 20 USER Documented "V CC"   "CB / A, unsigned, giving the remainder in B and the quotient in A";
    Lneg 0o000204 Plain         0  0 USER Documented "K CC"   "Negate A, unsigned";
    Lcmp 0o000205 Plain         0  0 USER Documented "CC"     "Compare B with A, unsigned; pop both";
    Iadd 0o000210 Plain         0  0 USER Documented "V K CC" "B + A";
    Isub 0o000211 Plain         0  0 USER Documented "V K CC" "B - A";
    Impy 0o000212 Plain         0 18 USER Documented "V CC"   "B * A";
    Idiv 0o000213 Plain         0 22 USER Documented "V CC"   "B / A, rounded toward zero";
    Ineg 0o000214 Plain         0  0 USER Documented "V K CC" "Negate A";
    Icmp 0o000215 Plain         0  0 USER Documented "CC"     "Compare B with A; pop both";
    Dadd 0o000220 Plain         0  2 USER Documented "V K CC" "DC + BA";
    Dsub 0o000221 Plain         0  2 USER Documented "V K CC" "DC - BA";
    Dmpy 0o000222 Plain         0 66 USER Documented "V K CC" "DC * BA";
    Ddiv 0o000223 Plain         0 74 USER Documented "V K CC" "DC / BA, rounded toward zero";
    Dneg 0o000224 Plain         0  2 USER Documented "V K CC" "Negate BA";
    Dcmp 0o000225 Plain         0  2 USER Documented "CC"     "Compare DC with BA; pop both";
    Cdi  0o000307 Plain         0  1 USER Documented "V"      "Narrow BA to a word";
    Cid  0o000327 Plain         0  1 USER Documented ""       "Widen A to a doubleword";

    // Quadword ("decimal") arithmetic
    Qst  0o000230 QuadIndex     4  0 USER Inferred   ""       "Store EDCB at the address A; pop all five";
    Qld  0o000234 QuadIndex     4  0 USER Inferred   "CC"     "Replace the address A with the quadword there";
    Qadd 0o000240 Plain         0  6 USER Inferred   "V K CC" "HGFE + DCBA";
    Qsub 0o000241 Plain         0  6 USER Inferred   "V K CC" "HGFE - DCBA";
    Qmpy 0o000242 Plain         0 200 USER Inferred  "V CC"   "HGFE * DCBA";
    Qdiv 0o000243 Plain         0 240 USER Inferred  "V CC"   "HGFE / DCBA, rounded toward zero";
    Qneg 0o000244 Plain         0  6 USER Inferred   "V K CC" "Negate DCBA";
    Qcmp 0o000245 Plain         0  6 USER Inferred   "CC"     "Compare HGFE with DCBA; pop both";
    Cql  0o000246 Plain         0  3 USER Inferred   "V"      "Narrow DCBA to an unsigned word";
    Cqd  0o000247 Plain         0  3 USER Inferred   "V"      "Narrow DCBA to a doubleword";
    Qup  0o000250 Scale         0 64 USER Documented "V CC"   "Multiply DCBA by 10 to the power of the operand";
    Qdwn 0o000251 Scale         0 80 USER Documented "V CC"   "Divide DCBA by 10 to the power of the operand";
    Cqa  0o000260 Plain         0 10 USER Inferred   "V CC"   "Write the magnitude of FEDC as A digits at the byte address B; pop all six";
    Caqv 0o000261 Plain         0 10 USER Inferred   "V CC"   "Append the A digits at the byte address B to FEDC; pop B and A. A non-digit stops it with CC greater";
    Caq  0o000262 Plain         0 10 USER Inferred   "V CC"   "Replace B and A with the value of the A digits at the byte address B, as CAQV";
    Qrnd 0o000263 Plain         0 86 USER Inferred   "V CC"   "Divide DCBA by 10, rounding a half away from zero";
    Cqi  0o000264 Plain         0  3 USER Inferred   "V"      "Narrow DCBA to a signed word";
    Cdq  0o000265 Plain         0  3 USER Inferred   ""       "Widen BA to a quadword";
    Ciq  0o000266 Plain         0  3 USER Inferred   ""       "Widen the signed word A to a quadword";
    Clq  0o000267 Plain         0  3 USER Inferred   ""       "Widen the unsigned word A to a quadword";

    // Access through the address in A
    Lwa  0o000360 Plain         1  0 USER Documented "CC"     "Replace A with the word there";
    Swa  0o000361 Plain         1  0 USER Documented ""       "Store B at A; pop both";
    Lda  0o000362 Plain         2  0 USER Documented "CC"     "Replace A with the doubleword there";
    Sda  0o000363 Plain         2  0 USER Documented ""       "Store CB at A; pop all three";
    Lba  0o000364 Plain         1  1 USER Documented "class"  "Replace the byte address A with the byte there";
    Sba  0o000365 Plain         1  1 USER Inferred   ""       "Store the low byte of B at the byte address A; pop both";
    Ang  0o000044 Plain         2  0 USER Documented "CC"     "AND B into the word at A; pop both";
    Org  0o000045 Plain         2  0 USER Documented "CC"     "OR B into the word at A; pop both";
    Dfg  0o000367 Plain         2  2 USER Inferred   "CC"     "Merge C into the word at A where the mask B has ones; pop all three";
    Lwuc 0o000342 Plain         1  0 USER Documented "CC"     "Replace A with that word of user code";
    Lwas 0o000350 Plain         1  0 PRIV Documented "CC"     "LWA in system data";
    Swas 0o000351 Plain         1  0 PRIV Documented ""       "SWA in system data";
    Ldas 0o000352 Plain         2  0 PRIV Documented "CC"     "LDA in system data";
    Sdas 0o000353 Plain         2  0 PRIV Documented ""       "SDA in system data";
    Lbas 0o000354 Plain         1  1 PRIV Documented "class"  "LBA in system data";
    Sbas 0o000355 Plain         1  1 PRIV Documented ""       "SBA in system data";
    Ans  0o000034 Plain         2  0 PRIV Inferred   "CC"     "ANG in system data";
    Ors  0o000035 Plain         2  0 PRIV Documented "CC"     "ORG in system data";
    Dfs  0o000357 Plain         2  2 PRIV Inferred   "CC"     "DFG in system data";

    // Interrupts, maps, buses and I/O
    Mxon 0o000040 Plain         4  2 PRIV Documented ""       "Pop A; touch its high byte of words after P and its low byte above S; save MASK at L+1; AND MASK with %177640";
    Mxff 0o000041 Plain         1  0 PRIV Documented ""       "Restore MASK from L+1";
    Rcpu 0o000051 Plain         0  0 PRIV Documented ""       "Push the number of this CPU";
    Sndq 0o000052 Plain         0  1 PRIV Ours       ""       "Request the dispatcher interrupt, with bit 14 of its parameter set";
    Sfrz 0o000053 Plain         0  0 PRIV Ours       ""       "Stop this CPU as failed; the switch register says why";
    Eio  0o000060 Plain         3 14 PRIV Ours       "CC"     "Give the command and device A, with the parameter B, to the channel; get the device status in B and the channel status in A";
    Iio  0o000061 Plain         0 14 PRIV Ours       "CC"     "Poll for an I/O interrupt; push the count, the status and the device";
    Hiio 0o000062 Plain         0 14 PRIV Ours       "CC"     "IIO for high-priority controllers";
    Rir  0o000063 Plain         0  1 PRIV Ours       ""       "Pop A, and withdraw the interrupt request of that number";
    Xmsk 0o000064 Plain         0  1 PRIV Documented ""       "Swap A and MASK";
    Send 0o000065 Plain         0  4 PRIV Ours       "CC"     "Send the A words at the physical address CB by the route F, numbered from E, waiting at most D microseconds; pop all six";
    Rmap 0o000066 Plain         0  2 PRIV Ours       ""       "Replace A with the map entry of that number";
    Smap 0o000067 Plain         0  2 PRIV Ours       ""       "Set map entry A to B; pop both";
    Ixit 0o000071 Plain        14  2 PRIV Ours       "V K CC" "Return through the interrupt frame at L";
    Disp 0o000073 Plain         0  1 PRIV Documented ""       "Request the dispatcher interrupt, with bit 15 of its parameter set";
    Halt 0o000074 Plain         0  0 PRIV Documented ""       "Stop this CPU";
    Bike 0o000464 Plain         0  0 PRIV Inferred   ""       "Wait for an interrupt";
}
