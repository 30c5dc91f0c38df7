//! Writes a file through a buffer, and remembers the first failure.

use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::path::Path;

use crate::reason;
use crate::replace::{read_only, size_limit};

const BUFFER: usize = 32 << 10;

pub(crate) struct Writer {
    file: File,
    buffer: Vec<u8>,
    /// How many more bytes the limit on the size of files allows, if there is one.
    room: Option<u64>,
    /// Why a write has failed. Whatever followed it would leave a gap in the file.
    failure: Option<String>,
}

impl Writer {
    pub fn open(path: &Path, appends: bool) -> io::Result<Self> {
        if path.metadata().is_ok_and(|it| it.is_file() && it.permissions().readonly()) {
            return Err(read_only());
        }
        let file = OpenOptions::new().write(true).create(true).append(appends).truncate(!appends).open(path)?;
        let room = size_limit()
            .and_then(|limit| file.metadata().ok().filter(|it| it.is_file()).map(|it| limit.saturating_sub(it.len())));
        Ok(Self { file, buffer: Vec::new(), room, failure: None })
    }

    pub fn write(&mut self, text: &str) -> Result<(), &str> {
        if self.buffer.len() + text.len() > BUFFER {
            _ = self.flush();
        }
        if text.len() > BUFFER {
            self.hand_over(text.as_bytes());
        } else {
            self.buffer.extend_from_slice(text.as_bytes());
        }
        self.failure.as_deref().map_or(Ok(()), Err)
    }

    pub fn flush(&mut self) -> Result<(), &str> {
        let mut buffer = std::mem::take(&mut self.buffer);
        self.hand_over(&buffer);
        buffer.clear();
        self.buffer = buffer;
        self.failure.as_deref().map_or(Ok(()), Err)
    }

    fn hand_over(&mut self, bytes: &[u8]) {
        if self.failure.is_none() {
            let written = match self.room.map(|room| room.checked_sub(bytes.len() as u64)) {
                Some(None) => Err(io::ErrorKind::FileTooLarge.into()),
                room => self.file.write_all(bytes).map(|()| self.room = room.flatten()),
            };
            self.failure = written.err().map(|error| reason(&error));
        }
    }
}
