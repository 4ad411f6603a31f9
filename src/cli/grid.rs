//! `cirtui grid`.

use color_eyre::Result;
use color_eyre::eyre::bail;

use super::{Console, Exit};

/// Write a power-grid deck to standard output
#[derive(clap::Args)]
#[command(hide = true)]
pub(super) struct Args {}

impl Args {
    pub fn execute(self, _console: &mut Console) -> Result<Exit> {
        bail!("`cirtui grid` is not available")
    }
}
