//! `hefty commute`

use clap::Args;

use crate::driver::Status;

/// Commute
#[derive(Args)]
pub struct Commute {}

impl Commute {
    pub fn execute(self) -> Result<(), Status> {
        Err(Status::USAGE)
    }
}
