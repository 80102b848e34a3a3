//! Sending mail. The server sends only what is in a mailbox, so the message waits in Drafts for a
//! moment, and is destroyed as it goes. The user's own copy is filed like any other.

use serde::Deserialize;
use serde_json::json;
use topi_model::{Cancelled, Control, Mark, MarkSet};

use super::filing::Imported;
use super::folders::{Folder, INBOX, find};
use super::reply::{Changed, Got, NEW};
use super::web::Repeat;
use super::{Jmap, keywords};
use crate::{Envelope, Error, Result, Stored, Submission};

/// Tells a message that a try at sending has left behind from one of the user's own.
const OUTGOING: &str = "topi-outgoing";

#[derive(Deserialize)]
struct Identity {
    id: String,
    #[serde(default)]
    email: String,
}

/// The sender's own identity, or that of its domain. With any other, the server decides.
fn identity_for<'a>(identities: &'a [Identity], sender: &str) -> Option<&'a Identity> {
    let anyone = format!("*@{}", sender.rsplit('@').next().unwrap_or_default());
    let with = |address: &str| identities.iter().find(|it| it.email.eq_ignore_ascii_case(address));
    with(sender).or_else(|| with(&anyone)).or(identities.first())
}

/// Whether the request was turned away before the server could act on it.
fn was_turned_away(error: &Error) -> bool {
    use topi_net::Error::{Refused, Throttled, UnknownHost};
    match error {
        Error::Net(Throttled(_) | Refused(_) | UnknownHost(_)) | Error::Untrusted { .. } => true,
        Error::Net(error) => error.needs_the_user(),
        _ => false,
    }
}

impl Jmap {
    fn identity(&self, sender: &str, control: &Control) -> Result<String> {
        if !self.api.session(control)?.can_submit {
            // Cyrus says so for as long as its relay is down.
            self.api.forget_session();
            return Err(Error::Deferred("it does not offer to send mail for this account".into()));
        }
        let get = ("Identity/get", json!({ "ids": null }));
        let identities = self.api.call::<Got<Identity>>(get, Repeat::Harmless, control)??.list;
        let identity = identity_for(&identities, sender).map(|identity| identity.id.clone());
        identity.ok_or_else(|| Error::Refused("the account has no identity to send as".into()))
    }

    fn waiting_place(&self, control: &Control) -> Result<Folder> {
        let folders = self.list_folders(control)?;
        let with_role = |role| folders.iter().find(|folder| folder.role == role);
        with_role("drafts").or(with_role("sent")).map_or_else(|| find(&folders, INBOX), Ok).cloned()
    }
}

impl Submission for Jmap {
    fn probe_sending(&self, control: &Control) -> Result<()> {
        self.identity("", control).map(drop)
    }

    fn submit(
        &self,
        envelope: Envelope,
        message: Vec<u8>,
        commit: &mut dyn FnMut() -> Result<(), Cancelled>,
        control: &Control,
    ) -> Result<()> {
        let identity = self.identity(envelope.sender, control)?;
        let folder = self.waiting_place(control)?;
        let keywords = keywords::all_of(MarkSet::of(&[Mark::Draft, Mark::Read]), &[OUTGOING]);
        let message = Stored { bytes: message, arrival: 0 };
        let (email, is_own) = match self.import(&folder, &message, &keywords, control)? {
            Imported::New(id) => (id, true),
            Imported::Known(known) => {
                let is_left_over = known.keywords.iter().any(|keyword| keyword == OUTGOING)
                    && known.mailbox_ids == std::slice::from_ref(&folder.id);
                (known.id, is_left_over)
            }
        };
        let recipients =
            Vec::from_iter(envelope.recipients.iter().map(|it| json!({ "email": it })));
        let submission = json!({
            "identityId": identity,
            "emailId": email,
            "envelope": { "mailFrom": { "email": envelope.sender }, "rcptTo": recipients },
        });
        let mut set = json!({ "create": { NEW: submission } });
        if is_own {
            set["onSuccessDestroyEmail"] = json!([format!("#{NEW}")]);
        }
        let unconfirmed = |reason: &dyn ToString| Error::Unconfirmed(reason.to_string());
        let outcome = control.check().and_then(|()| commit()).map_err(Error::from).and_then(|()| {
            let answer = self.api.call(("EmailSubmission/set", set), Repeat::Never, control);
            let answer =
                answer.map_err(|it| if was_turned_away(&it) { it } else { unconfirmed(&it) })?;
            answer.and_then(Changed::creation).map(drop).map_err(|failure| {
                let has_broken_off = failure.is(&["serverFail", "serverPartialFail"]);
                match Error::from(failure) {
                    error @ Error::BadReply(_) => unconfirmed(&error),
                    error if has_broken_off => unconfirmed(&error),
                    error => error,
                }
            })
        });
        if outcome.is_err() && is_own {
            // If this fails too, a draft is left, and the next try takes it up.
            self.take_out(&folder, &[email], control).ok();
        }
        outcome
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_is_sent_as_itself_before_its_domain_and_before_any() {
        let identities = ["bo@example.net", "*@example.org", "Ann@example.org"]
            .map(|email| Identity { id: email.into(), email: email.into() });
        let chosen = ["ann@example.org", "cy@example.org", "ann@example.com"]
            .map(|sender| &identity_for(&identities, sender).unwrap().id);
        assert_eq!(chosen, ["Ann@example.org", "*@example.org", "bo@example.net"]);
    }
}
