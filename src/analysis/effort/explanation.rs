//! Puts the commonest limit on a transient's steps into words, with the elements behind it and a remedy.

use std::f64::consts::TAU;

use super::TransientEffort;
use crate::circuit::join_names;
use crate::device::{Pair, TransientTiming, Unknown, Waveform};
use crate::netlist::{Diagnostic, ElementId, ElementKind, NodeId, Options, engineering, spice_number};
use crate::solve::time::{Resonance, StepLimit};

/// Ringing is taken for the cause if it sets the pace of this share of the steps.
const RINGING_SHARE: f64 = 0.3;
/// Newton's failures are mentioned from this share of the steps.
const FAILURE_SHARE: f64 = 0.005;
/// A source's pace is judged by the time that this many of its breakpoints take.
const BREAKPOINTS: usize = 16;
/// Below this many steps in the whole run, the size of the circuit is the cause.
const FEW_STEPS: f64 = 2e4;

/// What holds the steps back, what to do about it, and the element to point at.
struct Cause {
    what: String,
    remedy: String,
    element: Option<ElementId>,
}

impl Cause {
    fn new(what: impl Into<String>, remedy: impl Into<String>, element: Option<ElementId>) -> Self {
        Self { what: what.into(), remedy: remedy.into(), element }
    }
}

impl TransientEffort {
    /// The warning that says why the run is slow. `outlook` says how long it has still to go.
    pub fn explain(&self, outlook: &str) -> Diagnostic {
        let (mut cause, steps) = (self.cause(), self.steps as f64);
        let percent = |count: u64| format!("{:.0}%", (100.0 * count as f64 / steps).max(1.0));
        let [time, stop, mean] = [self.time, self.spec.stop, self.time / steps].map(|it| engineering(it, 3, "s"));
        let mut message =
            format!("the transient is slow: {} of its steps are limited by {}", percent(self.limit.1), cause.what);
        if self.failures.0 as f64 >= FAILURE_SHARE * steps {
            let place = self.failures.1.map(|unknown| format!(", mostly at {}", self.circuit.unknown_name(unknown)));
            message += &format!("; Newton fails in {}{}", percent(self.failures.0), place.unwrap_or_default());
        }
        message += &format!("; at {time} of {stop} they average {mean}, {outlook}");
        let reltol = self.circuit.options().reltol;
        if steps < FEW_STEPS * self.share() {
            cause.remedy = format!(
                "the steps are few, but each solves for {} unknowns; {}",
                self.circuit.size() - 1,
                cause.remedy
            );
        } else if reltol < Options::default().reltol
            && !matches!(self.limit.0, StepLimit::Longest | StepLimit::Breakpoint)
        {
            cause.remedy += &format!("; `reltol={reltol:e}` also costs steps");
        }
        let span = cause.element.map(|id| self.circuit.netlist().element(id).span);
        Diagnostic::warning(message).at(span).hint(cause.remedy)
    }

    fn cause(&self) -> Cause {
        let ringing = self.ringing.filter(|(_, share)| *share >= RINGING_SHARE).map(|(resonance, _)| resonance);
        match (self.limit.0, ringing) {
            (StepLimit::LocalError(unknown), Some(resonance)) => self.ringing_cause(resonance, Some(unknown)),
            (StepLimit::Resonance, _) if let Some((resonance, _)) = self.ringing => {
                self.ringing_cause(resonance, self.fastest)
            }
            (StepLimit::Resonance, _) => Cause::new("a resonance", "give it its losses", None),
            (StepLimit::Longest, _) => self.longest_cause(),
            (StepLimit::Breakpoint, _) => self.breakpoint_cause(),
            (StepLimit::LocalError(unknown), None) => self.at_unknown(
                "the fast changes of",
                unknown,
                "if those are meant, shorten the run, with `.ic` and `uic` to start near the steady state; if not, slow \
                 them with a capacitance or a resistance",
            ),
            (StepLimit::NewtonFailure(unknown), _) => self.at_unknown(
                "Newton's failures at",
                unknown,
                "give the node a capacitance, and sharp devices a series resistance or a softer edge; or try `.options itl4=50`",
            ),
            (StepLimit::Jump(unknown), _) => self.at_unknown(
                "the jumps of",
                unknown,
                "nothing slows that node: give it the capacitance that it really has, or try `.options cshunt=1f`",
            ),
            (StepLimit::Event(flow), _) => self.at_device(
                "the switching of",
                flow,
                "if it is not meant to switch so often, give it hysteresis; else shorten the run, with `.ic` and `uic` to \
                 start near the steady state",
            ),
            (StepLimit::Guard(flow), _) => {
                self.at_device("the steep or periodic function in", flow, "make it less steep or slower, or shorten the run")
            }
            (StepLimit::Chatter(flow), _) => self.at_device("the chatter of", flow, "give it hysteresis or a delay"),
            (StepLimit::Line, _) => Cause::new(
                "the shape of the waves on a line",
                "terminate the line so that its echoes die away, or slow the edges that enter it",
                self.shortest_line().map(|(id, _)| id),
            ),
        }
    }

    fn name(&self, id: ElementId) -> &str {
        self.circuit.netlist().element_name(id)
    }

    /// An unknown with the elements in its equation: `v(sw) (at l1, s1 and cp)`.
    fn place(&self, unknown: Unknown) -> String {
        let elements = self.circuit.elements_at(unknown);
        match (self.circuit.unknown_name(unknown), &elements[..]) {
            (name, []) => name,
            (name, _) if self.circuit.layout().owner(unknown).is_some() => name,
            (name, _) => {
                format!("{name} (at {})", join_names(&elements.iter().map(|&id| self.name(id)).collect::<Vec<_>>()))
            }
        }
    }

    fn at_unknown(&self, what: &str, unknown: Unknown, remedy: &str) -> Cause {
        Cause::new(
            format!("{what} {}", self.place(unknown)),
            remedy,
            self.circuit.elements_at(unknown).first().copied(),
        )
    }

    fn at_device(&self, what: &str, flow: Pair, remedy: &str) -> Cause {
        let element = self.circuit.element_with_events(flow);
        let name = element.map_or("a device".to_owned(), |id| format!("`{}`", self.name(id)));
        Cause::new(format!("{what} {name}"), remedy, element)
    }

    /// A resistance of `w L` across the inductor gives the resonance a Q of one, and at lower frequencies does little.
    fn ringing_cause(&self, resonance: Resonance, unknown: Option<Unknown>) -> Cause {
        let (hertz, omega) = (engineering(resonance.hertz, 3, "Hz"), TAU * resonance.hertz);
        let loss = match resonance.quality {
            _ if resonance.is_growing => "growing".to_owned(),
            quality @ ..1e5 => format!("Q {quality:.0}"),
            _ => "with no loss".to_owned(),
        };
        let place = unknown.map(|unknown| format!(" in {}", self.place(unknown))).unwrap_or_default();
        let inductor = unknown.and_then(|unknown| self.resonating_inductor(unknown, omega));
        let damping = match inductor {
            Some((id, henries)) => format!("put {} ohms across `{}`", spice_number(omega * henries, 2), self.name(id)),
            None => "add losses or a snubber".to_owned(),
        };
        let remedy = format!("{damping} to damp the ringing; if it is wanted, shorten the run");
        let element = inductor.map(|(id, _)| id).or_else(|| self.circuit.elements_at(unknown?).first().copied());
        Cause::new(format!("ringing at {hertz}, {loss},{place}"), remedy, element)
    }

    /// Of the inductors at an unknown or one element away, that which comes nearest to resonating at `omega` with the
    /// capacitance at its ends, and its henries.
    fn resonating_inductor(&self, unknown: Unknown, omega: f64) -> Option<(ElementId, f64)> {
        let (circuit, netlist) = (&self.circuit, self.circuit.netlist());
        let own = circuit.elements_at(unknown);
        let nodes: Vec<NodeId> = own.iter().flat_map(|&id| netlist.element(id).nodes.clone()).collect();
        let is_near = |node: &NodeId| *node != NodeId::GROUND && nodes.contains(node);
        let inductors = netlist.element_ids().filter_map(|id| {
            let element = netlist.element(id);
            let is_candidate = element.kind == ElementKind::Inductor && element.nodes.iter().any(is_near);
            Some((id, element.value.filter(|&henries| is_candidate && henries > 0.0)?))
        });
        let capacitance = |node: &NodeId| circuit.linear().c[circuit.diagonal()[node.0 as usize] as usize];
        let mismatch = |&(id, henries): &(ElementId, f64)| {
            let ends = netlist.element(id).nodes.iter().filter(|node| **node != NodeId::GROUND).map(capacitance);
            let least = ends.filter(|&farads| farads > 0.0).map(|farads| (omega * omega * henries * farads).ln().abs());
            // Where only devices give the capacitance, an inductor at the unknown itself is the likeliest.
            least.fold(f64::INFINITY, f64::min).min(if own.contains(&id) { 2.0 } else { 3.0 })
        };
        inductors.min_by(|a, b| mismatch(a).total_cmp(&mismatch(b)))
    }

    /// The sources that vary in time, each with its waveform.
    fn waveforms(&self) -> impl Iterator<Item = (ElementId, Waveform)> + '_ {
        let timing = TransientTiming::of(&self.spec);
        let sources = self.circuit.sources().iter();
        sources.filter_map(move |(id, source)| Some((*id, source.waveform.as_ref()?.with_timing(timing))))
    }

    /// The element with the shortest delay, and that delay.
    fn shortest_line(&self) -> Option<(ElementId, f64)> {
        let (term, seconds) = self.circuit.delays().iter().min_by(|a, b| a.1.total_cmp(&b.1))?;
        let owner = [term.output.0, term.output.1].into_iter().find_map(|row| self.circuit.layout().owner(row))?;
        Some((owner, *seconds))
    }

    fn longest_cause(&self) -> Cause {
        let is_longest = |seconds: f64| (seconds / self.longest - 1.0).abs() < 1e-6;
        let longest = engineering(self.longest, 3, "s");
        if let Some((id, _)) = self.shortest_line().filter(|&(_, seconds)| is_longest(seconds)) {
            let what = format!("the delay of `{}`, {longest}", self.name(id));
            return Cause::new(
                what,
                "a line that is so short beside the run can be an inductor and a capacitor",
                Some(id),
            );
        }
        let periods = self.waveforms().map(|(id, waveform)| (id, waveform.shortest_period()));
        let fastest = periods.filter(|(_, period)| period.is_finite()).min_by(|a, b| a.1.total_cmp(&b.1));
        let is_card = [self.spec.max_step, self.spec.step].into_iter().flatten().any(is_longest);
        match fastest {
            Some((id, period)) if !is_card && self.longest < 1e-3 * self.spec.stop => {
                let what = format!("the frequency of `{}`, {}", self.name(id), engineering(period.recip(), 3, "Hz"));
                let cycles = spice_number(self.spec.stop / period, 2);
                Cause::new(what, format!("the run holds {cycles} of its cycles: shorten it, or use `.ac`"), Some(id))
            }
            _ if self.circuit.options().fixed_step => {
                Cause::new(format!("the fixed step of {longest}"), "lengthen it, or leave out `fixedstep`", None)
            }
            _ if is_card => Cause::new(
                format!("the `.tran` card's step of {longest}"),
                format!(
                    "lengthen it: with `.tran {}` the steps are chosen by their error",
                    spice_number(self.spec.stop, 6)
                ),
                None,
            ),
            _ => {
                Cause::new(format!("the longest step, {longest}"), "give the `.tran` card a longer maximum step", None)
            }
        }
    }

    fn breakpoint_cause(&self) -> Cause {
        let reach = |waveform: &Waveform| {
            (0..BREAKPOINTS).fold(self.time, |time, _| match time.is_finite() {
                true => waveform.next_breakpoint(time * (1.0 + 64.0 * f64::EPSILON)),
                false => time,
            })
        };
        let reaches = self.waveforms().map(|(id, waveform)| (id, reach(&waveform) - self.time));
        match reaches.filter(|(_, span)| span.is_finite()).min_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((id, span)) => {
                let count = spice_number(self.spec.stop * BREAKPOINTS as f64 / span, 2);
                let remedy = format!(
                    "the run holds about {count} of them: shorten it, with `.ic` and `uic` to start near the steady state"
                );
                Cause::new(format!("the corners of `{}`", self.name(id)), remedy, Some(id))
            }
            None => Cause::new(
                "the corners of waves that echo on lines",
                "terminate the lines, so that the echoes die away",
                self.shortest_line().map(|(id, _)| id),
            ),
        }
    }
}
