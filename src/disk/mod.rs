//! Files on disk, for the front ends. The engine itself reads and writes none.

mod folder_writer;

use std::fs;
use std::io::{self, ErrorKind, Read};
use std::path::{Component, Path, PathBuf};

pub use folder_writer::FolderWriter;

use crate::netlist::{Loader, MAX_FILE_BYTES};

fn too_large() -> io::Error {
    io::Error::new(ErrorKind::FileTooLarge, format!("it is over {} GiB", MAX_FILE_BYTES >> 30))
}

/// Reads a deck from a source that might never end, such as a pipe.
pub fn read_bounded(source: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let length = source.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    if length > MAX_FILE_BYTES { Err(too_large()) } else { Ok(bytes) }
}

/// Reads included files. A path that does not exist is looked for again in any letter case, since decks written on
/// Windows often do not match the case on disk.
#[derive(Clone, Copy, Debug)]
pub struct DiskLoader;

impl Loader for DiskLoader {
    fn find(&self, path: &Path) -> Option<PathBuf> {
        if path.exists() {
            return Some(path.to_owned());
        }
        path.components().try_fold(PathBuf::new(), |folder, component| match component {
            Component::Normal(name) if !folder.join(name).exists() => {
                let wanted = name.to_string_lossy().to_lowercase();
                let entries =
                    fs::read_dir(if folder.as_os_str().is_empty() { Path::new(".") } else { &folder }).ok()?;
                let names = entries.flatten().map(|entry| entry.file_name());
                Some(folder.join(names.filter(|name| name.to_string_lossy().to_lowercase() == wanted).min()?))
            }
            _ => Some(folder.join(component)),
        })
    }

    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        // A pipe or a device might never end.
        match fs::metadata(path)? {
            metadata if !metadata.is_file() => Err(io::Error::other("it is not an ordinary file")),
            metadata if metadata.len() > MAX_FILE_BYTES as u64 => Err(too_large()),
            _ => fs::read(path),
        }
    }
}

/// A [`DiskLoader`] with a library search path.
#[derive(Clone, Copy, Debug)]
pub struct SearchingLoader<'a>(pub &'a [PathBuf]);

impl Loader for SearchingLoader<'_> {
    fn find(&self, path: &Path) -> Option<PathBuf> {
        DiskLoader.find(path)
    }

    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        DiskLoader.read(path)
    }

    fn folders(&self) -> &[PathBuf] {
        self.0
    }
}
