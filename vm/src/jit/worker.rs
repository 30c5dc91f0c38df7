//! Runs Cranelift on a thread of its own, while the program goes on in the interpreter.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};

use cranelift_codegen::Context;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::Function;
use cranelift_codegen::isa::{OwnedTargetIsa, TargetIsa};

/// A piece with a larger native frame is refused, so that a look at the stack pointer on entry is enough.
pub(super) const LARGEST_FRAME: usize = 4 << 10;
const THREAD_STACK: usize = 8 << 20;

/// Nothing if the function is beyond a limit.
pub(super) type MachineCode = Option<Vec<u8>>;

pub(super) fn compile(isa: &dyn TargetIsa, context: &mut Context, function: Function) -> MachineCode {
    context.clear();
    context.func = function;
    let compiled = context.compile(isa, &mut ControlPlane::default());
    debug_assert!(compiled.is_ok(), "{compiled:?}");
    let compiled = compiled.ok()?;
    let frame = compiled.buffer.frame_layout()?.frame_to_fp_offset as usize;
    (frame <= LARGEST_FRAME && compiled.buffer.relocs().is_empty()).then(|| compiled.code_buffer().to_vec())
}

/// It gives its results in the order of the functions. Once it is dropped, the thread ends after the one that it is on.
pub(super) struct Worker {
    functions: Sender<Function>,
    results: Receiver<MachineCode>,
    /// How many results wait to be taken.
    waiting: Arc<AtomicUsize>,
}

impl Worker {
    /// Gives nothing if the system refuses a thread.
    pub fn start(isa: OwnedTargetIsa) -> Option<Self> {
        let ((functions, to_do), (done, results)) = (channel(), channel());
        let waiting = Arc::new(AtomicUsize::new(0));
        let (count, mut context) = (Arc::clone(&waiting), Context::new());
        let work = move || {
            to_do.iter().try_for_each(|function| {
                let code = compile(&*isa, &mut context, function);
                count.fetch_add(1, Ordering::Relaxed);
                done.send(code)
            })
        };
        std::thread::Builder::new().name("hefty-jit".into()).stack_size(THREAD_STACK).spawn(work).ok()?;
        Some(Self { functions, results, waiting })
    }

    pub fn submit(&self, function: Function) {
        // If the thread has died, the interpreter goes on for ever.
        _ = self.functions.send(function);
    }

    pub fn has_result(&self) -> bool {
        self.waiting.load(Ordering::Relaxed) > 0
    }

    pub fn take_result(&self) -> Option<MachineCode> {
        let result = self.has_result().then(|| self.results.try_recv().ok())??;
        self.waiting.fetch_sub(1, Ordering::Relaxed);
        Some(result)
    }
}
