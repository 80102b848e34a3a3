use serde::Serialize;

use crate::{Failure, Output};

#[derive(Serialize)]
struct Row {
    mode: &'static str,
    key: &'static str,
    command: &'static str,
    gnus_command: Option<&'static str>,
    help: &'static str,
}

pub fn run(output: &mut Output) -> Result<(), Failure> {
    topi_tui::bindings().into_iter().try_for_each(
        |topi_tui::Binding { mode, key, command, gnus_command, help, .. }| {
            let row = Row { mode, key, command, gnus_command, help };
            output.print(&row, |_| format!("{mode:11} {key:15} {command:24} {help}"))
        },
    )
}
