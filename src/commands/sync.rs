//! `topi sync`: pushing changes, fetching and indexing.

use std::path::PathBuf;

use topi_model::text::counted;
use topi_reader::Scope;

use crate::{Failure, Output};

#[derive(clap::Args)]
pub struct Arguments {
    /// Only these groups
    #[arg(value_name = "GROUP")]
    groups: Vec<PathBuf>,
}

pub fn run(arguments: Arguments, output: &mut Output) -> Result<(), Failure> {
    let scope = if arguments.groups.is_empty() {
        Scope::Everywhere
    } else {
        Scope::Sources(arguments.groups)
    };
    let report = output.take(output.reader()?.sync(&scope)?);
    output.print(&report, |report| {
        let fetched = if report.fetched > 0 {
            format!("{} fetched, ", report.fetched)
        } else {
            String::new()
        };
        format!(
            "{}, {}, {fetched}{} indexed",
            counted(report.groups, "group"),
            counted(report.new, "new article"),
            report.indexed
        )
    })
}
