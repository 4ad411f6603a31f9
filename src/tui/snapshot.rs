//! The state that views may read. Only the UI thread changes it, and never during a call to a view.

use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use super::theme::Theme;
use crate::analysis::{Completion, Measurement, Plot, PlotOrigin, ScriptedRun, Simulation, StepRecord};
use crate::netlist::{Analysis, AnalysisCard, AnalysisKind, Diagnostic, ElementId, Netlist};
use crate::output::chart::Charset;

pub struct Snapshot {
    /// The last deck that loaded, with its tuned values.
    pub simulation: Option<Simulation>,
    /// Changes whenever `simulation` does. Zero until there is one.
    pub generation: u64,
    /// Changes when elements and unknowns may have been renumbered: when the deck is parsed again, or when tuning
    /// changes the number of unknowns.
    pub structure: u64,
    /// The deck's file name. Empty until a deck has been opened.
    pub deck_name: String,
    pub results: WorkbenchResults,
    /// The plots from before the last edit, or from before tuning began, to be drawn faintly.
    pub previous: Vec<Arc<Plot>>,
    /// The results do not match the text in the editor: it has errors, or its run has sent nothing yet.
    pub stale: bool,
    pub selected: Option<ElementId>,
    /// The elements marked for tuning, in the order in which they were marked.
    pub designable: Vec<ElementId>,
    pub theme: Theme,
    pub charset: Charset,
    /// Whether the view has the focus.
    pub focused: bool,
    /// Each action's first key, by the action's full name.
    pub(super) key_names: HashMap<String, String>,
    /// The values that views share, by type.
    pub(super) shared: HashMap<TypeId, Box<dyn Any>>,
}

/// What one run of the deck's analyses has given so far.
#[derive(Debug, Default)]
pub struct WorkbenchResults {
    /// The [`Snapshot::generation`] that was run.
    pub generation: u64,
    /// Changes whenever anything here does, and never repeats.
    pub revision: u64,
    /// Rows are only ever added, but a plot that outgrows the memory bound loses columns and gets a new header.
    pub plots: Vec<Arc<Plot>>,
    /// For each plot, a record of each attempted time step or sweep point.
    pub steps: Vec<Vec<StepRecord>>,
    pub measurements: Vec<Measurement>,
    /// The analyses that a script or a typed command has run.
    pub scripted: Vec<ScriptedRun>,
    /// The run's warnings and errors.
    pub diagnostics: Vec<Diagnostic>,
    /// The fraction of the last plot that is done.
    pub progress: f64,
    /// If that is a transient, the time that it has reached, and an estimate of how long it has still to go.
    pub pace: Option<(f64, Option<Duration>)>,
    /// What would make a slow run quicker.
    pub remedy: Option<String>,
    /// None while it runs.
    pub completion: Option<Completion>,
    /// The number of vectors dropped to keep within the memory bound.
    pub left_out: usize,
}

impl Snapshot {
    pub fn new(theme: Theme, charset: Charset) -> Self {
        Self {
            simulation: None,
            generation: 0,
            structure: 0,
            deck_name: String::new(),
            results: WorkbenchResults::default(),
            previous: Vec::new(),
            stale: false,
            selected: None,
            designable: Vec::new(),
            theme,
            charset,
            focused: true,
            key_names: HashMap::new(),
            shared: HashMap::new(),
        }
    }

    pub fn netlist(&self) -> Option<&Netlist> {
        Some(self.simulation.as_ref()?.circuit().netlist())
    }

    /// The index among [`Simulation::analyses`] of the operating point, DC sweep, transient or AC sweep that gave
    /// `results.plots[plot]`. None for a script's plot.
    pub fn analysis_of(&self, plot: usize) -> Option<usize> {
        let header = &self.results.plots.get(plot).filter(|plot| plot.header.origin == PlotOrigin::Card)?.header;
        let alike = |other: &&Arc<Plot>| other.header.analysis == header.analysis && other.header.step == header.step;
        let earlier = self.results.plots[..plot].iter().filter(alike).count();
        let gives_it = |card: &AnalysisCard| match card.analysis {
            Analysis::OperatingPoint => header.analysis == AnalysisKind::OperatingPoint,
            Analysis::Dc(_) => header.analysis == AnalysisKind::Dc,
            Analysis::Transient(_) => header.analysis == AnalysisKind::Transient,
            Analysis::Ac(_) => header.analysis == AnalysisKind::Ac,
            _ => false,
        };
        let cards = self.simulation.as_ref()?.analyses().iter().enumerate();
        cards.filter(|(_, card)| gives_it(card)).nth(earlier).map(|(index, _)| index)
    }

    /// The key bound to an action such as `newton.damping`, for text that says what to press. If it has none, the
    /// palette's `:`.
    pub fn key(&self, action: &str) -> &str {
        self.key_names.get(action).map_or(":", String::as_str)
    }

    /// What a view last gave to [`ViewContext::share`](super::context::ViewContext::share).
    pub fn shared<T: Any>(&self) -> Option<&T> {
        self.shared.get(&TypeId::of::<T>())?.downcast_ref()
    }
}
