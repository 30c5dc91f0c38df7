//! `hefty lsp`

use std::io;

use clap::Args;
use hefty_engine::unstable::frontend::source::Diagnostic;
use hefty_engine::unstable::stdlib::MODULES;
use hefty_ide::server::{Host, serve};

use crate::driver::{Status, reason};
use crate::terminal;

/// Serve an editor by the Language Server Protocol, over standard input and output
#[derive(Args)]
pub struct Lsp {
    /// Change nothing: some editors pass this to every server
    #[arg(long, hide = true)]
    stdio: bool,
}

impl Lsp {
    pub fn execute(self) -> Result<(), Status> {
        let host = Host { version: env!("CARGO_PKG_VERSION"), library: MODULES, examine: super::laws::findings };
        match serve(host, io::stdin(), io::stdout()) {
            Ok(true) => Ok(()),
            // The protocol asks for 1 if the client leaves without a `shutdown`.
            Ok(false) => Err(Status::REJECTED),
            Err(error) => {
                let diagnostic = Diagnostic::error(format!("cannot serve the editor: {}", reason(&error)));
                Err(terminal::fail(diagnostic, Status::FAILED))
            }
        }
    }
}
