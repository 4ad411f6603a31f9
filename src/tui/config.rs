//! The configuration file, and the XDG folders.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::theme::{BUILT_IN, Theme};

/// Keys, by section and action.
pub type KeyChanges = BTreeMap<String, BTreeMap<String, String>>;

#[derive(Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    theme: Option<String>,
    pub charset: Option<String>,
    pub mouse: bool,
    pub keys: KeyChanges,
    #[serde(skip)]
    pub path: PathBuf,
}

impl Default for Config {
    fn default() -> Self {
        Self { theme: None, charset: None, mouse: true, keys: KeyChanges::new(), path: PathBuf::new() }
    }
}

/// The specification says to ignore a relative path.
fn folder(variable: &str, under_home: &str) -> Option<PathBuf> {
    let set = std::env::var_os(variable).map(PathBuf::from).filter(|path| path.is_absolute());
    Some(set.or_else(|| Some(std::env::home_dir()?.join(under_home)))?.join("cirtui"))
}

pub fn state_folder() -> Option<PathBuf> {
    folder("XDG_STATE_HOME", ".local/state")
}

impl Config {
    /// Without a file, the defaults.
    pub fn load() -> Result<Self, String> {
        let Some(path) = folder("XDG_CONFIG_HOME", ".config").map(|folder| folder.join("config.toml")) else {
            return Ok(Self::default());
        };
        let parsed = match std::fs::read_to_string(&path) {
            Ok(text) => toml::from_str(&text).map_err(|error| error.to_string()),
            Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => Ok(Self::default()),
            Err(error) => Err(error.to_string()),
        };
        let config = parsed.map_err(|error| format!("{}: {}", path.display(), error.trim_end()))?;
        Ok(Self { path, ..config })
    }

    /// Puts the file's name before a complaint about what it holds.
    pub fn blame(&self, complaint: String) -> String {
        format!("{}: {complaint}", self.path.display())
    }

    /// A theme's path is relative to the configuration file.
    pub fn theme(&self) -> Result<Theme, String> {
        let Some(name) = &self.theme else { return Ok(Theme::default()) };
        let beside = self.path.parent().unwrap_or(Path::new("")).join(name);
        let is_file = beside.is_file() && BUILT_IN.iter().all(|(built_in, _)| built_in != name);
        Theme::load(beside.to_str().filter(|_| is_file).unwrap_or(name)).map_err(|error| self.blame(error))
    }
}
