//! Turns Ctrl-C and SIGTERM into a cancel flag, so that a run can stop and close its outputs properly.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use color_eyre::Result;
use color_eyre::eyre::WrapErr;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::low_level;

use crate::analysis::Cancel;

/// Signals this close together count as one, since `timeout` signals both the process and its group.
const SAME_REQUEST_MILLISECONDS: u64 = 500;
const NEVER: u64 = u64::MAX;

pub(super) struct Interrupt {
    pub cancel: Cancel,
    /// When the first signal came, in milliseconds since [`Self::watch`], or [`NEVER`].
    first: Arc<AtomicU64>,
}

impl Interrupt {
    /// From now on SIGINT and SIGTERM raise `cancel`. A second signal ends the process at once.
    pub fn watch() -> Result<Self> {
        let watch = Self { cancel: Cancel::default(), first: Arc::new(AtomicU64::new(NEVER)) };
        let start = Instant::now();
        for signal in [SIGINT, SIGTERM] {
            let (cancel, first) = (watch.cancel.clone(), Arc::clone(&watch.first));
            let handler = move || {
                let now = start.elapsed().as_millis() as u64;
                if now.saturating_sub(first.fetch_min(now, Ordering::Relaxed)) > SAME_REQUEST_MILLISECONDS {
                    _ = low_level::emulate_default_handler(signal);
                }
                cancel.raise();
            };
            // SAFETY: the handler reads the clock, uses atomics and raises a signal. All are async-signal-safe.
            unsafe { low_level::register(signal, handler) }.wrap_err("cannot watch for Ctrl-C")?;
        }
        Ok(watch)
    }

    /// Whether a signal has come. `cancel` alone does not say so, since a failed output raises it too.
    pub fn happened(&self) -> bool {
        self.first.load(Ordering::Relaxed) != NEVER
    }
}
