//! The configuration file, and the XDG folders.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::theme::{BUILT_IN, Theme};

/// The `[keys]` tables: section name, then action name, to a space-separated list of keys.
pub type KeyOverrides = BTreeMap<String, BTreeMap<String, String>>;

/// The contents of `config.toml`. The field names are the file's keys.
#[derive(Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    theme: Option<String>,
    pub charset: Option<String>,
    pub mouse: bool,
    pub keys: KeyOverrides,
    library_path: Vec<PathBuf>,
    /// Where the file was looked for.
    #[serde(skip)]
    pub path: PathBuf,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            theme: None,
            charset: None,
            mouse: true,
            keys: KeyOverrides::new(),
            library_path: Vec::new(),
            path: PathBuf::new(),
        }
    }
}

/// cirtui's folder under an XDG base directory. The XDG specification says to ignore a relative path in the variable.
fn xdg_folder(variable: &str, under_home: &str) -> Option<PathBuf> {
    let set = std::env::var_os(variable).map(PathBuf::from).filter(|path| path.is_absolute());
    Some(set.or_else(|| Some(std::env::home_dir()?.join(under_home)))?.join("cirtui"))
}

pub fn state_folder() -> Option<PathBuf> {
    xdg_folder("XDG_STATE_HOME", ".local/state")
}

/// The folders of `library_path`, which may be relative to the configuration file or start with `~`. A faulty file
/// gives none: the workbench reports the fault, and a batch run lists the places where it looked for a library.
pub fn configured_library_path() -> Vec<PathBuf> {
    let config = Config::load().unwrap_or_default();
    let resolved = |folder: &PathBuf| match folder.strip_prefix("~").ok().zip(std::env::home_dir()) {
        Some((below, home)) => home.join(below),
        None => config.path.with_file_name("").join(folder),
    };
    config.library_path.iter().map(resolved).collect()
}

impl Config {
    /// Reads the configuration file. If there is none, returns the defaults.
    pub fn load() -> Result<Self, String> {
        let Some(path) = xdg_folder("XDG_CONFIG_HOME", ".config").map(|folder| folder.join("config.toml")) else {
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

    /// Prefixes an error message with the file's path.
    pub fn with_path(&self, complaint: String) -> String {
        format!("{}: {complaint}", self.path.display())
    }

    /// Loads the configured theme. A theme file's path is relative to the configuration file.
    pub fn theme(&self) -> Result<Theme, String> {
        let Some(name) = &self.theme else { return Ok(Theme::default()) };
        let beside = self.path.parent().unwrap_or(Path::new("")).join(name);
        let is_file = beside.is_file() && BUILT_IN.iter().all(|(built_in, _)| built_in != name);
        Theme::load(beside.to_str().filter(|_| is_file).unwrap_or(name)).map_err(|error| self.with_path(error))
    }
}
