//! `save` and `load`.

use crate::support::Folder;

#[test]
fn a_snapshot_goes_on_to_the_digest_of_an_unbroken_run() {
    let folder = Folder::new();
    for machine in folder.machines() {
        let target = format!("{machine} --cpus 2 --nodes 2 --seed 5 --at '0 noise 0.x 20 20'");
        let unbroken = folder.report(&format!("run {target} --for 50ms"));
        for pause in ["tick 0x3", "run 1234567ns"] {
            let saved = folder.after(&target, &format!("{pause}; save s.snap"));
            assert_ne!(saved["digest"], unbroken["digest"]);
            // Another machine is loaded over, to show that the file needs nothing else.
            let loaded = folder.after("hello --for 50ms", "load s.snap; continue");
            assert_eq!(loaded["digest"], unbroken["digest"], "{machine} after {pause}");
            assert_eq!(loaded["machine"], unbroken["machine"]);
        }
        assert_eq!(folder.report("run s.snap --for 50ms")["digest"], unbroken["digest"]);
    }
}

#[test]
fn going_back_brings_the_symbols_and_the_timed_commands() {
    let folder = Folder::new();
    let target = "pingpong --at '2ms fail bus 0.x'";
    let straight = folder.after(target, "run 1ms; save s.snap; run 4ms");
    let twice = folder.after(target, "run 5ms; load s.snap; run 4ms");
    assert_eq!(twice["digest"], straight["digest"]);
    folder.debug("hello", "load s.snap; break hit; c").succeeds().says(&["breakpoint 1 on cpu"]);
}

#[test]
fn a_damaged_snapshot_is_refused() {
    let folder = Folder::new();
    folder.after("hello", "save s.snap");
    let whole = folder.read("s.snap");
    let changed = |at: usize| [&whole[..at], &[whole[at] ^ 4], &whole[at + 1..]].concat();
    for (damaged, cause) in [
        (Vec::new(), "not a t16 snapshot"),
        (whole[..whole.len() - 1].to_vec(), "cut short or damaged"),
        (changed(whole.len() / 2), "cut short or damaged"),
        (changed(11), "format version"),
    ] {
        folder.write("s.snap", damaged);
        folder
            .debug("hello", "load s.snap")
            .fails(2, "script:1: cannot load s.snap")
            .says(&[cause]);
        folder.run("run s.snap").fails(2, cause);
    }
}
