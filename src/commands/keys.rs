//! `topi keys`: the reader's key bindings.

use crate::{Failure, Output};

pub fn run(output: &mut Output) -> Result<(), Failure> {
    let (bindings, problem) = topi_tui::bindings()?;
    output.problems.extend(problem.map(|problem| problem.to_string()));
    for binding in &bindings {
        output.print(binding, |it| {
            format!("{:13} {:15} {:24} {}", it.mode, it.key, it.command, it.help)
        })?;
    }
    Ok(())
}
