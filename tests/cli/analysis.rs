//! Profiles and traces.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::debugging::sum;
use crate::support::Folder;

const BOOKING: &str =
    "type \"hotel /name $desk/\"; type \"book gray 1/2\"; expect \"BOOKED\"; fail cpu 3; run 3s";

fn stacks(folder: &Folder) -> BTreeMap<String, u64> {
    let text = String::from_utf8(folder.read("folded")).unwrap();
    let row =
        |line: &str| line.rsplit_once(' ').map(|(stack, n)| (stack.into(), n.parse().unwrap()));
    text.lines().map(|line| row(line).unwrap()).collect()
}

#[test]
fn a_profile_gives_each_cycle_to_its_stack() {
    let folder = sum();
    let cycles = |script| folder.after("sum.asm", script)["cpus"][0]["cycles"].as_u64().unwrap();
    let (in_sum, all) = (cycles("break back; c") - cycles("step 5"), cycles("c"));
    folder.run("run sum.asm --profile folded").succeeds().says(&["(100.0%)", "  sum\n"]);
    let stacks = stacks(&folder);
    let of =
        |part: &str| stacks.iter().filter(|it| it.0.contains(part)).map(|it| it.1).sum::<u64>();
    assert_eq!((of(""), of(";sum")), (all, in_sum));
    assert!(stacks.contains_key("cpu 0.0;(program);call;sum;sum;sum;sum"), "{stacks:?}");
    folder.debug("sum.asm", "step; profile to 1s").fails(1, "the history runs from 0ns to");
}

#[test]
fn a_profile_under_guardian_tells_processes_and_handlers_apart() {
    let folder = Folder::new();
    let ran = folder.debug("nonstop", &format!("{BOOKING}; profile from 0s to 3s; profile folded"));
    ran.succeeds().says(&["of 120000000 cycles"]);
    let stacks = stacks(&folder);
    for (start, part) in [
        ("cpu 0.2;2,", "$ROOMS (HOTELSRV);HOTELSRV`"),
        ("cpu 0.0;0,", "$DESK (HOTEL);HOTEL`"),
        ("cpu 0.1;(interrupts);dispatcher;send^all", ""),
        ("cpu 0.2;(interrupts);(emptying an INQ)", ""),
    ] {
        assert!(
            stacks.keys().any(|it| it.starts_with(start) && it.contains(part)),
            "{start}{part}"
        );
    }
}

#[test]
fn a_trace_has_every_packet_and_follows_messages_across_cpus() {
    let folder = Folder::new();
    let report = folder.after("nonstop --trace trace.json", BOOKING);
    let trace = folder.json("trace.json");
    let events = trace["traceEvents"].as_array().unwrap();
    let of = |kind: &'static str| events.iter().filter(move |it| it["cat"] == kind);
    let packets =
        report["dynabus"].as_array().unwrap().iter().map(|it| it["packets"].as_u64().unwrap());
    assert_eq!(of("packet").count() as u64, packets.sum::<u64>());
    assert!(
        of("process").any(|it| it["name"].as_str().unwrap().contains("$ROOMS") && it["tid"] == 3)
    );

    let ns = |event: &Value, key| (event[key].as_f64().unwrap() * 1e3).round() as u64;
    let mut busy: Vec<_> = of("process")
        .chain(of("interrupt"))
        .map(|it| (it["tid"].as_u64(), ns(it, "ts"), ns(it, "dur")))
        .collect();
    busy.sort_unstable();
    assert!(
        busy.windows(2).all(|pair| pair[0].0 != pair[1].0 || pair[0].1 + pair[0].2 <= pair[1].1)
    );

    let mut arrows: BTreeMap<_, String> = BTreeMap::new();
    for event in of("arrow") {
        *arrows.entry(event["id"].as_u64()).or_default() +=
            &format!("{}{} ", event["ph"].as_str().unwrap(), event["tid"]);
    }
    assert!(arrows.values().any(|it| it == "s1 t3 t3 f1 "), "{arrows:?}");
    assert!(arrows.values().all(|it| it.starts_with('s') && it.matches('f').count() <= 1));
}

#[test]
fn a_trace_has_the_frames_of_an_ethernet() {
    let folder = Folder::new();
    let report = folder.report("run lavc --for 2s --trace trace.json");
    let trace = folder.json("trace.json");
    let events = trace["traceEvents"].as_array().unwrap();
    let frames = events.iter().filter(|it| it["args"]["attempts"].is_u64()).count();
    assert!(frames > 0);
    assert_eq!(report["ethernet"]["packets"], frames);
}
