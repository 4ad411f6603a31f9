//! IR drop: the worst drop and bounce of each supply net, taken from the solutions as they stream past.
//!
//! With `u` the voltage of a net's supply terminal at the same instant, a node's drop is `u - v` and its bounce
//! `v - u`. On a negative supply the two change places, so that a drop is always towards ground.

use std::sync::Arc;

use super::HeatMapRecording;
use super::nets::{self, GROUND_LEVEL, SupplyNet};
use crate::analysis::{Cancel, Completion, PlotHeader, PlotRow, RunContext, RunEvent, Simulation, Sink};
use crate::circuit::Circuit;
use crate::netlist::{Analysis, AnalysisCard, AnalysisKind, Diagnostic, Netlist, NodeId};

/// The largest drop or bounce of a net, with where and when it occurred.
#[derive(Clone, Debug, PartialEq)]
pub struct VoltageExtreme {
    pub volts: f64,
    pub node: String,
    /// None at the operating point.
    pub time: Option<f64>,
}

/// The result for one supply net.
#[derive(Clone, Debug, PartialEq)]
pub struct NetDrop {
    /// The name of the element that feeds the net.
    pub name: String,
    /// The voltage of its terminal; if that varies, the furthest from zero.
    pub supply: f64,
    /// A number that the nets with the same supply voltage share.
    pub level: usize,
    /// The number of nodes in the net.
    pub nodes: usize,
    pub drop: VoltageExtreme,
    pub bounce: VoltageExtreme,
}

impl NetDrop {
    pub fn is_ground(&self) -> bool {
        self.level == GROUND_LEVEL
    }

    /// The deviation that load currents cause: bounce on a ground net, and drop on a supply.
    pub fn worst(&self) -> &VoltageExtreme {
        if self.is_ground() { &self.bounce } else { &self.drop }
    }
}

/// The IR drop of one operating point or transient.
#[derive(Clone, Debug)]
pub struct DropReport {
    /// The analysis's header, without its columns.
    pub header: Arc<PlotHeader>,
    pub nets: Vec<NetDrop>,
    pub completion: Completion,
}

/// The running extremes of one net.
struct NetExtremes {
    /// The terminal's voltage furthest from zero so far.
    supply: f64,
    /// The furthest that any node has been below the terminal, and above it.
    extremes: [VoltageExtreme; 2],
}

impl NetExtremes {
    fn new() -> Self {
        let unseen = VoltageExtreme { volts: f64::NEG_INFINITY, node: String::new(), time: None };
        Self { supply: 0.0, extremes: [unseen.clone(), unseen] }
    }

    fn update(&mut self, net: &SupplyNet, netlist: &Netlist, time: Option<f64>, x: &[f64]) {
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
                *extreme = VoltageExtreme { volts, node: netlist.node_name(NodeId(node)).to_owned(), time };
            }
        }
    }

    fn finish(self, net: &SupplyNet, name: &str) -> NetDrop {
        let [below, above] = self.extremes;
        let (drop, bounce) = if self.supply < 0.0 { (above, below) } else { (below, above) };
        NetDrop { name: name.to_owned(), supply: self.supply, level: net.level, nodes: net.nodes.len(), drop, bounce }
    }
}

/// A sink that tracks the IR drop, and passes rows and events on to `inner`. Its memory does not grow with the number
/// of time points.
struct IrDropSink<'a> {
    inner: &'a mut dyn Sink,
    /// That of the open plot.
    header: Option<Arc<PlotHeader>>,
    /// The supply nets, each with its name.
    nets: Vec<(SupplyNet, String)>,
    /// The `.step` values of the circuit that `nets` were found in.
    nets_at: Option<Vec<(String, f64)>>,
    /// One for each net. Empty until the open plot has a solution.
    extremes: Vec<NetExtremes>,
    /// One for each plot that has ended and had solutions.
    reports: Vec<DropReport>,
    /// The heat maps, if they are wanted.
    recording: Option<HeatMapRecording>,
}

impl<'a> IrDropSink<'a> {
    fn new(inner: &'a mut dyn Sink, recording: Option<HeatMapRecording>) -> Self {
        Self {
            inner,
            header: None,
            nets: Vec::new(),
            nets_at: None,
            extremes: Vec::new(),
            reports: Vec::new(),
            recording,
        }
    }
}

impl Sink for IrDropSink<'_> {
    fn begin(&mut self, header: &Arc<PlotHeader>) {
        self.header = Some(Arc::clone(header));
        self.inner.begin(header);
    }

    fn row(&mut self, row: PlotRow<'_>) {
        self.inner.row(row);
    }

    fn solution(&mut self, circuit: &Circuit, time: f64, x: &[f64]) {
        let Some(header) = self.header.as_ref().filter(|header| header.analysis != AnalysisKind::Dc) else { return };
        let netlist = circuit.netlist();
        if self.nets_at.as_ref() != Some(&header.step) {
            let nets = nets::find(netlist);
            if let Some(recording) = &mut self.recording {
                recording.lay_out(&nets, netlist);
            }
            let names: Vec<_> = nets.iter().map(|net| netlist.element_name(net.feed).to_owned()).collect();
            (self.nets, self.nets_at) = (nets.into_iter().zip(names).collect(), Some(header.step.clone()));
        }
        self.extremes.resize_with(self.nets.len(), NetExtremes::new);
        for (extremes, (net, _)) in self.extremes.iter_mut().zip(&self.nets) {
            extremes.update(net, netlist, (header.analysis == AnalysisKind::Transient).then_some(time), x);
        }
        if let Some(recording) = &mut self.recording {
            recording.record(self.nets.iter().map(|(net, _)| net), netlist, time, x);
        }
    }

    fn end(&mut self, completion: Completion) {
        if let Some(header) = self.header.take().filter(|_| !self.extremes.is_empty()) {
            let nets =
                self.extremes.drain(..).zip(&self.nets).map(|(extremes, (net, name))| extremes.finish(net, name));
            // Drop the columns: with one for every node, they would be far larger than the report.
            let header = Arc::new(PlotHeader {
                columns: Vec::new(),
                name: header.name.clone(),
                step: header.step.clone(),
                origin: header.origin.clone(),
                ..*header
            });
            self.reports.push(DropReport { header, nets: nets.collect(), completion });
        }
        self.inner.end(completion);
    }

    fn event(&mut self, event: RunEvent) {
        self.inner.event(event);
    }

    fn wants_steps(&self) -> bool {
        self.inner.wants_steps()
    }
}

/// The first transient, or else the operating point.
fn recorded_card(simulation: &Simulation) -> Option<&AnalysisCard> {
    let cards = || simulation.analyses().iter();
    let transient = cards().find(|card| matches!(card.analysis, Analysis::Transient(_)));
    transient.or_else(|| cards().find(|card| card.analysis == Analysis::OperatingPoint))
}

fn no_nets() -> Diagnostic {
    Diagnostic::error("the circuit has no supply net")
        .hint("a net is what resistors, inductors and 0 V sources connect to a voltage source or to ground")
}

/// The error to give if [`run_with_ir_drop`] would have nothing to report.
pub fn ir_drop_error(simulation: &Simulation) -> Option<Diagnostic> {
    if recorded_card(simulation).is_none() {
        return Some(Diagnostic::error("IR drop needs an operating point or a transient").hint("add .op or .tran"));
    }
    nets::find(simulation.circuit().netlist()).is_empty().then(no_nets)
}

/// A report for each operating point and transient whose results `run` sends to the sink that it is given.
pub fn collect_ir_drop(
    sink: &mut dyn Sink,
    run: &mut dyn FnMut(&mut dyn Sink) -> Completion,
) -> (Completion, Vec<DropReport>) {
    let mut ir_drop = IrDropSink::new(sink, None);
    (run(&mut ir_drop), ir_drop.reports)
}

/// [`Simulation::run`], with a report for each operating point and transient.
pub fn run_with_ir_drop(
    simulation: &Simulation,
    sink: &mut dyn Sink,
    cancel: &Cancel,
) -> (Completion, Vec<DropReport>) {
    let (mut ir_drop, mut whole) = (IrDropSink::new(sink, None), Completion::Complete);
    for step in simulation.steps() {
        whole = whole.and(simulation.run_step(&step, &mut ir_drop, cancel));
        if whole == Completion::Cancelled {
            break;
        }
    }
    (whole, ir_drop.reports)
}

/// A sink that discards rows, forwards progress to a callback, and keeps the last error.
struct ProgressSink<'a> {
    progress: &'a mut dyn FnMut(f64),
    error: Option<Diagnostic>,
}

impl Sink for ProgressSink<'_> {
    fn begin(&mut self, _: &Arc<PlotHeader>) {}
    fn row(&mut self, _: PlotRow<'_>) {}
    fn end(&mut self, _: Completion) {}

    fn event(&mut self, event: RunEvent) {
        match event {
            RunEvent::Progress(share) => (self.progress)(share),
            RunEvent::Diagnostic(diagnostic) if diagnostic.is_error() => self.error = Some(diagnostic),
            _ => {}
        }
    }
}

/// Runs the first transient, or else the operating point, at the first `.step`, and keeps its heat maps.
pub fn record_heat_maps(
    simulation: &Simulation,
    cancel: &Cancel,
    progress: &mut dyn FnMut(f64),
) -> Result<(DropReport, HeatMapRecording), Diagnostic> {
    let step = simulation.steps().next().unwrap_or_default();
    let simulation = simulation.with_overrides(&step)?;
    if nets::find(simulation.circuit().netlist()).is_empty() {
        return Err(no_nets());
    }
    let operating_point = AnalysisCard { analysis: Analysis::OperatingPoint, span: None };
    let mut progress_sink = ProgressSink { progress, error: None };
    let mut ir_drop = IrDropSink::new(&mut progress_sink, Some(HeatMapRecording::default()));
    simulation.run_analysis(
        recorded_card(&simulation).unwrap_or(&operating_point),
        &mut RunContext::new(&mut ir_drop, cancel, &step),
    );
    let seen = ir_drop.reports.pop().zip(ir_drop.recording);
    seen.ok_or_else(|| {
        progress_sink.error.unwrap_or_else(|| Diagnostic::error("the run was stopped before its first point"))
    })
}
