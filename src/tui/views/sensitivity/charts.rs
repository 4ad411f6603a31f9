//! The Sensitivity view's chart: the response with its tolerance bands, and the chosen parameters' sensitivities
//! against frequency.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::ranking::ParameterRanking;
use super::setup::SensitivityResults;
use crate::analysis::frequency_domain::sensitivity::{DECIBELS, SensitivityPoint, ToleranceSpread};
use crate::analysis::frequency_domain::tuning::{LevelLimit, TargetResponse};
use crate::output::chart::{Axis, Chart, ChartNote, Ink, Marker, Panel, Scale, Series, ShadedBand};

/// If the tolerances could cancel the response, the band's lower edge stops at this share of it (-40 dB).
const LOWEST_BAND_EDGE: f64 = 0.01;
/// Until the user chooses parameters, the curves are those of this many from the top of the ranking.
const DEFAULT_CURVES: usize = 3;

/// How the sensitivity of a response `H` to a parameter `p` is expressed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SensitivityScale {
    /// The change of `|H|` in dB, for 1% on `p`.
    #[default]
    Magnitude,
    /// The change of its phase in degrees, for 1% on `p`.
    Phase,
    /// `|(p / H) dH/dp|`
    Normalised,
    /// `|dH/dp|`
    Absolute,
}

impl SensitivityScale {
    pub fn next(self) -> Self {
        [Self::Phase, Self::Normalised, Self::Absolute, Self::Magnitude][self as usize]
    }

    pub fn heading(self) -> &'static str {
        ["dB per 1%", "° per 1%", "|% per 1%|", "|per unit|"][self as usize]
    }

    /// The sensitivity at `point` to the variable `index`, whose nominal value is `value`.
    pub fn of(self, point: &SensitivityPoint, index: usize, value: f64) -> f64 {
        match self {
            Self::Magnitude => point.normalised(index, value).re * DECIBELS / 100.0,
            Self::Phase => point.normalised(index, value).im.to_degrees() / 100.0,
            Self::Normalised => point.normalised(index, value).norm(),
            Self::Absolute => point.derivatives[index].norm(),
        }
    }
}

fn hertz(results: &SensitivityResults) -> Vec<f64> {
    results.study.points.iter().map(|point| point.hertz).collect()
}

/// The response in dB.
fn levels(results: &SensitivityResults) -> Vec<f64> {
    results.study.points.iter().map(|point| DECIBELS * point.response.norm().ln()).collect()
}

fn unwrapped_degrees(results: &SensitivityResults) -> Vec<f64> {
    let unwrap = |last: &mut f64, point: &SensitivityPoint| {
        let angle = point.response.arg();
        *last = angle + TAU * ((*last - angle) / TAU).round();
        Some(last.to_degrees())
    };
    results.study.points.iter().scan(0.0, unwrap).collect()
}

/// The worst-case and root-sum-square bands round `centre`. `offset` turns a relative change of the response, `dH/H`,
/// into a distance on the y axis.
fn bands(results: &SensitivityResults, centre: &[f64], offset: fn(Complex64) -> f64) -> Vec<ShadedBand<'static>> {
    let band = |name: &str, size: fn(&ToleranceSpread) -> Complex64| {
        let edge =
            |sign: f64| centre.iter().zip(&results.spreads).map(|(at, it)| at + offset(size(it) * sign)).collect();
        ShadedBand { name: name.into(), x: hertz(results).into(), low: edge(-1.0), high: edge(1.0) }
    };
    vec![band("worst", |spread| spread.worst), band("RSS", |spread| spread.rss)]
}

fn level_bands(results: &SensitivityResults) -> Vec<ShadedBand<'static>> {
    bands(results, &levels(results), |share| DECIBELS * (1.0 + share.re).max(LOWEST_BAND_EDGE).ln())
}

/// The bands round the response's level, which the Bode view draws too.
pub struct ToleranceBands {
    /// The version of the deck that they are for.
    generation: u64,
    output: String,
    bands: Vec<ShadedBand<'static>>,
}

impl ToleranceBands {
    pub(super) fn of(results: &SensitivityResults) -> Self {
        let bands = if results.is_dc { Vec::new() } else { level_bands(results) };
        Self { generation: results.generation, output: results.name.clone(), bands }
    }

    /// Adds them to the panel that shows their output's level, if they are of the circuit as it is now.
    pub fn add_to(&self, chart: &mut Chart<'_>, generation: u64) {
        let shows_output = |panel: &&mut Panel| {
            panel.y.scale == Scale::Decibels && panel.series.iter().any(|series| series.name == self.output)
        };
        if let Some(panel) = chart.panels.iter_mut().find(shows_output).filter(|_| generation == self.generation) {
            panel.bands.extend(self.bands.iter().cloned());
        }
    }
}

/// The limits of a fit: lines for its bands, and dots for its points.
fn target_series(target: &TargetResponse) -> Vec<Series<'static>> {
    let mut series = Vec::new();
    for band in &target.bands {
        for level in [band.low, band.high].into_iter().filter(|level| level.is_finite()) {
            let hertz: Vec<_> = band.sampled(100).map(|point| point.hertz).collect();
            series.push(Series::line("", hertz, vec![level; 101]));
        }
    }
    let edges = |point: &LevelLimit| [(point.hertz, point.low), (point.hertz, point.high)];
    let (x, y): (Vec<_>, Vec<_>) = target.points.iter().flat_map(edges).filter(|edge| edge.1.is_finite()).unzip();
    series.extend((!x.is_empty()).then(|| Series::line("", x, y).scattered(Marker::Dot)));
    series.into_iter().map(|series| series.ink(Ink::Warning)).collect()
}

/// What the user has chosen to see in the chart.
#[derive(Default)]
pub struct ChartChoices {
    pub measure: SensitivityScale,
    /// The parameters whose curves are drawn, by name so that they outlast an edit.
    pub chosen: Vec<String>,
    /// If only one panel fits, show the sensitivity curves instead of the response.
    pub prefers_curves: bool,
    pub has_room_for_both: bool,
}

impl ChartChoices {
    pub fn toggle(&mut self, name: &str) {
        match self.chosen.iter().position(|chosen| chosen == name) {
            Some(at) => drop(self.chosen.remove(at)),
            None => self.chosen.push(name.to_owned()),
        }
        self.prefers_curves = true;
    }

    pub fn chart(
        &self,
        results: &SensitivityResults,
        ranking: &ParameterRanking,
        target: &TargetResponse,
    ) -> Chart<'static> {
        let mut chart = Chart::new(if results.logarithmic { Axis::log("", "Hz") } else { Axis::linear("", "Hz") });
        if self.has_room_for_both || !self.prefers_curves {
            chart.panels.push(self.response(results, target));
        }
        if self.has_room_for_both || self.prefers_curves {
            chart.panels.push(self.curves(results, ranking));
        }
        if results.study.points.len() == 1 {
            let lines = chart.panels.iter_mut().flat_map(|panel| &mut panel.series).filter(|series| series.listed);
            lines.for_each(|series| series.marker = Some(Marker::Dot));
        }
        Chart { note: results.warning.clone().map(ChartNote::warning), ..chart }
    }

    fn response(&self, results: &SensitivityResults, target: &TargetResponse) -> Panel<'static> {
        let line = |y| Series::line(&results.name, hertz(results), y);
        if self.measure == SensitivityScale::Phase {
            let degrees = unwrapped_degrees(results);
            let bands = bands(results, &degrees, |radians| radians.im.to_degrees());
            return Panel { bands, ..Panel::new(Axis::degrees("phase")).with(line(degrees)) };
        }
        let mut panel = Panel::new(Axis::decibels("level")).with(line(levels(results)));
        panel.series.extend(target_series(target));
        Panel { bands: level_bands(results), ..panel }
    }

    fn curves(&self, results: &SensitivityResults, ranking: &ParameterRanking) -> Panel<'static> {
        let variables = &results.study.variables;
        let mut shown: Vec<_> =
            self.chosen.iter().filter_map(|name| variables.iter().position(|it| it.name == *name)).collect();
        if shown.is_empty() {
            shown.extend(ranking.order().take(DEFAULT_CURVES));
        }
        shown.extend(ranking.selected().filter(|selected| !shown.contains(selected)));
        let curve = |(trace, index): (usize, usize)| {
            let values = results.study.points.iter().map(|point| self.measure.of(point, index, variables[index].value));
            Series::line(&variables[index].name, hertz(results), values.collect::<Vec<_>>()).ink(Ink::Trace(trace + 1))
        };
        let series = shown.into_iter().enumerate().map(curve).collect();
        Panel { series, ..Panel::new(Axis::linear(self.measure.heading(), "")) }
    }
}
