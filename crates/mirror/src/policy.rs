//! The decisions that the mirror leaves to those above it.

use topi_backends::Guide;
use topi_mime::Message;
use topi_model::{ArticleId, ArticleSet, GroupName, MarkSet, NumberSet, Overview};
use topi_query::FolderRole;
use topi_store::Filing;

use crate::{Group, Mirror, Result, Task};

/// The mirror's only way upwards. By default every live group is checked, nothing expires, and
/// nobody is told of anything.
pub trait Policy: Send + Sync {
    /// Comes before each reading of the groups, so that what is kept beside them stays in step.
    fn reload(&self) -> Result<()> {
        Ok(())
    }

    /// The built-in guide that suits the user's keys.
    fn guide(&self) -> Guide {
        Guide::GNUS
    }

    /// Whether a check of everything looks at this group.
    fn is_checked(&self, group: &Group) -> bool {
        group.level.is_alive()
    }

    /// The group through which the user's machines share their state.
    fn share_group(&self) -> Option<&GroupName> {
        None
    }

    /// The folders of a server to which the settings give a role.
    fn named_folders(&self, _server: &str) -> Vec<(FolderRole, String)> {
        Vec::new()
    }

    /// Tells a message which charsets to assume and to distrust in its group.
    fn assume_charsets(&self, _message: &mut Message, _group: &GroupName) {}

    /// May change overviews of one group as they are read. The cache keeps them as they were.
    fn alter_overviews(&self, _mirror: &Mirror, _found: &mut [(ArticleId, Overview)], _: &Task) {}

    /// The articles that expire once they are old enough.
    fn expirable(&self, _group: &Group) -> NumberSet {
        NumberSet::new()
    }

    /// Whether the state is to record since when the group's articles have been expirable.
    fn has_expiry_waits(&self, _group: &Group) -> bool {
        false
    }

    /// Whether an article with these marks is to be expirable once it is filed in `to`.
    fn is_expirable_in(&self, _marks: MarkSet, _to: &Group) -> bool {
        false
    }

    /// May refuse a filing before anything is done.
    fn check_filing(&self, _mirror: &Mirror, _articles: &ArticleSet, _: &Filing) -> Result<()> {
        Ok(())
    }

    /// Told of the messages that the user files in a group other than a trash.
    fn filed(&self, _to: &GroupName, _message_ids: &[String]) -> Result<()> {
        Ok(())
    }

    /// The group that undeleting returns an article of `origin` to.
    fn home_after_deletion(&self, origin: &GroupName) -> GroupName {
        origin.clone()
    }

    /// Whether a topic asks for this new group.
    fn is_claimed(&self, _group: &GroupName) -> bool {
        false
    }

    /// Told of the new groups that have been subscribed.
    fn subscribed(&self, _new: &[GroupName]) -> Result<()> {
        Ok(())
    }

    fn server_renamed(&self, _mirror: &Mirror, _old: &str, _new: &str) -> Result<()> {
        Ok(())
    }

    /// `pairs` are old and new names on one server.
    fn groups_renamed(&self, _: &Mirror, _server: &str, _pairs: &[(String, String)]) -> Result<()> {
        Ok(())
    }
}
