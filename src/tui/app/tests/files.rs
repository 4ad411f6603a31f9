use std::os::unix::fs::PermissionsExt;

use super::*;
use crate::tui::app::TerminalRequest;

#[test]
fn saving_keeps_the_encoding_and_the_line_ends() {
    let deck = b"Caf\xe9\r\nV1 a 0 1\r\nR1 a 0 1k";
    let mut bench = Harness::new(deck, 80, 24);
    bench.press("e").write("\u{e0}\n*").press("ctrl-s").sees("saved");
    assert_eq!(std::fs::read(bench.path("deck.cir")).unwrap(), [b"\xe0\r\n*".as_slice(), deck].concat());
}

#[test]
fn quitting_asks_and_a_failed_save_does_not_quit() {
    let mut bench = divider();
    let set_mode =
        |bench: &Harness, mode| std::fs::set_permissions(bench.path("deck.cir"), PermissionsExt::from_mode(mode));
    set_mode(&bench, 0o444).unwrap();
    bench.press("e x esc q").sees("deck.cir has unsaved edits").press("esc q s").sees("read-only");
    assert_eq!((bench.app.terminal_request, bench.on_disk().as_str()), (None, DIVIDER));
    set_mode(&bench, 0o644).unwrap();
    bench.press("q s");
    assert_eq!((bench.app.terminal_request, bench.on_disk()), (Some(TerminalRequest::Quit), format!("x{DIVIDER}")));
}

#[test]
fn quitting_asks_about_tuned_values() {
    let mut bench = divider();
    bench.press("tab tab down ] q").sees("tuned for r1").press("w s");
    assert_eq!(
        (bench.app.terminal_request, bench.on_disk()),
        (Some(TerminalRequest::Quit), DIVIDER.replace("1k", "1.1k"))
    );
}

#[test]
fn a_change_on_disk_is_loaded_unless_there_are_edits() {
    let mut bench = divider();
    bench.rewrite("deck.cir", &DIVIDER.replace("1k", "3000")).sees("reloaded").has_v_out(2.0);
    bench.press("e x").rewrite("deck.cir", DIVIDER).sees("has changed on disk").press("n").has_v_out(2.0);
    assert!(!bench.app.watch_files() && bench.settle().app.dialogs.is_empty());
    assert_eq!(bench.press("ctrl-s").sees("Overwrite?").press("n").on_disk(), DIVIDER);
    bench.rewrite("deck.cir", &DIVIDER.replace("1k", "9000.")).press("y").has_v_out(1.0);
    assert!(bench.press("ctrl-z").netlist().starts_with("xDivider"));
}

#[test]
fn a_change_to_an_included_file_runs_the_deck_again() {
    let mut bench = divider();
    bench
        .rewrite("lower.inc", "R2 out 0 1k\n")
        .rewrite("deck.cir", &DIVIDER.replace("R2 out 0 3k", ".include lower.inc"));
    bench.has_v_out(2.0).rewrite("lower.inc", "R2 out 0 7000\n").has_v_out(3.5);
}

#[test]
fn an_example_is_saved_under_a_name() {
    let mut bench = divider();
    bench.press("ctrl-o").write("untitled\n").sees("A new circuit").press("e x ctrl-s").sees("Save as");
    bench.write("deck.cir\n").sees("Overwrite?").press("y").sees("saved");
    assert!(bench.on_disk().starts_with("xA new circuit"));
}

#[test]
fn unsaved_text_goes_to_an_external_editor_as_a_copy() {
    let mut bench = divider();
    bench.press("e down down").write(" ");
    bench.app.edit_externally(|path, line| {
        assert_eq!(line, 3);
        let text = std::fs::read_to_string(path).unwrap();
        std::fs::write(path, text.replace(" R1 in out 1k", "R1 in out 3k")).map_err(|error| error.to_string())
    });
    assert_eq!(bench.settle().has_v_out(2.0).sees("unsaved").on_disk(), DIVIDER);
}

#[test]
fn a_save_that_parts_a_file_from_its_hard_links_says_so() {
    let mut bench = divider();
    std::fs::hard_link(bench.path("deck.cir"), bench.path("twin.cir")).unwrap();
    bench.press("e x ctrl-s").sees("but its other hard");
    assert_eq!(bench.on_disk(), format!("x{DIVIDER}"));
}

#[test]
fn the_picker_of_examples_leads_to_files_too() {
    let mut bench = divider();
    bench.rewrite("other.cir", &DIVIDER.replace("1k", "3k")).press("ctrl-o");
    bench.write("open a file\n").write("other.cir\n").has_v_out(2.0);
}

#[test]
fn help_that_is_opened_before_the_file_is_read_stays_open() {
    let mut bench = Harness::empty(80, 24);
    bench.rewrite("deck.cir", DIVIDER).press("?");
    bench.app.open_file(bench.path("deck.cir"));
    bench.settle().has_v_out(3.0).sees("esc close");
}
