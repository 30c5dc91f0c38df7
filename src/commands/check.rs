//! `hefty check`

use std::path::PathBuf;

use clap::Args;

use crate::driver::{self, Status};

/// Check programs without running them
#[derive(Args)]
pub struct Check {
    /// The programs, or `-` for standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
}

impl Check {
    pub fn execute(self) -> Result<(), Status> {
        let failures = self.files.iter().filter_map(|file| driver::with_file(file, driver::check).err());
        failures.max_by_key(|status| status.0).map_or(Ok(()), Err)
    }
}
