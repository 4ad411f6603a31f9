//! What a verification found.

use std::sync::Arc;

use crate::analysis::{PlotHeader, VectorType};
use crate::netlist::{Diagnostic, engineering};

/// Whatever changes by more than this share has moved.
pub const LIMIT: f64 = 0.01;

#[derive(Clone, Debug)]
pub struct Verification {
    /// That of the tight run.
    pub reltol: f64,
    /// One for each plot of the ordinary run.
    pub plots: Vec<PlotComparison>,
    pub measurements: Vec<MeasurementChange>,
    /// Why there is no verdict, as when a run failed. The comparison is then partial.
    pub failure: Option<String>,
}

#[derive(Clone, Debug)]
pub struct PlotComparison {
    pub header: Arc<PlotHeader>,
    /// The most changed first. Of a very wide plot, only those are kept.
    pub signals: Vec<SignalChange>,
    /// How many signals were compared, and how many of them moved.
    pub compared: usize,
    pub moved: usize,
    /// Says what was left out of the comparison, if anything was.
    pub omission: Option<String>,
}

#[derive(Clone, Copy, Debug)]
pub struct SignalChange {
    /// Indexes the header's columns.
    pub column: usize,
    /// The largest difference in value, that as a share of the signal's swing, and the axis value at which it lies.
    pub change: f64,
    pub share: f64,
    pub at: f64,
    /// In a transient, the largest shift of an edge in seconds, that as a share of the mean time in which the signal
    /// crosses its swing, and the time at which it lies.
    pub shift: f64,
    pub shift_share: f64,
    pub shift_at: f64,
}

#[derive(Clone, Debug)]
pub struct MeasurementChange {
    pub name: String,
    pub step: Vec<(String, f64)>,
    /// None in a run in which it has no value.
    pub value: Option<f64>,
    pub tight: Option<f64>,
    /// The difference as a share of the value. Infinite if only one run has a value.
    pub share: f64,
}

/// `3.1%`, `0.0042%`
pub fn percent(share: f64) -> String {
    let decimals = (1.0 - (100.0 * share).log10().floor()).clamp(0.0, 4.0);
    if share < 5e-7 { "0%".to_owned() } else { format!("{:.*}%", decimals as usize, 100.0 * share) }
}

impl SignalChange {
    pub fn severity(&self) -> f64 {
        self.share.max(self.shift_share)
    }

    pub fn has_moved(&self) -> bool {
        self.severity() > LIMIT
    }
}

impl MeasurementChange {
    pub fn has_moved(&self) -> bool {
        self.share > LIMIT
    }

    /// `from 1.234m to 1.301m`
    pub fn describe(&self) -> String {
        let show = |value: Option<f64>| value.map_or("no value".to_owned(), |value| engineering(value, 5, ""));
        format!("from {} to {}", show(self.value), show(self.tight))
    }
}

impl PlotComparison {
    pub fn name(&self, signal: &SignalChange) -> &str {
        &self.header.columns[signal.column].name
    }

    /// A value of a column, with its unit.
    pub fn format(&self, column: usize, value: f64, digits: usize) -> String {
        let unit = match self.header.columns[column].kind {
            VectorType::Time => "s",
            VectorType::Frequency => "Hz",
            VectorType::Voltage => "V",
            VectorType::Current => "A",
            _ => "",
        };
        engineering(value, digits, unit)
    }

    /// The larger of a signal's two changes: `by 12 mV (3.1%) at 1.200 ms`, or `in time by 4.0 ns at 1.200 ms`.
    pub fn describe(&self, signal: &SignalChange) -> String {
        let at = |x| if self.header.has_axis { format!(" at {}", self.format(0, x, 4)) } else { String::new() };
        match signal.shift_share > signal.share {
            true => format!("in time by {}{}", self.format(0, signal.shift, 2), at(signal.shift_at)),
            false if signal.change == 0.0 => "by nothing".to_owned(),
            false => {
                let change = self.format(signal.column, signal.change, 2);
                format!("by {change} ({}){}", percent(signal.share), at(signal.at))
            }
        }
    }
}

impl Verification {
    /// The numbers of signals and of measurements that moved.
    fn moved(&self) -> (usize, usize) {
        let measurements = self.measurements.iter().filter(|measurement| measurement.has_moved());
        (self.plots.iter().map(|plot| plot.moved).sum(), measurements.count())
    }

    /// Whether both runs were complete, and nothing moved.
    pub fn holds(&self) -> bool {
        self.failure.is_none() && self.moved() == (0, 0)
    }

    /// The verdict in a few words.
    pub fn summary(&self) -> String {
        let count = |(count, noun): (usize, &str)| match count {
            0 => None,
            1 => Some(format!("1 {noun}")),
            _ => Some(format!("{count} {noun}s")),
        };
        let (signals, measurements) = self.moved();
        let moved: Vec<_> =
            [(signals, "signal"), (measurements, "measurement")].into_iter().filter_map(count).collect();
        let limit = format!("by more than {}%", 100.0 * LIMIT);
        match (&self.failure, &moved[..]) {
            (Some(failure), _) => format!("not verified, since {failure}"),
            (None, []) => format!("verified: nothing moved {limit}"),
            (None, moved) => format!("{} moved {limit}", moved.join(" and ")),
        }
    }

    /// The warning to give, unless it holds. It names the measurement and the signal that moved most.
    pub fn warning(&self) -> Option<Diagnostic> {
        if self.failure.is_some() {
            return Some(Diagnostic::warning(self.summary()));
        }
        let measurements = self.measurements.iter().filter(|measurement| measurement.has_moved());
        let measurement = measurements.min_by(|a, b| b.share.total_cmp(&a.share));
        let signals = self.plots.iter().filter_map(|plot| Some((plot, plot.signals.first()?)));
        let signal = signals.max_by(|a, b| a.1.severity().total_cmp(&b.1.severity())).filter(|it| it.1.has_moved());
        let worst = [
            signal.map(|(plot, signal)| format!("{} {}", plot.name(signal), plot.describe(signal))),
            measurement.map(|measurement| format!("{} {}", measurement.name, measurement.describe())),
        ];
        let worst = worst.into_iter().flatten().reduce(|first, second| format!("{first}, and {second}"))?;
        let hint = "lower `reltol` and the `.tran` card's longest step until they hold; a spike that never does needs \
                    a resistance or a finite edge";
        Some(Diagnostic::warning(format!("with tighter tolerances, {}: {worst}", self.summary())).hint(hint))
    }
}
