//! Atomic file writes: a temporary file is renamed into place, so a reader or a crash sees the old file or the new one.

use std::fs::{self, Permissions};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

const MOST_LINKS: usize = 40;

/// Where a chain of symbolic links ends, whether or not a file is there.
fn destination(path: &Path) -> io::Result<PathBuf> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..MOST_LINKS {
        let Ok(target) = fs::read_link(&path) else { return Ok(path) };
        path.pop();
        path.push(target);
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

/// Whether the file has other hard links. They would keep the old contents after an atomic write.
pub fn is_hard_linked(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|file| file.nlink() > 1)
}

/// Keeps symbolic links, permissions and, where it may, the owner. On any error the old file is untouched.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let path = destination(path)?;
    let old = fs::metadata(&path).ok();
    if let Some(old) = &old {
        if !old.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        // A rename would replace even a read-only file, so check its permissions here.
        if old.permissions().readonly() || rustix::fs::access(&path, rustix::fs::Access::WRITE_OK).is_err() {
            return Err(io::Error::new(ErrorKind::PermissionDenied, "the file is read-only"));
        }
    }
    let folder = path.parent().unwrap_or(Path::new("/"));
    let mode = if old.is_some() { 0o600 } else { 0o666 };
    let created =
        tempfile::Builder::new().prefix(".cirtui-").permissions(Permissions::from_mode(mode)).tempfile_in(folder);
    // Keep the temporary file's name out of the message.
    let mut temporary = created.map_err(|error| match error.kind() {
        ErrorKind::NotFound => io::Error::new(ErrorKind::NotFound, "its folder does not exist"),
        kind => kind.into(),
    })?;
    let file = temporary.as_file_mut();
    file.write_all(bytes)?;
    if let Some(old) = old {
        // Only root can set the owner. Failing that, try to keep at least the group.
        fchown(&*file, Some(old.uid()), Some(old.gid())).or_else(|_| fchown(&*file, None, Some(old.gid()))).ok();
        file.set_permissions(old.permissions())?;
    }
    file.sync_all()?;
    temporary.persist(&path)?;
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn file_with_mode(folder: &Path, mode: u32) -> PathBuf {
        let path = folder.join("deck.cir");
        fs::write(&path, "old").unwrap();
        fs::set_permissions(&path, Permissions::from_mode(mode)).unwrap();
        path
    }

    #[test]
    fn links_and_permissions_are_kept() {
        let folder = tempfile::tempdir().unwrap();
        let (file, link) = (file_with_mode(folder.path(), 0o664), folder.path().join("link.cir"));
        std::os::unix::fs::symlink("deck.cir", &link).unwrap();
        write_atomically(&link, b"new").unwrap();
        assert!(link.is_symlink());
        assert_eq!(fs::read(&file).unwrap(), b"new");
        assert_eq!(fs::metadata(&file).unwrap().mode() & 0o777, 0o664);
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
    }

    #[test]
    fn what_cannot_be_replaced_is_left_alone() {
        let folder = tempfile::tempdir().unwrap();
        let file = file_with_mode(folder.path(), 0o444);
        let error = |path: &Path| write_atomically(path, b"new").unwrap_err().to_string();
        assert_eq!(error(&file), "the file is read-only");
        assert_eq!(error(folder.path()), "it is not a regular file");
        assert_eq!(error(&folder.path().join("missing/deck.cir")), "its folder does not exist");
        assert_eq!(fs::read(&file).unwrap(), b"old");
    }
}
