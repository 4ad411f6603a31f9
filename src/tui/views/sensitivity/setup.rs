//! What the Sensitivity view studies (an output, at DC or over frequency), and the results of that study.

use super::SensitivityView;
use crate::analysis::frequency_domain::likely_output;
use crate::analysis::frequency_domain::sensitivity::{
    SensitivityStudy, ToleranceSpread, Tolerances, VariableScope, with_output,
};
use crate::analysis::frequency_domain::tuning::{MaskBand, frequency};
use crate::analysis::{Cancel, PlotCollector, RunContext, RunError, RunEvent, Simulation, column_name};
use crate::circuit::two_graph::{MergedNodes, TwoGraph};
use crate::netlist::{Analysis, Frequencies, Netlist, Quantity, spice_number};
use crate::tui::context::{Prompt, ViewContext};

/// A longer sweep is thinned, to keep within about this many sensitivities.
const MOST_VALUES: usize = 4_000_000;
/// The number of intervals in a sweep that does not come from the deck.
const INTERVALS: usize = 200;

/// The user's choices. Whatever is None is taken from the deck.
#[derive(Clone, Default)]
pub struct SensitivitySetup {
    output: Option<String>,
    frequencies: Option<Frequencies>,
    pub dc: Option<bool>,
}

pub struct SensitivityResults {
    /// The version of the deck that was studied.
    pub generation: u64,
    pub simulation: Simulation,
    pub output: Quantity,
    /// The output's name, such as `v(out)`.
    pub name: String,
    pub is_dc: bool,
    /// Whether the frequency axis is logarithmic.
    pub logarithmic: bool,
    /// The response and its derivatives at each frequency.
    pub study: SensitivityStudy,
    /// The first warning of the analysis.
    pub warning: Option<String>,
    /// The nodes that the two-graph formulation merges.
    pub groups: MergedNodes,
    pub two_graph_unknowns: usize,
    /// The relative tolerance of each variable.
    pub tolerances: Vec<f64>,
    /// How far those tolerances can move the response, at each frequency.
    pub spreads: Vec<ToleranceSpread>,
}

fn sweep(from: f64, to: f64) -> Frequencies {
    let band = MaskBand { from, to, low: 0.0, high: 0.0 };
    Frequencies { hertz: band.sampled(INTERVALS).map(|point| point.hertz).collect(), logarithmic: band.is_wide() }
}

/// The longest frequency sweep of the deck's analyses.
fn sweep_of(netlist: &Netlist) -> Option<&Frequencies> {
    let sweeps = netlist.commands.analyses.iter().filter_map(|card| match &card.analysis {
        Analysis::Sensitivity { frequencies, .. } => frequencies.as_ref(),
        Analysis::Ac(frequencies) | Analysis::Noise { frequencies, .. } => Some(frequencies),
        _ => None,
    });
    sweeps.max_by_key(|sweep| sweep.hertz.len())
}

impl SensitivitySetup {
    pub fn is_dc(&self, netlist: Option<&Netlist>) -> bool {
        self.dc.unwrap_or_else(|| netlist.and_then(sweep_of).is_none())
    }

    pub fn study(
        &self,
        simulation: &Simulation,
        generation: u64,
        cancel: &Cancel,
    ) -> Result<SensitivityResults, String> {
        let netlist = simulation.circuit().netlist();
        let output = match &self.output {
            Some(text) => Quantity::parse(text, netlist).map_err(|error| error.message)?,
            None => likely_output(netlist).ok_or("the circuit has no nodes")?,
        };
        let (is_dc, default) = (self.is_dc(Some(netlist)), sweep(1.0, 1e9));
        let Frequencies { hertz, logarithmic } = self.frequencies.as_ref().or(sweep_of(netlist)).unwrap_or(&default);
        let stride = (hertz.len() * netlist.elements.len()).div_ceil(MOST_VALUES).max(1);
        let hertz: Vec<_> = hertz.iter().copied().step_by(stride).collect();

        let (probed, mut sink) =
            (with_output(simulation, output).map_err(|error| error.message)?, PlotCollector::default());
        let mut run = RunContext::new(&mut sink, cancel, &[]);
        let study = match is_dc {
            true => SensitivityStudy::at_dc(&probed, output, &mut run),
            false => SensitivityStudy::over(&probed, output, &hertz, VariableScope::Everything, &mut run),
        };
        let study =
            study.map_err(|stop| if let RunError::Failed(error) = stop { error.message } else { "stopped".into() })?;
        let warning = sink.events.into_iter().find_map(|event| match event {
            RunEvent::Diagnostic(warning) => Some(warning.message),
            _ => None,
        });
        let graphs = TwoGraph::new(simulation.circuit());
        Ok(SensitivityResults {
            generation,
            simulation: simulation.clone(),
            output,
            name: column_name(output, netlist),
            is_dc,
            logarithmic: *logarithmic,
            study,
            warning,
            groups: graphs.groups(simulation.circuit()),
            two_graph_unknowns: graphs.unknowns(),
            tolerances: Vec::new(),
            spreads: Vec::new(),
        })
    }
}

impl SensitivityResults {
    pub fn netlist(&self) -> &Netlist {
        self.simulation.circuit().netlist()
    }

    /// Sets the tolerances, and computes the spreads from them.
    pub fn apply(&mut self, tolerances: &Tolerances) {
        let SensitivityStudy { variables, points } = &self.study;
        self.tolerances = variables.iter().map(|variable| tolerances.of(variable, self.netlist())).collect();
        let deviations: Vec<_> = variables.iter().zip(&self.tolerances).map(|(it, share)| it.value * share).collect();
        self.spreads = points.iter().map(|point| point.spread(&deviations)).collect();
    }

    /// The index of the frequency nearest to the cursor, or of the middle one if there is no cursor.
    pub fn row_at(&self, cursor: Option<f64>) -> usize {
        let points = &self.study.points;
        let nearest = |hertz: f64| {
            let distance = |&row: &usize| (points[row].hertz - hertz).abs();
            (0..points.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)))
        };
        cursor.and_then(nearest).unwrap_or(points.len() / 2)
    }
}

pub fn ask_for_output(results: Option<&SensitivityResults>, cx: &mut ViewContext) {
    let prompt = Prompt::new("Output").text(results.map_or("", |it| &it.name)).hint("out   v(a,b)   i(r1)   ic(q1)");
    cx.prompt(prompt, |view: &mut SensitivityView, text, cx| {
        let text = text.to_lowercase();
        Quantity::parse(&text, cx.snapshot.netlist().ok_or("no deck is loaded")?).map_err(|error| error.message)?;
        view.restart(|setup| setup.output = Some(text));
        Ok(())
    });
}

pub fn ask_for_frequencies(results: Option<&SensitivityResults>, cx: &mut ViewContext) {
    let points = results.filter(|it| !it.is_dc).map_or(&[][..], |it| &it.study.points);
    let ends = points.first().zip(points.last()).map_or([1.0, 1e9], |(first, last)| [first.hertz, last.hertz]);
    let prompt = Prompt::new("Frequencies").text(ends.map(|hertz| spice_number(hertz, 4)).join(":"));
    cx.prompt(prompt.hint("FROM:TO, such as 10:1Meg or 0:2rad/s"), |view: &mut SensitivityView, text, _| {
        let (from, to) = text.split_once(':').ok_or("expected FROM:TO")?;
        let (from, to) = (frequency(from, 1.0)?, frequency(to, 1.0)?);
        if from >= to {
            return Err("the sweep must end above its start".into());
        }
        view.restart(|setup| (setup.frequencies, setup.dc) = (Some(sweep(from, to)), Some(false)));
        Ok(())
    });
}
