//! Newton, damping, homotopy and solve capture, on whole decks.

use std::path::Path;
use std::sync::Arc;

use super::{Cancel, PlotCollector, Simulation, SolveSelector};
use crate::device::DEVICES;
use crate::netlist::{Continuation, Damping, Deck, NoFiles, Overrides};
use crate::solve::{InitialGuess, Method, Newton, Outcome, Settings, compare_strategies};

const DIODE: &str = "V1 1 0 100m\nR1 1 2 500\nD1 2 0 d\n.model d D(IS=1u)\n.options temp=16.96295 tnom=16.96295\n";
const CUBIC: &str = "B1 x 0 I=V(x)*V(x)*V(x)-2*V(x)+2\n";
const OVERDRIVEN: &str = "V1 a 0 1000\nR1 a b 1\nD1 b 0 d\n.model d D\n";
const INVERTER: &str = "VDD s 0 5\nVIN in 0 2\nMN out in 0 0 n L=15u W=2u\nMP out in s s p L=15u W=2u
.model n NMOS(KP=0.02 VTO=0.6)\n.model p PMOS(KP=0.01 VTO=-0.6)\n";

fn load(cards: &str) -> Simulation {
    let deck = Deck::from_text(Path::new("test"), format!("test\n{cards}"), &NoFiles, DEVICES);
    Simulation::load(Arc::new(deck), Overrides::default()).0.unwrap()
}

fn from_zero(cards: &str, method: Method, damping: Damping, continuation: Continuation) -> Newton {
    let circuit = Arc::clone(load(cards).circuit());
    let settings = Settings { method, damping, continuation, ..Settings::of(circuit.options()) };
    Newton::new(circuit, settings, &InitialGuess { zero: true, ..InitialGuess::default() })
}

fn plain_newton(cards: &str) -> Newton {
    from_zero(cards, Method::Newton, Damping::None, Continuation::None)
}

fn finish(newton: &mut Newton) -> Outcome {
    newton.run(&Cancel::default()).unwrap()
}

fn value(newton: &Newton, name: &str) -> f64 {
    newton.x()[newton.circuit().find_unknown(name).unwrap().index()]
}

#[test]
fn newton_and_substitution_follow_the_worked_table() {
    let newton = [0.098039, 0.086704, 0.085338, 0.085323];
    let substitution = [0.1, 0.073201, 0.091155, 0.081336, 0.087560, 0.083902];
    for (method, table, order) in [(Method::Newton, &newton[..], 2.0), (Method::Substitution, &substitution, 1.0)] {
        let mut solve = from_zero(DIODE, method, Damping::None, Continuation::None);
        for volts in table {
            solve.step();
            assert!((value(&solve, "2") - volts).abs() < 2e-6);
        }
        assert!((solve.summary().order.unwrap() - order).abs() < 0.25);
        assert_eq!(finish(&mut solve), Outcome::Converged);
    }
}

#[test]
fn every_continuation_ends_on_the_unmodified_circuit() {
    for continuation in [Continuation::Source, Continuation::Gmin, Continuation::PseudoTransient] {
        let mut newton = from_zero(INVERTER, Method::Newton, Damping::Junction, continuation);
        assert_eq!(finish(&mut newton), Outcome::Converged);
        let last = newton.summary();
        assert_eq!((last.source_scale, last.gmin, last.pseudo_conductance), (1.0, 0.0, 0.0));
        assert!((value(&newton, "out") - 3.956444).abs() < 2e-3);
    }
}

#[test]
fn a_cycle_is_named_and_a_change_of_strategy_leaves_it() {
    let mut newton = plain_newton(CUBIC);
    assert_eq!(finish(&mut newton), Outcome::Cycle(2));
    assert!(newton.diagnosis().unwrap().sentence.contains("period 2 at v(x)"));
    newton.set_settings(Settings { continuation: Continuation::PseudoTransient, ..newton.settings() });
    assert_eq!(finish(&mut newton), Outcome::Converged);
    assert!((value(&newton, "x") + 1.769292).abs() < 1e-5);
}

#[test]
fn each_damping_rescues_an_overflow() {
    for damping in [Damping::Junction, Damping::Log, Damping::Backtrack] {
        let mut newton = plain_newton(&OVERDRIVEN.replace("1000", "30"));
        assert_eq!(finish(&mut newton), Outcome::Diverged);
        newton.set_settings(Settings { damping, patience: 1000, ..newton.settings() });
        assert_eq!(finish(&mut newton), Outcome::Converged, "{damping:?}");
        let volts = value(&newton, "b");
        assert!((0.025865 * f64::ln((30.0 - volts) / 1e-14) - volts).abs() < 1e-3);
    }
}

#[test]
fn a_small_step_alone_is_not_convergence() {
    let mut newton = plain_newton("B1 x 0 I=1+1e9*abs(V(x)-1e-9)\n");
    assert_ne!(finish(&mut newton), Outcome::Converged);
    assert!(newton.step_tests().all(|test| test.excess() < 1.0));
}

#[test]
fn a_singular_jacobian_names_its_unknowns() {
    let mut newton = plain_newton("V1 a 0 1\nR1 a 0 1k\nI1 0 b 1m\nR2 b 0 1k\nR3 b 0 -1k\n");
    assert_eq!(finish(&mut newton), Outcome::Singular);
    assert!(newton.diagnosis().unwrap().sentence.ends_with("nothing determines v(b)"));
}

#[test]
fn a_nodeset_chooses_among_solutions_and_is_let_go() {
    for (near, root) in [(0.7, 1.0), (-1.4, -1.0)] {
        let mut newton = load(&format!("B1 x 0 I=V(x)*V(x)*V(x)-V(x)\n.nodeset v(x)={near}\n")).newton();
        assert_eq!(finish(&mut newton), Outcome::Converged);
        assert!((value(&newton, "x") - root).abs() < 1e-5);
    }
}

#[test]
fn a_clone_repeats_the_iterates_bit_for_bit() {
    let mut newton = from_zero(INVERTER, Method::Newton, Damping::Junction, Continuation::Gmin);
    newton.step();
    let mut copy = newton.clone();
    let iterates =
        |newton: &mut Newton| std::iter::from_fn(|| newton.step().is_none().then(|| newton.x().to_vec())).collect();
    let first: Vec<_> = iterates(&mut newton);
    assert!(first.len() > 5);
    assert_eq!(first, iterates(&mut copy));
}

#[test]
fn comparing_strategies_tells_solutions_apart() {
    let start = load("B1 x 0 I=V(x)*V(x)*V(x)-V(x)-0.1\n.nodeset v(x)=1.2\n").newton();
    let results = compare_strategies(&start, &Cancel::default(), |_| {});
    let reached = |name| results.iter().find(|result| result.name == name).map(|e| (e.solution, e.x[1].round()));
    assert_eq!(reached("undamped"), Some((Some(0), 1.0)));
    assert_eq!(reached("gmin"), Some((Some(0), 1.0)));
    assert_eq!(reached("source").map(|(solution, x)| (solution == Some(0), x)), Some((false, 0.0)));
}

#[test]
fn a_captured_solve_gives_the_row_that_the_run_gave() {
    for card in [".dc V1 0 1 0.1", ".tran 10u 1m"] {
        let simulation = load(&format!("V1 a 0 SIN(0 2 1k)\nR1 a b 1k\nD1 b 0 d\nC1 b 0 10n\n.model d D\n{card}\n"));
        let mut collector = PlotCollector::default();
        simulation.run(&mut collector, &Cancel::default());
        let mut captured =
            simulation.capture_solve(0, &[], SolveSelector::Row(7), 0, &Cancel::default()).unwrap().unwrap();
        assert_eq!((captured.newton.k(), finish(&mut captured.newton)), (0, Outcome::Converged));
        assert_eq!(value(&captured.newton, "b"), collector.plots[0].vector("v(b)").unwrap().get(7).re);
    }
}

/// Four poles in the loop would oscillate, were it not for the dominant one that `CC` gives.
#[test]
fn a_pseudo_transient_keeps_an_amplifiers_own_compensation() {
    let stages = "B1 0 a I=1m*tanh(100*(1-V(d)))\nRA a 0 100k\nCC a 0 1u\nGB 0 b a 0 1m\nRB b 0 1k
GC 0 c b 0 1m\nRC c 0 1k\nGD 0 d c 0 1m\nRD d 0 1k\n";
    let mut newton = from_zero(stages, Method::Newton, Damping::Junction, Continuation::PseudoTransient);
    assert_eq!(finish(&mut newton), Outcome::Converged);
    assert!((value(&newton, "d") - 1e4 / (1e4 + 1.0)).abs() < 1e-5);
}

#[test]
fn a_result_that_overflows_fails_its_analysis() {
    let simulation = load("V1 in 0 AC 1\nR1 in out 1e300\n.noise v(out) V1 dec 1 1 10\n");
    let mut collector = PlotCollector::default();
    assert_eq!(simulation.run(&mut collector, &Cancel::default()), super::Completion::Failed);
    assert!(collector.plots.iter().all(|plot| plot.completion == Some(super::Completion::Failed)));
}
