//! However the workbench ends, the terminal is restored and no edit is lost.

use std::time::{Duration, Instant};

use rustix::process::Signal;

use crate::driver::{BINARY, ESC, Home, PtySession};
use crate::{DIVIDER, ENDLESS};

fn records(home: &Home) -> Vec<String> {
    let files = std::fs::read_dir(home.path(".local/state/cirtui/recovery")).into_iter().flatten().flatten();
    let records = files.map(|file| file.path()).filter(|path| path.extension().is_some_and(|end| end == "json"));
    records.filter_map(|path| std::fs::read_to_string(path).ok()).collect()
}

fn edit(mut session: PtySession) -> PtySession {
    session.sees("V1 in 0").send("eKept ").sees("1 Kept ");
    session
}

fn assert_recovers(home: &Home, deck: &str) {
    assert_eq!(home.read("deck.cir"), deck);
    let mut session = home.open();
    session.sees("Recover unsaved edits?").send("r").sees("1 Kept ").send("\x13").sees("saved deck.cir").send("q");
    assert!(session.wait_for_exit().success());
    assert_eq!((home.read("deck.cir"), records(home)), (format!("Kept {deck}"), Vec::new()));
}

#[test]
fn quitting_restores_the_terminal() {
    let home = Home::with_deck(DIVIDER);
    let mut session = home.open();
    assert!(!session.sees("V1 in 0").is_restored());
    assert!(session.send("q").wait_for_exit().success() && session.is_restored());
}

#[test]
fn a_hang_up_ends_a_busy_workbench_and_keeps_its_edits() {
    let home = Home::with_deck(ENDLESS);
    let mut session = edit(home.open());
    let dropped = Instant::now();
    session.hang_up().wait_for_exit();
    assert!(dropped.elapsed() < Duration::from_secs(2));
    assert_recovers(&home, ENDLESS);
}

/// The shell leads the session and ignores SIGHUP, so the workbench never receives the signal.
#[test]
fn a_hang_up_without_a_signal_is_noticed_even_inside_an_escape_sequence() {
    let home = Home::with_deck(DIVIDER);
    let mut session = edit(home.start(&["sh", "-c", "trap '' HUP; \"$0\" deck.cir; true", BINARY], &[]));
    session.send("\x1b[200~half a paste").wait_for_silence();
    let dropped = Instant::now();
    session.hang_up().wait_for_exit();
    assert!(dropped.elapsed() < Duration::from_secs(2));
    assert_recovers(&home, DIVIDER);
}

#[test]
fn sigterm_restores_the_terminal_and_keeps_the_edits() {
    let home = Home::with_deck(DIVIDER);
    let mut session = edit(home.open());
    assert!(session.signal(Signal::TERM).wait_for_exit().signal().is_some() && session.is_restored());
    assert_recovers(&home, DIVIDER);
}

#[test]
fn edits_survive_kill_9_and_are_not_offered_before_it() {
    let home = Home::with_deck(DIVIDER);
    let mut session = edit(home.open());
    session.wait_until("the record", |_| records(&home).iter().any(|record| record.contains("Kept Divider")));
    assert!(!home.open().sees("V1 in 0").wait_for_silence().screen().contents().contains("Recover"));
    session.signal(Signal::KILL).wait_for_exit();
    let mut bare = home.start(&[BINARY], &[]);
    assert!(bare.sees("Recover unsaved edits?").send("l").sees("Examples").send("\rq").wait_for_exit().success());
    assert_recovers(&home, DIVIDER);
}

#[test]
fn edits_discarded_at_quit_are_not_offered_again() {
    let home = Home::with_deck(DIVIDER);
    let mut session = edit(home.open());
    assert!(session.send(ESC).sees("? help").send("q").sees("has unsaved edits").send("d").wait_for_exit().success());
    assert_eq!((home.read("deck.cir").as_str(), records(&home)), (DIVIDER, Vec::new()));
}

#[test]
fn tuned_values_are_recovered_until_they_are_discarded() {
    let home = Home::with_deck(DIVIDER);
    let mut session = home.open();
    session.sees("1.000 mA").send("\t\tj]").sees("was 1k").hang_up().wait_for_exit();
    // What has been written to the file since is not undone by restoring.
    home.write("deck.cir", &DIVIDER.replace("3k", "900"));
    let mut session = home.open();
    session.sees("Tuned values for").send("r").sees("~r1     2.200 V  2.000 mA").send("q").sees("tuned for r1");
    assert!(session.send("d").wait_for_exit().success());
    assert_eq!(records(&home), [""; 0]);
}

/// A limit on the size of files makes a write fail as a full disk does.
#[test]
fn a_write_that_fails_keeps_the_file_and_the_text() {
    let home = Home::with_deck(DIVIDER);
    let mut session = edit(home.start(&["sh", "-c", "trap '' XFSZ; ulimit -f 0; exec \"$0\" deck.cir", BINARY], &[]));
    session.sees("cannot keep a copy").send("\x13").sees("cannot save deck.cir").sees("1 Kept ").sees("unsaved");
    assert_eq!(home.read("deck.cir"), DIVIDER);
}

#[test]
fn keys_answer_during_a_run_and_can_stop_it() {
    let home = Home::with_deck(ENDLESS);
    home.open().sees("running").send("?").sees("esc close").send("q\x03").sees("the run was stopped");
}
