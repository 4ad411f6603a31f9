//! A *family* is the plots that belong on one chart: those that one analysis card gives, one for each `.step` run. In
//! a script, they are those that one line gives each time that it runs.

use std::borrow::Borrow;

use rustc_hash::FxHashMap;

use crate::analysis::{Plot, PlotHeader, PlotOrigin, ScriptedAnalysis, target_name};
use crate::netlist::{Analysis, AnalysisKind, Netlist, Sweep, SweepTarget, spice_number};
use crate::output::chart::Interval;

/// Identifies a family, so that the same one can be found after the deck is run again.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct PlotFamilyKey {
    pub kind: AnalysisKind,
    pub name: String,
    /// How many earlier cards give a plot of this name.
    pub ordinal: usize,
    /// False for what a script has computed or drawn.
    pub is_analysis: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct PlotFamily {
    pub key: PlotFamilyKey,
    /// Indices among the run's plots. Never empty.
    pub plots: Vec<usize>,
}

impl PlotFamily {
    /// The families among a run's plots that can be charted, in the order of their first plots.
    pub fn all(plots: &[impl Borrow<Plot>]) -> Vec<Self> {
        let (mut families, mut positions) = (Vec::<Self>::new(), FxHashMap::<PlotFamilyKey, usize>::default());
        // Within the present `.step` run: how many families have each name, and the ordinal of each line of a script.
        let (mut step, mut counts, mut lines) = (None, FxHashMap::default(), FxHashMap::default());
        for (index, header) in plots.iter().map(|plot| &*plot.borrow().header).enumerate() {
            if step.replace(&header.step) != Some(&header.step) {
                (counts, lines) = Default::default();
            }
            if !header.has_axis && header.analysis != AnalysisKind::PoleZero {
                continue;
            }
            let mut next_ordinal = || *counts.entry(&header.name).and_modify(|count| *count += 1).or_insert(0usize);
            let ordinal = match &header.origin {
                PlotOrigin::Script(scripted) if let Some(line) = scripted.card.span => {
                    *lines.entry((line, &header.name)).or_insert_with(next_ordinal)
                }
                _ => next_ordinal(),
            };
            let (kind, name, is_analysis) = (header.analysis, header.name.clone(), header.origin.is_analysis());
            let key = PlotFamilyKey { kind, name, ordinal, is_analysis };
            match *positions.entry(key.clone()).or_insert(families.len()) {
                new if new == families.len() => families.push(Self { key, plots: vec![index] }),
                known => families[known].plots.push(index),
            }
        }
        families
    }

    /// This family's plots, out of all those of the run.
    pub fn among<'a>(&self, plots: &'a [impl Borrow<Plot>]) -> Vec<&'a Plot> {
        self.plots.iter().map(|&index| plots[index].borrow()).collect()
    }
}

impl PlotFamilyKey {
    pub fn title(&self) -> String {
        let name = match self.kind {
            _ if !self.is_analysis => &self.name,
            AnalysisKind::Transient => "transient",
            AnalysisKind::Dc => "DC sweep",
            AnalysisKind::Ac => "AC response",
            AnalysisKind::Noise => "noise",
            AnalysisKind::PoleZero => "poles and zeros",
            AnalysisKind::Distortion => &self.name.to_lowercase().replace(" - im:", " at").replace(" -", ","),
            _ => &self.name.to_lowercase(),
        };
        if self.ordinal == 0 { name.to_owned() } else { format!("{name} {}", self.ordinal + 1) }
    }

    /// The analysis that gave a plot of this family. Of dot cards, only a transient, DC, AC or noise one is found.
    pub(super) fn card<'a>(&self, header: &'a PlotHeader, netlist: &'a Netlist) -> Option<&'a Analysis> {
        match &header.origin {
            PlotOrigin::Card => {}
            PlotOrigin::Script(scripted) => return Some(&scripted.card.analysis).filter(|card| fits(card, netlist)),
            PlotOrigin::Computed | PlotOrigin::Drawn(_) => return None,
        }
        let of_this_kind = |analysis: &&Analysis| {
            matches!(
                (analysis, self.kind),
                (Analysis::Transient(_), AnalysisKind::Transient)
                    | (Analysis::Dc(_), AnalysisKind::Dc)
                    | (Analysis::Ac(_), AnalysisKind::Ac)
                    | (Analysis::Noise { .. }, AnalysisKind::Noise)
            )
        };
        netlist.commands.analyses.iter().map(|card| &card.analysis).filter(of_this_kind).nth(self.ordinal)
    }

    /// What the axis will cover once the run is complete.
    pub(super) fn planned_span(&self, header: &PlotHeader, netlist: &Netlist) -> Option<Interval> {
        match self.card(header, netlist)? {
            Analysis::Transient(spec) => Interval::around([spec.start, spec.stop]),
            Analysis::Dc(sweeps) => Interval::around(sweeps.first()?.values.iter().copied()),
            Analysis::Ac(frequencies) | Analysis::Noise { frequencies, .. } => {
                Interval::around(frequencies.hertz.iter().copied())
            }
            _ => None,
        }
    }

    /// The name and value of each outer sweep for the curve of a nested `.dc` with this number.
    pub(super) fn outer_values(&self, mut curve: usize, header: &PlotHeader, netlist: &Netlist) -> Vec<(String, f64)> {
        let Some(Analysis::Dc(sweeps)) = self.card(header, netlist) else { return Vec::new() };
        let outer = sweeps.iter().skip(1).map(|sweep| {
            let value = sweep.values[curve % sweep.values.len()];
            curve /= sweep.values.len();
            (target_name(&sweep.target, netlist).to_owned(), value)
        });
        outer.collect()
    }
}

/// Whether the netlist has the elements that an analysis sweeps. A plot may be from before the deck was edited.
fn fits(analysis: &Analysis, netlist: &Netlist) -> bool {
    let is_gone =
        |sweep: &Sweep| matches!(sweep.target, SweepTarget::Element(id) if id.0 as usize >= netlist.elements.len());
    !matches!(analysis, Analysis::Dc(sweeps) if sweeps.iter().any(is_gone))
}

/// `r=1k c=22n`
pub fn step_label(values: &[(String, f64)]) -> String {
    values.iter().map(|(name, value)| format!("{name}={}", spice_number(*value, 5))).collect::<Vec<_>>().join(" ")
}

/// The two values that a script had changed last before it ran an analysis. They tell its runs apart.
pub fn altered_values(scripted: &ScriptedAnalysis) -> Vec<(String, f64)> {
    let (reload, values) = (&scripted.alterations.reload, &scripted.alterations.values);
    let options = reload.options.iter().filter(|(name, _)| name == "temp");
    let options = options.filter_map(|(name, value)| Some((name.clone(), crate::netlist::parse_number(value)?)));
    let mut changed: Vec<_> = options.chain(reload.values.iter().chain(values).cloned()).collect();
    changed.drain(..changed.len().saturating_sub(2));
    for (name, _) in &mut changed {
        let short = [":r", ":c", ":dc"].iter().find_map(|label| name.strip_suffix(label)).unwrap_or(name);
        *name = short.trim_start_matches('@').to_owned();
    }
    changed
}
