//! Exports, feeds, documents, the diary and SOUP.

mod collecting;
mod compacting;
mod diary;
mod export;
mod feeds;
mod opening;
mod soup;

pub use diary::Event;
pub use export::Target;
pub use feeds::{NewFeed, add_named};
pub use topi_backends::DocType;
pub use topi_backends::diary::{ORDER as SCHEDULE_ORDER, header_names, headers_for};

use crate::server::Server;
use crate::{Client, Result, Task};

impl Client {
    /// Fetches the feeds, archives and SOUP packets, and raises the diary's reminders.
    pub fn fetch_feeds_and_reminders(&self, task: &Task) -> Result<()> {
        task.tolerate("diary", self.raise_reminders(task))?;
        let dead: Vec<_> = self.groups()?.into_iter().filter(|it| !self.is_checked(it)).collect();
        self.collect(|name| dead.iter().all(|group| group.name != *name), true, task)
    }

    /// The first server of which `pick` makes something, with its name.
    fn first_server<T>(&self, pick: impl Fn(&Server) -> Option<T>) -> Option<(String, T)> {
        self.all_servers().iter().find_map(|it| Some((it.name.clone(), pick(it)?)))
    }

    /// `wish`, made fit for a server's name and followed by a number if it is taken.
    pub fn free_server_name(&self, wish: &str) -> String {
        let wish = topi_model::text::safe_line(wish).trim().replace([':', '+'], "-");
        let is_free = |name: &String| {
            self.server(name).is_none() && crate::config::unfit_name(name).is_none()
        };
        let numbered = (2..).map(|number| format!("{wish}-{number}"));
        [wish.clone()].into_iter().chain(numbered).find(is_free).unwrap_or_default()
    }
}
