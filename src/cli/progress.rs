//! A progress bar on standard error, for work that turns out to be long.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::netlist::engineering;
use crate::output::{TimeLeft, duration, printable};

/// Work that ends within this time shows no bar.
const DELAY: Duration = Duration::from_millis(400);
const DRAW_INTERVAL: Duration = Duration::from_millis(60);
const STEPS: f64 = 1000.0;

pub(super) struct DelayedProgressBar {
    /// When the work began, or the bar was last cleared. None if no bar is ever to be shown.
    quiet_since: Option<Instant>,
    label: String,
    /// The time that a transient has reached.
    time: Option<f64>,
    time_left: TimeLeft,
    bar: Option<ProgressBar>,
    /// When the bar was last brought up to date.
    drawn: Instant,
}

impl DelayedProgressBar {
    /// The bar is shown only if it is `wanted` and standard error is a terminal.
    pub fn new(wanted: bool) -> Self {
        let quiet_since = (wanted && std::io::stderr().is_terminal()).then(Instant::now);
        Self {
            quiet_since,
            label: String::new(),
            time: None,
            time_left: TimeLeft::start(),
            bar: None,
            drawn: Instant::now(),
        }
    }

    pub fn set_label(&mut self, label: &str) {
        (self.label, self.time) = (printable(label).into_owned(), None);
    }

    /// Shows, until the label changes, the time that a transient has reached.
    pub fn set_time(&mut self, time: f64) {
        self.time = Some(time);
    }

    pub fn advance(&mut self, share: f64) {
        if self.quiet_since.is_none_or(|since| since.elapsed() < DELAY) || self.drawn.elapsed() < DRAW_INTERVAL {
            return;
        }
        self.drawn = Instant::now();
        let bar = self.bar.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{prefix} [{wide_bar}] {percent:>3}% {msg}");
            let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
            ProgressBar::new(STEPS as u64).with_style(style)
        });
        let time = self.time.map(|time| format!("at {:>8}, ", engineering(time, 4, "s"))).unwrap_or_default();
        let left = self.time_left.estimate(share).map_or("?".to_owned(), duration);
        bar.set_position((share.clamp(0.0, 1.0) * STEPS) as u64);
        bar.set_prefix(self.label.clone());
        bar.set_message(format!("{time}{left:>6} left"));
    }

    /// Removes the bar to make way for other text. It comes back after another [`DELAY`].
    pub fn clear(&mut self) {
        if let Some(bar) = self.bar.take() {
            bar.finish_and_clear();
            self.quiet_since = Some(Instant::now());
        }
    }
}
