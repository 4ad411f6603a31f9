//! `cirtui reduce`.

use color_eyre::Result;
use color_eyre::eyre::bail;

use super::{Console, Exit};

/// Reduce a linear network to a small subcircuit
#[derive(clap::Args)]
#[command(hide = true)]
pub(super) struct Args {}

impl Args {
    pub fn execute(self, _console: &mut Console) -> Result<Exit> {
        bail!("`cirtui reduce` is not available")
    }
}
