//! `cirtui [DECK]`: opens the workbench.

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use color_eyre::Result;

use super::console::UsageError;
use super::{CharsetArgs, Exit, OverrideArgs};
use crate::tui;

#[derive(clap::Args)]
#[group(id = "look")]
pub(super) struct WorkbenchArgs {
    /// The workbench's theme: a built-in one, or the path of a theme file
    #[arg(long, value_name = "NAME", conflicts_with = "batch")]
    theme: Option<String>,
}

impl WorkbenchArgs {
    pub fn execute(self, deck: Option<PathBuf>, changes: OverrideArgs, characters: CharsetArgs) -> Result<Exit> {
        if !io::stdout().is_terminal() {
            let deck = deck.map_or("DECK".into(), |deck| deck.display().to_string());
            let hint = format!("use `cirtui run {deck}` to print the results");
            return Err(UsageError::report("the workbench needs a terminal", hint));
        }
        tui::run(deck, changes.overrides(), tui::Appearance { charset: characters.charset, theme: self.theme })?;
        Ok(Exit::Done)
    }
}
