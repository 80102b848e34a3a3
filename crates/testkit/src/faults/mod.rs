//! Injecting a fault at a seeded point of topi's work, and checking that nothing is lost.
//!
//! Other programs inject the faults, so the topi under test is the one that users run.

mod checks;
mod fixture;
mod inject;
mod messages;
mod scenarios;
mod server;

use std::collections::HashMap;
use std::path::Path;

use fastrand::Rng;

use crate::Ran;
use crate::smtp::Smtp;
use fixture::Fixture;
pub use inject::{Fault, without_privileges};
pub use scenarios::{SCENARIOS, Scenario};
pub use server::Far;

pub struct Harness<'a> {
    program: &'a Path,
    far: server::Started,
    smtp: Option<Smtp>,
    /// Each scenario's system calls, counted in a run without faults.
    calls: HashMap<&'static str, inject::Calls>,
}

impl<'a> Harness<'a> {
    pub fn new(program: &'a Path) -> Self {
        Self::against(program, Far::Dovecot)
    }

    pub fn against(program: &'a Path, far: Far) -> Self {
        Self { program, far: far.start(), smtp: None, calls: HashMap::new() }
    }

    /// Panics if anything was lost. False if the command never met its fault.
    pub fn round(&mut self, scenario: &Scenario, fault: Fault, seed: u64) -> bool {
        if scenario.start == scenarios::Start::SmtpQueue {
            self.smtp.get_or_insert_with(Smtp::start);
        }
        if fault.is_at_a_system_call() && !self.calls.contains_key(scenario.name) {
            let calls = inject::count_calls(&Fixture::new(self, scenario, fault));
            self.calls.insert(scenario.name, calls);
        }
        // The name counts too, or a few seeds would make the same choices for every kind of work.
        let mix = |all: u64, byte| all.wrapping_mul(31).wrapping_add(u64::from(byte));
        let mut random = Rng::with_seed(scenario.name.bytes().fold(seed, mix));
        let mut fixture = Fixture::new(self, scenario, fault);
        let injected = fault.inject(&fixture, self.calls.get(scenario.name), &mut random);
        let (name, point, ran) = (scenario.name, &injected.point, &injected.ran);
        fixture.case = format!("{name}, {fault:?} {point} (seed {seed}): {ran:?}");
        let Ran { status, .. } = *ran;
        assert!(
            matches!(status, 0 | 1 | 3) || (status == -1 && fault.is_fatal()),
            "{}",
            fixture.case
        );
        checks::recover(&fixture, status == 0);
        if fault == Fault::TornWrite {
            checks::delete_torn_copy(&fixture);
        }
        checks::check(&fixture, &mut random);
        injected.was_triggered
    }
}
