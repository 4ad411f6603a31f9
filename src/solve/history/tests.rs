use std::path::Path;

use super::*;
use crate::circuit::Circuit;
use crate::device::DEVICES;
use crate::netlist::{Continuation, Damping, Deck, NoFiles, Overrides};
use crate::solve::{InitialGuess, Outcome};

/// `x^3 - 2x + 2`, on which Newton goes 0, 1, 0, 1.
const CYCLE: &str = "t\nB1 x 0 I=V(x)*V(x)*V(x)-2*V(x)+2\n.options damping=none continuation=none\n";
const AMPLIFIER: &str = "t\nV1 p 0 12\nR1 p b 47k\nR2 b 0 10k\nR3 p c 2k\nQ1 c b e q\nD1 e f d\nR4 f 0 300\n\
    M1 p c o 0 m\nR5 o 0 5k\n.model q NPN\n.model d D\n.model m NMOS(VTO=1 KP=1m)\n";

fn start(deck: &str) -> Newton {
    let deck = Deck::from_text(Path::new("t.cir"), deck.to_owned(), &NoFiles, DEVICES);
    let circuit = Arc::new(Circuit::build(deck.flatten(&Overrides::default()).0.unwrap()).0.unwrap());
    Newton::new(Arc::clone(&circuit), Settings::of(circuit.options()), &InitialGuess::default())
}

fn bits(newton: &Newton) -> Vec<u64> {
    newton.x().iter().chain(newton.residual()).map(|value| value.to_bits()).collect()
}

fn continuation(history: &NewtonHistory, continuation: Continuation) -> HistoryEdit {
    HistoryEdit::Settings(Settings { continuation, ..history.newton().settings() })
}

/// The reference is one solver that is given the same edits, and is never copied or taken back.
#[test]
fn every_iteration_comes_back_bit_for_bit_within_any_memory() {
    let (mut straight, go) = (start(AMPLIFIER), Cancel::default());
    let base = straight.settings();
    let edits = [
        (2, HistoryEdit::Settings(Settings { damping: Damping::Log, ..base })),
        (4, HistoryEdit::Guess(Unknown(2), 1.5)),
        (5, HistoryEdit::Settings(Settings { continuation: Continuation::Gmin, ..base })),
        (14, HistoryEdit::Settings(Settings { continuation: Continuation::PseudoTransient, ..base })),
    ];
    let edit_at = |k| edits.iter().find(|(at, _)| *at == k).map(|(_, edit)| *edit);
    let mut expected = vec![bits(&straight)];
    while straight.outcome().is_none() {
        straight.step();
        match edit_at(straight.k()) {
            Some(HistoryEdit::Settings(settings)) => straight.set_settings(settings),
            Some(HistoryEdit::Guess(unknown, value)) => straight.set_guess(unknown, value),
            None => {}
        }
        expected.push(bits(&straight));
    }
    assert!(straight.outcome() == Some(Outcome::Converged) && expected.len() > 30);

    for bytes in [0, 4 * straight.bytes(), BYTES] {
        let mut history = NewtonHistory::within(start(AMPLIFIER), bytes);
        while history.step(&go) {
            edit_at(history.k()).into_iter().for_each(|edit| history.edit(edit));
        }
        let mut random = fastrand::Rng::with_seed(7);
        for k in (0..expected.len()).rev().chain((0..40).map(|_| random.usize(..expected.len()))) {
            history.go_to(k, &go);
            assert_eq!(bits(history.newton()), expected[k], "iteration {k} within {bytes} bytes");
            assert!(history.entries()[k].x.is_some());
            let copies: usize = history.checkpoints[1..].iter().map(|checkpoint| checkpoint.bytes()).sum();
            let iterates = history.entries.iter().filter_map(|entry| entry.x.as_deref()).skip(1).map(size_of_val);
            assert!(copies <= bytes && iterates.sum::<usize>() <= bytes / 4);
        }
        assert!(history.branches().is_empty());
    }
}

#[test]
fn an_edit_after_going_back_starts_a_branch_and_keeps_the_old_residuals() {
    let (mut history, go) = (NewtonHistory::new(start(CYCLE)), Cancel::default());
    while history.step(&go) {}
    assert_eq!(history.newton().outcome(), Some(Outcome::Cycle(2)));
    let length = history.entries().len();

    history.go_to(1, &go);
    assert_eq!(history.entries().len(), length);
    history.edit(HistoryEdit::Guess(Unknown(1), -2.0));
    assert_eq!(history.entries().len(), 2);
    while history.step(&go) {}
    assert!((history.newton().x()[1] + 1.769_292_354).abs() < 1e-6);
    let [old] = history.branches() else { panic!("one branch was left") };
    assert_eq!(old.len(), length);
    assert!(old.iter().zip([2.0, 1.0].iter().cycle()).all(|(residual, exact)| (residual - exact).abs() < 1e-9));
}

#[test]
fn settings_that_were_never_used_leave_no_trace_and_go_back_too() {
    let (mut history, go) = (NewtonHistory::new(start(AMPLIFIER)), Cancel::default());
    (0..3).for_each(|_| assert!(history.step(&go)));
    let before = bits(history.newton());
    history.edit(continuation(&history, Continuation::Source));
    history.edit(continuation(&history, Continuation::Auto));
    assert_eq!(bits(history.newton()), before);

    history.edit(continuation(&history, Continuation::Gmin));
    [2, 1].into_iter().for_each(|k| history.go_to(k, &go));
    assert_eq!((history.k(), history.newton().settings().continuation), (1, Continuation::Gmin));
    assert_eq!(history.branches().len(), 1);
}

#[test]
fn a_reset_drops_the_guesses_and_a_cancelled_step_changes_nothing() {
    let (mut history, go) = (NewtonHistory::new(start(CYCLE)), Cancel::default());
    history.edit(HistoryEdit::Guess(Unknown(1), 5.0));
    history.step(&go);
    let settings = Settings { damping: Damping::Log, ..history.newton().settings() };
    history.reset(settings);
    go.raise();
    assert!(!history.step(&go));
    assert_eq!((history.k(), history.newton().x()[1], history.newton().settings()), (0, 0.0, settings));
}
