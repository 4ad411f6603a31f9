//! The Reduce view: a reduced model beside the whole network.

mod charts;
mod draw;
mod session;
#[cfg(test)]
mod tests;

use std::sync::{Arc, Mutex};

use crossterm::event::MouseEvent;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use self::charts::{ImpedanceEntry, ReducePage, ReduceResults};
use self::session::{ModelComparison, ModelRequest, ReduceMessage, ReduceSession, ReduceSetup};
use crate::analysis::RunError;
use crate::analysis::reduction::{
    FrequencyBand, HIGHEST_ORDER, ReductionGoal, ReductionMethod, Stimulus, parse_tolerance, subcircuit,
};
use crate::netlist::{Diagnostic, Netlist, NodeId, spice_number};
use crate::tui::action::Action;
use crate::tui::chart::{ChartCommand, ChartState};
use crate::tui::context::{PickerChoice, Prompt, ViewContext};
use crate::tui::snapshot::Snapshot;
use crate::tui::view::View;
use crate::tui::worker::Worker;

/// The default for the largest relative error in the impedance matrix.
const TOLERANCE: f64 = 1e-3;

#[derive(Default)]
pub struct ReduceView {
    setup: ReduceSetup,
    method: ReductionMethod,
    /// The number of states that the user asked for. If None, the tolerance chooses it.
    order: Option<usize>,
    tolerance: Option<f64>,
    /// The version of the deck that `session` is for.
    generation: u64,
    /// Locked only by the worker.
    session: Arc<Mutex<ReduceSession>>,
    /// Whether the worker has been started on the latest choices. Clearing it makes the next update start it.
    is_started: bool,
    worker: Worker<ReduceMessage>,
    results: Option<ReduceResults>,
    /// Why there is no model.
    failure: Option<Diagnostic>,
    page: ReducePage,
    entry: ImpedanceEntry,
    /// Whether the frequency chart shows the phase.
    phase: bool,
    /// The zoom and cursors of each page.
    charts: [ChartState; 3],
}

#[derive(Clone, Copy)]
pub enum ReduceCommand {
    Chart(ChartCommand),
    Ports,
    Band,
    Tolerance,
    /// Changes the order by this many states for each port.
    Block(isize),
    /// Changes the order by this many states.
    State(isize),
    Method,
    Page,
    /// Moves this far through the entries of the impedance matrix.
    Entry(isize),
    ChooseEntry,
    Phase,
    Loads,
    Linearise,
    Export,
}

impl ReduceView {
    /// Changes the network to be reduced, and drops the Krylov basis that was built for the old one.
    fn restart(&mut self, change: impl FnOnce(&mut ReduceSetup)) {
        change(&mut self.setup);
        (self.session, self.order, self.results, self.is_started) = Default::default();
    }

    fn start(&mut self, cx: &mut ViewContext) {
        let Some(circuit) = cx.snapshot.simulation.as_ref().map(|simulation| Arc::clone(simulation.circuit())) else {
            return;
        };
        (self.is_started, self.failure) = (true, None);
        let ports = match self.setup.ports(circuit.netlist()) {
            Ok(ports) if !ports.is_empty() => ports.len(),
            other => {
                (self.results, self.failure) = (None, other.err());
                return self.worker.abandon();
            }
        };
        self.entry = (self.entry.0.min(ports - 1), self.entry.1.min(ports - 1));
        let request = ModelRequest {
            method: self.method,
            goal: self
                .order
                .map_or(ReductionGoal::within(self.tolerance.unwrap_or(TOLERANCE), None, ports), ReductionGoal::Order),
            stimulus: if self.setup.loads { Stimulus::Loads } else { Stimulus::Pulse(self.entry.1) },
        };
        let (session, setup) = (Arc::clone(&self.session), self.setup.clone());
        self.worker.start(cx.waker, move |job| {
            let mut session = session.lock().unwrap_or_else(|poisoned| {
                let mut session = poisoned.into_inner();
                *session = ReduceSession::default();
                session
            });
            if let Err(RunError::Failed(error)) = session.work(&circuit, &setup, request, job) {
                job.send(ReduceMessage::Failed(error));
            }
        });
    }

    fn take(&mut self, message: ReduceMessage, cx: &mut ViewContext) {
        match (message, &mut self.results) {
            (ReduceMessage::Compared(comparison), results) => {
                let order = comparison.model.order();
                if self.order.take_if(|asked| *asked > order + comparison.network.ports.len()).is_some() {
                    cx.status("More states would add nothing.");
                    self.order = Some(order);
                }
                let errors_by_order = results.take().and_then(|results| results.errors_by_order);
                *results = Some(ReduceResults { comparison, transient: None, errors_by_order });
            }
            (ReduceMessage::Simulated(traces, volts), Some(results)) => results.transient = Some((traces, volts)),
            (ReduceMessage::ErrorsByOrder(errors_by_order), Some(results)) => {
                results.errors_by_order = Some(errors_by_order)
            }
            (ReduceMessage::Warned(diagnostic), _) => cx.report(diagnostic),
            (ReduceMessage::Failed(error), _) => (self.results, self.failure) = (None, Some(error)),
            (_, None) => {}
        }
    }

    fn ask_for_ports(&self, netlist: &Netlist, cx: &mut ViewContext) {
        let present = self.setup.ports(netlist).unwrap_or_default();
        let others = (1..netlist.nodes.len() as u32).map(NodeId).filter(|node| !present.contains(node));
        let names: Vec<_> =
            present.iter().copied().chain(others).map(|node| netlist.node_name(node).to_owned()).collect();
        let choices =
            names.iter().enumerate().map(|(at, name)| PickerChoice::new(name).chosen(at < present.len())).collect();
        cx.pick_several("Ports", choices, move |view: &mut Self, picked, _| {
            view.restart(|setup| setup.ports = Some(picked.iter().map(|&at| names[at].clone()).collect()));
        });
    }

    fn ask_for_band(&self, netlist: &Netlist, cx: &mut ViewContext) {
        let FrequencyBand { low, high } = self.setup.band(netlist);
        let prompt = Prompt::new("Band").text(format!("{}:{}", spice_number(low, 4), spice_number(high, 4)));
        cx.prompt(prompt.hint("LOW:HIGH in hertz, such as 1Meg:10G"), |view: &mut Self, text, _| {
            FrequencyBand::parse(text).map(|band| view.restart(|setup| setup.band = Some(band)))
        });
    }

    fn ask_for_tolerance(&self, cx: &mut ViewContext) {
        let prompt = Prompt::new("Tolerance").text(format!("{:e}", self.tolerance.unwrap_or(TOLERANCE)));
        cx.prompt(prompt.hint("the largest relative error in Z"), |view: &mut Self, text, _| {
            (view.tolerance, view.order, view.is_started) = (Some(parse_tolerance(text)?), None, false);
            Ok(())
        });
    }

    /// `index` counts down the columns of the impedance matrix. Another driven port needs another transient.
    fn show_entry(&mut self, index: usize, ports: usize) {
        let driven = std::mem::replace(&mut self.entry, (index % ports, index / ports)).1;
        self.is_started &= self.setup.loads || driven == self.entry.1;
    }

    fn act_on_results(&mut self, command: ReduceCommand, cx: &mut ViewContext) {
        let Some(results) = &self.results else { return };
        let ModelComparison { network, model, check, .. } = &*results.comparison;
        let (ports, order) = (network.ports.len(), self.order.unwrap_or(model.order()));
        let index = self.entry.1 * ports + self.entry.0;
        let moved = |states: isize| (Some(order.saturating_add_signed(states).clamp(1, HIGHEST_ORDER)), false);
        match command {
            ReduceCommand::Block(blocks) => (self.order, self.is_started) = moved(blocks * ports as isize),
            ReduceCommand::State(states) => (self.order, self.is_started) = moved(states),
            ReduceCommand::Method => {
                self.method =
                    if self.method == ReductionMethod::Sprim { ReductionMethod::Prima } else { ReductionMethod::Sprim };
                (self.order, self.is_started) = moved(0);
            }
            ReduceCommand::Entry(step) => {
                self.show_entry((index + ports * ports).saturating_add_signed(step) % (ports * ports), ports);
            }
            ReduceCommand::ChooseEntry => {
                let name = |at: usize| results.title(ReducePage::Frequency, (at % ports, at / ports));
                let choices = (0..ports * ports).map(|at| PickerChoice::new(name(at)).chosen(at == index)).collect();
                cx.pick("Impedance", choices, move |view: &mut Self, picked, _| view.show_entry(picked, ports));
            }
            ReduceCommand::Export => cx.export("-reduced.sub", subcircuit(model, network, check)),
            ReduceCommand::Chart(command) => {
                let chart = results.chart(self.page, self.entry, self.phase);
                self.charts[self.page as usize].act(command, chart.titled(results.title(self.page, self.entry)), cx);
            }
            _ => {}
        }
    }
}

impl View for ReduceView {
    type Command = ReduceCommand;
    const NAME: &'static str = "Reduce";

    fn actions() -> Vec<Action<ReduceCommand>> {
        use ReduceCommand::*;
        let own = [
            Action::new(Ports, "ports", "p", "ports", "Choose the ports").hinted(),
            Action::new(Block(1), "raise", "+ =", "more", "Add a state for each port").hinted(),
            Action::new(Block(-1), "lower", "-", "fewer", "Drop a state for each port").hinted(),
            Action::new(Method, "method", "m", "method", "Switch between SPRIM and PRIMA").hinted(),
            Action::new(Page, "chart", "v", "chart", "Compare in frequency, in time, or by order").hinted(),
            Action::new(Export, "export", "x", "export", "Export the model as a subcircuit").hinted(),
            Action::new(Entry(1), "next_entry", "n down j", "entry", "Show the next impedance").hinted(),
            Action::new(Entry(-1), "previous_entry", "N up k", "previous", "Show the previous impedance"),
            Action::new(ChooseEntry, "entry", "enter", "choose", "Choose the impedance to show"),
            Action::new(Tolerance, "tolerance", "t", "tolerance", "Let a tolerance choose the order").hinted(),
            Action::new(Band, "band", "b", "band", "Set the band of frequencies").hinted(),
            Action::new(State(1), "raise_one", "]", "one more", "Add one state"),
            Action::new(State(-1), "lower_one", "[", "one fewer", "Drop one state"),
            Action::new(Phase, "phase", "g", "phase", "Show or hide the phase"),
            Action::new(Loads, "loads", "s", "loads", "Keep the deck's supplies and loads in the model, or not"),
            Action::new(Linearise, "linearise", "a", "linearise", "Linearise at the operating point, or not"),
        ];
        // Here `+`, `-` and `x` change the order and export the model, so zooming and SVG export get other keys.
        let keys = |action: &Action<ChartCommand>| match action.id {
            "zoom_in" => "i",
            "zoom_out" => "o",
            "export_svg" => "S",
            _ => action.keys,
        };
        let chart = ChartState::actions().into_iter().map(|action| Action { keys: keys(&action), ..action }.map(Chart));
        own.into_iter().chain(chart).collect()
    }

    fn update(&mut self, cx: &mut ViewContext) {
        if self.generation != cx.snapshot.generation {
            (self.generation, self.session, self.is_started) = (cx.snapshot.generation, Arc::default(), false);
            // The old model stays on the screen meanwhile, unless the deck now prints other ports.
            let ports = cx.snapshot.netlist().and_then(|netlist| self.setup.ports(netlist).ok());
            self.results.take_if(|old| ports.map(|it| it.len()) != Some(old.comparison.network.ports.len()));
        }
        if !self.is_started {
            self.start(cx);
        }
        self.worker.messages().into_iter().for_each(|message| self.take(message, cx));
    }

    fn act(&mut self, command: ReduceCommand, cx: &mut ViewContext) {
        let Some(netlist) = cx.snapshot.netlist() else { return };
        match command {
            ReduceCommand::Ports => self.ask_for_ports(netlist, cx),
            ReduceCommand::Band => self.ask_for_band(netlist, cx),
            ReduceCommand::Tolerance => self.ask_for_tolerance(cx),
            ReduceCommand::Page => self.page = self.page.next(),
            ReduceCommand::Phase => self.phase ^= true,
            ReduceCommand::Loads => self.restart(|it| (it.loads, it.linearise) = (!it.loads, false)),
            ReduceCommand::Linearise => self.restart(|it| (it.linearise, it.loads) = (!it.linearise, false)),
            _ => self.act_on_results(command, cx),
        }
    }

    fn enabled(&self, command: ReduceCommand, _snapshot: &Snapshot) -> bool {
        match command {
            ReduceCommand::Ports
            | ReduceCommand::Band
            | ReduceCommand::Tolerance
            | ReduceCommand::Loads
            | ReduceCommand::Linearise => true,
            _ if self.results.is_none() => false,
            ReduceCommand::Chart(command) => self.charts[self.page as usize].enabled(command),
            ReduceCommand::Phase => self.page == ReducePage::Frequency,
            _ => true,
        }
    }

    fn draw(&mut self, area: Rect, buffer: &mut Buffer, snapshot: &Snapshot) {
        self.render(area, buffer, snapshot);
    }

    fn mouse(&mut self, event: MouseEvent, _cx: &mut ViewContext) {
        if let Some(results) = &self.results {
            self.charts[self.page as usize].mouse(event, &results.chart(self.page, self.entry, self.phase));
        }
    }

    fn title(&self, _snapshot: &Snapshot) -> String {
        let title = self.results.as_ref().map(|results| results.title(self.page, self.entry));
        title.map_or(Self::NAME.to_owned(), |title| format!("{}: {title}", Self::NAME))
    }

    fn status(&self, _snapshot: &Snapshot) -> Option<String> {
        self.worker.is_running().then(|| "reducing".to_owned())
    }

    fn stop(&mut self) -> bool {
        self.worker.cancel()
    }
}
