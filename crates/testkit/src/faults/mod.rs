//! Harming topi at a seeded point of its work, and seeing that nothing is lost.
//!
//! Other programs do the harm, so the topi under test is the one that users run.

mod checks;
mod harm;
mod letters;
mod scenarios;
mod stage;

use std::collections::HashMap;
use std::path::Path;

use fastrand::Rng;

use crate::smtp::Smtp;
use crate::{Dovecot, Ran};
pub use harm::{Fault, without_privileges};
pub use scenarios::{SCENARIOS, Scenario};
use stage::Stage;

pub struct Harness<'a> {
    program: &'a Path,
    dovecot: Dovecot,
    pop_port: u16,
    smtp: Option<Smtp>,
    /// Of each scenario, from a run that was left alone.
    calls: HashMap<&'static str, harm::Calls>,
}

impl<'a> Harness<'a> {
    pub fn new(program: &'a Path) -> Self {
        let (dovecot, ports) = Dovecot::with_pop_and_sieve();
        dovecot.imap(&["CREATE Old", "CREATE Even", "CREATE Bin"]);
        Self { program, dovecot, pop_port: ports.pop, smtp: None, calls: HashMap::new() }
    }

    /// Panics if anything was lost. False if the command never met its fault.
    pub fn round(&mut self, scenario: &Scenario, fault: Fault, seed: u64) -> bool {
        if scenario.start == scenarios::Start::SmtpQueue {
            self.smtp.get_or_insert_with(Smtp::start);
        }
        if fault.strikes_at_a_call() && !self.calls.contains_key(scenario.name) {
            let calls = harm::count_calls(&Stage::set(self, scenario, fault));
            self.calls.insert(scenario.name, calls);
        }
        // The name counts too, or a few seeds would make the same choices for every kind of work.
        let mix = |all: u64, byte| all.wrapping_mul(31).wrapping_add(u64::from(byte));
        let mut random = Rng::with_seed(scenario.name.bytes().fold(seed, mix));
        let mut stage = Stage::set(self, scenario, fault);
        let harmed = fault.inflict(&stage, self.calls.get(scenario.name), &mut random);
        let (name, point, ran) = (scenario.name, &harmed.point, &harmed.ran);
        stage.case = format!("{name}, {fault:?} {point} (seed {seed}): {ran:?}");
        let Ran { status, .. } = *ran;
        assert!(
            matches!(status, 0 | 1 | 3) || (status == -1 && fault.is_fatal()),
            "{}",
            stage.case
        );
        checks::recover(&stage, status == 0);
        if fault == Fault::TornWrite {
            checks::delete_torn_copy(&stage);
        }
        checks::check(&stage, &mut random);
        harmed.has_struck
    }
}
