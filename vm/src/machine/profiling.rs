//! Starts and ends a profile of the machine's runs.

use super::Machine;
use crate::profile::Profile;
use crate::profiler::Profiler;

impl Machine {
    /// Profiles what is loaded by now, until `finish_profile`.
    pub fn start_profile(&mut self) {
        self.state.with_compiler(|compiler, state| compiler.discard(state));
        Profiler::start(&mut self.state, self.session.routes);
    }

    pub fn finish_profile(&mut self) -> Profile {
        self.state.with_compiler(|compiler, state| compiler.discard(state));
        Profiler::finish(&mut self.state, &mut self.session.routes)
    }
}
