//! The workbench.
//!
//! [`app`] holds the state and turns input into changes of it, without touching a terminal; [`terminal`] joins it to
//! a real one. The engine runs on [`worker`] threads, and what it has sent so far is the [`snapshot`] from which the
//! [`panes`] and [`views`] are drawn.

mod action;
mod app;
mod chart;
mod commands;
mod config;
mod context;
mod deck;
mod dialog;
mod engine;
#[cfg(test)]
mod harness;
mod key;
mod keymap;
mod panes;
mod snapshot;
mod solution;
mod terminal;
mod theme;
mod view;
mod views;
mod widgets;
mod worker;

use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};

use color_eyre::eyre::{Report, bail, eyre};

use crate::disk::read_bounded;
use crate::netlist::Overrides;
use crate::output::chart::Charset;
use app::{App, Setup};
use config::Config;
use deck::{Document, Origin};
use snapshot::Snapshot;
use terminal::{Colours, Events};
use theme::Theme;

/// What the command line says about appearance. It beats the environment and the configuration file.
#[derive(Clone, Debug, Default)]
pub struct Look {
    pub charset: Option<Charset>,
    /// A built-in theme's name, or a path.
    pub theme: Option<String>,
}

impl Look {
    fn resolve(self, config: &Config) -> Result<(Snapshot, Colours), String> {
        let no_colour = self.theme.is_none() && std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
        let colours = if no_colour { Colours::None } else { Colours::of_terminal() };
        let theme = self.theme.map_or_else(|| config.theme(), |name| Theme::load(&name))?;
        let theme = if colours == Colours::None { Theme::load("monochrome")? } else { theme };
        let configured = config.charset.as_deref().map(str::parse).transpose().map_err(|error| config.blame(error))?;
        Ok((Snapshot::new(theme, self.charset.or(configured).unwrap_or_else(Charset::from_locale)), colours))
    }
}

/// What can be read only once is read now, before the terminal is taken. A file is left to a worker.
fn read_if_piped(path: &Path) -> io::Result<Option<Document>> {
    let source: Box<dyn Read> = match path.to_str() {
        Some("-") => Box::new(io::stdin()),
        _ => match File::open(path)? {
            file if file.metadata()?.is_file() => return Ok(None),
            file => Box::new(file),
        },
    };
    Ok(Some(Document::from_bytes(Origin::Unsaved("piped.cir".to_owned()), &read_bounded(source)?)))
}

/// Runs the workbench on a deck, which may be `-`, or else on the picker of examples.
pub fn run(deck: Option<PathBuf>, overrides: Overrides, look: Look) -> color_eyre::Result<()> {
    const NO_TERMINAL: &str = "the workbench needs a terminal: use `cirtui run DECK` in scripts and pipes";
    if !io::stdout().is_terminal() {
        bail!(NO_TERMINAL);
    }
    let config = Config::load().map_err(Report::msg)?;
    let (snapshot, colours) = look.resolve(&config).map_err(Report::msg)?;
    let piped = match &deck {
        Some(path) => read_if_piped(path).map_err(|error| eyre!("cannot read {}: {error}", path.display()))?,
        None => None,
    };
    let events = Events::start().map_err(|error| eyre!("{NO_TERMINAL} ({error})"))?;
    let setup =
        Setup { config: &config, state_folder: config::state_folder(), working_folder: PathBuf::new(), overrides };
    let mut app = App::new(snapshot, events.waker.clone(), setup).map_err(|error| eyre!(config.blame(error)))?;
    match (piped, deck) {
        (Some(document), _) => app.adopt(document),
        (None, Some(path)) => app.open_file(path),
        (None, None) => app.welcome(),
    }
    Ok(terminal::run(app, &events, colours)?)
}
