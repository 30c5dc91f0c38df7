//! What the handler at the top level does for `Files`. An error is given as text, which is empty if there is none.

use std::cell::RefMut;
use std::fs::{self, File};
use std::io;
use std::path::Path;

use hefty_vm::{Context, Fault, Value};

use super::io::{reason, write_errors, write_output};
use super::lists::{items, list_like};
use super::{Outcome, is_true};
use crate::files::{OpenFile, OpenFiles, Reader, Writer};
use crate::replace::{Target, follow_links};

fn open_files<'h>(context: &Context<'h>) -> Result<RefMut<'h, OpenFiles>, Fault> {
    context.native_state().ok_or(Fault::WrongType)
}

fn complaint(verb: &str, path: &str, reason: &str) -> String {
    format!("cannot {verb} `{path}`: {reason}")
}

fn error_of<'h, T>(context: &Context<'h>, verb: &str, path: &str, outcome: &io::Result<T>) -> Outcome<'h> {
    context.text(&outcome.as_ref().err().map(|error| complaint(verb, path, &reason(error))).unwrap_or_default())
}

fn error_of_write<'h>(context: &Context<'h>, path: &str, outcome: Result<(), &str>) -> Outcome<'h> {
    context.text(&outcome.err().map(|reason| complaint("write", path, reason)).unwrap_or_default())
}

/// The fault for a handle that cannot do what `verb` says, and stands for `file`.
fn misuse(verb: &str, path: &str, file: Option<&mut OpenFile>) -> Fault {
    let reason = match file {
        None => "it has been closed",
        Some(OpenFile::Reading(_)) => "it was opened for reading",
        Some(_) => "it was opened for writing",
    };
    Fault::Native(complaint(verb, path, reason))
}

fn open_to_read(path: &Path) -> io::Result<OpenFile> {
    let file = File::open(path)?;
    match file.metadata()? {
        metadata if metadata.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
        metadata => Ok(OpenFile::Reading(Reader::new(file, metadata.is_file().then_some(metadata.len())))),
    }
}

fn open_to_write(path: &Path, appends: bool) -> io::Result<OpenFile> {
    match follow_links(path) {
        Target::Output => Ok(OpenFile::Output),
        Target::Errors => Ok(OpenFile::Errors),
        _ => Writer::open(path, appends).map(OpenFile::Writing),
    }
}

pub(super) fn open_file<'h>(
    context: &mut Context<'h>,
    path: Value<'h>,
    writes: Value<'h>,
    appends: Value<'h>,
) -> Outcome<'h> {
    let path = context.read(path)?;
    let (verb, opened) = match is_true(context, writes) {
        true => ("write", open_to_write(Path::new(path), is_true(context, appends))),
        false => ("read", open_to_read(Path::new(path))),
    };
    let (error, mut files) = (error_of(context, verb, path, &opened)?, open_files(context)?);
    Ok(context.tuple(&[Value::int(opened.map_or(0, |file| files.add(path, file)))?, error]))
}

/// Gives whether there is more text, that text, and the error.
pub(super) fn read_from_file<'h>(
    context: &mut Context<'h>,
    number: Value<'h>,
    path: Value<'h>,
    is_line: Value<'h>,
) -> Outcome<'h> {
    let (mut files, path) = (open_files(context)?, context.read(path)?);
    let allow = |length: usize| {
        context.look_for_interrupt().or(Err(io::ErrorKind::Interrupted))?;
        context.ensure_room(length).or(Err(io::Error::other("a line is larger than the memory limit")))
    };
    let read = match files.get(number.to_int()?) {
        Some(OpenFile::Reading(reader)) if is_true(context, is_line) => reader.line(allow),
        Some(OpenFile::Reading(reader)) => reader.piece(),
        other => return Err(misuse("read", path, other)),
    };
    // The file may be a pipe whose writer Ctrl-C has ended.
    context.look_for_interrupt()?;
    let text = read.as_ref().ok().copied().flatten();
    let error = error_of(context, "read", path, &read)?;
    Ok(context.tuple(&[Value::bool(text.is_some()), context.text(text.unwrap_or_default())?, error]))
}

pub(super) fn write_to_file<'h>(
    context: &mut Context<'h>,
    number: Value<'h>,
    path: Value<'h>,
    text: Value<'h>,
) -> Outcome<'h> {
    let (mut files, path) = (open_files(context)?, context.read(path)?);
    let written = match files.get(number.to_int()?) {
        Some(OpenFile::Writing(writer)) => writer.write(context.read(text)?),
        Some(OpenFile::Output) => write_output(context, text).map(|_| Ok(()))?,
        Some(OpenFile::Errors) => write_errors(context, text).map(|_| Ok(()))?,
        other => return Err(misuse("write", path, other)),
    };
    error_of_write(context, path, written)
}

fn flush<'h>(context: &mut Context<'h>, path: &str, file: &mut OpenFile) -> Outcome<'h> {
    let flushed = match file {
        OpenFile::Writing(writer) => writer.flush(),
        OpenFile::Output => context.console.output.flush().map(Ok)?,
        OpenFile::Errors | OpenFile::Reading(_) => Ok(()),
    };
    error_of_write(context, path, flushed)
}

pub(super) fn flush_file<'h>(context: &mut Context<'h>, number: Value<'h>, path: Value<'h>) -> Outcome<'h> {
    let (mut files, path) = (open_files(context)?, context.read(path)?);
    match files.get(number.to_int()?) {
        unfit @ (None | Some(OpenFile::Reading(_))) => Err(misuse("write", path, unfit)),
        Some(file) => flush(context, path, file),
    }
}

pub(super) fn close_file<'h>(context: &mut Context<'h>, number: Value<'h>) -> Outcome<'h> {
    match open_files(context)?.remove(number.to_int()?) {
        Some((path, mut file)) => flush(context, &path, &mut file),
        None => context.text(""),
    }
}

pub(super) fn is_file_at<'h>(context: &mut Context<'h>, path: Value<'h>) -> Outcome<'h> {
    Ok(Value::bool(fs::metadata(context.read(path)?).is_ok_and(|it| !it.is_dir())))
}

pub(super) fn is_folder_at<'h>(context: &mut Context<'h>, path: Value<'h>) -> Outcome<'h> {
    Ok(Value::bool(Path::new(context.read(path)?).is_dir()))
}

/// The path comes in a list, whose constructors the names get.
pub(super) fn names_in_folder<'h>(context: &mut Context<'h>, paths: Value<'h>) -> Outcome<'h> {
    let path = context.read(items(paths).next().ok_or(Fault::WrongType)?)?;
    let name = |entry: io::Result<fs::DirEntry>| Ok(entry?.file_name().to_string_lossy().into_owned());
    let names: io::Result<Vec<String>> = fs::read_dir(path).and_then(|entries| entries.map(name).collect());
    let (error, mut names) = (error_of(context, "list", path, &names)?, names.unwrap_or_default());
    names.sort_unstable();
    Ok(context.tuple(&[list_like(context, paths, names.iter().map(|name| context.text(name)))?, error]))
}

pub(super) fn create_folder<'h>(context: &mut Context<'h>, path: Value<'h>) -> Outcome<'h> {
    let path = context.read(path)?;
    error_of(context, "make", path, &fs::create_dir_all(path))
}

pub(super) fn rename_path<'h>(context: &mut Context<'h>, old: Value<'h>, new: Value<'h>) -> Outcome<'h> {
    let (old, new) = (context.read(old)?, context.read(new)?);
    error_of(context, &format!("rename `{old}` to"), new, &fs::rename(old, new))
}

pub(super) fn remove_path<'h>(context: &mut Context<'h>, path: Value<'h>) -> Outcome<'h> {
    let path = context.read(path)?;
    let is_folder = fs::symlink_metadata(path).is_ok_and(|it| it.is_dir());
    error_of(context, "remove", path, &if is_folder { fs::remove_dir(path) } else { fs::remove_file(path) })
}
