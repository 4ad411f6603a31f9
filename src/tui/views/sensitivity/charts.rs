//! The response with its tolerance bands, and the chosen parameters' curves.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::ranking::Ranking;
use super::subject::Findings;
use crate::analysis::frequency_domain::sensitivity::{DECIBELS, Point, Spread};
use crate::analysis::frequency_domain::tuning::{Limit, Target};
use crate::output::chart::{Axis, Band, Chart, Ink, Marker, Note, Panel, Scale, Series};

/// Where the parts could cancel the response, its band ends at this share of it.
const DEEPEST: f64 = 0.01;
/// Until some are chosen, the curves are those of this many from the top of the ranking.
const LEADERS: usize = 3;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Measure {
    #[default]
    Magnitude,
    Phase,
    Normalised,
    Absolute,
}

impl Measure {
    pub fn next(self) -> Self {
        [Self::Phase, Self::Normalised, Self::Absolute, Self::Magnitude][self as usize]
    }

    pub fn heading(self) -> &'static str {
        ["dB per 1%", "° per 1%", "|% per 1%|", "|per unit|"][self as usize]
    }

    pub fn of(self, point: &Point, index: usize, value: f64) -> f64 {
        match self {
            Self::Magnitude => point.normalised(index, value).re * DECIBELS / 100.0,
            Self::Phase => point.normalised(index, value).im.to_degrees() / 100.0,
            Self::Normalised => point.normalised(index, value).norm(),
            Self::Absolute => point.slopes[index].norm(),
        }
    }
}

fn hertz(findings: &Findings) -> Vec<f64> {
    findings.study.points.iter().map(|point| point.hertz).collect()
}

fn levels(findings: &Findings) -> Vec<f64> {
    findings.study.points.iter().map(|point| DECIBELS * point.response.norm().ln()).collect()
}

fn unwrapped_degrees(findings: &Findings) -> Vec<f64> {
    let unwrap = |last: &mut f64, point: &Point| {
        let angle = point.response.arg();
        *last = angle + TAU * ((*last - angle) / TAU).round();
        Some(last.to_degrees())
    };
    findings.study.points.iter().scan(0.0, unwrap).collect()
}

/// `offset` gives the way from the centre to an edge, for a spread with that edge's sign.
fn bands(findings: &Findings, centre: &[f64], offset: fn(Complex64) -> f64) -> Vec<Band<'static>> {
    let band = |name: &str, size: fn(&Spread) -> Complex64| {
        let edge =
            |sign: f64| centre.iter().zip(&findings.spreads).map(|(at, it)| at + offset(size(it) * sign)).collect();
        Band { name: name.into(), x: hertz(findings).into(), low: edge(-1.0), high: edge(1.0) }
    };
    vec![band("worst", |spread| spread.worst), band("RSS", |spread| spread.rss)]
}

fn level_bands(findings: &Findings) -> Vec<Band<'static>> {
    bands(findings, &levels(findings), |share| DECIBELS * (1.0 + share.re).max(DEEPEST).ln())
}

/// For the Bode view.
pub struct ToleranceBands {
    generation: u64,
    output: String,
    bands: Vec<Band<'static>>,
}

impl ToleranceBands {
    pub(super) fn of(findings: &Findings) -> Self {
        let bands = if findings.is_dc { Vec::new() } else { level_bands(findings) };
        Self { generation: findings.generation, output: findings.name.clone(), bands }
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

fn target_series(target: &Target) -> Vec<Series<'static>> {
    let mut series = Vec::new();
    for band in &target.bands {
        for level in [band.low, band.high].into_iter().filter(|level| level.is_finite()) {
            let hertz: Vec<_> = band.sampled(100).map(|point| point.hertz).collect();
            series.push(Series::line("", hertz, vec![level; 101]));
        }
    }
    let edges = |point: &Limit| [(point.hertz, point.low), (point.hertz, point.high)];
    let (x, y): (Vec<_>, Vec<_>) = target.points.iter().flat_map(edges).filter(|edge| edge.1.is_finite()).unzip();
    series.extend((!x.is_empty()).then(|| Series::line("", x, y).scattered(Marker::Dot)));
    series.into_iter().map(|series| series.ink(Ink::Warning)).collect()
}

#[derive(Default)]
pub struct Display {
    pub measure: Measure,
    /// By name, so that they outlast an edit.
    pub chosen: Vec<String>,
    pub prefers_curves: bool,
    pub has_room_for_both: bool,
}

impl Display {
    pub fn toggle(&mut self, name: &str) {
        match self.chosen.iter().position(|chosen| chosen == name) {
            Some(at) => drop(self.chosen.remove(at)),
            None => self.chosen.push(name.to_owned()),
        }
        self.prefers_curves = true;
    }

    pub fn chart(&self, findings: &Findings, ranking: &Ranking, target: &Target) -> Chart<'static> {
        let mut chart = Chart::new(if findings.logarithmic { Axis::log("", "Hz") } else { Axis::linear("", "Hz") });
        if self.has_room_for_both || !self.prefers_curves {
            chart.panels.push(self.response(findings, target));
        }
        if self.has_room_for_both || self.prefers_curves {
            chart.panels.push(self.curves(findings, ranking));
        }
        if findings.study.points.len() == 1 {
            let lines = chart.panels.iter_mut().flat_map(|panel| &mut panel.series).filter(|series| series.listed);
            lines.for_each(|series| series.marker = Some(Marker::Dot));
        }
        Chart { note: findings.warning.clone().map(Note::warning), ..chart }
    }

    fn response(&self, findings: &Findings, target: &Target) -> Panel<'static> {
        let line = |y| Series::line(&findings.name, hertz(findings), y);
        if self.measure == Measure::Phase {
            let degrees = unwrapped_degrees(findings);
            let bands = bands(findings, &degrees, |radians| radians.im.to_degrees());
            return Panel { bands, ..Panel::new(Axis::degrees("phase")).with(line(degrees)) };
        }
        let mut panel = Panel::new(Axis::decibels("level")).with(line(levels(findings)));
        panel.series.extend(target_series(target));
        Panel { bands: level_bands(findings), ..panel }
    }

    fn curves(&self, findings: &Findings, ranking: &Ranking) -> Panel<'static> {
        let variables = &findings.study.variables;
        let mut shown: Vec<_> =
            self.chosen.iter().filter_map(|name| variables.iter().position(|it| it.name == *name)).collect();
        if shown.is_empty() {
            shown.extend(ranking.order().take(LEADERS));
        }
        shown.extend(ranking.selected().filter(|selected| !shown.contains(selected)));
        let curve = |(trace, index): (usize, usize)| {
            let values =
                findings.study.points.iter().map(|point| self.measure.of(point, index, variables[index].value));
            Series::line(&variables[index].name, hertz(findings), values.collect::<Vec<_>>()).ink(Ink::Trace(trace + 1))
        };
        let series = shown.into_iter().enumerate().map(curve).collect();
        Panel { series, ..Panel::new(Axis::linear(self.measure.heading(), "")) }
    }
}
