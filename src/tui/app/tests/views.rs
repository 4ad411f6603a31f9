//! Tests the services that the shell gives a view, through a view made for the purpose.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::*;
use crate::netlist::ElementId;
use crate::tui::action::Action;
use crate::tui::config::KeyOverrides;
use crate::tui::context::{PickerChoice, Prompt, ViewContext};
use crate::tui::keymap::Keymap;
use crate::tui::snapshot::Snapshot;
use crate::tui::solution::{Solution, SolveConditions};
use crate::tui::view::{View, register};

#[derive(Default)]
struct TestView {
    shown: String,
}

impl View for TestView {
    type Command = fn(&mut Self, &mut ViewContext);
    const NAME: &'static str = "Probe";

    fn actions() -> Vec<Action<Self::Command>> {
        let action = |key, command: Self::Command| Action::new(command, key, key, key, key);
        vec![
            action("l", |_, cx| cx.probe("i(r2)")),
            action("n", |view, _| view.shown.push('n')),
            action("down", |view, _| view.shown.push('d')),
            action("i", |_, cx| cx.insert_lines("R3 out 0 1.5k")),
            action("x", |_, cx| cx.export("-out.txt", "exported")),
            action("t", |_, cx| cx.set_values(vec![(ElementId(0), 8.0)])),
            action("s", |_, cx| {
                let start = Solution::of(
                    &cx.snapshot.simulation.as_ref().unwrap().newton(),
                    SolveConditions::OperatingPoint,
                    "guess".into(),
                );
                cx.publish(Some(Solution { x: [0.0, 7.0, 2.0, 0.0].into(), ..start }));
            }),
            action("p", |_, cx| {
                cx.prompt(Prompt::new("Digit"), |view: &mut Self, text, cx| {
                    view.shown = text.parse::<u8>().map_err(|_| "not a digit")?.to_string();
                    let choices = vec![PickerChoice::new("first"), PickerChoice::new("second")];
                    cx.pick("Then", choices, |view: &mut Self, index, _| view.shown += &format!(" and {index}"));
                    Ok(())
                });
            }),
        ]
    }

    fn act(&mut self, command: Self::Command, cx: &mut ViewContext) {
        command(self, cx);
    }

    fn draw(&mut self, area: Rect, buffer: &mut Buffer, snapshot: &Snapshot) {
        buffer.set_string(area.x, area.y, format!("[{}]", self.shown), snapshot.theme.text);
    }
}

fn with_test_view() -> Harness {
    let mut bench = divider();
    bench.app.deck.views[0] = register::<TestView>();
    bench.app.keymap = Keymap::new(&bench.app.deck.views, &KeyOverrides::new()).unwrap();
    bench
}

#[test]
fn a_view_gets_the_keys_that_the_focused_pane_does_not_use() {
    with_test_view().press("n down tab n down tab n down tab n down").sees("[ndnnn]").press("e n esc").sees("[ndnnn]");
}

#[test]
fn answers_return_to_the_view() {
    with_test_view().press("p x enter").sees("not a digit").press("backspace 7 enter down enter").sees("[7 and 1]");
}

#[test]
fn a_view_adds_cards_undoably() {
    assert_eq!(with_test_view().press("i").has_v_out(2.0).press("ctrl-z").netlist(), DIVIDER);
}

#[test]
fn a_published_solution_lasts_until_the_circuit_changes() {
    with_test_view()
        .press("s")
        .sees("Elements: guess")
        .sees("5.000 V")
        .press("t")
        .has_v_out(6.0)
        .sees("operating point");
}

#[test]
fn an_export_asks_before_it_overwrites() {
    let mut bench = with_test_view();
    let read = |bench: &Harness| std::fs::read_to_string(bench.path("deck-out.txt")).unwrap();
    assert_eq!(read(bench.press("x enter")), "exported");
    assert_eq!(read(bench.rewrite("deck-out.txt", "kept").press("x enter").sees("Overwrite?").press("n")), "kept");
}

#[test]
fn a_probe_lasts_only_as_long_as_what_it_names() {
    let mut bench = with_test_view();
    let snapshot = &bench.press("l").app.snapshot;
    assert!((snapshot.results.plots[0].vector("i(r2)").unwrap().get(0).re - 1e-3).abs() < 1e-12);
    assert!(snapshot.previous.is_empty());
    bench.rewrite("deck.cir", &DIVIDER.replace("R2 out 0 3k", "Rlow out 0 1k")).has_v_out(2.0);
}
