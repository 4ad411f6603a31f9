//! What the workbench sends to the terminal.

use std::time::Duration;

use crate::DIVIDER;
use crate::driver::{BINARY, Home, PtySession};

const EVERY_VIEW: &str = "Caf\u{e9} \u{62b5}\x1b]0;stolen\x07\nV1 \u{b5} 0 AC 1 SIN(0 1 1k)\nR1 \u{b5} out 1k\nC1 out 0 1u\n\
                          .tran 0.1m 2m\n.ac dec 5 1 10k\n";

fn visit_every_view(session: &mut PtySession) -> &mut PtySession {
    session.sees("the analyses took");
    for keys in ["n", "2", "3", "4", "5", "6", "?"] {
        session.send(keys).bytes_within(Duration::from_millis(150));
    }
    session.sees("esc close")
}

/// The process's user and system time in clock ticks, which are hundredths of a second.
fn processor_time(session: &PtySession) -> Option<u64> {
    let stat = std::fs::read_to_string(format!("/proc/{}/stat", session.id())).ok()?;
    stat.rsplit(')').next()?.split_whitespace().skip(11).take(2).map(|ticks| ticks.parse::<u64>().ok()).sum()
}

#[test]
fn an_idle_workbench_sends_nothing_and_does_nothing() {
    let home = Home::with_deck(DIVIDER);
    let mut session = home.open();
    let before = processor_time(session.sees("the analyses took").send("e").sees("editing").wait_for_silence());
    assert_eq!(session.bytes_within(Duration::from_secs(2)), 0);
    assert!(processor_time(&session) <= before.map(|ticks| ticks + 1));
}

#[test]
fn a_newton_step_sends_under_4_kb_at_120_by_40() {
    let home = Home::with_deck(include_str!("../../netlists/bjt_amplifier.cir"));
    let mut session = home.open();
    session.sees("the analyses took").resize(120, 40).wait_for_silence();
    for _ in 0..4 {
        let before = session.received.len();
        let sent = session.send("n").wait_for_silence().received.len() - before;
        assert!(sent < 4096, "{sent}");
    }
}

#[test]
fn the_c_locale_and_the_flag_each_give_pure_ascii() {
    let home = Home::with_deck(EVERY_VIEW);
    let by_flag = home.start(&[BINARY, "--charset", "ascii", "deck.cir"], &[]);
    for mut session in [by_flag, home.start(&[BINARY, "deck.cir"], &[("LANG", "C")])] {
        assert!(visit_every_view(session.sees("+ Netlist --")).received.is_ascii());
    }
}

#[test]
fn no_escape_sequence_of_a_deck_reaches_the_terminal() {
    let home = Home::with_deck(EVERY_VIEW);
    let mut session = home.open();
    let received = String::from_utf8_lossy(&visit_every_view(session.sees("?]0;stolen?")).received);
    assert!(!received.contains("\x1b]") && !received.contains('\x07'));
}

#[test]
fn no_color_leaves_the_selection_reversed() {
    let home = Home::with_deck(DIVIDER);
    let mut session = home.start(&[BINARY, "deck.cir"], &[("NO_COLOR", "1")]);
    let screen = session.sees("the analyses took").send("\t\t").sees("v1 4.000 V").wait_for_silence().screen();
    let cells = (0..24).flat_map(|row| (0..80).map(move |column| screen.cell(row, column).unwrap()));
    assert!(cells.clone().all(|cell| [cell.fgcolor(), cell.bgcolor()] == [vt100::Color::Default; 2]));
    assert!(cells.filter(|cell| cell.inverse()).map(|cell| cell.contents()).collect::<String>().contains("v1"));
}

#[test]
fn any_resize_is_survived() {
    let home = Home::with_deck(DIVIDER);
    let mut session = home.open();
    session.sees("V1 in 0");
    for (columns, rows) in [(1, 1), (200, 2), (2, 60), (20, 5)] {
        session.resize(columns, rows).bytes_within(Duration::from_millis(100));
    }
    session.resize(160, 48).sees("4 Sensitivity").sees("R2 out 0 3k").wait_for_silence();
    assert!(session.screen().rows(0, 160).last().unwrap().contains("q quit"));
}
