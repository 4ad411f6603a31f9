//! `cirtui [DECK]`.

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use color_eyre::Result;

use super::console::BadCall;
use super::{Changes, Characters, Exit};
use crate::tui;

#[derive(clap::Args)]
#[group(id = "look")]
pub(super) struct Args {
    /// The workbench's theme: a built-in one, or the path of a theme file
    #[arg(long, value_name = "NAME", conflicts_with = "batch")]
    theme: Option<String>,
}

impl Args {
    pub fn execute(self, deck: Option<PathBuf>, changes: Changes, characters: Characters) -> Result<Exit> {
        if !io::stdout().is_terminal() {
            let deck = deck.map_or("DECK".into(), |deck| deck.display().to_string());
            let hint = format!("use `cirtui run {deck}` to print the results");
            return Err(BadCall::report("the workbench needs a terminal", hint));
        }
        tui::run(deck, changes.overrides(), tui::Look { charset: characters.charset, theme: self.theme })?;
        Ok(Exit::Done)
    }
}
