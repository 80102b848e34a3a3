//! Opening the back end of a server whose articles are on this machine.

use std::sync::Arc;

use topi_backends::collected::{Collected, Origin};
use topi_backends::{
    Anything, Backend, Documents, Empty, GnusFiles, Layout, Maildir, Mbox, Numbered,
};

use super::{Surroundings, collected_folder};
use crate::config::Location;

/// For people to read.
pub(super) fn address(location: &Location) -> String {
    match location {
        Location::Maildir(path)
        | Location::Mbox(path, _)
        | Location::Numbered(path, _)
        | Location::NumberedWith(path, ..)
        | Location::Babyl(path)
        | Location::Gnus { path, .. }
        | Location::Anything(path, _)
        | Location::Documents(path, _)
        | Location::Diary { path, .. }
        | Location::Collected(Origin::Soup { packets: path, .. }) => path.display().to_string(),
        Location::Collected(Origin::Feeds { feeds, .. }) => {
            topi_model::text::counted(feeds.len() as u64, "feed")
        }
        Location::Collected(Origin::Archive { url, .. }) => url.clone(),
        Location::Empty | Location::Network(_) => String::new(),
    }
}

pub(super) fn open(
    location: &Location,
    name: &str,
    writable: bool,
    around: &Surroundings,
) -> Arc<dyn Backend> {
    let scratch = around.scratch.to_owned();
    match location.clone() {
        Location::Maildir(path) => Arc::new(Maildir::new(path, writable)),
        Location::Mbox(path, quoting) => {
            Arc::new(Mbox::new(path, quoting, scratch).writable(writable))
        }
        Location::Babyl(path) => Arc::new(Mbox::babyl(path, scratch).writable(writable)),
        Location::Numbered(path, layout) => Arc::new(Numbered::new(path, layout, writable)),
        Location::NumberedWith(path, layout, active_file) => {
            Arc::new(Numbered::new(path, layout, writable).with_active_file(active_file))
        }
        Location::Diary { path, active_file, .. } => {
            Arc::new(Numbered::new(path, Layout::Diary, writable).with_active_file(active_file))
        }
        Location::Gnus { path, filing, active_file, quoting } => {
            Arc::new(GnusFiles::new(path, filing, active_file, quoting, scratch).writable(writable))
        }
        Location::Anything(path, filter) => Arc::new(Anything::new(path, filter)),
        Location::Documents(path, kind) => Arc::new(Documents::new(path, kind, scratch)),
        Location::Collected(origin) => {
            Arc::new(Collected::new(origin, collected_folder(around.data, name), scratch))
        }
        Location::Empty | Location::Network(_) => Arc::new(Empty),
    }
}
