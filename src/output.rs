//! The streams that are written to, which outlast their readers.
//!
//! When a reader goes away, as `head` does, what is written is dropped. The work goes on, so that it can still end
//! with its own status. A program may print for ever, so it is given only a little while.

use std::cell::{Cell, RefCell};
use std::io::{self, BufWriter, IsTerminal, Stdout, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// A write fails once the reader has been gone for so long, or has missed so much.
const LONGEST_UNREAD: Duration = Duration::from_secs(1);
const MOST_UNREAD_BYTES: usize = 8 << 20;
const BUFFER_BYTES: usize = 8 << 10;

static MUST_FINISH: AtomicBool = AtomicBool::new(false);

thread_local! {
    static OUTPUT: Cell<Option<Output>> = const { Cell::new(None) };
}

/// From now on no write fails for want of a reader. It is for a command whose status is a verdict on all of its work.
pub fn finish_even_if_unread() {
    MUST_FINISH.store(true, Ordering::Relaxed);
}

/// A stream whose reader may go away.
pub struct Lenient<W> {
    stream: W,
    /// When the reader was found gone, and how many bytes were dropped since.
    unread: Option<(Instant, usize)>,
}

impl<W: Write> Lenient<W> {
    pub fn new(stream: W) -> Self {
        Self { stream, unread: None }
    }

    fn forgive(&mut self, error: io::Error) -> io::Result<()> {
        if error.kind() != io::ErrorKind::BrokenPipe {
            return Err(error);
        }
        self.unread = Some((Instant::now(), 0));
        Ok(())
    }
}

impl<W: Write> Write for Lenient<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        let Some((since, dropped)) = &mut self.unread else {
            return self.stream.write_all(bytes).or_else(|error| self.forgive(error));
        };
        *dropped += bytes.len();
        let may_go_on =
            MUST_FINISH.load(Ordering::Relaxed) || *dropped <= MOST_UNREAD_BYTES && since.elapsed() <= LONGEST_UNREAD;
        if may_go_on { Ok(()) } else { Err(io::ErrorKind::BrokenPipe.into()) }
    }

    fn flush(&mut self) -> io::Result<()> {
        if self.unread.is_some() { Ok(()) } else { self.stream.flush().or_else(|error| self.forgive(error)) }
    }
}

/// Standard output. All of a thread's handles share one buffer, so [`flush_pending`] can reach it.
#[derive(Clone, Copy)]
pub struct Output(&'static RefCell<Lenient<BufWriter<Stdout>>>);

impl Output {
    pub fn get() -> Self {
        let output = OUTPUT.get().unwrap_or_else(|| {
            // Standard output itself goes out a line at a time, which only a person needs.
            let capacity = if io::stdout().is_terminal() { 0 } else { BUFFER_BYTES };
            Self(Box::leak(Box::new(Lenient::new(BufWriter::with_capacity(capacity, io::stdout())).into())))
        });
        OUTPUT.set(Some(output));
        output
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.0.borrow_mut().write_all(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.borrow_mut().flush()
    }
}

/// Writes out what this thread has printed, without allocating.
pub fn flush_pending() {
    if let Some(mut stream) = OUTPUT.get().and_then(|output| output.0.try_borrow_mut().ok()) {
        _ = stream.flush();
    }
}
