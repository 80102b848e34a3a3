//! Messages that are missing here, from the public-inbox servers of the configuration.

use topi_backends::public_inbox::{self, ArchiveError};
use topi_mirror::{AD_HOC_SERVER, Article, Group, Reach, Result, Task};
use topi_model::Level;

use super::{DocumentError, Documents};

/// What a link to a configured archive leads to.
#[derive(Clone, Debug, PartialEq)]
pub struct ArchiveLink {
    /// The URL of the list that the link names. An archive may have many on one host.
    pub archive: String,
    pub target: LinkTarget,
}

#[derive(Clone, Debug, PartialEq)]
pub enum LinkTarget {
    /// With its angle brackets.
    MessageId(String),
    Query(String),
}

/// The hosts that only lead on to the kernel's archive.
const LORE: (&str, [&str; 3]) =
    ("lore.kernel.org", ["patch.msgid.link", "msgid.link", "lkml.kernel.org"]);

/// The scheme of a URL, its host with any port, and its path.
fn pieces(url: &str) -> Option<(&str, &str, &str)> {
    let (scheme, rest) = url.split_once("://")?;
    let (host, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
    Some((scheme, host, path))
}

fn link_to(archive: &str, url: &str) -> Option<ArchiveLink> {
    let ((scheme, own_host, own_path), (_, host, path)) = (pieces(archive)?, pieces(url)?);
    let leads_on = own_host == LORE.0 && LORE.1.contains(&host);
    if !leads_on && !host.eq_ignore_ascii_case(own_host) {
        return None;
    }
    // `/r/` has no list of its own, and finds the message in any.
    let path = match path.strip_prefix("/r/").or(path.strip_prefix('/').filter(|_| leads_on)) {
        Some(rest) => format!("{}/{rest}", own_path.trim_end_matches('/')),
        None => path.into(),
    };
    let (archive, wanted) =
        public_inbox::parse_url(&format!("{scheme}://{own_host}{path}")).ok()?;
    let is_id = wanted.starts_with('<') && wanted.ends_with('>');
    let target = if is_id { LinkTarget::MessageId(wanted) } else { LinkTarget::Query(wanted) };
    Some(ArchiveLink { archive, target })
}

impl Documents {
    /// The name and URL of each server that is a public-inbox archive.
    pub fn archives(&self) -> Vec<(String, String)> {
        let servers = self.mirror.servers.all();
        servers.iter().filter_map(|it| Some((it.name.clone(), it.archive_url()?))).collect()
    }

    /// The page of a message in the first archive.
    pub fn archive_page(&self, message_id: &str) -> Option<String> {
        let id = topi_model::mail::bracketed(message_id);
        Some(public_inbox::url_for(&self.first_archive()?.1, &id))
    }

    /// `None` unless `url` is a message or a search on the host of a configured archive. This never waits.
    pub fn archive_link(&self, url: &str) -> Option<ArchiveLink> {
        self.archives().iter().find_map(|(_, archive)| link_to(archive, url))
    }

    /// The thread of a Message-ID, from the first archive that has it; or else no articles. An
    /// archive that fails is noted in the task.
    pub fn archived_thread(&self, message_id: &str, task: &Task) -> Result<Vec<Article>> {
        for (server, archive) in self.archives() {
            if task.reach == Reach::All || task.reach == Reach::Only(server.clone()) {
                let thread = task.tolerate(&server, self.thread_at(&archive, message_id, task))?;
                if let Some(thread) = thread.filter(|thread| !thread.is_empty()) {
                    return Ok(thread);
                }
            }
        }
        Ok(Vec::new())
    }

    /// Like [`Self::archived_thread`], from one archive.
    pub fn thread_at(&self, archive: &str, message_id: &str, task: &Task) -> Result<Vec<Article>> {
        if !self.mirror.servers.is_plugged() {
            return Ok(Vec::new());
        }
        let id = topi_model::mail::bracketed(message_id);
        let fetched = public_inbox::fetch(archive, &id, |_| true, &task.control);
        task.control.check()?;
        let messages = match fetched {
            Err(ArchiveError::NoMessage { .. }) => return Ok(Vec::new()),
            fetched => fetched.map_err(|error| DocumentError::Archive(error.into()))?,
        };
        // A thread that is opened by itself is numbered afresh each time. These articles stay in
        // other summaries, so they have a group of their own, in which they keep their numbers.
        let name = public_inbox::url_for(archive, &id) + "T/";
        let names = [self.mirror.ad_hoc.show_messages(&name, messages)];
        let server = self.mirror.servers.named(AD_HOC_SERVER)?;
        let groups = self.mirror.request(&server, &names, Level::KILLED)?;
        self.mirror.articles(&Group::articles_of(&self.mirror.refresh(&groups, task)?), task)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_links_to_the_host_of_the_archive_are_taken() {
        let all = "https://lore.kernel.org/all";
        let message = |archive: &str| {
            let target = LinkTarget::MessageId("<a/b@example.org>".into());
            Some(ArchiveLink { archive: archive.into(), target })
        };
        for (url, expected) in [
            ("https://lore.kernel.org/r/a%2Fb@example.org", message(all)),
            ("https://patch.msgid.link/a%2Fb@example.org", message(all)),
            (
                "http://lore.kernel.org/git/a%2Fb@example.org/T/#u",
                message("https://lore.kernel.org/git"),
            ),
            ("https://lore.kernel.org/git/", None),
            ("https://lore.kernel.org.example.org/all/a@example.org", None),
            ("https://lore.kernel.org@example.org/all/a@example.org", None),
        ] {
            assert_eq!(link_to(all, url), expected, "{url}");
        }
    }
}
