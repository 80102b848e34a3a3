//! The memory that sending takes.

use topi_testkit::Home;

#[derive(clap::Subcommand)]
pub enum Task {}

pub fn run(_home: &Home, task: Task) {
    match task {}
}
