//! Runs the reduction on the worker. The session outlives each job, so that another order or method reuses the basis.

use std::sync::Arc;

use nalgebra::DMatrix;

use crate::analysis::reduction::{
    AccuracyCheck, FrequencyBand, ModelProperties, PortNetwork, PortWaveforms, ReducedModel, Reducer, ReductionGoal,
    ReductionMethod, ReductionScope, Stimulus, find_port, simulate,
};
use crate::analysis::{Cancel, RunError};
use crate::circuit::{Circuit, wanted};
use crate::netlist::{Analysis, Diagnostic, Netlist, NodeId, Quantity};
use crate::tui::worker::Job;

/// A deck that prints more nodes than this is not taken to mean them as ports.
const MOST_PRINTED: usize = 32;
/// The number of orders at which each method's error is charted.
const ORDERS: usize = 24;

/// The network to reduce, as the user has chosen it. Whatever is None is taken from the deck.
#[derive(Clone, Default)]
pub struct ReduceSetup {
    pub ports: Option<Vec<String>>,
    pub band: Option<FrequencyBand>,
    /// Take nonlinear elements as they are at the operating point.
    pub linearise: bool,
    /// Keep the supplies and the time-varying current sources in the model.
    pub loads: bool,
}

impl ReduceSetup {
    /// The chosen ports, or by default the nodes that the deck prints or saves.
    pub fn ports(&self, netlist: &Netlist) -> Result<Vec<NodeId>, Diagnostic> {
        if let Some(names) = &self.ports {
            return names.iter().map(|name| find_port(netlist, name)).collect();
        }
        let mut ports = Vec::new();
        for quantity in wanted::quantities(&netlist.commands) {
            match quantity {
                _ if ports.len() > MOST_PRINTED => break,
                Quantity::Voltage(node, _) if node != NodeId::GROUND && !ports.contains(&node) => ports.push(node),
                _ => {}
            }
        }
        Ok(if ports.len() > MOST_PRINTED { Vec::new() } else { ports })
    }

    /// The chosen band, or by default that of the deck's `.ac`, or the frequencies that its `.tran` resolves.
    pub fn band(&self, netlist: &Netlist) -> FrequencyBand {
        let analyses = || netlist.commands.analyses.iter().map(|card| &card.analysis);
        let swept = analyses().find_map(|analysis| {
            let Analysis::Ac(sweep) = analysis else { return None };
            FrequencyBand::new(*sweep.hertz.iter().find(|&&hertz| hertz > 0.0)?, *sweep.hertz.last()?).ok()
        });
        let resolved = analyses().find_map(|analysis| {
            let Analysis::Transient(spec) = analysis else { return None };
            FrequencyBand::new(0.01 / spec.stop, 0.1 / spec.step_or_default()).ok()
        });
        self.band.or(swept).or(resolved).unwrap_or(FrequencyBand { low: 1e6, high: 1e10 })
    }
}

/// The model that one job is to build, and the stimulus of its transient.
#[derive(Clone, Copy)]
pub struct ModelRequest {
    pub method: ReductionMethod,
    pub goal: ReductionGoal,
    pub stimulus: Stimulus,
}

/// A reduced model, and how it compares with the whole network.
pub struct ModelComparison {
    pub network: Arc<PortNetwork>,
    pub model: ReducedModel,
    pub check: AccuracyCheck,
    pub properties: ModelProperties,
    /// The time of a frequency sweep of the network, divided by that of the model.
    pub speed_up: f64,
}

/// One method's error at each of several orders.
pub type ErrorsByOrder = Vec<(usize, f64)>;

/// What the worker sends to the view. The first three come in this order.
pub enum ReduceMessage {
    Compared(Arc<ModelComparison>),
    /// The whole network's response in time, and the model's port voltages.
    Simulated(Arc<PortWaveforms>, DMatrix<f64>),
    /// The error against the order, for each of [`ReductionMethod::NAMES`].
    ErrorsByOrder([ErrorsByOrder; 2]),
    Warned(Diagnostic),
    Failed(Diagnostic),
}

#[derive(Default)]
pub struct ReduceSession {
    reducer: Option<Reducer>,
    /// The whole network's response at the check frequencies. They are not used to build the basis, so they serve to
    /// check any other order too.
    reference: Option<AccuracyCheck>,
    /// The whole network's response to the last stimulus.
    traces: Option<Arc<PortWaveforms>>,
    /// The errors by order, with the size that the basis had when they were computed.
    errors_by_order: Option<(usize, [ErrorsByOrder; 2])>,
}

impl ReduceSession {
    /// Builds and checks a model, simulates it, and computes the errors by order, sending each result as it is ready.
    pub fn work(
        &mut self,
        circuit: &Arc<Circuit>,
        setup: &ReduceSetup,
        request: ModelRequest,
        job: &Job<ReduceMessage>,
    ) -> Result<(), RunError> {
        let (netlist, cancel) = (circuit.netlist(), &job.cancel);
        let band = setup.band(netlist);
        let reducer = match &mut self.reducer {
            Some(reducer) => reducer,
            none => {
                let scope =
                    ReductionScope { ports: setup.ports(netlist)?, linearise: setup.linearise, loads: setup.loads };
                let mut network = PortNetwork::new(circuit, &scope, cancel)?;
                network.warnings.drain(..).for_each(|warning| job.send(ReduceMessage::Warned(warning)));
                none.insert(Reducer::new(network, band, Vec::new(), cancel)?)
            }
        };
        let (model, check) = match (request.goal, &self.reference) {
            (ReductionGoal::Order(order), Some(reference)) => {
                let model = reducer.at_order(request.method, order, cancel)?;
                let check = AccuracyCheck::new(&model, reference.samples.clone());
                (model, check)
            }
            (goal, _) => {
                self.errors_by_order = None;
                reducer.reduce(request.method, goal, cancel)?
            }
        };
        self.reference = Some(check.clone());
        request
            .goal
            .tolerance_error(&model, &check)
            .into_iter()
            .for_each(|error| job.send(ReduceMessage::Warned(error)));
        let (network, [full, reduced]) = (Arc::clone(&reducer.network), check.sweep_seconds(&model));
        let properties = ModelProperties::of(&model, &network);
        let comparison = Arc::new(ModelComparison { network, model, check, properties, speed_up: full / reduced });
        job.send(ReduceMessage::Compared(Arc::clone(&comparison)));

        let ModelComparison { network, model, check, .. } = &*comparison;
        let traces = match self.traces.clone().filter(|traces| traces.stimulus == request.stimulus) {
            Some(traces) => traces,
            None => Arc::new(simulate(network, band, request.stimulus, cancel)?),
        };
        self.traces = Some(Arc::clone(&traces));
        let volts = traces.of_model(model, network)?;
        job.send(ReduceMessage::Simulated(traces, volts));

        let highest = reducer.highest_order(ReductionMethod::Prima);
        let errors_by_order = match self.errors_by_order.take().filter(|(then, _)| *then == highest) {
            Some((_, errors_by_order)) => errors_by_order,
            None => errors_of_both_methods(reducer, check, cancel)?,
        };
        self.errors_by_order = Some((highest, errors_by_order.clone()));
        job.send(ReduceMessage::ErrorsByOrder(errors_by_order));
        Ok(())
    }
}

fn errors_of_both_methods(
    reducer: &Reducer,
    check: &AccuracyCheck,
    cancel: &Cancel,
) -> Result<[ErrorsByOrder; 2], RunError> {
    let errors_by_order =
        [0, 1].map(|index| reducer.errors_by_order(ReductionMethod::NAMES[index].1, check, ORDERS, cancel));
    if cancel.is_raised() { Err(RunError::Cancelled) } else { Ok(errors_by_order) }
}
