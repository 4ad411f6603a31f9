//! The plot browser that the Waves and Bode views share.
//!
//! A run's plots are grouped into families: the plots of one analysis card over all `.step` values. The browser shows
//! one family at a time, with its runs overlaid, and with earlier or pinned results behind them.

use std::collections::HashMap;
use std::sync::Arc;

use super::dialogs;
use super::{BrowserView, ChartCommand, ChartState};
use crate::analysis::{Completion, Plot, PlotHeader, Simulation};
use crate::netlist::AnalysisKind;
use crate::output::chart::{
    Chart, ChartNote, Figure, FigureContents, PlotFamily, PlotFamilyKey, default_signals, reads_parameters,
};
use crate::tui::action::Action;
use crate::tui::context::ViewContext;
use crate::tui::snapshot::{Snapshot, WorkbenchResults};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BrowserCommand {
    Chart(ChartCommand),
    Signals,
    Expression,
    /// Moves this many families forward, or back if negative.
    Plot(isize),
    /// Moves the highlight this many overlaid runs forward, or back if negative.
    Run(isize),
    Pin,
    /// Hides or shows the curves from before the last change.
    Earlier,
    Measurements,
    /// Adds an analysis card to the deck.
    Insert,
}

/// The user's settings for one family. They persist across edits and runs.
#[derive(Default)]
struct FamilySettings {
    /// The expressions to plot. Empty for the default signals.
    signals: Vec<String>,
    /// The highlighted run. None draws all runs alike.
    focus: Option<usize>,
    state: ChartState,
}

/// The family on the screen.
pub(super) struct ShownFamily {
    family: PlotFamily,
    /// Its plots come from the previous run, because the current run has not produced them yet.
    from_previous_run: bool,
    /// The header of its first plot.
    pub header: Arc<PlotHeader>,
    pub figure: Figure,
    /// The curves drawn behind `figure`: the pinned run's, or else those from before the last change.
    earlier: Figure,
}

#[derive(Default)]
pub struct PlotBrowser {
    /// The analyses for which the phase panel's default is inverted. By default only AC has one.
    phase_toggled: Vec<AnalysisKind>,
    /// Whether AC plots show group delay.
    delay: bool,
    /// Whether gain and phase margins are marked. None lets the figure decide.
    margins: Option<bool>,
    /// The families that can be shown, in order.
    families: Vec<PlotFamilyKey>,
    /// The family that the user moved to. The first is shown if this is None or absent from the results.
    chosen_family: Option<PlotFamilyKey>,
    settings: HashMap<PlotFamilyKey, FamilySettings>,
    pub(super) shown: Option<ShownFamily>,
    /// The plots of a run kept for comparison, and the circuit that gave them.
    pinned: Option<(Vec<Arc<Plot>>, Simulation)>,
    /// The curves from before the last change are hidden.
    hides_earlier: bool,
    /// The [`WorkbenchResults::revision`] that `shown` was built from. None forces the next update.
    revision: Option<u64>,
    /// The choice of signals or panels has changed, so the figures must be rebuilt rather than extended.
    needs_rebuild: bool,
}

impl PlotBrowser {
    /// The browser's actions with a view's `own` among them, in order of priority in the hint bar.
    pub fn actions<C: Copy>(wrap: impl Fn(BrowserCommand) -> C, own: Vec<Action<C>>) -> Vec<Action<C>> {
        use BrowserCommand::*;
        let first = [
            Action::new(Signals, "signals", "s /", "signals", "Choose the signals").hinted(),
            Action::new(Plot(1), "next_plot", "n", "next plot", "Show the next plot").hinted(),
            Action::new(Plot(-1), "previous_plot", "N", "previous plot", "Show the previous plot"),
            Action::new(Run(1), "next_run", "down j", "run", "Single out the next of the overlaid runs").hinted(),
            Action::new(Run(-1), "previous_run", "up k", "previous run", "Single out the previous run"),
        ];
        let last = [
            Action::new(Expression, "expression", "a", "add", "Add an expression, such as v(a)-v(b)").hinted(),
            Action::new(Measurements, "read_outs", "m", "read-outs", "List every read-out and measurement").hinted(),
            Action::new(Pin, "pin", "p", "pin", "Pin this run to compare it with the next, or unpin it").hinted(),
            Action::new(Earlier, "earlier", "o", "earlier", "Hide or show the curves from before the last change"),
            Action::new(Insert, "insert_analysis", "i", "analysis", "Add an analysis card to the deck").hinted(),
        ];
        let chart = ChartState::actions().into_iter().map(|action| action.map(Chart));
        let wrapped = |action: Action<BrowserCommand>| action.map(&wrap);
        first.into_iter().chain(chart).map(wrapped).chain(own).chain(last.map(wrapped)).collect()
    }

    /// Brings the shown family up to date with the results of the analyses in `kinds`.
    pub fn update(&mut self, kinds: &[AnalysisKind], snapshot: &Snapshot) {
        let Some(simulation) = &snapshot.simulation else { return };
        let (netlist, results) = (simulation.circuit().netlist(), &snapshot.results);
        if self.revision.replace(results.revision) == Some(results.revision) {
            return;
        }
        let families =
            |plots: &[Arc<Plot>]| PlotFamily::all(plots).into_iter().filter(|family| kinds.contains(&family.key.kind));
        let mut listed: Vec<_> = families(&results.plots).map(|family| (family, false)).collect();
        for family in families(&snapshot.previous).filter(|_| results.completion.is_none()) {
            if listed.iter().all(|(listed, _)| listed.key != family.key) {
                listed.push((family, true));
            }
        }
        self.families = listed.iter().map(|(family, _)| family.key.clone()).collect();
        let at = self.families.iter().position(|key| Some(key) == self.chosen_family.as_ref()).unwrap_or(0);
        let before = self.shown.take().filter(|_| !std::mem::take(&mut self.needs_rebuild));
        let Some((family, from_previous_run)) = listed.into_iter().nth(at) else { return };

        let (key, plots) =
            (&family.key, family.among(if from_previous_run { &snapshot.previous } else { &results.plots }));
        let header = Arc::clone(&plots[0].header);
        let before = before.filter(|before| before.family.key == *key && Arc::ptr_eq(&before.header, &header));
        let settings = self.settings.entry(key.clone()).or_default();
        let (mut figure, mut earlier) = before.map(|before| (before.figure, before.earlier)).unwrap_or_else(|| {
            let chosen = Some(settings.signals.clone()).filter(|signals| !signals.is_empty());
            let signals = chosen.unwrap_or_else(|| default_signals(&header, netlist));
            let phase = (key.kind == AnalysisKind::Ac && key.is_analysis) != self.phase_toggled.contains(&key.kind);
            let delay = self.delay && key.kind == AnalysisKind::Ac;
            let contents = FigureContents { signals, phase, delay, margins: self.margins };
            let mut comparable = contents.clone();
            // The previous run's parameter values are not kept, so a signal that reads a parameter has no earlier curve
            // unless a run is pinned.
            comparable.signals.retain(|signal| self.pinned.is_some() || !reads_parameters(signal, netlist));
            (Figure::new(key.clone(), contents), Figure::new(key.clone(), comparable))
        });
        figure.update(&plots, simulation);
        let (old, origin) = match &self.pinned {
            Some((plots, origin)) => (&plots[..], origin),
            None => (if self.hides_earlier { &[][..] } else { &snapshot.previous }, simulation),
        };
        let same = PlotFamily::all(old).into_iter().find(|other| other.key == *key);
        earlier.update(&same.map_or_else(Vec::new, |family| family.among(old)), origin);
        if results.completion.is_some() {
            settings.focus = settings.focus.filter(|&run| run < figure.runs().len() && figure.runs().len() > 1);
        }
        self.shown = Some(ShownFamily { family, from_previous_run, header, figure, earlier });
    }

    /// Moves to the family of one of the results' plots.
    pub fn choose_plot(&mut self, plot: usize, snapshot: &Snapshot) {
        let family = PlotFamily::all(&snapshot.results.plots).into_iter().find(|family| family.plots.contains(&plot));
        (self.chosen_family, self.revision) = (family.map(|family| family.key), None);
    }

    /// Makes the next update build the figures from scratch.
    fn rebuild(&mut self) {
        (self.revision, self.needs_rebuild) = (None, true);
    }

    fn shown_settings(&self) -> Option<&FamilySettings> {
        self.settings.get(&self.shown.as_ref()?.family.key)
    }

    fn shown_settings_mut(&mut self) -> Option<&mut FamilySettings> {
        self.settings.get_mut(&self.shown.as_ref()?.family.key)
    }

    pub(super) fn set_signals(&mut self, signals: Vec<String>) {
        if let Some(settings) = self.shown_settings_mut() {
            settings.signals = signals;
        }
        self.rebuild();
    }

    /// Shows one signal alone, with the cursor at `x`.
    pub fn point_at(&mut self, signal: String, x: f64) {
        self.shown_settings_mut().into_iter().for_each(|settings| settings.state.point_at(x));
        self.set_signals(vec![signal]);
    }

    /// The header of the first plot that is shown.
    pub fn header(&self) -> Option<&PlotHeader> {
        Some(&self.shown.as_ref()?.header)
    }

    pub fn toggle_phase(&mut self) {
        let Some(kind) = self.kind() else { return };
        match self.phase_toggled.iter().position(|&toggled| toggled == kind) {
            Some(at) => _ = self.phase_toggled.remove(at),
            None => self.phase_toggled.push(kind),
        }
        self.rebuild();
    }

    pub fn toggle_delay(&mut self) {
        self.delay ^= true;
        self.rebuild();
    }

    pub fn toggle_margins(&mut self) {
        let run = self.shown_settings().and_then(|settings| settings.focus).unwrap_or(0);
        let are_shown = self.shown.as_ref().is_some_and(|shown| shown.figure.shows_margins(run));
        self.margins = Some(!are_shown);
        self.rebuild();
    }

    pub fn kind(&self) -> Option<AnalysisKind> {
        Some(self.shown.as_ref()?.family.key.kind)
    }

    /// False for what a script has computed or drawn, which has no solves behind its rows.
    pub fn shows_an_analysis(&self) -> bool {
        self.shown.as_ref().is_some_and(|shown| shown.family.key.is_analysis)
    }

    pub fn cursor(&self) -> Option<f64> {
        self.shown_settings()?.state.cursor()
    }

    /// The highlighted run, or else the first: the index of its plot in the results, and its rows in that plot.
    pub fn run(&self) -> Option<(usize, std::ops::Range<usize>)> {
        let shown = self.shown.as_ref().filter(|shown| !shown.from_previous_run)?;
        let run = shown.figure.runs().get(self.shown_settings()?.focus.unwrap_or(0))?;
        Some((shown.family.plots[run.plot], run.rows.clone()))
    }

    /// The plot index of [`Self::run`], and its row nearest to the cursor.
    pub fn point(&self, results: &WorkbenchResults) -> Option<(usize, usize)> {
        let ((plot, rows), cursor) = self.run().zip(self.cursor())?;
        let distance = |row| (results.plots[plot].data[0].get(row).re - cursor).abs();
        Some((plot, rows.min_by(|&a, &b| distance(a).total_cmp(&distance(b)))?))
    }

    pub fn title(&self, view: &str) -> String {
        let Some(shown) = &self.shown else { return view.to_owned() };
        let at = self.families.iter().position(|key| *key == shown.family.key).unwrap_or(0);
        let count =
            if self.families.len() > 1 { format!(" ({}/{})", at + 1, self.families.len()) } else { String::new() };
        format!("{view}: {}{count}", shown.family.key.title())
    }

    pub fn status(&self) -> Option<String> {
        self.pinned.is_some().then(|| "pinned".to_owned())
    }

    /// Builds the chart to draw, with earlier curves, warnings and measurements, and returns its zoom and cursor state.
    pub fn chart(&mut self, snapshot: &Snapshot) -> Option<(Chart<'_>, &mut ChartState)> {
        let run = self.run().map(|(plot, _)| &*snapshot.results.plots[plot].header);
        let shown = self.shown.as_ref()?;
        let settings = self.settings.get_mut(&shown.family.key)?;
        let mut chart = shown.figure.chart_of(settings.focus.filter(|&run| run < shown.figure.runs().len()));
        if self.pinned.is_none() {
            // Fix the x axis to the current curves, so that the earlier ones do not widen it. Pinned curves may.
            let ruler = chart.x_map();
            chart.x = chart.x.spanning(ruler.value(0.0), ruler.value(1.0));
        }
        shown.earlier.underlay(&mut chart, self.pinned.is_some().then_some("pinned"), settings.focus.unwrap_or(0));
        if snapshot.stale || shown.from_previous_run {
            chart.note =
                Some(ChartNote::warning(chart.note.map_or("stale".to_owned(), |note| format!("stale; {}", note.text))));
        } else if chart.note.is_none() && shown.figure.runs().len() > 1 {
            chart.note = unfinished_steps(snapshot);
        }
        let settled = snapshot.results.completion.is_some() && !snapshot.stale;
        let missing = shown.figure.missing().filter(|_| settled);
        chart.captions.splice(..0, missing);
        let run = run.filter(|header| header.origin.is_analysis());
        chart.captions.extend(run.into_iter().flat_map(|header| dialogs::measurements_of(header, snapshot)));
        Some((chart, &mut settings.state))
    }

    pub fn enabled(&self, command: BrowserCommand, snapshot: &Snapshot) -> bool {
        let Some((shown, settings)) = self.shown.as_ref().zip(self.shown_settings()) else {
            return command == BrowserCommand::Insert;
        };
        match command {
            BrowserCommand::Chart(command) => settings.state.enabled(command),
            BrowserCommand::Signals | BrowserCommand::Expression => shown.header.has_axis,
            BrowserCommand::Plot(_) => self.families.len() > 1,
            BrowserCommand::Run(_) => shown.figure.runs().len() > 1,
            BrowserCommand::Earlier => self.pinned.is_none() && !snapshot.previous.is_empty(),
            BrowserCommand::Pin | BrowserCommand::Measurements | BrowserCommand::Insert => true,
        }
    }

    pub fn act<V: BrowserView>(view: &mut V, command: BrowserCommand, cx: &mut ViewContext) {
        match command {
            BrowserCommand::Chart(command) => {
                let title = view.browser().title(&cx.snapshot.deck_name);
                if let Some((chart, state)) = view.chart(cx.snapshot) {
                    state.act(command, chart.titled(title), cx);
                }
            }
            BrowserCommand::Signals => dialogs::pick_signals::<V>(view.browser(), cx),
            BrowserCommand::Expression => dialogs::ask_for_expression::<V>(cx),
            BrowserCommand::Measurements => dialogs::list_read_outs(view, cx),
            BrowserCommand::Insert => {
                cx.snapshot.netlist().map(V::offer).into_iter().for_each(|offer| offer.ask::<V>(cx))
            }
            BrowserCommand::Plot(by) => view.browser_mut().move_to_family(by),
            BrowserCommand::Run(by) => view.browser_mut().move_focus(by),
            BrowserCommand::Pin => view.browser_mut().toggle_pin(cx),
            BrowserCommand::Earlier => view.browser_mut().hides_earlier ^= true,
        }
        if !matches!(command, BrowserCommand::Chart(_)) {
            view.browser_mut().revision = None;
        }
    }

    fn move_to_family(&mut self, by: isize) {
        let shown = self.shown.as_ref().and_then(|shown| self.families.iter().position(|key| *key == shown.family.key));
        self.chosen_family = shown.map(|at| self.families[wrapping_index(at, by, self.families.len())].clone());
    }

    /// Cycles the highlight through the runs. One more position, after the last run, highlights none.
    fn move_focus(&mut self, by: isize) {
        let runs = self.shown.as_ref().map_or(0, |shown| shown.figure.runs().len());
        if let Some(settings) = self.shown_settings_mut() {
            settings.focus =
                Some(wrapping_index(settings.focus.unwrap_or(runs), by, runs + 1)).filter(|&run| run < runs);
        }
    }

    fn toggle_pin(&mut self, cx: &mut ViewContext) {
        self.rebuild();
        if self.pinned.take().is_some() {
            return cx.status("unpinned");
        }
        if cx.snapshot.results.completion.is_none() || cx.snapshot.results.generation != cx.snapshot.generation {
            return cx.status("wait for the run to end, or stop it, before pinning it");
        }
        self.pinned = cx.snapshot.simulation.clone().map(|origin| (cx.snapshot.results.plots.clone(), origin));
        cx.status("pinned: these curves will stay, dotted, behind those of later runs");
    }
}

fn wrapping_index(at: usize, by: isize, count: usize) -> usize {
    (at as isize + by).rem_euclid(count as isize) as usize
}

/// A warning if the run ended before its last `.step` value. Each curve may then be complete, so nothing else would
/// show that some are missing.
fn unfinished_steps(snapshot: &Snapshot) -> Option<ChartNote> {
    let planned = snapshot.simulation.as_ref()?.steps().len();
    let mut reached: Vec<_> = snapshot.results.plots.iter().map(|plot| &plot.header.step).collect();
    reached.dedup();
    let short = snapshot.results.completion? != Completion::Complete && reached.len() < planned;
    short.then(|| ChartNote::warning(format!("only {} of {planned} steps", reached.len())))
}
