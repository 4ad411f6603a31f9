//! The workbench: cirtui's terminal user interface.
//!
//! [`app`] holds the state and changes it in response to input, without touching a terminal; [`terminal`] connects it
//! to a real one. Both run on the UI thread. The [`runner`] simulates on [`worker`] threads, and collects the results
//! in the [`snapshot`] from which the [`panes`] and [`views`] are drawn. "The shell" is everything but the views.

mod action;
mod app;
mod chart;
mod commands;
mod config;
mod context;
mod deck;
mod dialog;
#[cfg(test)]
mod harness;
mod key;
mod keymap;
mod panes;
mod runner;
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
use app::{App, AppSetup};
use config::Config;
pub use config::configured_library_path;
use deck::{DeckOrigin, Document};
use snapshot::Snapshot;
use terminal::{ColourDepth, EventQueue};
use theme::Theme;

/// The command line's appearance options. They take precedence over the environment and the configuration file.
#[derive(Clone, Debug, Default)]
pub struct Appearance {
    pub charset: Option<Charset>,
    /// A built-in theme's name, or a path.
    pub theme: Option<String>,
}

impl Appearance {
    fn resolve(self, config: &Config) -> Result<(Snapshot, ColourDepth), String> {
        let no_colour = self.theme.is_none() && std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
        let colours = if no_colour { ColourDepth::None } else { ColourDepth::of_terminal() };
        let theme = self.theme.map_or_else(|| config.theme(), |name| Theme::load(&name))?;
        let theme = if colours == ColourDepth::None { Theme::load("monochrome")? } else { theme };
        let configured =
            config.charset.as_deref().map(str::parse).transpose().map_err(|error| config.with_path(error))?;
        Ok((Snapshot::new(theme, self.charset.or(configured).unwrap_or_else(Charset::from_locale)), colours))
    }
}

/// Reads the deck now if it comes from standard input or a pipe, which can be read only once. Returns None for a
/// regular file, which a worker reads later.
fn read_if_piped(path: &Path) -> io::Result<Option<Document>> {
    let source: Box<dyn Read> = match path.to_str() {
        Some("-") => Box::new(io::stdin()),
        _ => match File::open(path)? {
            file if file.metadata()?.is_file() => return Ok(None),
            file => Box::new(file),
        },
    };
    Ok(Some(Document::from_bytes(DeckOrigin::Unsaved("piped.cir".to_owned()), &read_bounded(source)?)))
}

/// Runs the workbench on a deck, which may be `-`, or else on the picker of examples.
pub fn run(deck: Option<PathBuf>, overrides: Overrides, look: Appearance) -> color_eyre::Result<()> {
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
    let events = EventQueue::start().map_err(|error| eyre!("{NO_TERMINAL} ({error})"))?;
    let setup =
        AppSetup { config: &config, state_folder: config::state_folder(), working_folder: PathBuf::new(), overrides };
    let mut app = App::new(snapshot, events.waker.clone(), setup).map_err(|error| eyre!(config.with_path(error)))?;
    match (piped, deck) {
        (Some(document), _) => app.open_document(document),
        (None, Some(path)) => app.open_file(path),
        (None, None) => app.start_without_deck(),
    }
    Ok(terminal::run(app, &events, colours)?)
}
