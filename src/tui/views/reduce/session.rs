//! The work behind the view. A session outlives each job, so that another order or method reuses the basis.

use std::sync::Arc;

use nalgebra::DMatrix;

use crate::analysis::reduction::{
    Band, Check, Goal, Method, Model, Network, Properties, Reducer, Scope, Stimulus, Traces, find_port, simulate,
};
use crate::analysis::{Cancel, RunError};
use crate::circuit::{Circuit, wanted};
use crate::netlist::{Analysis, Diagnostic, Netlist, NodeId, Quantity};
use crate::tui::worker::Job;

/// A deck that prints more nodes than this is not taken to mean them as ports.
const MOST_PRINTED: usize = 32;
/// The number of orders at which each method's error is charted.
const ORDERS: usize = 24;

/// What the person has chosen. The rest comes from the deck.
#[derive(Clone, Default)]
pub struct Subject {
    pub ports: Option<Vec<String>>,
    pub band: Option<Band>,
    pub linearise: bool,
    pub loads: bool,
}

impl Subject {
    /// Until some are chosen, the nodes that the deck prints or saves.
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

    /// Until one is chosen, that of the deck's `.ac`, or what its `.tran` resolves.
    pub fn band(&self, netlist: &Netlist) -> Band {
        let analyses = || netlist.commands.analyses.iter().map(|card| &card.analysis);
        let swept = analyses().find_map(|analysis| {
            let Analysis::Ac(sweep) = analysis else { return None };
            Band::new(*sweep.hertz.iter().find(|&&hertz| hertz > 0.0)?, *sweep.hertz.last()?).ok()
        });
        let resolved = analyses().find_map(|analysis| {
            let Analysis::Transient(spec) = analysis else { return None };
            Band::new(0.01 / spec.stop, 0.1 / spec.step_or_default()).ok()
        });
        self.band.or(swept).or(resolved).unwrap_or(Band { low: 1e6, high: 1e10 })
    }
}

#[derive(Clone, Copy)]
pub struct Wish {
    pub method: Method,
    pub goal: Goal,
    pub stimulus: Stimulus,
}

pub struct Comparison {
    pub network: Arc<Network>,
    pub model: Model,
    pub check: Check,
    pub properties: Properties,
    pub speed_up: f64,
}

/// The orders and errors of one method.
pub type Errors = Vec<(usize, f64)>;

pub enum News {
    Compared(Arc<Comparison>),
    /// With the model's voltages.
    Simulated(Arc<Traces>, DMatrix<f64>),
    /// In the order of [`Method::NAMES`].
    Ranked([Errors; 2]),
    Warned(Diagnostic),
    Failed(Diagnostic),
}

#[derive(Default)]
pub struct Session {
    reducer: Option<Reducer>,
    /// Another order is judged at the same frequencies, which never steer the basis.
    reference: Option<Check>,
    traces: Option<Arc<Traces>>,
    /// With the highest order that the basis had then.
    ranked: Option<(usize, [Errors; 2])>,
}

impl Session {
    pub fn work(
        &mut self,
        circuit: &Arc<Circuit>,
        subject: &Subject,
        wish: Wish,
        job: &Job<News>,
    ) -> Result<(), RunError> {
        let (netlist, cancel) = (circuit.netlist(), &job.cancel);
        let band = subject.band(netlist);
        let reducer = match &mut self.reducer {
            Some(reducer) => reducer,
            none => {
                let scope =
                    Scope { ports: subject.ports(netlist)?, linearise: subject.linearise, loads: subject.loads };
                let mut network = Network::new(circuit, &scope, cancel)?;
                network.warnings.drain(..).for_each(|warning| job.send(News::Warned(warning)));
                none.insert(Reducer::new(network, band, Vec::new(), cancel)?)
            }
        };
        let (model, check) = match (wish.goal, &self.reference) {
            (Goal::Order(order), Some(reference)) => {
                let model = reducer.at_order(wish.method, order, cancel)?;
                let check = Check::new(&model, reference.samples.clone());
                (model, check)
            }
            (goal, _) => {
                self.ranked = None;
                reducer.reduce(wish.method, goal, cancel)?
            }
        };
        self.reference = Some(check.clone());
        wish.goal.shortfall(&model, &check).into_iter().for_each(|error| job.send(News::Warned(error)));
        let (network, [full, reduced]) = (Arc::clone(&reducer.network), check.sweep_seconds(&model));
        let properties = Properties::of(&model, &network);
        let comparison = Arc::new(Comparison { network, model, check, properties, speed_up: full / reduced });
        job.send(News::Compared(Arc::clone(&comparison)));

        let Comparison { network, model, check, .. } = &*comparison;
        let traces = match self.traces.clone().filter(|traces| traces.stimulus == wish.stimulus) {
            Some(traces) => traces,
            None => Arc::new(simulate(network, band, wish.stimulus, cancel)?),
        };
        self.traces = Some(Arc::clone(&traces));
        let volts = traces.of_model(model, network)?;
        job.send(News::Simulated(traces, volts));

        let highest = reducer.highest_order(Method::Prima);
        let ranked = match self.ranked.take().filter(|(then, _)| *then == highest) {
            Some((_, ranked)) => ranked,
            None => rank(reducer, check, cancel)?,
        };
        self.ranked = Some((highest, ranked.clone()));
        job.send(News::Ranked(ranked));
        Ok(())
    }
}

fn rank(reducer: &Reducer, check: &Check, cancel: &Cancel) -> Result<[Errors; 2], RunError> {
    let ranked = [0, 1].map(|index| reducer.errors_by_order(Method::NAMES[index].1, check, ORDERS, cancel));
    if cancel.is_raised() { Err(RunError::Cancelled) } else { Ok(ranked) }
}
