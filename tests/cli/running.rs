//! Options, timed commands, exit statuses and the report.

use serde_json::json;

use crate::support::Folder;

#[test]
fn both_engines_give_one_digest_on_every_built_in_machine() {
    let folder = Folder::new();
    let machines = folder.machines();
    assert!(machines.len() >= 4);
    for machine in machines {
        for options in [
            "--for 200ms",
            "--for 7777700ns --cpus 4 --nodes 2 --threads 2 --at '1ms fail bus 0.x'",
        ] {
            let digest = |engine| {
                folder.report(&format!("run {machine} {options} --engine {engine}"))["digest"]
                    .take()
            };
            assert_eq!(digest("fast"), digest("lockstep"), "{machine} {options}");
        }
    }
}

#[test]
fn the_guest_has_standard_output_to_itself() {
    let folder = Folder::new();
    let ran = folder.run("run hello --at '1ms regs'").succeeds().says(&["R0 ", "cpu 0.0 halted"]);
    assert_eq!(ran.stdout, "Hello from the Tandem/16\n");
}

#[test]
fn bare_words_run_from_the_entry_point_and_fill_the_report() {
    // HALT; LDI 5; LDI 7; IADD; SSW; HALT
    let words: [u16; 6] = [0o74, 0o100005, 0o100007, 0o210, 0o27, 0o74];
    let folder = Folder::with("add.bin", words.map(u16::to_be_bytes).concat());
    let report = folder.report("run add.bin --entry %1 --cpus 2 --nodes 2 --at '1s fail cpu 0.0'");
    assert_eq!(report["time_s"], 3e-6);
    let cpu = &report["cpus"][3];
    for (key, value) in
        [("node", 1), ("cpu", 1), ("instructions", 5), ("cycles", 30), ("p", 6), ("switches", 12)]
    {
        assert_eq!(cpu[key], value, "{key}");
    }
    assert_eq!((&cpu["state"], &cpu["r"]), (&json!("halted"), &json!([12, 7, 0, 0, 0, 0, 0, 0])));
    assert_eq!(
        (&report["dynabus"][3]["bus"], &report["ci"][1]["path"]),
        (&json!("y"), &json!("b"))
    );
    assert_eq!(folder.report("run add.bin")["cpus"][0]["instructions"], 1);
}

#[test]
fn a_run_ends_at_its_time_or_at_quit() {
    let folder = Folder::with("script", "run 1ms\nbreak start\n");
    assert_eq!(folder.report("run sieve --for 1.5ms")["time_s"], 0.0015);
    assert_eq!(folder.report("run sieve --at '2ms quit' --script script")["time_s"], 0.002);
    assert_eq!(folder.report("debug sieve --script script")["time_s"], 0.001);
    assert_eq!(folder.after("sieve --for 3ms", "run 1s; assert 0")["time_s"], 0.003);
}

#[test]
fn traffic_leaves_a_failed_bus() {
    let folder = Folder::new();
    let report = folder.report("run pingpong --at '5ms FAIL BUS 0.X' --at '5ms report then.json'");
    let then = folder.json("then.json");
    assert_eq!(then["time_s"], 0.005);
    assert_eq!(then["dynabus"][1]["packets"], 0);
    assert_eq!(report["dynabus"][0]["packets"], then["dynabus"][0]["packets"]);
    assert!(report["dynabus"][1]["packets"].as_u64().unwrap() > 1800);
}

#[test]
fn the_seed_decides_the_noise() {
    let folder = Folder::new();
    let time = |seed| {
        folder.report(&format!("run pingpong --at '0 noise 0.x 5 5' --seed {seed}"))["time_s"]
            .take()
    };
    assert_eq!(time("0x10"), time("16"));
    assert_ne!(time("16"), time("17"));
}

#[test]
fn a_failed_machine_waits_for_its_repair() {
    let ran = Folder::new().run("run hello --at '0 fail node 0' --at '1s repair cpu 0.0'");
    assert_eq!(
        ran.succeeds().says(&["failed by command", "halted at 1.01"]).stdout.lines().count(),
        1
    );
}

#[test]
fn a_guest_that_crashes_gives_status_1_and_the_cause() {
    for (code, cause) in [
        (".word %270", "no handler for the instruction failure"),
        ("LDI 9\nSSW\nSFRZ", "SFRZ; switches %000011 (9)"),
    ] {
        let folder = Folder::with("crash.asm", format!(".entry start\nstart: NOP\n{code}\nHALT\n"));
        folder.run("run crash.asm --report r.json").fails(1, cause).says(&["<start+"]);
        assert_eq!(folder.json("r.json")["cpus"][0]["state"], "failed");
    }
    let flips = "--at '1ms flip sd:0 3' --at '1ms flip sd:0 4'";
    Folder::new().run(&format!("run sieve {flips}")).fails(1, "uncorrectable memory error");
}

#[test]
fn bad_options_give_status_2_and_the_cause() {
    let folder = Folder::with("notes.txt", "step\nstpe\n");
    for (line, cause) in [
        ("run seive", "did you mean `sieve`?"),
        ("run notes.txt", "must show it to be a machine file"),
        ("run missing.rom", "cannot read missing.rom"),
        ("run hello --cpus 17", "1 to 16"),
        ("run hello --nodes 0", "1 to 16"),
        ("run hello --for 5", "not a duration"),
        ("run hello --entry 60000", "no code at the entry point"),
        ("run hello --at '1ms step'", "cannot move the clock"),
        ("run hello --at '1h fail cpu 0.1'", "there is no CPU 0.1"),
        ("run hello --script notes.txt", "notes.txt:2: unknown command `stpe`"),
        ("run hello --report no/such/folder.json", "cannot write no/such/folder.json"),
    ] {
        assert_eq!(folder.run(line).fails(2, cause).stdout, "", "{line}");
    }
}

#[test]
fn a_damaged_image_is_refused() {
    let folder = Folder::with("a.asm", ".entry start\nstart: LDI 1\nSSW\nHALT\n");
    for name in ["a.rom", "a.hex"] {
        folder.run(&format!("build a.asm -o {name}")).succeeds();
        assert_eq!(folder.report(&format!("run {name}"))["cpus"][0]["switches"], 1);
        let whole = folder.read(name);
        let mut flipped = whole.clone();
        flipped[whole.len() / 3] ^= 1;
        for damaged in [&whole[..0], &whole[..7], &whole[..whole.len() - 3], &flipped] {
            folder.write(name, damaged);
            folder.run(&format!("run {name}")).fails(2, &format!("cannot load {name}: "));
        }
    }
    folder.write("odd.bin", [0, 0o74, 0]);
    folder.run("run odd.bin").fails(2, "cannot load odd.bin: ");
}

#[test]
fn taps_hold_the_same_whether_or_not_the_debugger_stops() {
    let folder = Folder::new();
    let options = |name| format!("pingpong --vcd {name}.vcd --pcap {name}.pcap");
    let report = folder.report(&format!("run {}", options("straight")));
    folder.after(&options("stopped"), "break hit; c; step 9; delete; expect \"round\"; c");
    for kind in ["vcd", "pcap"] {
        let straight = folder.read(&format!("straight.{kind}"));
        assert!(straight.len() as u64 > 32 * report["dynabus"][0]["packets"].as_u64().unwrap());
        assert!(straight == folder.read(&format!("stopped.{kind}")), "{kind}");
    }
}

#[test]
fn the_full_screen_is_refused_without_a_terminal() {
    Folder::new().run("debug hello --tui").fails(2, "--tui needs a terminal");
}
