//! `hefty laws`

use clap::Args;

use crate::driver::Status;

/// Laws
#[derive(Args)]
pub struct Laws {}

impl Laws {
    pub fn execute(self) -> Result<(), Status> {
        Err(Status::USAGE)
    }
}
