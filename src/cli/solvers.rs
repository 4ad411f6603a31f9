//! `cirtui solvers`.

use color_eyre::Result;
use color_eyre::eyre::bail;

use super::{Console, Exit};

/// Run every linear solver on this circuit, side by side
#[derive(clap::Args)]
#[command(hide = true)]
pub(super) struct Args {}

impl Args {
    pub fn execute(self, _console: &mut Console) -> Result<Exit> {
        bail!("`cirtui solvers` is not available")
    }
}
