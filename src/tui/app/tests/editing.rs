use crossterm::event::{Event, MouseButton, MouseEventKind};

use super::*;

#[test]
fn results_follow_an_edit_and_its_undo() {
    let mut bench = divider();
    bench.has_v_out(3.0).press("e down down down end backspace backspace").write("1k").has_v_out(2.0);
    bench.press("esc ctrl-z ctrl-z").has_v_out(3.0);
    assert_eq!(bench.netlist(), DIVIDER);
    assert!(!bench.app.deck.document.is_modified());
    bench.press("ctrl-y ctrl-y").has_v_out(2.0);
}

#[test]
fn an_error_is_marked_on_its_line_and_the_old_results_are_stale() {
    let mut bench = divider();
    bench.press("e down down down end").write("\nD1 out 0 absent").sees("E5 D1").sees("stale").sees("error: line 5");
    assert!(bench.app.snapshot.stale && bench.v_out() == 3.0);
    bench.press("ctrl-t").has_v_out(3.0).sees("5 * D1");
    assert!(!bench.screen().contains("error"));
}

#[test]
fn a_deck_that_does_not_load_opens_at_its_error() {
    let mut bench = Harness::new(DIVIDER.replace("R2 out 0 3k", "R2 out"), 80, 24);
    bench.sees("The netlist has errors").press("n 2 tab tab + enter tab tab e end").write(" 0 1k").has_v_out(2.0);
}

#[test]
fn keys_that_are_commands_elsewhere_are_text_in_the_editor() {
    let mut bench = divider();
    bench.press("e").write("q1:z?e ");
    assert!(bench.netlist().starts_with("q1:z?e Divider") && bench.app.terminal_request.is_none());
}

#[test]
fn a_paste_is_one_step_of_undo() {
    let mut bench = divider();
    bench.press("e down").send(Event::Paste("R3 out 0 3k\r\nR4 out 0 3k\r".to_owned())).has_v_out(2.0);
    assert_eq!(bench.press("ctrl-z").netlist(), DIVIDER);
}

#[test]
fn lines_can_be_cut_and_pasted() {
    let mut bench = divider();
    bench.press("e down ctrl-x down down ctrl-v");
    assert_eq!(bench.netlist(), "Divider\nR1 in out 1k ; upper\nR2 out 0 3k\nV1 in 0 4\n.op\n.end\n");
}

#[test]
fn dragging_selects() {
    let mut bench = divider();
    let end = bench.press("e").find(" ; upper");
    bench.click("1k ;").mouse(MouseEventKind::Drag(MouseButton::Left), end).write("9k").has_v_out(1.0);
}

#[test]
fn tab_cycles_through_names() {
    let mut bench = divider();
    bench.press("e down").write("R3 ou").press("tab").write(" 0 1\n.no").press("tab").sees(".nodeset .noise");
    bench.press("tab").sees("3 .noise").press("tab").sees("3 .nodeset").sees("2 R3 out 0 1");
}

#[test]
fn search_ignores_case_and_goes_round_the_end() {
    let mut bench = divider();
    bench
        .press("ctrl-f")
        .write("OUT\n")
        .sees("3:7")
        .press("]")
        .sees("4:4")
        .press("]")
        .sees("3:7")
        .press("[")
        .sees("4:4");
    bench.press("/").write("absent\n").sees("'absent' is not in the netlist");
    bench.press("ctrl-g").write("x\n").sees("'x' is not a line number").press("ctrl-u").write("2\n").sees("2:1");
}

#[test]
fn a_large_deck_is_a_read_only_window() {
    let mut bench = Harness::new(DIVIDER.replace(".op", &("*\n".repeat(70_000) + ".op")), 80, 24);
    bench.sees("read-only").press("e").sees("too large to edit").press("end up up").sees("70005 .op");
    bench.press("tab down + W").sees("wrote");
    assert!(bench.app.deck.document.is_modified());
}

#[test]
fn text_from_a_deck_stays_text() {
    let mut bench =
        Harness::new("\x1b]0;title\x07\nV1 \u{9b}2J\u{202e}a 0 1\nR\x1b[m \u{9b}2J\u{202e}a 0 1\n", 160, 48);
    bench.sees("?]0;title?");
    for keys in ["e down end tab", "esc tab tab enter", "esc tab"] {
        let screen = bench.press(keys).screen();
        assert!(!screen.contains(|c: char| (c.is_control() && c != '\n') || c == '\u{202e}'), "{screen}");
    }
}

#[test]
fn esc_and_a_key_that_arrive_together_are_still_two_keys() {
    let mut bench = divider();
    assert_eq!(bench.press("e alt-3").app.shown_view, 2);
    assert_eq!(bench.netlist(), DIVIDER);
}

#[test]
fn a_line_that_is_cut_short_says_so() {
    Harness::new(DIVIDER.replace("R2 out 0 3k", "Rlower_of_the_two out 0 3000000"), 80, 24).sees("out 0 30…│");
}

#[test]
fn a_warning_stays_in_sight_after_the_run() {
    let bench = Harness::new(DIVIDER.replace(".op", "C1 out loose 1n\n.tran 1m 2m\n.dc V1 0 1 1"), 80, 24);
    assert!(bench.pane(Pane::Log).contains("warning: "), "{}", bench.screen());
}
