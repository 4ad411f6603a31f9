use insta::assert_snapshot;

use super::*;
use crate::output::chart::Charset;

const AMPLIFIER: &str =
    "Follower\nVcc vcc 0 5\nVin base 0 2\nQ1 vcc base out npn\nRload out 0 1k\n.model npn NPN(BF=50)\n";

#[test]
fn the_side_panes_at_80_by_24() {
    let mut bench = Harness::new(AMPLIFIER, 80, 24);
    bench.press("2 tab tab down down down +");
    let tabs = bench.screen().lines().next().unwrap().chars().take(70).collect::<String>();
    assert_snapshot!([tabs.trim_end().to_owned(), bench.pane(Pane::Netlist), bench.pane(Pane::Elements)].join("\n"));
}

#[test]
fn a_zoomed_table_has_every_column() {
    let mut bench = Harness::new(AMPLIFIER, 80, 10);
    bench.app.snapshot.charset = Charset::Ascii;
    assert_snapshot!(bench.press("2 tab tab z").pane(Pane::Elements));
}

#[test]
fn the_editor_explains_the_card_under_the_cursor() {
    let mut bench = Harness::new(AMPLIFIER, 80, 24);
    bench.press("e down down end").write(" sin(0 1 1k)").press("left");
    assert_snapshot!(bench.pane(Pane::Netlist) + "\n" + bench.screen().lines().last().unwrap());
}

#[test]
fn details_give_terminals_and_effective_parameters() {
    let mut bench = Harness::new(AMPLIFIER, 80, 24);
    bench.press("2 tab tab down down enter").sees("q1, from line 4").sees("active").sees("gm ").sees("beta ");
    bench.resize(80, 50).sees("node base").sees("bf *");
}

#[test]
fn the_start_with_no_deck_offers_the_examples() {
    let mut bench = Harness::empty(80, 24);
    bench.app.start_without_deck();
    bench.settle().sees("One diode, step by step").sees("Press n for each step");
    bench.write("ring_osc\n").sees("A ring oscillator");
    assert_eq!(bench.app.snapshot.deck_name, "ring_oscillator.cir");
}

#[test]
fn the_help_the_palette_and_the_mouse_reach_the_same_commands() {
    let mut bench = divider();
    bench.press("tab tab ?").sees("Elements pane").sees("Take the next E24 value").press("esc :").write("show bode\n");
    assert_eq!(bench.app.shown_view, 2);
    assert_eq!(bench.click("Solvers").app.shown_view, 5);
    bench.click("? help").sees("esc close");
}

#[test]
fn a_small_screen_shows_the_focused_pane_alone() {
    let mut bench = divider();
    bench.resize(40, 10).press("tab").sees("R2 out 0 3k").press("tab").sees("Elements").press("tab").sees("Solver log");
    assert_eq!(bench.app.areas.len(), 1);
    assert_eq!(bench.resize(20, 6).screen().lines().last(), Some(" ? help  q quit"));
}
