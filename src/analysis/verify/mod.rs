//! Verification: runs a deck again with [tighter settings](crate::netlist::Options::tightened), and reports what moved.
//!
//! A first pass surveys the ordinary run, for each signal's swing. Then the ordinary run and the tight one go side by
//! side on two threads, and are compared as their rows arrive, so that neither is kept.

mod feed;
mod measurements;
mod report;
mod survey;
mod waveforms;

use std::sync::Arc;

use feed::RunFeed;
pub use report::{LIMIT, MeasurementChange, PlotComparison, SignalChange, Verification, percent};
use survey::{PlotSurvey, Survey};
use waveforms::Distance;

use super::{Cancel, Completion, PlotHeader, Simulation, Sink};
use crate::netlist::{AnalysisKind, Diagnostic, Overrides, engineering};

/// The share of the progress that the survey stands for.
const SURVEY_SHARE: f64 = 0.1;
/// A plot's report names at most this many signals.
const MOST_SIGNALS: usize = 1000;

/// Runs whatever a deck asks for into a sink, as [`Simulation::run`] does.
pub type RunDeck<'a> = dyn Fn(&Simulation, &mut dyn Sink, &Cancel) -> Completion + Sync + 'a;

/// Compares what `run` gives for the simulation with what it gives under tighter settings. `progress` gets the share
/// that is done. None if cancelled.
pub fn verify(
    simulation: &Simulation,
    run: &RunDeck<'_>,
    cancel: &Cancel,
    progress: &mut dyn FnMut(f64),
) -> Result<Option<Verification>, Diagnostic> {
    let overrides = Overrides { is_tight: true, ..simulation.overrides().clone() };
    let (tight, diagnostics) = Simulation::load(Arc::clone(simulation.deck()), overrides);
    let error = diagnostics.into_iter().find(Diagnostic::is_error);
    let tight = tight.ok_or_else(|| error.unwrap_or_else(|| Diagnostic::error("the circuit cannot be built")))?;

    let mut surveying = |share| progress(SURVEY_SHARE * share);
    let mut survey = Survey::new(simulation, &mut surveying);
    let completion = run(simulation, &mut survey, cancel);
    let Survey { plots: surveys, measurements, .. } = survey;
    if completion == Completion::Cancelled {
        return Ok(None);
    }

    let (plots, tight_run) = std::thread::scope(|scope| {
        let [mut ordinary, mut tight] = [simulation, &tight].map(|it| RunFeed::start(scope, it, run, cancel));
        let mut plots = Vec::new();
        for index in 0..surveys.len() {
            let done = |share: f64| (index as f64 + share) / surveys.len() as f64;
            let mut progress = |share| progress(SURVEY_SHARE + (1.0 - SURVEY_SHARE) * done(share));
            progress(0.0);
            plots.push(compare_plot(&surveys[index..], &mut ordinary, &mut tight, &mut progress));
        }
        (plots, tight.finish())
    });
    let failure = match completion {
        Completion::Complete if tight_run.is_complete => None,
        Completion::Complete => Some(format!(
            "the tight run failed{}",
            tight_run.error.map(|error| format!(": {}", error.message)).unwrap_or_default()
        )),
        _ => Some("the ordinary run failed".to_owned()),
    };
    let measurements = measurements::compare(measurements, tight_run.measurements);
    let is_empty = measurements.is_empty() && plots.iter().all(|plot| plot.compared == 0);
    let failure = failure.or_else(|| is_empty.then(|| "there is nothing to compare".to_owned()));
    let reltol = tight.circuit().options().reltol;
    Ok((!cancel.is_raised()).then_some(Verification { reltol, plots, measurements, failure }))
}

/// Compares the first of the ordinary run's `remaining` plots.
fn compare_plot(
    remaining: &[PlotSurvey],
    ordinary: &mut RunFeed,
    tight: &mut RunFeed,
    progress: &mut dyn FnMut(f64),
) -> PlotComparison {
    use AnalysisKind::{Ac, Dc, Noise, OperatingPoint, Transient};
    let survey = &remaining[0];
    let header = Arc::clone(&survey.header);
    let mut comparison = PlotComparison { header, signals: Vec::new(), compared: 0, moved: 0, omission: None };
    let header = &survey.header;

    // An analysis that fails before its first point has no plot, in either run.
    let is_same = |a: &PlotHeader, b: &PlotHeader| a.name == b.name && a.step == b.step;
    while tight.upcoming().is_some_and(|next| !remaining.iter().any(|plot| is_same(&plot.header, &next))) {
        tight.open_plot();
    }
    let has_own = ordinary.open_plot().is_some_and(|own| own.columns == header.columns);
    let other = tight.upcoming().filter(|next| is_same(next, header)).and_then(|_| tight.open_plot());
    let Some(other) = other.filter(|_| has_own) else {
        return PlotComparison { omission: Some("the tight run gave no such plot".into()), ..comparison };
    };
    if !matches!(header.analysis, OperatingPoint | Dc | Transient | Ac | Noise) {
        return PlotComparison { omission: Some("the vectors of this analysis are not compared".into()), ..comparison };
    }

    // Noise totals are sorted by size, so columns are paired by name.
    let by_name: rustc_hash::FxHashMap<_, _> = other.columns.iter().map(|column| &column.name).zip(0..).collect();
    let signals = header.columns.iter().enumerate().skip(usize::from(header.has_axis));
    let pairs: Vec<[usize; 2]> = signals.filter_map(|(at, column)| Some([at, *by_name.get(&column.name)?])).collect();
    let (distances, reached) = match header.analysis {
        Transient => waveforms::compare_in_time(survey, &pairs, [ordinary, tight], progress),
        _ => waveforms::compare_by_row(survey, &pairs, [ordinary, tight], progress),
    };
    if tight.close_plot() != Completion::Complete || ordinary.close_plot() != Completion::Complete {
        comparison.omission = Some(match reached.filter(|_| header.has_axis) {
            Some(reached) => format!("compared only as far as {}", engineering(reached, 4, "")),
            None => "a run failed before any point".into(),
        });
    }

    let change = |(&[column, _], distance): (&[usize; 2], Distance)| SignalChange {
        column,
        change: distance.value,
        share: if distance.value == 0.0 { 0.0 } else { distance.value / survey.scale(column) },
        at: distance.value_at,
        shift: distance.shift,
        shift_share: if distance.shift == 0.0 { 0.0 } else { distance.shift / survey.time_scale(column) },
        shift_at: distance.shift_at,
    };
    let mut signals: Vec<_> = pairs.iter().zip(distances).map(change).collect();
    signals.sort_by(|a, b| b.severity().total_cmp(&a.severity()));
    let (compared, moved) = (signals.len(), signals.iter().filter(|signal| signal.has_moved()).count());
    signals.truncate(MOST_SIGNALS);
    signals.shrink_to_fit();
    PlotComparison { signals, compared, moved, ..comparison }
}
