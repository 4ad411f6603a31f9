//! `cirtui completions`: prints a shell's completion script.

use clap::CommandFactory;
use color_eyre::Result;

use super::console::print;
use super::{Cli, Exit};

/// Print a shell's completion script
#[derive(clap::Args)]
pub(super) struct CompletionsArgs {
    /// The shell that will load it
    shell: clap_complete::Shell,
}

impl CompletionsArgs {
    pub fn execute(self) -> Result<Exit> {
        // The generator panics if a write fails, which one to memory cannot.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "cirtui", &mut script);
        print(|out| out.write_all(&script))?;
        Ok(Exit::Done)
    }
}
