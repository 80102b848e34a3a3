//! The long run of the fault harness.

use std::env;
use std::os::unix::process::CommandExt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::process::Command;

use topi_testkit::Home;
use topi_testkit::faults::{Far, Fault, Harness, SCENARIOS};

/// An environment variable, set once this runs in a mount namespace of its own.
const IS_UNSHARED: &str = "TOPI_OWN_MOUNTS";

/// Each fault, its heading, and how many rounds of kills there are for one round of it.
const FAULTS: [(Fault, &str, u64); 5] = [
    (Fault::Kill, "Kills", 1),
    (Fault::TornWrite, "Torn writes", 10),
    (Fault::FullDisk, "ENOSPC", 5),
    (Fault::SmallDisk, "Small disks", 5),
    (Fault::ReadOnly, "Read-only", 10),
];

#[derive(clap::Args)]
pub struct Arguments {
    /// Kills for each kind of work; the other faults get a fifth or a tenth as many rounds
    #[arg(long, default_value_t = 50)]
    rounds: u64,
    /// The first seed
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Only the work with a server, against Cyrus by this protocol instead of Dovecot
    #[arg(long, value_parser = ["imap", "jmap"])]
    cyrus: Option<String>,
    /// Only the work whose name has one of these in it
    names: Vec<String>,
}

pub fn run(home: &Home, Arguments { rounds, seed, cyrus, names }: Arguments) {
    if env::var_os(IS_UNSHARED).is_none() {
        let mut unshare = Command::new("unshare");
        unshare.arg("--mount").arg(env::current_exe().unwrap()).args(env::args_os().skip(1));
        panic!("cannot run unshare: {}", unshare.env(IS_UNSHARED, "1").exec());
    }
    let program = PathBuf::from(home.command(&[]).get_program());
    let far = match cyrus.as_deref() {
        None => Far::Dovecot,
        Some("imap") => Far::CyrusImap,
        Some(_) => Far::CyrusJmap,
    };
    let mut harness = Harness::against(&program, far);
    println!("| During | {} |", FAULTS.map(|(_, heading, _)| heading).join(" | "));
    println!("|---|{}", "--:|".repeat(FAULTS.len()));
    let print = |name: &str, counts: [u64; FAULTS.len()]| {
        println!("| {name} | {} |", counts.map(|count| count.to_string()).join(" | "));
    };
    let (mut totals, mut failures) = ([0; FAULTS.len()], 0);
    let is_wanted = |name: &str| names.is_empty() || names.iter().any(|it| name.contains(it));
    let fitting = SCENARIOS.iter().filter(|it| far == Far::Dovecot || it.has_a_server());
    for scenario in fitting.filter(|scenario| is_wanted(scenario.name)) {
        let counts = FAULTS.map(|(fault, _, share)| {
            let mut triggered = 0;
            for seed in seed..seed + rounds.div_ceil(share) {
                match catch_unwind(AssertUnwindSafe(|| harness.round(scenario, fault, seed))) {
                    Ok(was_triggered) => triggered += u64::from(was_triggered),
                    Err(_) => failures += 1,
                }
            }
            triggered
        });
        for (total, count) in totals.iter_mut().zip(counts) {
            *total += count;
        }
        print(scenario.name, counts);
    }
    print("all", totals);
    assert_eq!(failures, 0, "rounds have failed");
}
