//! `t16 availability`, against the textbook's formulae and the machines' wiring.

use serde_json::{Value, json};

use crate::support::Folder;

const MINUTES_A_YEAR: f64 = 525_600.0;

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn n_of_m_is_the_binomial_sum() {
    let result = Folder::new()
        .measured("availability 2-of-3 --mtbf node=90 --repair node=7 --response 3 --years 2000");
    let (up, down) = (0.9f64, 0.1f64);
    let expected = MINUTES_A_YEAR * (down.powi(3) + 3.0 * down * down * up);
    assert!((number(&result["total_min"]) - expected).abs() < 1e-6, "{result}");
    assert_eq!(result["agrees"], true);
    assert!(number(&result["simulated_min"]["margin"]) < 0.05 * expected, "{result}");
}

#[test]
fn each_doubling_cuts_downtime_and_the_simulation_agrees() {
    let result = Folder::new().measured("reproduce availability");
    let figures = |ending: &str| {
        let rows = result["rows"].as_array().unwrap().iter();
        let rows = rows.filter(|row| row["figure"].as_str().unwrap().ends_with(ending));
        rows.map(|row| number(&row["measured"])).collect::<Vec<_>>()
    };
    let [exact, simulated, margins] = ["closed form", "simulated", "plus or minus"].map(figures);
    assert_eq!(exact.len(), 16);
    for at in 0..exact.len() {
        assert!((exact[at] - simulated[at]).abs() <= margins[at], "comparison {at}");
    }
    assert!(exact[..4].is_sorted_by(|more, less| *more > 2.0 * less), "{exact:?}");
    assert!(100.0 * exact[3] < exact[0], "the paper's two orders of magnitude");
    // A silent member is waited for as long as the reconnect interval, which is 10 s.
    assert!((8.0..15.0).contains(&figures("a node is missed and removed")[0]));
}

#[test]
fn single_points_of_failure_follow_the_votes_and_the_cables() {
    let points = |text: &str| {
        let folder = Folder::with("m.toml", format!("image = 'builtin:guardian'\n{text}"));
        folder.measured("availability m.toml --years 40")["single_points_of_failure"].take()
    };
    assert_eq!(points("cpus = 2"), json!([]));
    assert_eq!(
        points("nodes = 2\n[ci]\npaths = 1"),
        json!(["cpu 0.0", "port 0", "cpu 1.0", "port 1", "ci a"])
    );
    assert_eq!(
        points("nodes = 2\n[ethernet]\n[[node]]\nid = 1\nvotes = 1\n[[node]]\nid = 0\nvotes = 1"),
        json!(["cpu 0.0", "port 0", "cpu 1.0", "port 1", "ethernet"])
    );
}

#[test]
fn what_cannot_be_reckoned_is_refused() {
    let folder = Folder::new();
    folder.run("availability hello").fails(2, "does not run Guardian");
    folder.run("availability 4-of-3").fails(2, "N is from 1 to M");
    folder.run("availability --mtbf disk=5").fails(2, "did you mean `disc`");
    folder.run("availability model1 --mtbf cpu=5").fails(2, "no element of the kind `cpu`");
    folder.run("availability vaxcluster --need 4").fails(2, "--need is 4");
}
