use crossterm::event::{Event, KeyCode, MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::Rect;

use super::*;
use crate::tui::commands::{AppCommand, GlobalCommand};
use crate::tui::key::KeyPress;

const DECK: &str = "Clamp\nV1 in 0 DC 1 AC 1 SIN(0 1 1k)\nR1 in out 1k\nC1 out 0 100n\nD1 out 0 d\n.model d D\n\
                    .op\n.dc V1 0 1 0.25\n.tran 0.1m 1m\n.ac dec 2 10 10k\n";

fn random_event(random: &mut fastrand::Rng, keys: &[KeyPress], screen: Rect) -> Event {
    use MouseEventKind::*;
    let named = |name: &str| Event::Key(name.parse::<KeyPress>().unwrap().into());
    match random.u8(..20) {
        0..10 => Event::Key(keys[random.usize(..keys.len())].into()),
        10..12 => named("esc"),
        12..15 => {
            named(["enter", "backspace", "delete", "shift-up", "shift-end", "ctrl-w", "ctrl-end"][random.usize(..7)])
        }
        15 => Event::Key(
            KeyCode::Char(random.choice("µ抵\u{301}\u{9b}({'*+. 0k".chars().collect::<Vec<_>>()).unwrap()).into(),
        ),
        16 => Event::Paste(["", "1e99", "-1", "v(out)", "\t\x1b[m\r", "\nR9 out 0 1k\n"][random.usize(..6)].to_owned()),
        _ => Event::Mouse(MouseEvent {
            kind: [Down(MouseButton::Left), Drag(MouseButton::Left), ScrollUp, ScrollDown][random.usize(..4)],
            column: random.u16(..=screen.width),
            row: random.u16(..=screen.height),
            modifiers: crossterm::event::KeyModifiers::NONE,
        }),
    }
}

/// `CIRTUI_SEEDS` asks for a longer search.
#[test]
fn random_input_at_random_sizes_never_panics() {
    for seed in 0..std::env::var("CIRTUI_SEEDS").map_or(6, |count| count.parse().unwrap()) {
        let (mut random, mut bench) = (fastrand::Rng::with_seed(seed), Harness::new(DECK, 80, 24));
        let bindings = &bench.app.keymap.bindings;
        // Never open another example, since it may take long to run.
        let bindings =
            bindings.iter().filter(|binding| binding.action.command != AppCommand::Global(GlobalCommand::OpenExample));
        // Without a slash, no name typed at a prompt leads out of the test's folder.
        let keys = bindings.flat_map(|binding| binding.keys.clone());
        let keys: Vec<KeyPress> = keys.filter(|key| key.code != KeyCode::Char('/')).collect();
        for step in 0..500 {
            if random.u8(..20) == 0 {
                let [width, height] = if random.bool() { [12, 8] } else { [130, 40] }.map(|most| random.u16(1..=most));
                bench.buffer.resize(Rect::new(0, 0, width, height));
            }
            bench.app.input(random_event(&mut random, &keys, bench.buffer.area));
            bench.draw();
            if step % 50 == 49 {
                bench.app.dialogs.clear();
                bench.app.deck.document.edit(DECK.to_owned(), false);
                bench.app.deck.netlist.refresh(bench.app.deck.document.text());
                bench.app.deck.runner.tuning.revert();
            }
            assert!(!bench.screen().contains(|c: char| c.is_control() && c != '\n'), "seed {seed}, step {step}");
        }
    }
}

#[test]
fn every_pane_view_and_dialog_survives_every_small_size() {
    let mut bench = Harness::new(DECK, 80, 24);
    let sizes =
        [1, 2, 3, 5, 8, 22, 64].into_iter().flat_map(|width| [1, 2, 3, 4, 6, 9, 16].map(|height| (width, height)));
    for keys in
        ["1", "2", "3", "4", "5", "6", "tab", "tab", "enter", "esc tab", "e x", "ctrl-f", "esc ctrl-o", "esc ctrl-q"]
    {
        bench.press(keys);
        for (width, height) in sizes.clone() {
            bench.resize(width, height);
        }
    }
    bench.resize(80, 24).sees("has unsaved edits");
}
