//! Topics, parameters and the upkeep of groups and servers.

use super::Topic;

pub const TOPICS: &[Topic] = &[];

/// What the reader keeps for this.
#[derive(Default)]
pub struct Kept {}

pub fn entered(_app: &mut crate::app::App) -> crate::app::Outcome {
    Ok(())
}

pub fn left(_app: &mut crate::app::App, _visit: &crate::visit::Visit) -> crate::app::Outcome {
    Ok(())
}

pub fn started(_app: &mut crate::app::App) -> crate::app::Outcome {
    Ok(())
}

/// The list has been given the state afresh.
pub fn refreshed(_app: &mut crate::app::App) {}

/// A batch of events has been handled.
pub fn settled(_app: &mut crate::app::App) {}

/// `C-g` has been pressed.
pub fn cancelled(_app: &mut crate::app::App) {}

/// `M-&` came before a command of the group list.
pub fn run_on_marked(app: &mut crate::app::App, command: &super::Command) -> crate::app::Outcome {
    (command.run)(app)
}

/// The keymaps that lie over the usual ones now.
pub fn minor_modes(_app: &crate::app::App) -> Vec<super::Mode> {
    Vec::new()
}
