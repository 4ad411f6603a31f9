//! Writes a script's files, and keeps them inside one folder.
//!
//! A deck may come from anyone, so its file names are not trusted. Each is resolved through its links, and what it
//! leads to is checked as well as the name itself.

use std::fs::{self, File, Metadata};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Component, Path, PathBuf};

use rustix::fs::OFlags;

use crate::netlist::SourceFiles;
use crate::script::ScriptFiles;

pub struct FolderWriter {
    /// With its links resolved.
    folder: PathBuf,
    /// The device and inode of each file that must stay as it is.
    protected: Vec<(u64, u64)>,
}

fn identity(metadata: Metadata) -> (u64, u64) {
    (metadata.dev(), metadata.ino())
}

fn refused<T>(reason: &str) -> io::Result<T> {
    Err(io::Error::new(ErrorKind::PermissionDenied, reason))
}

fn is_hidden(part: Component) -> bool {
    matches!(part, Component::Normal(name) if name.as_encoded_bytes().starts_with(b"."))
}

impl FolderWriter {
    /// It will not write to the deck's `sources`, to the files with the device and inode of `outputs`, or to a file
    /// that is a standard stream.
    pub fn new(folder: &Path, sources: &SourceFiles, outputs: &[(u64, u64)]) -> io::Result<Self> {
        let (input, output, errors) = (io::stdin(), io::stdout(), io::stderr());
        let streams = [input.as_fd(), output.as_fd(), errors.as_fd()];
        let streams = streams.into_iter().flat_map(|stream| File::from(stream.try_clone_to_owned()?).metadata());
        let protected =
            sources.paths().flat_map(fs::metadata).chain(streams).map(identity).chain(outputs.iter().copied());
        Ok(Self { folder: folder.canonicalize()?, protected: protected.collect() })
    }

    /// The path that a name leads to. Its end may not exist yet.
    fn resolve(&self, name: &Path) -> io::Result<PathBuf> {
        if name.components().any(|part| part == Component::ParentDir) {
            return refused("a script may not write through `..`");
        }
        let whole = self.folder.join(name);
        let existing = whole.ancestors().find(|path| path.symlink_metadata().is_ok()).unwrap_or(&self.folder);
        let Ok(mut resolved) = existing.canonicalize() else { return refused("it is a link that leads nowhere") };
        resolved.extend(whole.components().skip(existing.components().count()));
        let Ok(inside) = resolved.strip_prefix(&self.folder) else {
            return refused("it is outside the working folder");
        };
        if inside.components().chain(whole.strip_prefix(&self.folder).unwrap_or(inside).components()).any(is_hidden) {
            return refused("a script may not write to a hidden file or folder");
        }
        Ok(resolved)
    }

    fn check(&self, metadata: Metadata) -> io::Result<()> {
        if !metadata.is_file() {
            refused("it is not an ordinary file")
        } else if self.protected.contains(&identity(metadata.clone())) {
            refused("it is the deck, a file that the deck includes, or an output of this run")
        } else if metadata.nlink() > 1 {
            refused("it has another hard link, which may be outside the working folder")
        } else {
            Ok(())
        }
    }
}

impl ScriptFiles for FolderWriter {
    /// Makes any folder that is missing.
    fn open(&mut self, name: &str, appends: bool) -> io::Result<Option<Box<dyn Write>>> {
        let path = self.resolve(Path::new(name))?;
        path.metadata().map_or(Ok(()), |metadata| self.check(metadata))?;
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        // The file is checked again once it is open, and only then emptied, in case it was replaced meanwhile.
        let flags = (OFlags::NOFOLLOW | OFlags::NONBLOCK).bits() as i32;
        let file =
            File::options().write(true).append(appends).create(true).truncate(false).custom_flags(flags).open(path)?;
        self.check(file.metadata()?)?;
        if !appends {
            file.set_len(0)?;
        }
        Ok(Some(Box::new(BufWriter::new(file))))
    }
}
