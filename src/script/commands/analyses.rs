//! The analysis commands, `run` and `save`.

use std::cell::Cell;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::analysis::{Completion, MeasuringSink, RunContext, RunEvent, ScriptedAnalysis, ScriptedRun, column_name};
use crate::circuit::wanted;
use crate::netlist::{Analysis, AnalysisCard, AnalysisKind, Netlist, NodeId, Probe, Quantity, analysis_named};
use crate::script::commands::as_warning;
use crate::script::interpreter::Interpreter;
use crate::script::plots::{ScriptPlot, plot_prefix};
use crate::script::recorder::{Recorder, Recording};
use crate::script::session::WaitingCards;
use crate::script::words::words;
use crate::script::{Result, fail};

/// The order in which ngspice runs the dot cards. The last one's plot is current after `run`.
const NGSPICE_ORDER: [AnalysisKind; 9] = {
    use AnalysisKind::*;
    [Ac, Dc, OperatingPoint, Transient, PoleZero, TransferFunction, Distortion, Noise, Sensitivity]
};

/// `op`, `tran 1u 1m`, ...
pub fn analysis(script: &mut Interpreter, name: &str, arguments: &str) {
    script.run_waiting_cards();
    let ran = read_card(script, name, arguments).and_then(|card| script.run_cards(&[card], false));
    if let (Err(fault), Some((kind, _))) = (ran, analysis_named(name)) {
        script.report_skipped(fault, &format!("`{name}`"));
        script.leave_failed_plot(kind);
    }
}

fn read_card(script: &mut Interpreter, name: &str, arguments: &str) -> Result<AnalysisCard> {
    let text = format!("{name} {}", script.substitute(arguments)?.replace('"', ""));
    let (netlist, span) = (script.session.circuit.netlist(), script.span);
    let previewed = netlist.commands.analyses.iter().find(|card| card.span == span);
    if let Some(card) = previewed.filter(|_| span.is_some() && !script.is_substituted) {
        return Ok(card.clone());
    }
    let (analysis, warnings) = netlist.read_analysis(&text)?;
    warnings.into_iter().for_each(|warning| script.report(warning));
    Ok(AnalysisCard { analysis, span })
}

/// `run [rawfile]`
pub fn run(script: &mut Interpreter, file: &str) -> Result<()> {
    let cards = script.dot_cards();
    let ran = script.run_cards(&cards, false);
    if ran.is_err() {
        script.leave_failed_plot(cards[0].analysis.kind());
    }
    ran.and_then(|()| if file.is_empty() { Ok(()) } else { super::export::write(script, file) })
}

/// The columns that hold what the deck's cards and the script refer to.
fn wanted_columns(netlist: &Netlist) -> FxHashSet<String> {
    let columns = |quantity| match quantity {
        Quantity::Voltage(plus, minus) => [plus, minus].map(|node| Quantity::Voltage(node, NodeId::GROUND)),
        current => [current; 2],
    };
    wanted::quantities(&netlist.commands).into_iter().flat_map(columns).map(|one| column_name(one, netlist)).collect()
}

impl Interpreter<'_, '_> {
    /// The analyses of the dot cards, or the operating point if there are none.
    fn dot_cards(&self) -> Vec<AnalysisCard> {
        let commands = &self.session.circuit.netlist().commands;
        match &commands.analyses[..commands.script.dot_analyses] {
            [] => vec![AnalysisCard { analysis: Analysis::OperatingPoint, span: None }],
            cards => cards.to_vec(),
        }
    }

    /// Runs the dot cards of a script that has no `run`, unless that has been done.
    pub fn run_waiting_cards(&mut self) {
        let is_aside = match std::mem::replace(&mut self.session.waiting_cards, WaitingCards::None) {
            WaitingCards::None => return,
            WaitingCards::Aside if self.session.circuit.netlist().commands.script.dot_analyses == 0 => return,
            waiting => waiting == WaitingCards::Aside,
        };
        if let Err(fault) = self.run_cards(&self.dot_cards(), is_aside) {
            self.completion = self.completion.and(Completion::Failed);
            self.report(fault);
        }
    }

    /// Makes an empty plot current, so that later lines cannot take an earlier run's results for those of a failed one.
    fn leave_failed_plot(&mut self, kind: AnalysisKind) {
        let mut plot = ScriptPlot::new("failed analysis", Some(kind));
        plot.completion = Completion::Failed;
        self.session.plots.add(plot_prefix(kind), plot);
        self.session.circuit.solution = None;
        self.note_outcome(Completion::Failed);
    }

    fn note_outcome(&mut self, completion: Completion) {
        self.completion = self.completion.and(completion);
        let status = u8::from(completion != Completion::Complete).to_string();
        self.session.variables.insert("sim_status".to_owned(), vec![status]);
    }

    /// Runs analyses on the altered circuit, with the deck's `.meas` and `.four` cards, and stores their plots.
    fn run_cards(&mut self, cards: &[AnalysisCard], is_aside: bool) -> Result<()> {
        let simulation = self.circuit_for(cards.first())?;
        let (session, circuit) = (&mut *self.session, simulation.circuit());
        let alterations = session.circuit.alterations();
        let scripted = |card: &AnalysisCard| {
            Arc::new(ScriptedAnalysis { alterations: Arc::clone(alterations), card: card.clone() })
        };
        let (analyses, running) = (cards.iter().map(scripted).collect::<Vec<_>>(), Cell::new(0));
        let kept_names = match session.keeps_results {
            true => {
                (session.circuit.saves_some && !session.circuit.saves_all).then(|| wanted_columns(circuit.netlist()))
            }
            false => Some(FxHashSet::default()),
        };
        let mut recorder = Recorder {
            inner: self.host.sink,
            plots: &mut session.plots,
            analyses: &analyses,
            running: &running,
            kept_names,
            is_aside,
            circuit,
            recording: Recording::default(),
        };
        let mut measuring = MeasuringSink::new(circuit.netlist(), &mut recorder);
        let mut context = RunContext::new(&mut measuring, self.host.cancel, &session.step);
        let (mut whole, mut bias) = (Completion::Complete, None);
        for (position, card) in cards.iter().enumerate().take_while(|_| !self.host.cancel.is_raised()) {
            running.set(position);
            let completion = simulation.run_analysis(card, &mut context);
            let (analysis, step) = (Arc::clone(&analyses[position]), session.step.clone());
            context.event(RunEvent::Scripted(ScriptedRun { analysis, step, completion }));
            whole = whole.and(completion);
            // A small-signal analysis of a nonlinear circuit has solved the operating point, and the context has kept it.
            let is_small_signal =
                !matches!(card.analysis, Analysis::OperatingPoint | Analysis::Dc(_) | Analysis::Transient(_));
            if is_small_signal && completion == Completion::Complete && !circuit.is_linear() && session.keeps_results {
                bias = context.operating_point(circuit).ok().map(|newton| newton.x().to_vec());
            }
        }
        let Recording { stored, solution, .. } = recorder.recording;
        let x = Some(solution).filter(|x| !x.is_empty()).or(bias);
        session.circuit.solution = x.map(|x| (Arc::clone(circuit), x));
        self.note_outcome(whole);

        let rank = |card: &AnalysisCard| NGSPICE_ORDER.iter().position(|&kind| kind == card.analysis.kind());
        let last = (0..cards.len()).max_by_key(|&position| rank(&cards[position])).unwrap_or(0);
        match stored.iter().rfind(|(_, position)| *position == last).and_then(|(name, _)| self.session.plots.find(name))
        {
            _ if is_aside || whole == Completion::Cancelled => {}
            Some(plot) => self.session.plots.current = plot,
            None => self.leave_failed_plot(cards[last].analysis.kind()),
        }
        Ok(())
    }
}

/// `save [all] vector...`
pub fn save(script: &mut Interpreter, arguments: &str) -> Result<()> {
    let mut names: Vec<String> = Vec::new();
    for word in words(arguments) {
        match names.last_mut().filter(|last| last.matches('(').count() > last.matches(')').count()) {
            Some(unclosed) => unclosed.push_str(&word),
            None => names.push(word),
        }
    }
    for name in names {
        let name = name.trim_end_matches(',');
        let probe = name.strip_suffix("#branch").map_or_else(|| name.to_owned(), |element| format!("i({element})"));
        let circuit = &mut script.session.circuit;
        if matches!(name, "all" | "allv" | "alli" | "nosub") {
            circuit.saves_all = true;
        } else if let Err(fault) = Probe::parse(&probe, circuit.netlist()) {
            script.report_skipped(as_warning(fault), &format!("`{name}`"));
        } else {
            circuit.saves_some = true;
            if !circuit.alterations().probes.contains(&probe) {
                circuit.alter(script.span).probes.push(probe);
            }
        }
    }
    Ok(())
}

/// `delete all` forgets what `save` has said.
pub fn delete(script: &mut Interpreter, arguments: &str) -> Result<()> {
    if arguments != "all" {
        return fail("only `delete all` is supported");
    }
    let circuit = &mut script.session.circuit;
    (circuit.saves_some, circuit.saves_all) = (false, false);
    if !circuit.alterations().probes.is_empty() {
        circuit.alter(script.span).probes.clear();
    }
    Ok(())
}
