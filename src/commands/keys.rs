use crate::{Failure, Output};

pub fn run(output: &mut Output) -> Result<(), Failure> {
    topi_tui::bindings().iter().try_for_each(|binding| {
        output.print(binding, |it| {
            format!("{:13} {:15} {:24} {}", it.mode, it.key, it.command, it.help)
        })
    })
}
