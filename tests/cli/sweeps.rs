//! `t16 sweep`, against the single measurements that it repeats.

use serde_json::Value;

use crate::support::Folder;

#[test]
fn a_row_is_the_mean_and_interval_of_the_measurements_at_its_values() {
    let folder = Folder::new();
    let values = "--vary quiet_slot_ticks=8..=12:4 --vary requests=3000";
    let common = "ci 1.2 --warm-up 50ms";
    folder
        .run(&format!("sweep {common} {values} --seeds 4..6 --csv s.csv --plot s.svg"))
        .succeeds();
    let [one, other] = [4, 5].map(|seed| {
        let line = format!("measure {common} --quiet-slot-ticks 12 --requests 3000 --seed {seed}");
        folder.measured(&line)["response_us"]["mean"].as_f64().unwrap()
    });
    let csv = folder.text("s.csv");
    let rows: Vec<Vec<&str>> = csv.lines().map(|row| row.split(',').collect()).collect();
    let titles = ["quiet_slot_ticks", "requests", "seeds", "response_us", "response_us_ci95"];
    assert_eq!(
        (rows.len(), &rows[0][..5], &rows[2][..3]),
        (3, &titles[..], &["12", "3000", "2"][..])
    );
    // Student's t for one degree of freedom is 12.7062.
    let expected = [(one + other) / 2.0, 12.7062 * (one - other).abs() / 2.0];
    for (cell, expected) in rows[2][3..].iter().zip(expected) {
        assert!((cell.parse::<f64>().unwrap() / expected - 1.0).abs() < 1e-5, "{cell} {expected}");
    }
    assert!(folder.text("s.svg").contains("quiet_slot_ticks"));
}

#[test]
fn a_factor_scales_each_sender_of_a_workload() {
    let line =
        "sweep dynabus uniform --vary cpus=4 --vary requests=400 --vary cpu.interval_us*=1,3";
    let ran = Folder::new().run(&format!("{line} --seeds 0 --json")).succeeds();
    let rate = |line| {
        serde_json::from_str::<Value>(line).unwrap()["figures"]["packets_per_s"].as_f64().unwrap()
    };
    let rates: Vec<f64> = ran.stdout.lines().map(rate).collect();
    assert!((2.7..3.3).contains(&(rates[0] / rates[1])), "{rates:?}");
}

#[test]
fn a_bad_value_is_refused_before_anything_runs() {
    let folder = Folder::new();
    for (line, cause) in [
        ("ci 1.1 --vary path=1", "did you mean `paths`"),
        ("ci 1.1 --vary paths=1,3", "with paths=3"),
        ("ci 1.1 --vary paths=1 --vary paths=2", "varied twice"),
        ("ci 1.1 --vary requests=1..1000 --vary error_rate=0..1:0.001", "100000 combinations"),
        ("ci 1.1 --vary paths=1 --shard 1/2", "needs a --journal"),
        ("ci 1.1 --vary paths=1 --csv no/s.csv", "cannot write no/s.csv"),
        ("run nonstop --vary cpus=2", "would run for ever"),
        ("run nonstop --vary memory_kb=640,7 --for 1s", "with memory_kb=7"),
    ] {
        assert_eq!(folder.run(&format!("sweep {line}")).fails(2, cause).stdout, "");
    }
}
