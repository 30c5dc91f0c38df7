//! `hefty algebras`

use clap::Args;

use crate::driver::Status;

/// Algebras
#[derive(Args)]
pub struct Algebras {}

impl Algebras {
    pub fn execute(self) -> Result<(), Status> {
        Err(Status::USAGE)
    }
}
