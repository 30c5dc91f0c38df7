//! Replaces what a file holds, so that a write that fails leaves the old content.
//!
//! A finished copy is renamed over the file, so a reader or a crash meets all of the old content or all of the
//! new. Where a copy could not stand for the file, the file itself is overwritten, and restored on a failure.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::NamedTempFile;

/// Systems follow no longer a chain of symbolic links.
const MOST_LINKS: usize = 40;

/// Waits for the replacement under way, and holds back the next. Whatever ends the process from another thread
/// takes this first.
pub fn lock_files() -> MutexGuard<'static, ()> {
    static REPLACING: Mutex<()> = Mutex::new(());
    REPLACING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Creates the file at `path`, or replaces its content and nothing else: its permissions, owner, extended
/// attributes and links stay. A read-only file is refused. A device, a pipe or a standard stream is just written to.
pub fn replace_file(path: &Path, content: &[u8]) -> io::Result<()> {
    replace(path, content, File::sync_all)
}

/// As [`replace_file`], which waits for the disk in `settle`.
pub(crate) fn replace(path: &Path, content: &[u8], settle: fn(&File) -> io::Result<()>) -> io::Result<()> {
    let target = match follow_links(path) {
        Target::Output => return io::stdout().write_all(content).and_then(|()| io::stdout().flush()),
        Target::Errors => return io::stderr().write_all(content),
        Target::Descriptor => None,
        Target::Named(target) => Some(target),
    };
    // Opening the file has the system decide whether it may be written, which a rename would not ask.
    let (mut file, is_new) = match OpenOptions::new().write(true).open(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => (File::create(path)?, true),
        opened => (opened?, false),
    };
    let metadata = file.metadata()?;
    if !metadata.is_file() {
        return file.write_all(content);
    }
    if !is_new && metadata.permissions().readonly() {
        return Err(read_only());
    }
    let _lock = lock_files();
    let fill = |file: &mut File| {
        check_size(content)?;
        file.write_all(content)?;
        settle(file)
    };
    if is_new {
        return fill(&mut file).inspect_err(|_| _ = target.map(fs::remove_file));
    }
    if let Some(target) = target
        && let Some(mut copy) = blank_copy(&file, &target)
    {
        fill(copy.as_file_mut())?;
        // A file that is a mount point cannot be renamed over.
        if copy.persist(target).is_ok() {
            return Ok(());
        }
    }
    check_size(content)?;
    overwrite(&mut file, path, content)?;
    // The files through which the kernel is configured have no disk to wait for.
    settle(&file).or_else(|error| if error.kind() == io::ErrorKind::InvalidInput { Ok(()) } else { Err(error) })
}

pub(crate) enum Target {
    Output,
    Errors,
    /// Another file that the process has open, which would not follow its name to a copy.
    Descriptor,
    /// A path that does not end in a symbolic link.
    Named(PathBuf),
}

pub(crate) fn follow_links(path: &Path) -> Target {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let folder = path.parent().unwrap_or(Path::new(""));
        if folder.ends_with("fd")
            && fs::canonicalize(folder).is_ok_and(|it| it == Path::new("/dev/fd") || it.starts_with("/proc"))
        {
            let is_own = fs::canonicalize(folder).ok() == fs::canonicalize("/dev/fd").ok();
            return match path.file_name().and_then(|name| name.to_str()) {
                Some("1") if is_own => Target::Output,
                Some("2") if is_own => Target::Errors,
                _ => Target::Descriptor,
            };
        }
        match path.read_link() {
            Ok(next) => path = folder.join(next),
            Err(_) => break,
        }
    }
    Target::Named(path)
}

pub(crate) fn read_only() -> io::Error {
    io::Error::new(io::ErrorKind::PermissionDenied, "it is read-only")
}

/// The size that `ulimit -f` allows. The system would answer a write past it with a signal that ends the process.
pub(crate) fn size_limit() -> Option<u64> {
    #[cfg(unix)]
    return rustix::process::getrlimit(rustix::process::Resource::Fsize).current;
    #[cfg(not(unix))]
    None
}

fn check_size(content: &[u8]) -> io::Result<()> {
    if size_limit().is_some_and(|most| content.len() as u64 > most) {
        Err(io::ErrorKind::FileTooLarge.into())
    } else {
        Ok(())
    }
}

/// An empty file beside `target` that differs from `file` in nothing but its content, if there can be one.
#[cfg(target_os = "linux")]
fn blank_copy(file: &File, target: &Path) -> Option<NamedTempFile> {
    use std::os::unix::fs::{MetadataExt, fchown};

    use rustix::fs::{XattrFlags, fgetxattr, fgetxattr_query, flistxattr, flistxattr_query, fremovexattr, fsetxattr};

    let attributes = |file: &File| {
        let mut names = match flistxattr_query(file) {
            Ok(0) | Err(rustix::io::Errno::NOTSUP) => return Some(Vec::new()),
            length => vec![0; length.ok()?],
        };
        let length = flistxattr(file, &mut names).ok()?;
        let attribute = |name: &[u8]| {
            let mut value = vec![0; fgetxattr_query(file, name).ok()?];
            (fgetxattr(file, name, &mut value).ok()? == value.len()).then(|| (name.to_owned(), value))
        };
        names[..length].split(|byte| *byte == 0).filter(|name| !name.is_empty()).map(attribute).collect()
    };

    // Another hard link would keep the old content.
    let metadata = file.metadata().ok().filter(|metadata| metadata.nlink() == 1)?;
    let copy = tempfile::Builder::new().prefix(".hefty").tempfile_in(target.parent()?).ok()?;
    fchown(&copy, Some(metadata.uid()), Some(metadata.gid())).ok()?;
    // A new file inherits its folder's default ACL, which the old one may not have.
    let (wanted, inherited) = (attributes(file)?, attributes(copy.as_file())?);
    for (name, _) in inherited.iter().filter(|(name, _)| wanted.iter().all(|(other, _)| other != name)) {
        fremovexattr(&copy, name).ok()?;
    }
    for (name, value) in wanted.iter().filter(|attribute| !inherited.contains(attribute)) {
        fsetxattr(&copy, name, value, XattrFlags::empty()).ok()?;
    }
    copy.as_file().set_permissions(metadata.permissions()).ok()?;
    Some(copy)
}

/// Other systems keep a file's ACL where it cannot be copied from here.
#[cfg(not(target_os = "linux"))]
fn blank_copy(_: &File, _: &Path) -> Option<NamedTempFile> {
    None
}

fn overwrite(file: &mut File, path: &Path, content: &[u8]) -> io::Result<()> {
    let old_length = file.metadata()?.len();
    let (head, tail) = content.split_at(old_length.min(content.len() as u64) as usize);
    let mut old_head = Vec::with_capacity(head.len());
    // A file that may be written but not read is written all the same.
    _ = File::open(path).and_then(|old| old.take(head.len() as u64).read_to_end(&mut old_head));
    let mut write_at =
        |offset: u64, bytes: &[u8]| file.seek(SeekFrom::Start(offset)).and_then(|_| file.write_all(bytes));
    // The part that needs more room goes first, so that a full disk shows while the old content is still whole.
    let written =
        write_at(old_length, tail).and_then(|()| write_at(0, head).inspect_err(|_| _ = write_at(0, &old_head)));
    let cut = file.set_len(if written.is_ok() { content.len() as u64 } else { old_length });
    written.and(cut)
}
