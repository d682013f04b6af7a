//! `t16 measure` and `t16 reproduce`, as a user runs them.

use serde_json::Value;

use crate::support::Folder;

const TICK_US: f64 = 0.8 / 7.0;
const TRACE: &str = "time_us,node,transmit_us\n0,2,80\n8,6,8\n800,0,16\n";

impl Folder {
    /// The first four columns of an event file: node, requested, started and ended.
    fn events(&self, name: &str) -> Vec<[f64; 4]> {
        let row = |line: &str| {
            let mut fields = line.split(',');
            [(); 4].map(|()| fields.next().unwrap().parse().unwrap())
        };
        self.text(name).lines().skip(1).map(row).collect()
    }

    fn assert_refused(&self, arguments: &str, cause: &str) {
        assert_eq!(self.run(arguments).fails(2, cause).stdout, "");
    }

    fn assert_engines_agree(&self, arguments: &str) {
        let [fast, lockstep] = ["fast", "lockstep"].map(|engine| {
            let result =
                self.measured(&format!("{arguments} --engine {engine} --events e.csv --vcd s.vcd"));
            (result, self.text("e.csv"), self.text("s.vcd"))
        });
        assert!(fast == lockstep, "the engines differ on {arguments}");
    }
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn assert_near(measured: f64, expected: f64, tolerance: f64) {
    assert!((measured - expected).abs() <= tolerance, "{measured} is not {expected}");
}

#[test]
fn the_arbitration_paper_is_reproduced() {
    let folder = Folder::new();
    let result = folder.measured("reproduce arbitration --html page.html");
    let rows = result["rows"].as_array().unwrap();
    let published = || rows.iter().filter(|row| !row["published"].is_null());
    assert_eq!(published().count(), 20);
    for row in published() {
        let tolerance = match row["unit"].as_str().unwrap() {
            // Idle time is what is left over, so it carries the error of the other three.
            "s" if row["figure"].as_str().unwrap().contains("idle") => 0.15,
            "s" => 0.02,
            "ratio" => 0.04,
            _ => 0.15,
        };
        let error = number(&row["measured"]) / number(&row["published"]) - 1.0;
        assert!(error.abs() < tolerance, "{row}");
    }
    assert_eq!(rows[0]["measured"], folder.measured("measure ci 1.1")["total_s"]);
    let figure = |name: &str| {
        number(&rows.iter().find(|row| row["figure"] == format!("run {name}")).unwrap()["measured"])
    };
    for [less, more] in [
        ["alike mean response, node 0", "alike mean response, node 15"],
        ["1.3 mean response, two paths", "1.3 mean response"],
        ["1.3 mean response, central control", "1.3 mean response"],
        ["1.2 collisions", "1.2 collisions, cable of 7 ticks"],
        ["1.2 mean response", "1.2 mean response, slot of 16 ticks"],
    ] {
        assert!(1.2 * figure(less) < figure(more), "{less}; {more}");
    }
    let page = folder.text("page.html");
    assert!(page.contains("<td>run 1.1 total time</td>") && page.contains("<svg"));
}

#[test]
fn central_control_grants_in_order_of_request_after_one_slot() {
    let folder = Folder::with("t.csv", TRACE);
    folder.run("measure ci t.csv --central --events e.csv").succeeds();
    let (events, slot) = (folder.events("e.csv"), 10.0 * TICK_US);
    for (event, started) in events.iter().zip([slot, 80.0 + 2.0 * slot, 800.0 + slot]) {
        assert_near(event[2], started, 0.001);
    }
    assert_eq!(events.len(), 3);
}

#[test]
fn a_warm_up_leaves_out_what_came_before_it() {
    let result = Folder::with("t.csv", TRACE).measured("measure ci t.csv --warm-up 400us");
    assert_eq!(result["packets"], 1);
    assert_near(1e6 * number(&result["busy_s"]), 16.0, 0.001);
}

#[test]
fn a_trace_gives_the_times_that_the_rule_predicts() {
    let folder = Folder::with("t.csv", TRACE);
    let result = folder.measured("measure ci t.csv --events e.csv");
    // Node 2 counts 19 slots. Node 6 loses its first attempt, and counts 23 from the silence.
    let ticks = [[2, 0, 190, 890], [6, 70, 1120, 1190], [0, 7000, 7170, 7310]];
    let events = folder.events("e.csv");
    assert_eq!(events.len(), ticks.len());
    for (event, ticks) in events.iter().zip(ticks) {
        assert_eq!(event[0], f64::from(ticks[0]));
        (1..4).for_each(|column| {
            assert_near(event[column], f64::from(ticks[column]) * TICK_US, 1e-4)
        });
    }
    for (key, ticks) in
        [("total_s", 7310), ("busy_s", 910), ("arbitration_s", 590), ("idle_s", 5810)]
    {
        assert_near(number(&result[key]) * 1e6, f64::from(ticks) * TICK_US, 1e-6);
    }
    assert_near(number(&result["nodes"][2]["response_us"]["p50"]), 1120.0 * TICK_US, 1e-6);
}

#[test]
fn a_trace_reads_the_same_however_it_was_saved() {
    let expected = Folder::with("t.csv", TRACE).measured("measure ci t.csv");
    let utf16 = format!("\u{feff}{TRACE}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for saved in [
        utf16,
        TRACE.replace('\n', "\r").replace(',', "\t").into_bytes(),
        b"Caf\xe9\r\nNode;Time_us;Transmit_us;note\r\n0;800,0;16;\"a;b\"\r\n;;\r\n2;0;80\r\n6;8;8"
            .to_vec(),
        b"# time_us  node  transmit_us\n 0  2  8e1\n# a comment\n 8  6.0  8\n 800  0x0  16\n"
            .to_vec(),
        b"time_us;node;transmit_us\n0,000;2;80,000\n8,000;6;8,000\n800,000;0;16,000".to_vec(),
        TRACE.replace("800", "\"800,0\"").into_bytes(),
        b"# columns: time_us node transmit_us\n0 2 80\n8 6 8\n800 0 16".to_vec(),
        format!("# columns: node time_us transmit_us\n{TRACE}").into_bytes(),
        format!("Trace of time_us node and transmit_us\nby a probe\n\n{TRACE}").into_bytes(),
        TRACE.replace("us\n", "us\n# node,time_us,transmit_us\n").into_bytes(),
    ] {
        assert_eq!(Folder::with("t.csv", saved).measured("measure ci t.csv"), expected);
    }
}

#[test]
fn a_trace_whose_numbers_could_mean_two_things_is_refused() {
    for (rows, cause) in [
        ("0;1;6,4\n1.200;3;60", ":3: `1.200` has another decimal mark than `6,4` on line 2"),
        ("0;1;6\n10,125;3;60", ":3: `10,125` could be 10.125 or 10125"),
        ("950;1;6\n1.200;3;60", ":3: `1.200` could be 1.200 or 1200"),
        ("1.200,5;3;60", ":2: `time_us` is `1.200,5`"),
    ] {
        let folder = Folder::with("t.csv", format!("time_us;node;transmit_us\n{rows}"));
        folder.assert_refused("measure ci t.csv", cause);
    }
}

#[test]
fn a_lone_node_behaves_as_queueing_theory_says() {
    let workload = "[[NODE]]\nID = 3\ntransmit_us = 40\ninterval_us = 125\n";
    let result = Folder::with("w.toml", workload).measured("measure ci w.toml");
    // Pollaczek and Khinchine: the service time is 20 quiet slots and an exponential transmission.
    let service = 200.0 * TICK_US + 40.0;
    let wait = (service * service + 40.0 * 40.0) / (2.0 * (125.0 - service));
    assert_eq!(result["nodes"][0]["packets"], 200_000);
    assert_near(number(&result["nodes"][0]["response_us"]["mean"]), service + wait, 2.0);
}

#[test]
fn both_engines_give_the_same_ci_events_and_signals() {
    let frames = "requests = 300\npaths = 2\ncable_delay_ticks = 3\nerror_rate = 0.1\nnode = [\n\
        {id = 1, frame_bytes = 500, interval_us = 90},\n{id = 9, frame_bytes = 40, interval_us = 70}]";
    Folder::with("w.toml", frames).assert_engines_agree("measure ci w.toml");
    Folder::with("t.csv", TRACE).assert_engines_agree("measure ci t.csv");
    for run in t16_lab::ci::RUNS {
        Folder::new().assert_engines_agree(&format!("measure ci {} --requests 300", run.name));
    }
}

#[test]
fn the_seed_decides_the_run() {
    let total = |seed| {
        Folder::new().measured(&format!("measure ci --requests 99 --seed {seed}"))["total_s"].take()
    };
    assert_eq!(total("16"), total("0x10"));
    assert_ne!(total("16"), total("17"));
}

#[test]
fn a_bad_ci_workload_is_refused_with_its_line_and_cause() {
    let node = "[[node]]\nid = 0\ntransmit_us = 5\ninterval_us = 100\n";
    for (text, cause) in [
        (String::new(), "w.toml: it has no nodes"),
        (format!("version = 2\n{node}"), ":1: `version` is 2"),
        (
            format!("\nquiet_slot_ticks = 6\n{node}"),
            ":2: `quiet_slot_ticks` is 6; it must be from 7 to 64",
        ),
        (format!("requests = -1\n{node}"), ":1: invalid value"),
        (format!("{node}{node}"), ":6: `id` 0 is used twice"),
        (node.replace("100", "nan"), ":4: `interval_us` is NaN"),
        (node.replace("id = 0", "id = 16"), ":2: `id` is 16; it must be from 0 to 15"),
        (node.replace("transmit_us", "transmit"), ":3: unknown key `transmit`"),
        (node.replace("100", "1e9"), "more than a year"),
    ] {
        Folder::with("w.toml", text).assert_refused("measure ci w.toml", cause);
    }
    for (row, cause) in [
        ("1,16,5", ":5: `node` is 16"),
        ("-1,1,5", ":5: `time_us` is -1"),
        ("1,1,0", ":5: `transmit_us` is 0"),
        ("1,1", ":5: `transmit_us` has no value"),
        ("1,5,1,5", ":5: the row has 4 fields"),
        ("#DIV/0!,1,5", ":5: `time_us` is `#DIV/0!`"),
        ("\"1,1,5", ":5: a quotation mark"),
    ] {
        Folder::with("t.csv", format!("{TRACE}{row}")).assert_refused("measure ci t.csv", cause);
    }
    let folder = Folder::with("t.csv", "time,node,transmit_us\n");
    folder.assert_refused("measure ci t.csv --events e.csv", ":1: the header has no `time_us`");
    assert!(!folder.path("e.csv").exists());
    folder.assert_refused("measure ci 1.4", "unknown workload `1.4`");
    folder.assert_refused("measure ci gone.toml", "cannot read gone.toml");
    folder.assert_refused("measure ci --paths 3", "`paths` is 3");
    folder.assert_refused("reproduce arbitraton", "did you mean `arbitration`");
    Folder::with("t.csv", TRACE).assert_refused("measure ci t.csv --events ./t.csv", "named twice");
}

#[test]
fn the_name_of_a_workload_stays_text_in_a_plot() {
    let folder = Folder::with("a&b.csv", TRACE);
    folder.measured("measure ci a&b.csv --plot p.svg");
    assert!(folder.text("p.svg").contains("CI workload a&amp;b.csv"));
}

const WORD_US: f64 = 2.0 / 13.5;

#[test]
fn a_dynabus_carries_one_packet_at_a_time_at_its_own_speed() {
    let folder = Folder::new();
    let result = folder.measured("measure dynabus saturate --requests 160 --events e.csv");
    let events = folder.events("e.csv");
    assert_eq!((events.len(), &result["packets"]), (160 * 8, &Value::from(160 * 8)));
    assert_near(number(&result["busy_s"]) * 1e6, 1280.0 * 16.0 * WORD_US, 1e-6);
    for (&[_, requested, started, ended], &[_, _, next, _]) in events.iter().zip(&events[1..]) {
        assert_near(ended - started, 16.0 * WORD_US, 2e-4);
        assert!(requested < started && ended < next);
        // Polling is fair: nobody waits for more than a packet from each of the seven others.
        assert!(started - requested < (7.0 * 17.0 + 16.0 + 2.0) * WORD_US, "{requested} {started}");
    }
}

#[test]
fn a_second_bus_helps_and_a_full_inq_holds_senders_off() {
    let [saturate, dual, hotspot] = ["saturate", "dual", "hotspot"]
        .map(|name| Folder::new().measured(&format!("measure dynabus {name} --requests 240")));
    let total = |result: &Value| number(&result["total_s"]);
    assert!(total(&dual) < 0.9 * total(&saturate) && total(&hotspot) > 3.0 * total(&saturate));
    assert!(number(&hotspot["refusals"]) > number(&hotspot["packets"]));
}

#[test]
fn a_dynabus_workload_sets_each_cpus_rate_bus_and_receiver() {
    let workload = "requests = 3000\n[[cpu]]\nid = 0\ninterval_us = 400\npackets = 2\n\
        [[CPU]]\nid = 3\nto = 1\nbus = \"Y\"\ninterval_us = 30000\ninterval_distribution = \"fixed\"";
    let folder = Folder::with("w.toml", workload);
    folder.measured("measure dynabus w.toml --events e.csv");
    let requests = |cpu: f64| -> Vec<f64> {
        folder
            .events("e.csv")
            .iter()
            .filter(|event| event[0] == cpu)
            .map(|event| event[1])
            .collect()
    };
    let (fast, slow) = (requests(0.0), requests(3.0));
    assert_eq!((fast.len(), slow.len()), (2 * 2961, 39));
    assert_near(fast[fast.len() - 1] / 2961.0, 400.0, 25.0);
    slow.windows(2).for_each(|pair| assert_near(pair[1] - pair[0], 30000.0, 100.0));
    let rows = |route: &str| folder.text("e.csv").matches(route).count() as f64;
    assert_eq!(rows(",1,y,"), 39.0);
    for route in [",1,x,", ",2,x,", ",3,x,"] {
        assert_near(rows(route), 2.0 * 2961.0 / 3.0, 200.0);
    }
}

#[test]
fn a_receiver_takes_more_packets_than_one_table_entry_holds() {
    let workload = "requests = 6\n[[cpu]]\nid = 0\ninterval_us = 0\npackets = 2000";
    assert_eq!(
        Folder::with("w.toml", workload).measured("measure dynabus w.toml")["packets"],
        12_000
    );
}

#[test]
fn both_engines_give_the_same_dynabus_events_and_signals() {
    for workload in t16_lab::dynabus::BUILT_IN {
        Folder::new()
            .assert_engines_agree(&format!("measure dynabus {} --requests 100", workload.name));
    }
    Folder::new().assert_engines_agree("measure dynabus pingpong --for 20ms");
}

#[test]
fn any_rom_can_be_the_load_on_the_dynabus() {
    let result = Folder::new().measured("measure dynabus pingpong");
    assert_eq!([&result["nodes"][0]["packets"], &result["nodes"][1]["packets"]], [1000, 1000]);
    let failed = Folder::with("stop.asm", "SFRZ").run("measure dynabus stop.asm");
    assert_eq!(failed.status, 1);
}

#[test]
fn a_bad_dynabus_workload_is_refused_with_its_line_and_cause() {
    let cpu = "[[cpu]]\nid = 2\ninterval_us = 100\n";
    for (text, cause) in [
        (String::new(), "it has no senders"),
        (format!("cpus = 2\n{cpu}"), ":3: `id` is 2; it must be from 0 to 1"),
        (format!("{cpu}to = 4294967295"), ":4: `to` is 4294967295; it must be from 0 to 15"),
        (format!("{cpu}packets = 0"), ":4: `packets` is 0"),
        (format!("{cpu}bus = \"z\""), ":4: unknown choice `z`"),
        (format!("{cpu}{cpu}"), ":5: `id` 2 is used twice"),
    ] {
        Folder::with("w.toml", text).assert_refused("measure dynabus w.toml", cause);
    }
    Folder::new().assert_refused("measure dynabus unifrom", "did you mean `uniform`");
    Folder::new().assert_refused("measure dynabus --requests 0", "`requests` is 0");
    Folder::new().assert_refused("measure dynabus --for 1s", "--for is for a ROM");
    Folder::new()
        .assert_refused("measure dynabus pingpong --requests 5", "--requests is for a workload");
}
