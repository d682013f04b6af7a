//! Other nodes, as a user at the console sees them.

use crate::comint::converse;

#[test]
fn all_nodes_have_the_same_users() {
    let printed = converse(
        "vaxcluster",
        r"> adduser sales.ann, 8,1
          > \node1.comint
          > logon sales.ann
          > password secret
          > who
          SALES.ANN (8,1) AT \NODE0.$TERM, IN $SHARE.ANN
          > fup copy $share.system.userid
          ERROR 48
          > exit
          > logon sales.ann, guess
          NO SUCH USER, OR THE WRONG PASSWORD
          > logon sales.ann, secret
          > who
          SALES.ANN (8,1) AT $TERM, IN $SHARE.ANN",
    );
    assert!(!printed.contains("WITHOUT THE FILE"), "{printed}");
}

#[test]
fn comint_and_fup_reach_other_nodes() {
    converse(
        "vaxcluster",
        r"! run 3s
          > edit \node1.note
          > add
          > written from afar
          > //
          > exit
          1 LINE SAVED IN \NODE1.$SYSTEM.SYSTEM.NOTE
          > fup dup \1.note, \node2.$system.kept.note
          > volume \node2.kept
          > fup info *
          \NODE2.$SYSTEM.KEPT
          NOTE
          > \node1.fup copy note
          written from afar
          > volume
          > fup copy note
          $SYSTEM.SYSTEM.NOTE: ERROR 11
          > files \node7
          EXPECTED
          > \node2.comint /name $far, in \2.$term, out \2.$term, nowait/
          > status \node2.$far
          $FAR    COMINT
          > stop \node2.$far
          > status \node2.$far
          THERE IS NO SUCH PROCESS
          > \node1.fup
          > info note
          NOTE
          ! fail node 1
          LOST WITH ITS CPU: \NODE1.
          > status \node1
          \NODE1: ERROR 250, ITS NODE CANNOT BE REACHED",
    );
}
