//! A *family* is the plots that belong on one chart: those that one analysis card gives, one for each `.step` run.

use std::borrow::Borrow;

use crate::analysis::{Plot, PlotHeader, target_name};
use crate::netlist::{Analysis, AnalysisKind, Netlist, spice_number};
use crate::output::chart::Interval;

/// Identifies a family, so that the same one can be found after the deck is run again.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct PlotFamilyKey {
    pub kind: AnalysisKind,
    pub name: String,
    /// How many earlier cards give a plot of this name.
    pub ordinal: usize,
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
        let header = |index: usize| &plots[index].borrow().header;
        let mut families: Vec<Self> = Vec::new();
        for index in (0..plots.len()).filter(|&at| header(at).has_axis || header(at).analysis == AnalysisKind::PoleZero)
        {
            let PlotHeader { analysis, name, step, .. } = &**header(index);
            let same_run = (0..index).rev().map(header).take_while(|earlier| earlier.step == *step);
            let ordinal =
                same_run.filter(|earlier| earlier.has_axis == header(index).has_axis && earlier.name == *name).count();
            let key = PlotFamilyKey { kind: *analysis, name: name.clone(), ordinal };
            match families.iter_mut().find(|family| family.key == key) {
                Some(family) => family.plots.push(index),
                None => families.push(Self { key, plots: vec![index] }),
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

    /// The analysis card that gives this family. None for any kind but transient, DC, AC and noise.
    pub(super) fn card<'a>(&self, netlist: &'a Netlist) -> Option<&'a Analysis> {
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
    pub(super) fn planned_span(&self, netlist: &Netlist) -> Option<Interval> {
        match self.card(netlist)? {
            Analysis::Transient(spec) => Interval::around([spec.start, spec.stop]),
            Analysis::Dc(sweeps) => Interval::around(sweeps.first()?.values.iter().copied()),
            Analysis::Ac(frequencies) | Analysis::Noise { frequencies, .. } => {
                Interval::around(frequencies.hertz.iter().copied())
            }
            _ => None,
        }
    }

    /// The name and value of each outer sweep for the curve of a nested `.dc` with this number.
    pub(super) fn outer_values(&self, mut curve: usize, netlist: &Netlist) -> Vec<(String, f64)> {
        let Some(Analysis::Dc(sweeps)) = self.card(netlist) else { return Vec::new() };
        let outer = sweeps.iter().skip(1).map(|sweep| {
            let value = sweep.values[curve % sweep.values.len()];
            curve /= sweep.values.len();
            (target_name(&sweep.target, netlist).to_owned(), value)
        });
        outer.collect()
    }
}

/// `r=1k c=22n`
pub fn step_label(values: &[(String, f64)]) -> String {
    values.iter().map(|(name, value)| format!("{name}={}", spice_number(*value, 5))).collect::<Vec<_>>().join(" ")
}
