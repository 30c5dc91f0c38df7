//! Starts and ends a profile of the machine's runs.

use super::Machine;
use crate::profile::Profile;
use crate::profiler::Profiler;

impl Machine {
    /// Profiles what is loaded by now, until `finish_profile`.
    pub fn start_profile(&mut self) {
        Profiler::start(&mut self.state, self.session.routes);
    }

    pub fn finish_profile(&mut self) -> Profile {
        Profiler::finish(&mut self.state, &mut self.session.routes)
    }
}
