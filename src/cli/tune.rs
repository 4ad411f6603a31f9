//! `cirtui tune`.

use color_eyre::Result;
use color_eyre::eyre::bail;

use super::{Console, Exit};

/// Fit chosen element values to a response
#[derive(clap::Args)]
#[command(hide = true)]
pub(super) struct Args {}

impl Args {
    pub fn execute(self, _console: &mut Console) -> Result<Exit> {
        bail!("`cirtui tune` is not available")
    }
}
