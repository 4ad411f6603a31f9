//! The values and breakpoints of source waveforms, against their formulas.

use super::*;

const TIMING: TransientTiming = TransientTiming { step: 0.1, stop: 10.0, is_step_given: true };

fn repeated(kind: TransientFunctionKind, arguments: &[f64], repetition: PwlRepetition) -> Result<Waveform, String> {
    Ok(Waveform::new(&TransientFunction { kind, arguments: arguments.to_vec() }, repetition)?.with_timing(TIMING))
}

fn waveform(kind: TransientFunctionKind, arguments: &[f64]) -> Waveform {
    repeated(kind, arguments, PwlRepetition::default()).unwrap()
}

#[track_caller]
fn assert_values(waveform: &Waveform, expected: &[(f64, f64)]) {
    for &(time, want) in expected {
        assert!((waveform.value(time) - want).abs() < 1e-12, "{} at {time}, not {want}", waveform.value(time));
    }
}

fn breakpoints(waveform: &Waveform) -> impl Iterator<Item = f64> {
    let next = |&time: &f64| Some(waveform.next_breakpoint(time)).filter(|breakpoint| breakpoint.is_finite());
    std::iter::successors(Some(0.0), next).skip(1)
}

#[test]
fn a_pulse_stops_after_its_cycles() {
    let pulse = waveform(TransientFunctionKind::Pulse, &[1.0, 3.0, 1.0, 0.5, 1.0, 0.5, 4.0, 2.0]);
    assert_values(&pulse, &[(0.5, 1.0), (1.25, 2.0), (1.75, 3.0), (2.75, 1.5), (4.0, 1.0), (5.75, 3.0), (9.75, 1.0)]);
    assert_eq!(breakpoints(&pulse).collect::<Vec<_>>(), [1.0, 1.5, 2.0, 3.0, 5.0, 5.5, 6.0, 7.0]);
}

#[test]
fn a_pulse_takes_its_edges_from_the_step_and_its_width_from_the_run() {
    assert_values(&waveform(TransientFunctionKind::Pulse, &[0.0, 1.0]), &[(0.0, 0.0), (0.05, 0.5), (10.0, 1.0)]);
}

#[test]
fn a_long_train_skips_no_breakpoint_and_is_exact_at_each() {
    let pulse = waveform(TransientFunctionKind::Pulse, &[0.0, 5.0, 1e-9, 1e-12, 1e-12, 3.3e-7, 7e-7]);
    for (index, breakpoint) in breakpoints(&pulse).take(40_000).enumerate() {
        assert_eq!(pulse.value(breakpoint), [0.0, 5.0, 5.0, 0.0][index % 4], "breakpoint {index}");
    }
}

#[test]
fn a_sine_holds_its_phase_until_the_delay_and_then_decays() {
    let sine = waveform(TransientFunctionKind::Sin, &[1.0, 2.0, 0.5, 1.0, 0.3, 30.0]);
    assert_values(&sine, &[(0.0, 2.0), (1.0, 2.0), (2.0, 1.0 - (-0.3f64).exp())]);
    assert_eq!(
        (sine.next_breakpoint(0.0), sine.next_breakpoint(1.0), sine.shortest_period()),
        (1.0, f64::INFINITY, 2.0)
    );
    assert_values(
        &waveform(TransientFunctionKind::Sin, &[0.0, 1.0, 1.0, 0.0, 0.0, 0.0, 2.0]),
        &[(1.25, 1.0), (2.25, 0.0)],
    );
}

#[test]
fn the_other_smooth_shapes_follow_their_formulas() {
    let rise = |x: f64| 1.0 - (-x).exp();
    let exponential = waveform(TransientFunctionKind::Exp, &[1.0, 3.0, 1.0, 2.0, 4.0, 0.5]);
    assert_values(&exponential, &[(1.0, 1.0), (3.0, 1.0 + 2.0 * rise(1.0)), (5.0, 1.0)]);
    assert_values(
        &waveform(TransientFunctionKind::Sffm, &[1.0, 2.0, 1.0, 0.5, 0.25]),
        &[(1.0, 1.0 + 2.0 * 0.5f64.sin())],
    );
    assert_values(&waveform(TransientFunctionKind::Am, &[2.0, 3.0, 1.0, 5.0, 1.0]), &[(0.5, 0.0), (1.25, 8.0)]);
}

#[test]
fn points_repeat_from_the_given_time() {
    let repetition = PwlRepetition { from: Some(1.0), delay: 0.5 };
    let points = repeated(TransientFunctionKind::Pwl, &[0.0, 7.0, 1.0, 0.0, 2.0, 4.0, 4.0, 0.0], repetition).unwrap();
    assert_values(&points, &[(0.0, 7.0), (1.0, 3.5), (3.5, 2.0), (5.0, 2.0), (5.5, 4.0), (302.5, 4.0)]);
    assert_eq!(breakpoints(&points).take(8).collect::<Vec<_>>(), [0.5, 1.5, 2.5, 4.5, 5.5, 7.5, 8.5, 10.5]);
}

#[test]
fn points_may_jump_and_hold_their_last_value() {
    let points = waveform(TransientFunctionKind::Pwl, &[0.0, 0.0, 1.0, 0.0, 1.0, 5.0, 2.0, 6.0]);
    assert_values(&points, &[(1.0, 0.0), (1.5, 5.5), (9.0, 6.0)]);
    assert_eq!(breakpoints(&points).collect::<Vec<_>>(), [1.0, 2.0]);
}

#[test]
fn bad_arguments_are_named() {
    for (kind, arguments, cause) in [
        (TransientFunctionKind::Pwl, &[0.0, 1.0, 2.0][..], "pairs"),
        (TransientFunctionKind::Pwl, &[], "pairs"),
        (TransientFunctionKind::Pwl, &[1.0, 0.0, 0.5, 1.0], "must not fall"),
        (TransientFunctionKind::Pulse, &[0.0, 1.0, 0.0, -1.0], "`tr`"),
        (TransientFunctionKind::Exp, &[1.0; 7], "at most 6"),
        (TransientFunctionKind::Sin, &[f64::NAN], "finite"),
    ] {
        assert!(repeated(kind, arguments, PwlRepetition::default()).unwrap_err().contains(cause), "{cause}");
    }
}
