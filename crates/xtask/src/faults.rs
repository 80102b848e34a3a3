//! The long run of the fault harness.

use topi_testkit::Home;
use topi_testkit::faults::{Fault, Harness, SCENARIOS};

pub fn run(home: &Home, rounds: u64) {
    let program = std::path::PathBuf::from(home.command(&[]).get_program());
    let mut harness = Harness::new(&program);
    println!("| During | Kills | Full disks |\n|---|--:|--:|");
    for scenario in &SCENARIOS {
        let [kills, full] =
            [(Fault::Kill, rounds), (Fault::FullDisk, rounds / 4)].map(|(fault, rounds)| {
                (0..rounds).filter(|&seed| harness.round(scenario, fault, seed)).count()
            });
        println!("| {} | {kills} | {full} |", scenario.name);
    }
}
