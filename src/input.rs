//! Standard input, read so that Ctrl-C ends a wait for it.

use std::io::{self, Read};
use std::sync::atomic::{AtomicBool, Ordering};

static IS_IMPATIENT: AtomicBool = AtomicBool::new(false);

/// Within `work`, a read that would wait fails with `WouldBlock`.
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
        let patience = Timespec { tv_sec: 0, tv_nsec: if is_impatient { 0 } else { 50_000_000 } };
        while matches!(
            poll(&mut [PollFd::new(&stdin, PollFlags::IN)], Some(&patience)),
            Ok(0) | Err(rustix::io::Errno::INTR)
        ) {
            if is_impatient || crate::interrupt::is_pending() {
                return Err(io::ErrorKind::WouldBlock.into());
            }
        }
        match rustix::io::read(stdin, buffer) {
            // Another reader of an input that does not block came first, so the caller is to try again.
            Err(rustix::io::Errno::AGAIN) => Err(io::ErrorKind::Interrupted.into()),
            read => Ok(read?),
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
