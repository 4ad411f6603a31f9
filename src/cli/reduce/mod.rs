//! `cirtui reduce`: builds a reduced model of a linear network, checks it, and writes it out.

mod data;
mod table;

use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

use clap::ValueHint;
use clap::builder::RangedU64ValueParser;
use color_eyre::Result;
use color_eyre::eyre::WrapErr;
use nalgebra::DMatrix;

use super::console::{UsageError, is_closed_pipe};
use super::deck::is_standard_stream;
use super::destination::Destinations;
use super::{Console, DeckArgs, Exit, one_of};
use crate::analysis::reduction::{
    AccuracyCheck, FrequencyBand, HIGHEST_ORDER, ModelProperties, PortNetwork, PortWaveforms, ReducedModel, Reducer,
    ReductionGoal, ReductionMethod, ReductionScope, Stimulus, find_port, matrix_market, parse_hertz, parse_tolerance,
    simulate, subcircuit,
};
use crate::analysis::{Cancel, RunError};
use crate::circuit::Circuit;
use crate::netlist::{Analysis, AnalysisCard, Deck, Diagnostic, Frequencies, Netlist, NodeId, Probe};

/// Reduce a linear network to a small subcircuit, and check that against the whole network
#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("goal").required(true))]
pub(super) struct ReduceArgs {
    #[command(flatten)]
    deck: DeckArgs,
    /// The nodes to keep, each measured against ground [default with --subckt: its pins]
    #[arg(long, value_name = "A,B,..", value_delimiter = ',', required_unless_present = "subckt")]
    ports: Vec<String>,
    /// The frequencies over which the model must hold, such as 1Meg:10G
    #[arg(long, value_name = "LOW:HIGH", value_parser = FrequencyBand::parse)]
    band: FrequencyBand,
    /// The number of states
    #[arg(long, value_name = "N", group = "goal", value_parser = orders())]
    order: Option<usize>,
    /// The largest relative error in the impedance matrix, such as 1e-3. It chooses the order
    #[arg(long, value_name = "E", group = "goal", value_parser = parse_tolerance)]
    tolerance: Option<f64>,
    /// The most states that --tolerance may take [default: 400, or 40 a port]
    #[arg(long, value_name = "N", conflicts_with = "order", value_parser = orders())]
    max_order: Option<usize>,
    /// SPRIM keeps the network's structure and reciprocity; PRIMA often needs fewer states
    #[arg(long, default_value = "sprim", value_parser = one_of(ReductionMethod::NAMES))]
    method: ReductionMethod,
    /// Expand about s = 2 pi F for each of these in turn [default: wherever the error is largest]
    #[arg(long, value_name = "F,..", value_delimiter = ',', value_parser = parse_hertz)]
    points: Vec<f64>,
    /// Reduce this subcircuit alone, in place of the whole deck
    #[arg(long, value_name = "NAME")]
    subckt: Option<String>,
    /// Pins of the subcircuit to join to ground
    #[arg(long, value_name = "PIN,..", value_delimiter = ',', requires = "subckt")]
    ground: Vec<String>,
    /// Keep the supplies and the time-varying current sources in the model
    #[arg(long, conflicts_with = "linearise")]
    loads: bool,
    /// Take nonlinear and active elements as they are at the operating point. No passivity is claimed
    #[arg(long, alias = "linearize")]
    linearise: bool,
    /// Check at this many frequencies [default: 5 to 30 a decade, by the size of the network]
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(10..=100_000))]
    check: Option<usize>,
    /// Compare in time too: under a pulse into PORT, or with no PORT under the loads
    #[arg(long, value_name = "PORT", num_args = 0..=1)]
    transient: Option<Option<String>>,
    /// Write the subcircuit here. With -, it takes the report's place
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
    /// Write the matrices to PREFIX.G.mtx, PREFIX.C.mtx and PREFIX.B.mtx, in Matrix Market form
    #[arg(long, value_name = "PREFIX", value_hint = ValueHint::FilePath)]
    matrices: Option<PathBuf>,
    /// A summary, or the full and reduced responses side by side [default: table]
    #[arg(long, value_enum)]
    format: Option<ReduceFormat>,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum ReduceFormat {
    Table,
    Csv,
    Json,
}

fn orders() -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=HIGHEST_ORDER as u64)
}

/// A reduced model, with everything that is reported about it.
struct ReductionReport {
    reducer: Reducer,
    goal: ReductionGoal,
    model: ReducedModel,
    check: AccuracyCheck,
    properties: ModelProperties,
    /// The relative error at 0 Hz, if the ports have a DC path.
    dc_error: Option<f64>,
    /// The whole network's response in time, and the model's port voltages.
    transient: Option<(PortWaveforms, DMatrix<f64>)>,
}

impl ReduceArgs {
    pub fn execute(self, console: &mut Console) -> Result<Exit> {
        if self.transient == Some(None) && !self.loads {
            return Err(UsageError::report(
                "--transient has nothing to drive the network",
                "name a port, or add --loads",
            ));
        }
        let deck = self.deck.read()?;
        let mut diagnostics = Vec::new();
        let loaded = self.load(&deck, &mut diagnostics);
        let outcome = loaded.ok_or(Exit::Refused).and_then(|(circuit, scope, stimulus)| {
            self.reduce(&circuit, &scope, stimulus, &mut diagnostics).map_err(|stop| {
                diagnostics.extend(if let RunError::Failed(error) = stop { Some(error) } else { None });
                Exit::Failed
            })
        });
        let fault = outcome.as_ref().ok().and_then(ReductionReport::fault);
        diagnostics.iter().for_each(|diagnostic| console.report(diagnostic, deck.sources()));
        match outcome {
            Ok(reduction) => self.write(&reduction, fault.is_none(), &deck)?,
            Err(exit) => return Ok(exit),
        }
        fault.iter().for_each(|fault| console.report(fault, deck.sources()));
        Ok(if fault.is_some() { Exit::Failed } else { Exit::Done })
    }

    /// The circuit, its ports and the transient's stimulus. None if an error has been added to `diagnostics`.
    fn load(
        &self,
        deck: &Deck,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<(Arc<Circuit>, ReductionScope, Option<Stimulus>)> {
        let overrides = self.deck.changes.overrides();
        let flattened;
        (flattened, *diagnostics) = match &self.subckt {
            Some(name) => deck.flatten_subcircuit(name, &self.ground, &overrides),
            None => {
                let (netlist, found) = deck.flatten(&overrides);
                (netlist.map(|netlist| (netlist, Vec::new())), found)
            }
        };
        let (mut netlist, pins) = flattened?;
        if self.subckt.is_some() && !netlist.elements.iter().any(|element| element.nodes.contains(&NodeId::GROUND)) {
            let error = Diagnostic::error("the subcircuit does not touch ground, against which its ports are measured");
            diagnostics.push(error.hint("name its reference pin with --ground"));
            return None;
        }
        let named = self.ports.iter().map(|name| find_port(&netlist, name).map_err(|error| diagnostics.push(error)));
        let named: Vec<NodeId> = named.collect::<Vec<_>>().into_iter().collect::<Result<_, _>>().ok()?;
        let ports = if named.is_empty() { pins } else { named };
        let stimulus = self.stimulus(&netlist, &ports).map_err(|error| diagnostics.push(error)).ok()?;

        self.prepare(&mut netlist, &ports);
        let (circuit, found) = Circuit::build(netlist);
        diagnostics.extend(found);
        let (circuit, scope) = (circuit?, ReductionScope { ports, linearise: self.linearise, loads: self.loads });
        scope.validate(&circuit).map_err(|error| diagnostics.push(error)).ok()?;
        Some((Arc::new(circuit), scope, stimulus))
    }

    /// Replaces the deck's commands, since the topology checks depend on them. Each port becomes a probe, so that it
    /// does not count as dangling. Only `--loads` asks for an operating point, and so for DC paths. A `.tran` card
    /// stays for its step and stop time, with `uic` so that it asks for none.
    fn prepare(&self, netlist: &mut Netlist, ports: &[NodeId]) {
        let probe = |&port: &NodeId| Probe::parse(&format!("v({})", netlist.node_name(port)), netlist).ok();
        let probes = ports.iter().filter_map(probe).collect();
        let mut analyses = std::mem::take(&mut netlist.commands).analyses;
        analyses.retain_mut(|card| match &mut card.analysis {
            Analysis::Transient(spec) => {
                spec.use_initial_conditions = true;
                true
            }
            _ => false,
        });
        let sweep = Analysis::Ac(Frequencies { hertz: vec![self.band.low, self.band.high], logarithmic: true });
        analyses.push(AnalysisCard { analysis: if self.loads { Analysis::OperatingPoint } else { sweep }, span: None });
        (netlist.commands.analyses, netlist.commands.probes) = (analyses, probes);
    }

    fn stimulus(&self, netlist: &Netlist, ports: &[NodeId]) -> Result<Option<Stimulus>, Diagnostic> {
        let Some(Some(name)) = &self.transient else { return Ok(self.transient.as_ref().map(|_| Stimulus::Loads)) };
        let node = find_port(netlist, name)?;
        let port = ports.iter().position(|&port| port == node);
        Ok(Some(Stimulus::Pulse(port.ok_or_else(|| Diagnostic::error(format!("`{name}` is not one of the ports")))?)))
    }

    fn reduce(
        &self,
        circuit: &Arc<Circuit>,
        scope: &ReductionScope,
        stimulus: Option<Stimulus>,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<ReductionReport, RunError> {
        let cancel = &Cancel::default();
        let mut network = PortNetwork::new(circuit, scope, cancel)?;
        warnings.append(&mut network.warnings);
        let goal = match self.tolerance {
            Some(error) => ReductionGoal::within(error, self.max_order, scope.ports.len()),
            None => ReductionGoal::Order(self.order.unwrap_or(1)),
        };
        let mut reducer = Reducer::new(network, self.band, self.points.clone(), cancel)?;
        reducer.check_length = self.check.unwrap_or(reducer.check_length);
        let (model, check) = reducer.reduce(self.method, goal, cancel)?;
        let network = &reducer.network;
        let traces = stimulus.map(|stimulus| simulate(network, self.band, stimulus, cancel)).transpose()?;
        let transient =
            traces.map(|traces| traces.of_model(&model, network).map(|volts| (traces, volts))).transpose()?;
        let properties = ModelProperties::of(&model, network);
        if network.is_linearised && !properties.is_stable() {
            let warning = Diagnostic::warning("the model is unstable, and will grow without bound in a transient");
            warnings.push(warning.hint("if the circuit itself is stable, try a tighter tolerance or another order"));
        }
        let dc_error = reducer.dc_error(&model);
        if let Some(error) = dc_error.filter(|&error| error > (10.0 * check.worst().0).max(1e-3)) {
            let warning =
                Diagnostic::warning(format!("the error at 0 Hz is {error:.1e}, which shifts the operating point"));
            warnings.push(warning.hint("expand about 0 Hz too, with --points 0,.."));
        }
        Ok(ReductionReport { reducer, goal, model, check, properties, dc_error, transient })
    }

    /// Writes the report, and the model's files too if it `is_fit` for use.
    fn write(&self, reduction: &ReductionReport, is_fit: bool, deck: &Deck) -> Result<()> {
        let ReductionReport { reducer: Reducer { network, .. }, model, check, .. } = reduction;
        let mut files = Vec::new();
        if let Some(path) = self.output.as_ref().filter(|_| is_fit) {
            files.push((path.clone(), subcircuit(model, network, check)));
        }
        if let Some(prefix) = self.matrices.as_ref().filter(|_| is_fit) {
            for (name, text) in matrix_market(model, network) {
                let mut path = prefix.clone().into_os_string();
                path.push(format!(".{name}.mtx"));
                files.push((path.into(), text));
            }
        }
        let report = match self.format {
            None if self.output.as_deref().is_some_and(is_standard_stream) => None,
            None | Some(ReduceFormat::Table) => Some(table::summary(reduction)),
            Some(ReduceFormat::Csv) => Some(data::csv(reduction)?),
            Some(ReduceFormat::Json) => Some(data::json(reduction)),
        };
        files.extend(report.map(|report| ("-".into(), report)));

        let mut destinations = Destinations::new(deck.sources());
        let opened: Vec<_> = files.iter().map(|(path, _)| destinations.open(path)).collect::<Result<_>>()?;
        for (destination, (_, text)) in opened.iter().zip(&files) {
            match destination.start()?.write_all(text.as_bytes()) {
                Err(error) if is_closed_pipe(&error) => {}
                written => written.wrap_err_with(|| format!("cannot write to {}", destination.name))?,
            }
        }
        Ok(())
    }
}

impl ReductionReport {
    /// Why the model must not be used, if it misses the tolerance or is not passive.
    fn fault(&self) -> Option<Diagnostic> {
        let not_passive = || {
            Diagnostic::error("the model is not passive, so it is not written")
                .hint("couplings can create energy together though each is below 1; --linearise drops the claim")
        };
        let missed = self.goal.tolerance_error(&self.model, &self.check);
        missed.or_else(|| (self.properties.is_passive() == Some(false)).then(not_passive))
    }
}
