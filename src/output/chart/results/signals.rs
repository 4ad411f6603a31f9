//! Reads a signal from a plot by its name or expression, and picks the signals that a chart opens on.

use std::collections::BTreeSet;

use num_complex::Complex64;

use crate::analysis::{BoundProbe, ChartRequest, Plot, PlotColumn, PlotHeader, VectorType, column_name};
use crate::netlist::{Analysis, AnalysisKind, ElementKind, Netlist, NodeId, Probe, ProbeInput, Quantity, SweepTarget};
use crate::output::chart::{Axis, Interval, Scale};

/// More than this many of a deck's probes would hide one another.
const MOST_PROBES: usize = 8;

/// Reads one signal from any plot that has the header it was made for.
#[derive(Clone, Debug)]
pub enum SignalReader {
    Column(usize),
    Expression(Box<BoundProbe>),
}

impl SignalReader {
    /// `signal` is a column's name or an expression.
    pub fn new(signal: &str, header: &PlotHeader, netlist: &Netlist) -> Result<Self, String> {
        if let Some(column) = header.columns.iter().position(|column| column.name == signal) {
            return Ok(Self::Column(column));
        }
        Ok(Self::Expression(Box::new(BoundProbe::new(&Self::probe(signal, netlist)?, header, netlist)?)))
    }

    /// Parses a signal. One that the deck itself prints is taken from there, since only that can call the deck's
    /// `.func`s.
    pub(super) fn probe(signal: &str, netlist: &Netlist) -> Result<Probe, String> {
        let mut written = netlist.commands.prints.iter().flat_map(|print| &print.probes);
        let probe =
            written.find(|probe| probe.text == signal).cloned().map_or_else(|| Probe::parse(signal, netlist), Ok);
        probe.map_err(|error| match error.hint {
            Some(hint) => format!("{}; {hint}", error.message),
            None => error.message,
        })
    }

    pub(super) fn at(&self, plot: &Plot, row: usize) -> Complex64 {
        match self {
            Self::Column(column) => plot.data[*column].get(row),
            Self::Expression(binding) => binding.at(plot, row),
        }
    }

    pub(super) fn is_phasor(&self, header: &PlotHeader) -> bool {
        match self {
            Self::Column(column) => {
                header.complex && header.analysis != AnalysisKind::Noise && real_axis(*column, header).is_none()
            }
            Self::Expression(binding) => binding.is_complex(),
        }
    }

    /// The axis for its values, or for a phasor's magnitude before that is put into decibels.
    pub(super) fn axis(&self, signal: &str, header: &PlotHeader) -> Axis {
        let binding = match self {
            // A script's chart has one y axis for all its curves.
            Self::Column(_) if let Some(request) = header.origin.chart_request() => return drawn_axis(request, header),
            Self::Column(column) => {
                return real_axis(*column, header).unwrap_or_else(|| axis_for(header.columns[*column].kind));
            }
            Self::Expression(binding) => binding,
        };
        match (binding.kind(), signal.split_once('(').map(|(function, _)| function)) {
            (VectorType::Plain, _) if binding.is_power() => Axis::linear("", "W"),
            (VectorType::Plain, Some("db" | "vdb" | "idb")) => Axis::decibels(""),
            (VectorType::Plain, Some("ph" | "cph" | "phase" | "vp" | "ip")) => Axis::degrees(""),
            (kind, _) => axis_for(kind),
        }
    }
}

/// The axis of a column that holds real numbers though its plot is complex, as some in an AC sensitivity plot do. None
/// for any other column.
fn real_axis(column: usize, header: &PlotHeader) -> Option<Axis> {
    match header.columns[column].name.as_str() {
        _ if header.analysis != AnalysisKind::Sensitivity => None,
        name if name.ends_with("_db") => Some(Axis::linear("effect on gain", "")),
        name if name.ends_with("_deg") => Some(Axis::linear("effect on phase", "")),
        name if name.ends_with("group_delay") => Some(Axis::linear("delay", "s")),
        _ => None,
    }
}

/// The y axis of a script's chart. It has a unit if all the curves share one.
fn drawn_axis(request: &ChartRequest, header: &PlotHeader) -> Axis {
    let axis_of = |column: &PlotColumn| match column.name.split_once('(') {
        Some(("db" | "vdb" | "idb", _)) if column.name.ends_with(')') => Axis::decibels(""),
        _ => axis_for(column.kind),
    };
    let mut axes = header.columns.iter().skip(1).map(axis_of);
    let axis = axes.next().filter(|first| axes.all(|axis| axis == *first)).unwrap_or_default();
    let scale = if request.y_is_logarithmic { Scale::Log } else { axis.scale };
    let range = request.y_range.filter(|ends| ends.iter().all(|&end| scale.shows(end))).and_then(Interval::around);
    Axis { label: request.y_label.clone().unwrap_or_default(), scale, range, ..axis }
}

pub(super) fn axis_for(kind: VectorType) -> Axis {
    match kind {
        VectorType::Time => Axis::linear("", "s"),
        VectorType::Frequency => Axis::linear("", "Hz"),
        VectorType::Voltage => Axis::linear("", "V"),
        VectorType::Current => Axis::linear("", "A"),
        VectorType::Temperature => Axis::linear("", "°C"),
        VectorType::Resistance => Axis::linear("", "Ω"),
        VectorType::Conductance => Axis::linear("", "S"),
        VectorType::Capacitance => Axis::linear("", "F"),
        VectorType::VoltageDensity => Axis::log("", "V/√Hz"),
        VectorType::CurrentDensity => Axis::log("", "A/√Hz"),
        VectorType::Plain => Axis::linear("", ""),
    }
}

/// The deck's `.plot` probes, or else its `.print` probes, or else a guess.
pub fn default_signals(header: &PlotHeader, netlist: &Netlist) -> Vec<String> {
    if !header.origin.is_analysis() {
        let most = if header.origin.chart_request().is_some() { usize::MAX } else { MOST_PROBES };
        return header.columns.iter().skip(1).take(most).map(|column| column.name.clone()).collect();
    }
    let found = [true, false].into_iter().map(|plot| probed(plot, header, netlist)).find(|found| !found.is_empty());
    found.unwrap_or_else(|| {
        let names = header.columns.iter().skip(1).map(|column| column.name.clone());
        match header.analysis {
            AnalysisKind::Noise => names.filter(|name| name.ends_with("noise_spectrum")).collect(),
            AnalysisKind::Sensitivity => names.take(4).collect(),
            _ => guess(header, netlist),
        }
    })
}

/// The columns that a plot's default chart reads, in rising order.
pub fn charted_columns(header: &PlotHeader, netlist: &Netlist) -> Vec<usize> {
    if matches!(header.analysis, AnalysisKind::Noise | AnalysisKind::PoleZero) {
        return (0..header.columns.len()).collect();
    }
    if !header.has_axis {
        return Vec::new();
    }
    let mut columns = BTreeSet::from([0]);
    columns.extend(header.columns.iter().position(|column| column.name == crate::analysis::UNSTABLE_COLUMN));
    for reader in default_signals(header, netlist).iter().flat_map(|signal| SignalReader::new(signal, header, netlist))
    {
        match reader {
            SignalReader::Column(column) => columns.extend([column]),
            SignalReader::Expression(binding) => columns.extend(binding.columns()),
        }
    }
    columns.into_iter().collect()
}

/// The signals on the deck's `.plot` cards if `plot` is true, and otherwise those on its `.print` cards.
fn probed(plot: bool, header: &PlotHeader, netlist: &Netlist) -> Vec<String> {
    let prints = netlist.commands.prints.iter();
    let prints = prints.filter(|print| print.plot == plot && print.analysis.is_none_or(|kind| kind == header.analysis));
    let mut signals = Vec::new();
    for probe in prints.flat_map(|print| &print.probes).filter(|probe| BoundProbe::new(probe, header, netlist).is_ok())
    {
        // A Bode chart of v(out) shows both vdb(out) and vp(out).
        let signal = match probe.inputs() {
            [ProbeInput::Quantity(quantity)] if header.complex && is_polar_part(&probe.text) => {
                column_name(*quantity, netlist)
            }
            _ => probe.text.clone(),
        };
        if !signals.contains(&signal) && header.columns.first().is_none_or(|axis| axis.name != signal) {
            signals.push(signal);
        }
        if signals.len() == MOST_PROBES {
            break;
        }
    }
    signals
}

/// Whether a probe of one quantity is just its magnitude or its phase.
fn is_polar_part(probe: &str) -> bool {
    const POLAR: [&str; 14] =
        ["v", "i", "vm", "im", "vdb", "idb", "vp", "ip", "mag", "abs", "db", "ph", "cph", "phase"];
    let functions = probe.rsplit_once('(').map(|(functions, _)| functions);
    probe.ends_with(')') && functions.is_some_and(|functions| functions.split('(').all(|name| POLAR.contains(&name)))
}

/// Signals for a deck that names none: the nodes with `out` in their names, or else the last nodes that no grounded
/// voltage source fixes. A transient also gets the node of its first time-varying source.
fn guess(header: &PlotHeader, netlist: &Netlist) -> Vec<String> {
    let grounded =
        netlist.elements.iter().filter(|e| e.kind == ElementKind::VoltageSource && e.nodes.contains(&NodeId::GROUND));
    let mut fixed = rustc_hash::FxHashSet::default();
    let mut stimulus = None;
    for source in grounded {
        let name = column_name(Quantity::Voltage(source.nodes[0].max(source.nodes[1]), NodeId::GROUND), netlist);
        if stimulus.is_none() && source.detail().signal.as_ref().is_some_and(|signal| signal.shape.is_some()) {
            stimulus = Some(name.clone());
        }
        fixed.insert(name);
    }
    let named =
        |kind| header.columns.iter().skip(1).filter(move |column| column.kind == kind).map(|column| &column.name);
    let saved = |name: &String| header.columns.iter().any(|column| column.name == *name);
    let free: Vec<_> =
        named(VectorType::Voltage).filter(|name| !name.contains('#') && !fixed.contains(*name)).collect();
    let top_level: Vec<_> = free.iter().copied().filter(|name| !name.contains('.')).collect();
    let free = if top_level.is_empty() { free } else { top_level };
    let outputs: Vec<_> = free.iter().copied().filter(|name| name.contains("out")).collect();

    // A nested sweep of a voltage source traces characteristic curves, so show the current that it delivers.
    let sweeps = netlist.commands.analyses.iter().find_map(|card| match &card.analysis {
        Analysis::Dc(sweeps) if (sweeps.len() > 1) == header.curve_length.is_some() => Some(sweeps),
        _ => None,
    });
    if let Some(sweeps) = sweeps.filter(|_| header.analysis == AnalysisKind::Dc)
        && let SweepTarget::Element(swept) = sweeps[0].target
        && (sweeps.len() > 1 || free.is_empty())
        && outputs.is_empty()
        && let Some(current) = Some(column_name(Quantity::Current(swept, 0), netlist)).filter(saved)
    {
        return vec![format!("-{current}")];
    }
    let overlaid = header.curve_length.is_some() || !header.step.is_empty();
    let likely = if outputs.is_empty() { free } else { outputs };
    let count = if overlaid || header.complex { 1 } else { 2 };
    let mut signals: Vec<_> = likely[likely.len().saturating_sub(count)..].iter().copied().cloned().collect();
    if signals.is_empty() {
        signals.extend(named(VectorType::Current).chain(named(VectorType::Voltage)).take(1).cloned());
    }
    let wanted = |name: &String| header.analysis == AnalysisKind::Transient && !overlaid && !signals.contains(name);
    signals.extend(stimulus.filter(saved).filter(wanted));
    signals
}
