//! Faults that other lock managers and clusters have had, and the campaigns.

use serde_json::Value;

use super::{check, play};
use crate::support::Folder;

/// The sum of each tally over some seeds, which must all pass.
fn campaign(options: &str) -> impl Fn(&str) -> u64 + use<> {
    let ran = Folder::new().run(&format!("campaign {options} --json")).succeeds();
    let verdicts: Vec<Value> =
        ran.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert!(
        verdicts
            .iter()
            .all(|it| it["faults"].as_u64() > Some(0) && it["operations"].as_u64() > Some(20))
    );
    move |key| verdicts.iter().filter_map(|verdict| verdict["tally"][key].as_u64()).sum()
}

#[test]
fn seeds_pass_with_deadlocks_and_lost_values_among_them() {
    let tally = campaign("locks --seeds 0..6");
    assert!(tally("transitions") > 0 && tally("victims") > 0 && tally("invalid values") > 0);
}

#[test]
fn without_the_quorum_check_two_sides_grant_one_lock() {
    let ran = Folder::new().run("campaign locks-noquorum --seeds 0..6").fails(1, "seeds failed");
    assert!(
        ran.stdout.contains("had it too") && ran.stdout.contains(", though worker"),
        "{}",
        ran.stdout
    );
}

#[test]
fn a_second_node_fails_at_each_step_of_a_rebuild() {
    assert!(campaign("locks-steps --seeds 8..24 --shard 1/4")("during a rebuild") == 4);
}

#[test]
fn a_node_joins_while_the_rebuild_after_a_failure_goes_on() {
    assert!(campaign("locks-steps --seeds 8..20 --shard 3/4")("abandoned rebuilds") >= 2);
}

/// A sender drops what it has queued when it commits, and the CI keeps order, so it would take several
/// faults in the right milliseconds to deliver such a message. Node 2 is made to stamp one as old.
#[test]
fn a_message_from_an_earlier_configuration_is_dropped() {
    let played = check(
        "",
        "enq a p@0 r NL         # a granted NL ''
        enq b q@2 r NL          # b granted NL ''
        cpu 2.0
        process $SCA
        set cnx^wire^epoch = 0
        convert b EX
        convert a EX noqueue    # a granted EX ''
        fail node 1
        run 40s
        deq a value=v           # b granted EX 'v'",
    );
    assert_eq!(played[5].messages, 1, "it crossed the wire, and had no answer");
}

/// `disc` has its directory entry on node 1. A link that is down holds a message in flight.
#[test]
fn a_process_that_cancels_or_exits_with_a_request_in_flight_leaves_no_lock() {
    check(
        "",
        "enq keep m@0 disc NL       # keep granted NL ''
        fail link 1-2
        enq lookup p@2 disc EX      # NONEXPR
        exit p@2
        repair link 1-2
        run 5s
        enq near q@2 disc NL        # near granted NL ''
        fail link 0-2
        enq remote p@2 disc EX      # NONEXPR
        exit p@2
        repair link 0-2
        run 5s
        convert keep EX noqueue     # keep granted EX ''
        convert near PR
        enq waiter r@2 disc PR
        fail link 0-2
        deq keep
        cancel waiter               # waiter cancelled
        cancel near                 # | CANCELGRANT
        repair link 0-2
        run 5s                      # near cancelled | near granted PR ''
        deq near
        enq last s@1 disc EX noqueue  # last granted EX ''",
    );
}

#[test]
fn of_two_readers_that_convert_to_ex_one_is_the_victim_and_keeps_pr() {
    check(
        "",
        "enq a p@1 r PR      # a granted PR ''
        enq b q@2 r PR       # b granted PR ''
        convert a EX
        convert b EX
        run 9s
        run 30s              # b deadlock
        convert b PR         # b granted PR ''
        deq b                # a granted EX ''",
    );
}

/// The search goes from p to q, and is held up on its way to r. By the time that r waits for p, q no
/// longer waits for r.
#[test]
fn a_cycle_whose_edges_never_existed_together_has_no_victim() {
    check(
        "",
        "enq a p@0 A EX      # a granted EX ''
        enq keep m@0 B NL    # keep granted NL ''
        enq b q@1 B EX       # b granted EX ''
        enq hold n@1 C NL    # hold granted NL ''
        enq c r@2 C EX       # c granted EX ''
        enq pb p@0 B EX
        run 5s
        enq qc q@1 C EX
        run 4500ms
        fail link 1-2
        run 1500ms
        cancel qc            # qc cancelled
        enq ra r@2 A EX
        repair link 1-2
        run 30s
        deq b                # pb granted EX ''",
    );
}

#[test]
fn a_dead_writer_leaves_no_old_value_marked_valid() {
    for master in 0..3 {
        check(
            "",
            &format!(
                "enq keep m@{master} r NL  # keep granted NL ''
                enq a p@0 r EX             # a granted EX ''
                convert a PW value=old     # a granted PW
                enq b q@1 r CR             # b granted CR 'old'
                convert a PW value=new     # a granted PW
                enq c s@2 r PR
                fail node 0
                run 60s                    # c granted PR invalid | c granted PR 'new'
                convert b CR               # b granted CR invalid | b granted CR 'new'
                convert c PW               # c granted PW invalid | c granted PW 'new'
                deq c value=mended
                convert b PR               # b granted PR 'mended'"
            ),
        );
    }
}

#[test]
fn the_minority_has_stopped_before_its_locks_are_granted_again() {
    // Node 0 goes on hearing the others, and masters `own`, so only the lack of quorum stops it.
    let mut scenario = String::from(
        "enq a p@0 r EX\nenq own p@0 own NL\nenq b q@1 r EX\nfail link 0>1\nfail link 0>2\n",
    );
    scenario += &"run 200ms\nconvert own NL\n".repeat(160);
    let played =
        play("", &(scenario + "repair link 0>1\nrepair link 0>2\nrun 30s\nenq c p@0 r PR noqueue"));
    let last = |event: &str| {
        played.iter().rposition(|line| line.events.iter().any(|it| it.starts_with(event)))
    };
    assert!(Some(8) < last("own granted") && last("own granted") < last("b granted EX"));
    assert_eq!(played.last().unwrap().status, "NOTQUEUED", "node 0 has rejoined, with no lock");
}

#[test]
fn in_every_split_only_a_side_with_most_of_the_votes_works() {
    const VOTES: [u32; 4] = [2, 2, 1, 1];
    let folder = Folder::new();
    let nodes = VOTES
        .iter()
        .enumerate()
        .map(|(id, votes)| format!("[[node]]\nid = {id}\nvotes = {votes}\n"));
    let machine =
        "version = 1\nimage = \"builtin:guardian\"\nnodes = 4\ncpus = 1\nreconnect_s = 2\n[port]\n";
    folder.write("m.toml", format!("{machine}{}", nodes.collect::<String>()));
    for split in 1..8 {
        let side = |node: usize| split >> node & 1;
        let pairs =
            (0..4).flat_map(|a| (0..a).map(move |b| (a, b))).filter(|&(a, b)| side(a) != side(b));
        let cuts: String = pairs.map(|(a, b)| format!("fail link {a}-{b}\n")).collect();
        let tries: String =
            (0..4).map(|node| format!("enq l{node} p@{node} r{node} EX\n")).collect();
        let played = play(
            &format!("--machine '{}'", folder.path("m.toml").display()),
            &format!("{cuts}run 30s\n{tries}"),
        );
        for (node, line) in played[played.len() - 4..].iter().enumerate() {
            let votes: u32 = (0..4).filter(|&it| side(it) == side(node)).map(|it| VOTES[it]).sum();
            assert_eq!(
                line.status,
                if votes > 3 { "NORMAL" } else { "PENDING" },
                "split {split}, node {node}"
            );
        }
    }
}
