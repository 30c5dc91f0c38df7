//! The files that a machine has open.
//!
//! A run-time error runs no cleanup, so the machine itself tells the table when it stops. What was written then
//! reaches its file, and what a failed run has opened is closed.

mod reader;
mod writer;

use std::collections::BTreeMap;
use std::fs::File;

use hefty_vm::NativeState;

pub(crate) use self::reader::Reader;
pub(crate) use self::writer::Writer;

pub(crate) enum OpenFile {
    Reading(Reader<File>),
    Writing(Writer),
    /// A path that names the program's own output, which has a buffer already.
    Output,
    Errors,
}

#[derive(Default)]
pub(crate) struct OpenFiles {
    /// Each file with its path, by its number. No number is given twice, so a stale handle finds nothing.
    files: BTreeMap<i64, (String, OpenFile)>,
    last: i64,
    /// The last number that had been given when the machine last stopped.
    last_before_run: i64,
}

impl OpenFiles {
    pub fn add(&mut self, path: &str, file: OpenFile) -> i64 {
        self.last += 1;
        self.files.insert(self.last, (path.to_owned(), file));
        self.last
    }

    pub fn get(&mut self, number: i64) -> Option<&mut OpenFile> {
        self.files.get_mut(&number).map(|(_, file)| file)
    }

    pub fn remove(&mut self, number: i64) -> Option<(String, OpenFile)> {
        self.files.remove(&number)
    }
}

impl NativeState for OpenFiles {
    fn after_run(&mut self, has_failed: bool) {
        for (_, file) in self.files.values_mut() {
            if let OpenFile::Writing(writer) = file {
                // The writer keeps a failure for whoever flushes or closes it.
                _ = writer.flush();
            }
        }
        if has_failed {
            self.files.retain(|number, _| *number <= self.last_before_run);
        }
        self.last_before_run = self.last;
    }
}
