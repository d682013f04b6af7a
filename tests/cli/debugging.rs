//! Stepping, stopping and looking, in assembly.

use crate::support::Folder;

/// Sums 3 + 2 + 1 by recursion, then doubles the sum in a subroutine.
const SUM: &str = "
        .data
total:  .word 0
text:   .byte \"abcd\"
        .code
        .entry start
start:  LDI  100
        SETS
        LDI  3
        PUSH 700
call:   PCAL sum
back:   BSUB double
done:   LOAD total
        SSW
        HALT
double: LOAD total
        ADM  total
        RSUB 1
        .proc sum
        LOAD L-3
        BAZ  leave
        LOAD L-3
        ADDI -1
        PUSH 700
again:  PCAL sum
add:    LOAD L-3
        ADM  total
leave:  EXIT 4
        .endproc
";

pub fn sum() -> Folder {
    Folder::with("sum.asm", SUM)
}

#[track_caller]
fn holds(script: &str) {
    sum().debug("sum.asm", script).succeeds();
}

#[test]
fn a_step_is_an_instruction_and_a_tick_is_a_cycle() {
    let folder = sum();
    let report = folder.after("sum.asm --cpus 2", "cpu 0.1; step; step 2");
    for cpu in report["cpus"].as_array().unwrap() {
        assert_eq!([&cpu["instructions"], &cpu["cycles"], &cpu["s"]], [3, 18, 100]);
    }
    assert_eq!(report["time_s"], 1.8e-6);
    assert_eq!(folder.after("sum.asm", "tick; tick 6")["time_s"], 7e-7);
    assert_eq!(folder.after("sum.asm", "tick 7; step")["cpus"][0]["instructions"], 3);
    assert_eq!(folder.after("sum.asm", "step 1000; step; continue")["cpus"][0]["switches"], 12);
}

#[test]
fn next_and_finish_keep_count_of_recursion() {
    holds("next 4; assert p = call; next; assert p = back and total = 6; next; assert p = done");
    holds("step 5; assert p = sum; finish; assert p = back; step 2; finish; assert p = done");
    holds("break again; c; delete; next; assert p = add and total = 3");
    holds("break again; c; c; delete; finish; assert p = add and total = 3 and *(l-3) = 3");
}

#[test]
fn next_passes_over_an_interrupt_that_step_enters() {
    let folder = Folder::new();
    let wait = "cpu 1; break pingpong.asm:70 cpu 1; c; delete";
    folder.debug("pingpong", &format!("{wait}; next; assert l = 0")).succeeds();
    let entered =
        folder.debug("pingpong", &format!("{wait}; step; assert p = heard; break hit; c; bt"));
    entered.succeeds().says(&["#0", "in hit", "#1", "in heard", "#2", "<start+", "interrupted"]);
}

#[test]
fn a_breakpoint_stops_before_its_instruction() {
    holds("break start; c; assert p = start; break *back; c; assert p = back and total = 6");
    holds("break sum if *(l-3) = 1; c; assert *(l-3) = 1; c; assert switches = 12");
    holds("break SUM.ASM:13; break add; delete 2; c; assert p = done");
    let ran =
        sum().debug("sum.asm --cpus 3", "break leave cpu 0.2; c; bt; frame 2; x/d l-3; info b");
    ran.succeeds().says(&[
        "on cpu 0.2\n",
        "cpu 0.2]",
        "#3",
        "in sum",
        "#4",
        "<call>",
        "#2",
        "hits: 1",
    ]);
}

#[test]
fn a_watchpoint_names_the_change_and_its_writer() {
    let ran =
        sum().debug("sum.asm", "watch total; c; set total = 10; c; delete; watch switches; c");
    ran.succeeds().says(&["from 0 (%000000) to 1 ", "<add+1>", "from 10 ", "to 12 ", "to 30 "]);
    holds("watch sd:0 if total > 5; c; assert total = 6");
    holds("watch total.<13>; c; assert total = 6");
}

#[test]
fn registers_and_memory_are_set_and_shown() {
    let script = "set r3 = -2; set rp = 3; set e.<9> = 1; set sd:%20 = \"hi\"; set text[1] := 0x4142; \
        regs; x/2c text; x/x 16; x sd:15 2; print a; print/o @text + 1; print start; disasm call 1";
    let folder = sum();
    folder.debug("sum.asm", script).succeeds().says(&[
        "R3 A %177776     -2",
        "RP=3 PRIV DS CS K",
        "\"abAB\"",
        "0x6869",
        "sd:%000017  %000000 %064151",
        "a = 65534 (%177776, -2)",
        "= %000002",
        "<start> at sum.asm:7",
        "call:",
        "PCAL 2 <sum>",
    ]);
    assert_eq!(
        folder.after("sum.asm", "set total = 21; set p = done; c")["cpus"][0]["switches"],
        21
    );
    holds("set r0 = -1; assert r0 = -1 and r0 = %177777 and r0 <> 1; assert 7 \\ 4 << 1 = 7");
}

#[test]
fn the_buses_show_a_packet_on_its_way() {
    let script = "fail bus 0.x; break hit; c; delete; run 20us; info dynabus";
    let ran = Folder::new().debug("pingpong", script).succeeds();
    ran.says(&[
        "bus 0.x: failed",
        "bus 0.y: polling",
        "cpu 0.0: OUTQ wants bus x for packet 0 from 0 to 1",
    ]);
    let ran =
        Folder::new().debug("hello --nodes 2", "fail ci b; fail controller 0.1; info ci; info io");
    ran.succeeds().says(&["quiet", "failed", "controller 0.1: terminal", "failed"]);
}

#[test]
fn looking_and_stopping_change_nothing() {
    let folder = Folder::new();
    let script = "break heard; watch silence; c; bt; c; next 30; cpu 0; finish; step 50; x/99 0; \
        disasm; info maps; tick 3; run 1ms; delete; expect \"trips\"; c";
    assert_eq!(folder.after("pingpong", script)["digest"], folder.report("run pingpong")["digest"]);
}

#[test]
fn a_step_that_can_never_end_gives_up() {
    let folder = Folder::with("idle.asm", ".entry start\nstart: BIKE\nHALT\n");
    folder.debug("idle.asm", "step").succeeds().says(&["no instruction has run for 60s"]);
}

#[test]
fn a_failed_command_ends_the_script_with_status_1() {
    for (command, cause) in [
        ("assert total = 1", "`total = 1` is false: its left side is 0"),
        ("print totl", "did you mean `total`?"),
        ("print 1/0", "division by zero"),
        ("print $r8", "there is no register"),
        ("x 65536", "not an address"),
        ("set r0 = 65536", "does not fit in 16 bits"),
        ("break total", "is data, not code"),
        ("break sum if totl", "no symbol `totl`"),
        ("break sum.asm:99", "no code at or after line 99"),
        ("break other.asm:1", "unknown source file"),
        ("cpu 0.1", "there is no CPU 0.1"),
        ("fail ci a", "no Star Coupler"),
        ("delete 1", "no breakpoint"),
        ("frame 1", "the frames are 0 to 0"),
    ] {
        let folder = sum();
        folder
            .debug("sum.asm", &format!("tick; {command}; tick"))
            .fails(1, "script:2: ")
            .says(&[cause]);
        assert_eq!(folder.json("report.json")["time_s"], 1e-7);
    }
}

#[test]
fn commands_may_come_down_a_pipe() {
    let ran =
        sum().run_with_input("debug sum.asm", "\u{feff}STEP 3\r\n\tprint a # top\r\nquit\nbogus");
    ran.succeeds().says(&["a = 3 "]);
    sum()
        .run_with_input("debug sum.asm", "step\nbogus\n")
        .fails(2, "standard input:2: unknown command");
}
