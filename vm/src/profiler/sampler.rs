//! Samples of the stack, at moments that a clock picks and the program does not.
//!
//! A thread asks for a sample. At its next safepoint the machine arms every cell to look at the
//! signal. The thread then fires, and whichever cell has just run is the sample. Arming and walking
//! the stack take time that grows with the program, so each sample puts off the next in proportion.
//!
//! Where there are no threads, the machine looks at the clock at each safepoint, and fires after a random number of cells.

use std::sync::Arc;
use std::sync::atomic::{AtomicU8, AtomicU64, Ordering};
use std::time::Duration;

use rustc_hash::FxHashMap;

use super::{Profiler, probes};
use crate::Level;
use crate::clock::{IS_BARE, cpu_time, cpu_time_since, wall_time};
use crate::heap::Word;
use crate::interpreter::State;
use crate::interpreter::code::{Cell, Role};
use crate::profile::{Activity, Sample};

// The signal goes through these four values in turn. The thread sets the second and the fourth.
const IDLE: u8 = 0;
const WANTED: u8 = 1;
const ARMED: u8 = 2;
const FIRED: u8 = 3;

/// How long the thread sleeps between two looks at the signal.
const BEAT: Duration = Duration::from_micros(60);
/// How much longer it sleeps after it has fired.
const BETWEEN_SAMPLES: Duration = Duration::from_micros(1500);
/// The program runs at least this many times as long as the sampling does.
const PATIENCE: u32 = 20;
/// A level that repeats one of this many before it is taken for a recursion, and is left out.
const LONGEST_CYCLE: usize = 16;

/// The cell that ran last while armed.
#[derive(Clone, Copy)]
struct Previous {
    /// Its address.
    cell: *const Cell,
    /// The frame that it ran in.
    frame: *const Word,
    /// The heap's count of allocated bytes before it ran.
    allocated: u64,
    /// The stack's count of thawed words before it ran.
    thawed: usize,
}

pub(crate) struct Sampler {
    /// How far the next sample has come. The thread shares it.
    signal: Arc<AtomicU8>,
    /// The microseconds of wall time since the thread started, as it last saw them.
    clock: Arc<AtomicU64>,
    /// The CPU time when the profile began.
    started: Duration,
    /// The CPU time up to which samples have been charged.
    accounted: Duration,
    /// No sample is taken before this, so that sampling stays a small part of the run. It is wall time, which is
    /// cheap enough to read at a safepoint.
    not_before: Duration,
    /// The time in collections that no sample has been charged for yet.
    collecting: Duration,
    /// The heap's count of allocated bytes up to which samples have been charged.
    allocated: u64,
    /// The cell that ran last since the cells were armed, if any has.
    previous: Option<Previous>,
    /// How many allocations to pass over before one is the sample of this arming.
    until_allocation: Option<u64>,
    /// Without a thread, how many cells to pass over before one is the sample of time.
    until_fired: u64,
    /// The time that the profiler itself has taken, which is left out of the profile.
    overhead: Duration,
    /// The time and the bytes that were charged to each stack and activity.
    samples: FxHashMap<(Vec<Level>, Activity), (Duration, u64)>,
    /// How many samples of time were taken.
    taken: u64,
}

/// The work of the thread, which ends once the sampler is dropped.
fn beat(signal: &Arc<AtomicU8>, clock: &AtomicU64) {
    let started = wall_time();
    let change = |from: u8, to: u8| signal.compare_exchange(from, to, Ordering::Relaxed, Ordering::Relaxed).is_ok();
    while Arc::strong_count(signal) > 1 {
        clock.store((wall_time() - started).as_micros() as u64, Ordering::Relaxed);
        change(IDLE, WANTED);
        std::thread::sleep(BEAT);
        if change(ARMED, FIRED) {
            std::thread::sleep(BETWEEN_SAMPLES);
        }
    }
}

impl Sampler {
    pub fn start(allocated: u64) -> Self {
        let (signal, now) = (Arc::new(AtomicU8::new(IDLE)), cpu_time());
        let clock = Arc::new(AtomicU64::new(0));
        let shared = (Arc::clone(&signal), Arc::clone(&clock));
        // Without the thread there are no samples, but the counts are still exact.
        if !IS_BARE {
            _ = std::thread::Builder::new().spawn(move || beat(&shared.0, &shared.1));
        }
        let (collecting, overhead, samples) = Default::default();
        Self {
            signal,
            clock,
            started: now,
            accounted: now,
            not_before: wall_time(),
            collecting,
            allocated,
            previous: None,
            until_allocation: None,
            until_fired: 0,
            overhead,
            samples,
            taken: 0,
        }
    }

    /// Whether the cells are armed, or will be at the next safepoint.
    pub fn is_busy(&self) -> bool {
        match self.signal.load(Ordering::Relaxed) {
            WANTED => wall_time() >= self.not_before,
            signal => signal != IDLE,
        }
    }

    pub fn coarse_time(&self) -> Duration {
        if IS_BARE { wall_time() } else { Duration::from_micros(self.clock.load(Ordering::Relaxed)) }
    }

    /// No sample could be taken within the cell that the registers are on, so it gets its time directly.
    pub fn charge_long_cell(&mut self, state: &State, took: Duration) {
        let (started, (cell, frame)) = (cpu_time(), (state.pc, state.frame.cast_const()));
        let time = took.min(started.saturating_sub(self.accounted));
        let stack = stack_of(Previous { cell, frame, allocated: 0, thawed: 0 }, state, cell, frame);
        self.samples.entry((stack, Activity::Running)).or_default().0 += time;
        (self.accounted, self.taken) = (self.accounted + time, self.taken + 1);
        self.discount_since(started);
    }

    /// A collection took `pause`, and the profiler then took `own`.
    pub fn charge_collection(&mut self, pause: Duration, own: Duration) {
        self.collecting += pause;
        self.accounted += pause + own;
        self.overhead += own;
    }

    /// The time that the program ran, the samples, and how many were taken.
    pub fn finish(&mut self, allocated: u64) -> (Duration, Vec<Sample>, u64) {
        let rest = allocated - self.allocated;
        if let Some(weights) = self.samples.values_mut().max_by_key(|weights| weights.1).filter(|weights| weights.1 > 0)
        {
            weights.1 += rest;
        }
        if !self.collecting.is_zero() {
            self.samples.entry((Vec::new(), Activity::Collecting)).or_default().0 += self.collecting;
        }
        let mut samples: Vec<Sample> = self
            .samples
            .drain()
            .map(|((stack, activity), (time, bytes))| Sample { stack, activity, time, bytes })
            .collect();
        samples.sort_by(|a, b| (&a.stack, a.activity).cmp(&(&b.stack, b.activity)));
        (cpu_time_since(self.started).saturating_sub(self.overhead), samples, self.taken)
    }

    /// Takes the time since `started` out of the profile, and lets the program make up for it.
    fn discount_since(&mut self, started: Duration) {
        let cost = cpu_time_since(started);
        (self.accounted, self.overhead) = (self.accounted + cost, self.overhead + cost);
        self.not_before = self.not_before.max(wall_time()) + cost * PATIENCE;
    }
}

/// The stack as it was when `previous` ran, as far as that can be told one cell later.
#[allow(unsafe_code)]
fn stack_of(previous: Previous, state: &State, cell: *const Cell, frame: *const Word) -> Vec<Level> {
    let own = state.code.note(previous.cell).map(|note| note.function);
    let is_call = previous.frame < frame && frame.addr() - previous.frame.addr() < 4096;
    let at: &[*const Cell] = match state.code.note(cell).map(|note| note.function) {
        _ if is_call => &[],
        next if next == own && previous.frame == frame => &[previous.cell],
        _ => &[previous.cell, cell],
    };
    let mut recent: Vec<Level> = Vec::new();
    let is_new = |level: Level| {
        let is_new = !recent.contains(&level);
        recent.retain(|old| *old != level);
        recent.push(level);
        recent.drain(..recent.len().saturating_sub(LONGEST_CYCLE));
        is_new
    };
    // SAFETY: a cell is about to run in this frame, so it is the last one.
    let backtrace = unsafe { state.stack.backtrace(&state.code, at, frame, true, is_new) };
    [backtrace.inner, backtrace.outer].concat()
}

impl Profiler {
    /// Puts the sampling probe in every cell, if the thread has asked for a sample and it is not too soon for one.
    pub(super) fn arm_if_wanted(&mut self, state: &mut State) {
        let sampler = &mut self.sampler;
        let asked = if IS_BARE { IDLE } else { WANTED };
        if sampler.signal.load(Ordering::Relaxed) != asked || wall_time() < sampler.not_before {
            return;
        }
        let random = sampler.taken.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (sampler.previous, sampler.until_allocation, sampler.until_fired) = (None, Some(random >> 58), random >> 52);
        if IS_BARE {
            sampler.not_before = wall_time() + BETWEEN_SAMPLES;
        }
        let started = cpu_time();
        self.patch(state, |_| probes::armed);
        self.sampler.discount_since(started);
        self.sampler.signal.store(ARMED, Ordering::Relaxed);
    }

    /// Notes that `cell` is about to run in `frame`, and says whether a sample is due first.
    #[inline(always)]
    pub fn is_due(&mut self, counts: (u64, usize), cell: *const Cell, frame: *const Word) -> bool {
        let (sampler, (allocated, thawed)) = (&mut self.sampler, counts);
        let has_allocated = sampler.previous.is_some_and(|previous| previous.allocated != allocated);
        if has_allocated && let Some(left) = &mut sampler.until_allocation {
            if *left == 0 {
                return true;
            }
            *left -= 1;
        }
        let has_fired = if IS_BARE {
            sampler.until_fired = sampler.until_fired.saturating_sub(1);
            sampler.until_fired == 0
        } else {
            sampler.signal.load(Ordering::Relaxed) == FIRED
        };
        if sampler.previous.is_some() && has_fired {
            return true;
        }
        sampler.previous = Some(Previous { cell, frame, allocated, thawed });
        false
    }

    #[cold]
    pub fn sample(&mut self, state: &mut State, cell: *const Cell, frame: *const Word) {
        let (started, allocated) = (cpu_time(), state.heap.allocated());
        let Some(previous) =
            self.sampler.previous.replace(Previous { cell, frame, allocated, thawed: state.stack.thawed })
        else {
            return;
        };
        let copies = self.probe(previous.cell).note.role == Role::Capture || previous.thawed != state.stack.thawed;
        let (key, sampler) = (
            (stack_of(previous, state, cell, frame), if copies { Activity::Copying } else { Activity::Running }),
            &mut self.sampler,
        );
        if previous.allocated != allocated && sampler.until_allocation.take_if(|left| *left == 0).is_some() {
            sampler.samples.entry(key).or_default().1 +=
                allocated - std::mem::replace(&mut sampler.allocated, allocated);
            return sampler.discount_since(started);
        }
        if !sampler.collecting.is_zero() {
            sampler.samples.entry((key.0.clone(), Activity::Collecting)).or_default().0 +=
                std::mem::take(&mut sampler.collecting);
        }
        sampler.samples.entry(key).or_default().0 +=
            started.saturating_sub(std::mem::replace(&mut sampler.accounted, started));
        sampler.taken += 1;
        sampler.signal.store(IDLE, Ordering::Relaxed);
        self.patch(state, |probe| probe.resting);
        self.sampler.discount_since(started);
    }
}
