//! `hefty fmt`

use clap::Args;

use crate::driver::Status;

/// Lay programs out in the one standard way
#[derive(Args)]
pub struct Fmt {}

impl Fmt {
    pub fn execute(self) -> Result<(), Status> {
        Err(Status::USAGE)
    }
}
