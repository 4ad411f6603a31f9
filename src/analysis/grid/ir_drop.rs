//! The worst drop and bounce of each supply net, taken from the solutions as they pass.
//!
//! With `u` the voltage of a net's supply terminal at the same instant, a node's drop is `u - v` and its bounce
//! `v - u`. On a negative supply the two change places, so that a drop is always towards ground.

use std::sync::Arc;

use super::Film;
use super::nets::{self, GROUND_LEVEL, Net};
use crate::analysis::{Cancel, Completion, Event, PlotHeader, Row, RunContext, Simulation, Sink};
use crate::circuit::Circuit;
use crate::netlist::{Analysis, AnalysisCard, AnalysisKind, Diagnostic, Netlist, NodeId};

#[derive(Clone, Debug, PartialEq)]
pub struct Extreme {
    pub volts: f64,
    pub node: String,
    /// None at the operating point.
    pub time: Option<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct NetDrop {
    /// That of the element that feeds it.
    pub name: String,
    /// The voltage of its terminal; if that varies, the furthest from zero.
    pub supply: f64,
    /// Shared by the nets that have the same supply voltage.
    pub level: usize,
    pub nodes: usize,
    pub drop: Extreme,
    pub bounce: Extreme,
}

impl NetDrop {
    pub fn is_ground(&self) -> bool {
        self.level == GROUND_LEVEL
    }

    /// The one that its loads cause.
    pub fn worst(&self) -> &Extreme {
        if self.is_ground() { &self.bounce } else { &self.drop }
    }
}

/// Of one operating point or transient.
#[derive(Clone, Debug)]
pub struct DropReport {
    pub header: Arc<PlotHeader>,
    pub nets: Vec<NetDrop>,
    pub completion: Completion,
}

/// The furthest that a net's nodes have been below its terminal, and above it.
struct Gauge {
    supply: f64,
    extremes: [Extreme; 2],
}

impl Gauge {
    fn new() -> Self {
        let unseen = Extreme { volts: f64::NEG_INFINITY, node: String::new(), time: None };
        Self { supply: 0.0, extremes: [unseen.clone(), unseen] }
    }

    fn read(&mut self, net: &Net, netlist: &Netlist, time: Option<f64>, x: &[f64]) {
        let terminal = x[net.terminal.0 as usize];
        if terminal.abs() > self.supply.abs() {
            self.supply = terminal;
        }
        let (mut lowest, mut highest) = ((f64::INFINITY, 0), (f64::NEG_INFINITY, 0));
        for &node in &net.nodes {
            let volts = x[node as usize];
            if volts < lowest.0 {
                lowest = (volts, node);
            }
            if volts > highest.0 {
                highest = (volts, node);
            }
        }
        let now = [(terminal - lowest.0, lowest.1), (highest.0 - terminal, highest.1)];
        for (extreme, (volts, node)) in self.extremes.iter_mut().zip(now) {
            if volts > extreme.volts {
                *extreme = Extreme { volts, node: netlist.node_name(NodeId(node)).to_owned(), time };
            }
        }
    }

    fn finish(self, net: &Net, name: &str) -> NetDrop {
        let [below, above] = self.extremes;
        let (drop, bounce) = if self.supply < 0.0 { (above, below) } else { (below, above) };
        NetDrop { name: name.to_owned(), supply: self.supply, level: net.level, nodes: net.nodes.len(), drop, bounce }
    }
}

/// Passes everything on. Its memory does not grow with the number of time points.
struct Watch<'a> {
    inner: &'a mut dyn Sink,
    header: Option<Arc<PlotHeader>>,
    /// Each with its name.
    nets: Vec<(Net, String)>,
    /// The `.step` values of the circuit that `nets` were found in.
    nets_at: Option<Vec<(String, f64)>>,
    /// Empty until the open plot has a solution.
    gauges: Vec<Gauge>,
    reports: Vec<DropReport>,
    film: Option<Film>,
}

impl<'a> Watch<'a> {
    fn new(inner: &'a mut dyn Sink, film: Option<Film>) -> Self {
        Self { inner, header: None, nets: Vec::new(), nets_at: None, gauges: Vec::new(), reports: Vec::new(), film }
    }
}

impl Sink for Watch<'_> {
    fn begin(&mut self, header: &Arc<PlotHeader>) {
        self.header = Some(Arc::clone(header));
        self.inner.begin(header);
    }

    fn row(&mut self, row: Row<'_>) {
        self.inner.row(row);
    }

    fn solution(&mut self, circuit: &Circuit, time: f64, x: &[f64]) {
        let Some(header) = &self.header else { return };
        let netlist = circuit.netlist();
        if self.nets_at.as_ref() != Some(&header.step) {
            let nets = nets::find(netlist);
            if let Some(film) = &mut self.film {
                film.lay_out(&nets, netlist);
            }
            let names: Vec<_> = nets.iter().map(|net| netlist.element_name(net.feed).to_owned()).collect();
            (self.nets, self.nets_at) = (nets.into_iter().zip(names).collect(), Some(header.step.clone()));
        }
        self.gauges.resize_with(self.nets.len(), Gauge::new);
        for (gauge, (net, _)) in self.gauges.iter_mut().zip(&self.nets) {
            gauge.read(net, netlist, (header.analysis == AnalysisKind::Transient).then_some(time), x);
        }
        if let Some(film) = &mut self.film {
            film.shoot(self.nets.iter().map(|(net, _)| net), netlist, time, x);
        }
    }

    fn end(&mut self, completion: Completion) {
        if let Some(header) = self.header.take().filter(|_| !self.gauges.is_empty()) {
            let nets = self.gauges.drain(..).zip(&self.nets).map(|(gauge, (net, name))| gauge.finish(net, name));
            // A column for every node would outweigh the report.
            let header = Arc::new(PlotHeader {
                columns: Vec::new(),
                name: header.name.clone(),
                step: header.step.clone(),
                ..*header
            });
            self.reports.push(DropReport { header, nets: nets.collect(), completion });
        }
        self.inner.end(completion);
    }

    fn event(&mut self, event: Event) {
        self.inner.event(event);
    }

    fn wants_steps(&self) -> bool {
        self.inner.wants_steps()
    }
}

/// The first transient, or else the operating point.
fn watched_card(simulation: &Simulation) -> Option<&AnalysisCard> {
    let cards = || simulation.analyses().iter();
    let transient = cards().find(|card| matches!(card.analysis, Analysis::Transient(_)));
    transient.or_else(|| cards().find(|card| card.analysis == Analysis::OperatingPoint))
}

fn no_nets() -> Diagnostic {
    Diagnostic::error("the circuit has no supply net")
        .hint("a net is what resistors, inductors and 0 V sources connect to a voltage source or to ground")
}

/// Why [`run_with_ir_drop`] would have nothing to report.
pub fn lacks_ir_drop(simulation: &Simulation) -> Option<Diagnostic> {
    if watched_card(simulation).is_none() {
        return Some(Diagnostic::error("IR drop needs an operating point or a transient").hint("add .op or .tran"));
    }
    nets::find(simulation.circuit().netlist()).is_empty().then(no_nets)
}

/// [`Simulation::run`], with a report for each operating point and transient.
pub fn run_with_ir_drop(
    simulation: &Simulation,
    sink: &mut dyn Sink,
    cancel: &Cancel,
) -> (Completion, Vec<DropReport>) {
    let (mut watch, mut whole) = (Watch::new(sink, None), Completion::Complete);
    for step in simulation.steps() {
        whole = whole.and(simulation.run_step(&step, &mut watch, cancel));
        if whole == Completion::Cancelled {
            break;
        }
    }
    (whole, watch.reports)
}

/// Keeps the error, and tells how far the run has come.
struct Onlooker<'a> {
    progress: &'a mut dyn FnMut(f64),
    error: Option<Diagnostic>,
}

impl Sink for Onlooker<'_> {
    fn begin(&mut self, _: &Arc<PlotHeader>) {}
    fn row(&mut self, _: Row<'_>) {}
    fn end(&mut self, _: Completion) {}

    fn event(&mut self, event: Event) {
        match event {
            Event::Progress(share) => (self.progress)(share),
            Event::Diagnostic(diagnostic) if diagnostic.is_error() => self.error = Some(diagnostic),
            _ => {}
        }
    }
}

/// Runs the first transient, or else the operating point, at the first `.step`, and keeps its heat maps.
pub fn watch_one_analysis(
    simulation: &Simulation,
    cancel: &Cancel,
    progress: &mut dyn FnMut(f64),
) -> Result<(DropReport, Film), Diagnostic> {
    let step = simulation.steps().next().unwrap_or_default();
    let simulation = simulation.stepped(&step)?;
    if nets::find(simulation.circuit().netlist()).is_empty() {
        return Err(no_nets());
    }
    let operating_point = AnalysisCard { analysis: Analysis::OperatingPoint, span: None };
    let mut onlooker = Onlooker { progress, error: None };
    let mut watch = Watch::new(&mut onlooker, Some(Film::default()));
    simulation.perform(
        watched_card(&simulation).unwrap_or(&operating_point),
        &mut RunContext::new(&mut watch, cancel, &step),
    );
    let seen = watch.reports.pop().zip(watch.film);
    seen.ok_or_else(|| {
        onlooker.error.unwrap_or_else(|| Diagnostic::error("the run was stopped before its first point"))
    })
}
