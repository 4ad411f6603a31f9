//! A progress bar on standard error, for work that turns out to be long.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::output::printable;

/// Work that ends within this time shows no bar.
const DELAY: Duration = Duration::from_millis(400);
const STEPS: f64 = 1000.0;

pub(super) struct DelayedProgressBar {
    /// When the work began, or the bar was last cleared. None if no bar is ever to be shown.
    quiet_since: Option<Instant>,
    label: String,
    bar: Option<ProgressBar>,
}

impl DelayedProgressBar {
    /// The bar is shown only if it is `wanted` and standard error is a terminal.
    pub fn new(wanted: bool) -> Self {
        let quiet_since = (wanted && std::io::stderr().is_terminal()).then(Instant::now);
        Self { quiet_since, label: String::new(), bar: None }
    }

    pub fn set_label(&mut self, label: &str) {
        self.label = printable(label).into_owned();
        if let Some(bar) = &self.bar {
            bar.set_message(self.label.clone());
        }
    }

    pub fn advance(&mut self, share: f64) {
        if self.quiet_since.is_none_or(|since| since.elapsed() < DELAY) {
            return;
        }
        let position = (share.clamp(0.0, 1.0) * STEPS) as u64;
        let bar = self.bar.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{msg} [{wide_bar}] {percent:>3}% {eta:>3} left");
            let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
            let bar = ProgressBar::new(STEPS as u64).with_style(style).with_message(self.label.clone());
            let bar = bar.with_position(position);
            bar.reset_eta();
            bar
        });
        bar.set_position(position);
    }

    /// Removes the bar to make way for other text. It comes back after another [`DELAY`].
    pub fn clear(&mut self) {
        if let Some(bar) = self.bar.take() {
            bar.finish_and_clear();
            self.quiet_since = Some(Instant::now());
        }
    }
}
