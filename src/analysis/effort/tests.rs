use std::path::Path;
use std::sync::Arc;

use crate::analysis::{Cancel, Completion, PlotHeader, PlotRow, RunEvent, Simulation, Sink};
use crate::device::DEVICES;
use crate::netlist::{Deck, NoFiles, Overrides};

/// Stops the run at its fifth report, and keeps the explanation of that.
#[derive(Default)]
struct Explainer {
    cancel: Cancel,
    reports: usize,
    explanation: String,
}

impl Sink for Explainer {
    fn begin(&mut self, _: &Arc<PlotHeader>) {}
    fn row(&mut self, _: PlotRow<'_>) {}
    fn end(&mut self, _: Completion) {}

    fn event(&mut self, event: RunEvent) {
        let RunEvent::Effort(effort) = event else { return };
        self.reports += 1;
        if self.reports == 5 {
            let warning = effort.explain("going on");
            self.explanation = format!("{}: {}", warning.message, warning.hint.unwrap());
            self.cancel.raise();
        }
    }
}

#[track_caller]
fn expect(cards: &str, words: &[&str]) {
    let deck = Deck::from_text(Path::new("test"), format!("test\n{cards}"), &NoFiles, DEVICES);
    let (simulation, mut explainer) =
        (Simulation::load(Arc::new(deck), Overrides::default()).0.unwrap(), Explainer::default());
    let cancel = explainer.cancel.clone();
    simulation.run(&mut explainer, &cancel);
    assert!(words.iter().all(|word| explainer.explanation.contains(word)), "{}", explainer.explanation);
}

/// 1 nH and 1 pF ring at 5.03 GHz, with an impedance of 31.6 ohms.
#[test]
fn ringing_is_named_with_its_frequency_and_the_resistor_that_damps_it() {
    let cards = "v1 in 0 pwl(0 0 10p 1)\nlbig in out 1m\nr1 out 0 1k\nlp in a 1n\ncp a 0 1p\n.tran 1u 1m\n";
    expect(cards, &["ringing at 5.03 GHz", "no loss", "put 32 ohms across `lp`"]);
}

/// The output filter of a converter rings too, but far too slowly to be what limits the steps.
#[test]
fn a_slow_resonance_is_not_blamed_for_fast_edges() {
    let cards = "v1 in 0 pulse(0 12 0 1n 1n 5u 10u)\nr1 in sw 0.1\nc1 sw 0 1u\nl1 sw out 100u\nc2 out 0 47u\nr2 out 0 500\n.tran 1u 1\n";
    expect(cards, &["fast changes of v(sw) (at r1, c1 and l1)"]);
}

#[test]
fn the_longest_step_is_traced_to_what_sets_it() {
    expect("v1 a 0 1\nr1 a 0 1\n.tran 1n 1\n", &["100%", "card's step of 1.00 ns", "`.tran 1`"]);
    expect("v1 a 0 sin(0 1 1meg)\nr1 a 0 1\n.tran 1m 1\n", &["frequency of `v1`, 1.00 MHz", "1Meg of its cycles"]);
    expect("v1 a 0 1\nt1 a 0 b 0 z0=50 td=1n\nr1 b 0 50\n.tran 1m 1\n", &["delay of `t1`, 1.00 ns"]);
}

#[test]
fn the_busiest_source_or_node_is_named() {
    let clocks = "v1 a 0 pulse(0 1 0 1u 1u 1m 2m)\nv2 b 0 pulse(0 1 0 1n 1n 0.5u 1u)\nr1 a b 1\n.tran 1m 1\n";
    expect(clocks, &["corners of `v2`", "about 4Meg"]);
    let oscillator =
        "i1 0 a 1m\nc1 a 0 1n\ns1 a b a 0 sw\nvb b 0 -1k\n.model sw sw(vt=1 vh=0.5 ron=500k roff=1t)\n.tran 1m 1 uic\n";
    expect(oscillator, &["v(a)", "s1"]);
}
