//! Shared discs, as an operator meets them, and the campaign `storage`.

use serde_json::Value;

use crate::support::Folder;

#[test]
fn seeds_of_the_campaign_pass() {
    let printed = Folder::new().run("campaign storage --json --seeds 0..6").succeeds().stdout;
    let verdicts: Vec<Value> =
        printed.lines().map(|it| serde_json::from_str(it).unwrap()).collect();
    assert_eq!(verdicts.len(), 6);
    for verdict in &verdicts {
        assert_eq!(verdict["ok"], true);
        assert!(verdict["faults"].as_u64() > Some(0) && verdict["operations"].as_u64() > Some(100));
    }
    assert!(verdicts.iter().any(|it| it["tally"]["blocks copied"].as_u64() > Some(0)));
}

#[test]
fn only_the_operator_has_a_member_served_that_may_be_stale() {
    let script = r#"
        type "adduser sales.ann, 8,1"
        type "logon sales.ann"
        type "who"
        expect "SALES.ANN (8,1)"
        fail node 3
        fail node 4
        fail disc $SHARE-P
        run 2s
        repair node 3
        expect "$SHARE WAITS FOR ITS OTHER MEMBER, WHICH MAY BE NEWER"
        type "pup accept $share"
        expect "ONLY A USER OF GROUP 255 MAY DO THAT"
        type "logon super.super"
        expect "$SHARE IS NOT ONLINE"
        type "pup accept $shar"
        expect "THAT IS NO SHARED DISC"
        type "show discs"
        expect "OFFLINE"
        type "pup accept $share"
        expect "$SHARE-P IS DOWN"
        repair disc $SHARE-P
        expect "$SHARE-P IS UP"
    "#;
    Folder::new().debug("vaxcluster", script).succeeds();
}

#[test]
fn the_host_reads_the_state_of_a_set_from_its_drives() {
    let folder = Folder::new();
    folder.run("run vaxcluster --data discs --for 8s --at '5s fail disc $SHARE-P'").succeeds();
    let checked = folder.run("disc check discs").succeeds().stdout;
    assert!(checked.contains("4096 pages free; primary down, mirror up"), "{checked}");
    let restarted = folder.run("run vaxcluster --data discs --for 40s").succeeds().stdout;
    assert!(restarted.contains("$SHARE-P IS UP"), "{restarted}");
    let checked = folder.run("disc check discs").succeeds().stdout;
    assert!(checked.contains("4096 pages free; primary up, mirror up"), "{checked}");
}
