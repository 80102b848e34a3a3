//! Running a flow for a caller that waits for it, as the command line and the library do.

use topi_mirror::{Reach, Task};
use topi_model::{Control, Progress};

use crate::Client;

pub struct Finished<T> {
    pub outcome: T,
    /// What made the result partial, a line each.
    pub problems: Vec<String>,
    /// What the user should be told although the result is whole, a line each.
    pub notices: Vec<String>,
}

/// Gives `work` a task that may reach every server. What has been repaired meanwhile is told too.
pub fn with_task<T>(
    client: &Client,
    on_progress: impl Fn(Progress) + Send + Sync + 'static,
    work: impl FnOnce(&mut Task) -> T,
) -> Finished<T> {
    let mut task = Task::new(Control::reporting(on_progress), Reach::All);
    let outcome = work(&mut task);
    client.mirror.repairs().report(&task);
    Finished { outcome, problems: task.take_problems(), notices: task.take_notices() }
}
