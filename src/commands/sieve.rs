//! `topi sieve`: making and uploading the Sieve script.

use serde::Serialize;
use topi_model::text::counted;

use crate::{Failure, Output};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Write topi's part of the script's file afresh
    Generate,
    /// The same, and send the script to the server by ManageSieve
    Upload,
}

#[derive(Serialize)]
struct Report {
    file: String,
    rules: u64,
    /// Null unless it was uploaded.
    active: Option<bool>,
}

pub fn run(command: &Command, output: &mut Output) -> Result<(), Failure> {
    let report = output.with_client(|client, task| {
        let script = client.sieve.generate(task)?;
        let active = match command {
            Command::Generate => None,
            Command::Upload => Some(client.sieve.upload(&script, task)?),
        };
        Ok(Report { file: script.file.display().to_string(), rules: script.rules, active })
    })?;
    output.print(&report, |Report { file, rules, active }| {
        let fate = match active {
            None => "",
            Some(false) => ", uploaded",
            Some(true) => ", uploaded and active",
        };
        format!("{} in {file}{fate}", counted(*rules, "rule"))
    })
}
