//! The arguments that name a deck and change it, and the loading that every command shares.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::ValueHint;
use color_eyre::Result;
use color_eyre::eyre::WrapErr;

use super::Console;
use crate::analysis::{Simulation, unmatched_measurements};
use crate::device::DEVICES;
use crate::disk::{SearchingLoader, read_bounded};
use crate::netlist::{Deck, Overrides, parse_number};

#[derive(clap::Args)]
pub(super) struct OverrideArgs {
    /// Give an element or a top-level .param another value, such as r1=4.7k
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = named_number)]
    values: Vec<(String, f64)>,
    /// Set what .options would, such as reltol=1e-4
    #[arg(long = "option", value_name = "KEY=VALUE", value_parser = option)]
    options: Vec<(String, String)>,
    /// Look for libraries in this folder too, before those of CIRTUI_LIBRARY_PATH and the config file
    #[arg(short = 'L', long, value_name = "FOLDER", value_hint = ValueHint::DirPath)]
    library_path: Vec<PathBuf>,
}

impl OverrideArgs {
    pub fn overrides(&self) -> Overrides {
        let (values, options) = (self.values.clone(), self.options.clone());
        Overrides { values, options, library_path: self.library_path(), ..Overrides::default() }
    }

    /// The folders of the flags, then of the environment, then of the config file.
    fn library_path(&self) -> Vec<PathBuf> {
        let variable = std::env::var_os("CIRTUI_LIBRARY_PATH").unwrap_or_default();
        let listed = std::env::split_paths(&variable).filter(|folder| !folder.as_os_str().is_empty());
        self.library_path.iter().cloned().chain(listed).chain(crate::tui::configured_library_path()).collect()
    }
}

#[derive(clap::Args)]
pub(super) struct DeckArgs {
    /// The netlist, or - for standard input
    #[arg(value_name = "DECK", value_hint = ValueHint::FilePath)]
    pub path: PathBuf,
    #[command(flatten)]
    pub changes: OverrideArgs,
}

impl DeckArgs {
    /// Reads the deck and its includes. Errors in their text are reported later, by [`Self::build`].
    pub fn read(&self) -> Result<Arc<Deck>> {
        let (name, bytes) = if is_standard_stream(&self.path) {
            (Path::new("<stdin>"), read_bounded(std::io::stdin()))
        } else {
            (self.path.as_path(), std::fs::File::open(&self.path).and_then(read_bounded))
        };
        let bytes = bytes.wrap_err_with(|| format!("cannot read {}", name.display()))?;
        Ok(Arc::new(Deck::from_bytes(name, bytes, &SearchingLoader(&self.changes.library_path()), DEVICES)))
    }

    /// None if the deck has errors, which have then been reported.
    pub fn build(&self, deck: &Arc<Deck>, console: &mut Console) -> Option<Simulation> {
        let (simulation, diagnostics) = Simulation::load(Arc::clone(deck), self.changes.overrides());
        let idle = simulation.iter().flat_map(|simulation| unmatched_measurements(simulation.circuit().netlist()));
        diagnostics.into_iter().chain(idle).for_each(|diagnostic| console.report(&diagnostic, deck.sources()));
        simulation
    }

    /// [`Self::read`], then [`Self::build`].
    pub fn load(&self, console: &mut Console) -> Result<Option<Simulation>> {
        Ok(self.build(&self.read()?, console))
    }
}

/// Whether the path is `-`.
pub(super) fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// A number as a deck would write it.
pub(super) fn number(text: &str) -> Result<f64, String> {
    parse_number(text.trim()).filter(|value| value.is_finite()).ok_or_else(|| "expected a number, such as 4.7k".into())
}

pub(super) fn positive_number(text: &str) -> Result<f64, String> {
    number(text).and_then(|value| if value > 0.0 { Ok(value) } else { Err("it must be above zero".into()) })
}

pub(super) fn named_number(text: &str) -> Result<(String, f64), String> {
    let (name, value) =
        text.rsplit_once('=').filter(|(name, _)| !name.trim().is_empty()).ok_or("expected NAME=VALUE")?;
    Ok((name.trim().to_lowercase(), number(value)?))
}

/// Parses `KEY=VALUE`. A bare key means `KEY=1`, as on an `.options` card.
fn option(text: &str) -> Result<(String, String), String> {
    match text.split_once('=').unwrap_or((text, "1")) {
        (key, value) if key.trim().is_empty() || value.trim().is_empty() => Err("expected KEY=VALUE".into()),
        (key, value) => Ok((key.trim().to_lowercase(), value.trim().to_lowercase())),
    }
}
