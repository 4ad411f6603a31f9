//! Starting up, and sources of input: pipes, the configuration file, long pastes and external editors.

use crate::DIVIDER;
use crate::driver::{BINARY, Home};

const CONFIG: &str = ".config/cirtui/config.toml";

#[test]
fn without_a_terminal_it_points_to_run() {
    let output = std::process::Command::new(BINARY).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("cirtui run"));
}

#[test]
fn a_piped_deck_can_be_saved() {
    let home = Home::with_deck(DIVIDER);
    let mut session = home.start(&["sh", "-c", "cat deck.cir | \"$0\" -", BINARY], &[]);
    session.sees("R2 out 0 3k").send("\x13").sees("Save as").send("copy.cir\r").sees("saved copy.cir");
    assert_eq!(home.read("copy.cir"), DIVIDER);
}

#[test]
fn the_configuration_sets_keys_and_theme() {
    let home = Home::with_deck(DIVIDER);
    home.write(".config/cirtui/mine.toml", "text = 'white on #005f87'");
    home.write(CONFIG, "theme = 'mine.toml'\n[keys.global]\nquit = 'Q'\n");
    let mut session = home.open();
    assert_eq!(session.sees("Q quit").screen().cell(0, 0).unwrap().bgcolor(), vt100::Color::Idx(24));
    assert!(session.send("Q").wait_for_exit().success());
}

#[test]
fn a_bad_configuration_is_explained_before_the_screen_is_taken() {
    let home = Home::with_deck(DIVIDER);
    for (config, complaint) in [("mouse = true\nteme = 1", "line 2"), ("keys.global.qit = 'x'", "keys.global.quit")] {
        home.write(CONFIG, config);
        let mut session = home.open();
        assert_eq!(session.wait_for_exit().exit_code(), 2);
        assert!(session.sees("config.toml").sees(complaint).is_restored());
    }
}

#[test]
fn a_long_burst_of_keys_arrives_whole() {
    let home = Home::with_deck(DIVIDER);
    let burst = "* a comment that a terminal pastes without brackets\r".repeat(70);
    home.open().sees("V1 in 0").send(&format!("e{burst}\x13")).sees("saved deck.cir");
    assert_eq!(home.read("deck.cir"), burst.replace('\r', "\n") + DIVIDER);
}

#[test]
fn an_external_editor_gets_the_keyboard_and_its_work_is_loaded() {
    let home = Home::with_deck(DIVIDER);
    home.write("editor.sh", "echo Card?; read card; printf 'Edited\\nV1 in 0 4\\n%s\\n' \"$card\" > \"$1\"");
    let mut session = home.start(&[BINARY, "deck.cir"], &[("EDITOR", "sh editor.sh")]);
    assert!(session.sees("V1 in 0").send("\x05").sees("Card?").is_restored());
    session.send("R7 in 0 2k\r").sees("3 R7 in 0 2k").sees("r7");
    home.write("deck.cir", DIVIDER);
    assert!(session.sees("R2 out 0 3k").send("q").wait_for_exit().success());
}

#[test]
fn ctrl_c_in_an_external_editor_ends_only_the_editor() {
    let home = Home::with_deck(DIVIDER);
    let mut session = home.start(&[BINARY, "deck.cir"], &[("EDITOR", "echo Waiting; read line; true")]);
    session.sees("V1 in 0").send("\x05").sees("Waiting").send("\x03").sees("error: the editor").wait_for_silence();
    assert!(session.send("q").wait_for_exit().success());
}
