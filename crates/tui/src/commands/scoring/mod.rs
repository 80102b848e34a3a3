//! Scoring.

use super::Topic;

pub const TOPICS: &[Topic] = &[];

/// What the reader keeps for this.
#[derive(Default)]
pub struct Kept {}

/// What a visit keeps for this.
#[derive(Default)]
pub struct OfVisit {}

pub fn prepare(
    _client: &topi_core::Client,
    _visit: &mut crate::visit::Visit,
    _task: &topi_core::Task,
) -> topi_core::Result<()> {
    Ok(())
}

pub fn entered(_app: &mut crate::app::App) -> crate::app::Outcome {
    Ok(())
}

pub fn left(_app: &mut crate::app::App, _visit: &crate::visit::Visit) -> crate::app::Outcome {
    Ok(())
}
