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
        let Some((mut profiler, mut profile)) = Profiler::stop(&mut self.state) else { return Profile::default() };
        if profiler.lacks_census() {
            // Native code leaves stale words in the dead slots of a continuation, which a collection clears.
            self.collect_between_runs();
            profiler.take_census(&self.state.globals);
        }
        profile.routes = profiler.into_routes(&mut self.session.routes);
        profile
    }
}
