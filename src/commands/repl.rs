//! `hefty repl`

use std::path::PathBuf;

use clap::Args;

use super::options::{EffectFlags, LimitFlags};
use crate::driver::{Input, Status};
use crate::repl::{self, Settings};
use crate::terminal;

/// Start a session, in which continuations can be held and resumed
#[derive(Args)]
pub struct Repl {
    #[command(flatten)]
    limits: LimitFlags,
    #[command(flatten)]
    effects: EffectFlags,
    /// A file to load first
    file: Option<PathBuf>,
}

impl Repl {
    pub fn execute(self) -> Result<(), Status> {
        if let Some(file) = self.file.as_deref().filter(|file| !file.is_file()) {
            Input::read(file).map_err(|diagnostic| terminal::fail(diagnostic, Status::USAGE))?;
        }
        Err(repl::run(Settings { limits: self.limits.limits(), effects: self.effects }, self.file.as_deref()))
    }
}
