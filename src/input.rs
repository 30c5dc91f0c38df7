//! Standard input, read so that Ctrl-C ends a wait for it.

use std::io::{self, Read};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

static IS_IMPATIENT: AtomicBool = AtomicBool::new(false);
/// How many bytes have come since the input was last found silent.
#[cfg(unix)]
static BURST: AtomicUsize = AtomicUsize::new(0);
/// A program that talks to a session line by line sends less than this at a time.
#[cfg(unix)]
const LONG_BURST: usize = 16 << 10;

/// Within `work`, a read that would wait fails with `WouldBlock`. Only a writer in mid-burst is given a moment.
pub fn without_waiting<T>(work: impl FnOnce() -> T) -> T {
    IS_IMPATIENT.store(true, Ordering::Relaxed);
    let result = work();
    IS_IMPATIENT.store(false, Ordering::Relaxed);
    result
}

pub struct StandardInput;

impl Read for StandardInput {
    #[cfg(unix)]
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        use rustix::event::{PollFd, PollFlags, Timespec, poll};
        let (stdin, is_impatient) = (rustix::stdio::stdin(), IS_IMPATIENT.load(Ordering::Relaxed));
        let is_silent_for = |tv_sec, tv_nsec| {
            let polled = poll(&mut [PollFd::new(&stdin, PollFlags::IN)], Some(&Timespec { tv_sec, tv_nsec }));
            matches!(polled, Ok(0) | Err(rustix::io::Errno::INTR))
        };
        // A writer that has filled the pipe needs a turn to refill it, and has not finished for all that it is empty.
        let is_in_burst = is_impatient && BURST.load(Ordering::Relaxed) >= LONG_BURST;
        if is_silent_for(is_in_burst.into(), 0) {
            BURST.store(0, Ordering::Relaxed);
            while is_impatient || is_silent_for(0, 50_000_000) {
                if is_impatient || crate::interrupt::is_pending() {
                    return Err(io::ErrorKind::WouldBlock.into());
                }
            }
        }
        match rustix::io::read(stdin, buffer) {
            // Another reader of an input that does not block came first, so the caller is to try again.
            Err(rustix::io::Errno::AGAIN) => Err(io::ErrorKind::Interrupted.into()),
            read => Ok(read.inspect(|count| _ = BURST.fetch_add(*count, Ordering::Relaxed))?),
        }
    }

    #[cfg(not(unix))]
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if IS_IMPATIENT.load(Ordering::Relaxed) {
            Err(io::ErrorKind::WouldBlock.into())
        } else {
            io::stdin().read(buffer)
        }
    }
}
