//! `hefty doc`

use clap::Args;

use crate::driver::Status;

/// Print the signatures and comments of a module
#[derive(Args)]
pub struct Doc {}

impl Doc {
    pub fn execute(self) -> Result<(), Status> {
        Err(Status::USAGE)
    }
}
