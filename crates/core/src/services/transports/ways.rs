//! Which way out a message takes. It never takes another account's unless the user names that.

use std::sync::Arc;

use topi_compose::addresses::{is_among, reaches};
use topi_mirror::{Result, not_found};

use super::{Finding, TransportError, Transports};
use crate::config::compose::SendSettings;
use crate::config::identity::StoreKind;
use crate::services::identities::{Account, Standing};

/// The table of the way that is no single account's.
const SHARED: &str = "send";

/// The SMTP servers that put what they send in the sender's Sent folder.
const FILING_HOSTS: [&str; 5] = [
    "smtp.gmail.com",
    "smtp.googlemail.com",
    "smtp.office365.com",
    "smtp-mail.outlook.com",
    "outlook.office365.com",
];

/// One way to send mail.
#[derive(Clone)]
pub struct Way {
    /// What `X-Message-SMTP-Method` calls it.
    pub name: String,
    /// Its table in the configuration.
    pub table: String,
    /// The server that it is set under.
    server: Option<String>,
    pub(super) settings: Arc<SendSettings>,
    /// The server that sends the mail itself, if no settings say how.
    pub(super) submitter: Option<String>,
}

impl Way {
    /// Whether it is set under this server, or logs in as that does.
    fn is_of(&self, server: &str) -> bool {
        self.server.as_ref().or(self.settings.login.as_ref()).is_some_and(|it| it == server)
    }
}

/// What decides a message's way besides its sender.
#[derive(Clone, Copy, Default)]
pub struct Choice<'a> {
    /// The way that the message names.
    pub asked: Option<&'a str>,
    /// The server of the account that it was written as.
    pub account: Option<&'a str>,
}

fn named<'a>(asked: &str, ways: &'a [Way]) -> Option<&'a Way> {
    // Gnus' form is "smtp HOST PORT".
    let host = asked.strip_prefix("smtp ").and_then(|rest| rest.split_whitespace().next());
    let by_name = ways.iter().find(|way| way.name == asked || way.table == asked);
    by_name.or_else(|| {
        ways.iter().find(|way| way.is_of(asked) || (host.is_some() && way.settings.host() == host))
    })
}

impl Transports {
    /// Those under `[send]`, and then the accounts' own.
    pub fn ways(&self) -> Vec<Way> {
        let mut ways = Vec::new();
        for (name, settings) in &self.settings.accounts {
            let (name, table) = match name.as_str() {
                "" => (SHARED.into(), SHARED.into()),
                _ => (name.clone(), format!("send.account.{name}")),
            };
            let settings = Arc::new(settings.clone());
            ways.push(Way { name, table, server: None, settings, submitter: None });
        }
        for Account { server, send, .. } in self.identities.accounts().iter() {
            let submitter = (send.is_none() && self.can_submit(server)).then(|| server.clone());
            if let Some(settings) = send.clone().or(submitter.as_ref().map(|_| Arc::default())) {
                let table = format!("server.{server}.send");
                let is_taken = ways.iter().any(|way| way.name == *server);
                let name = if is_taken { table.clone() } else { server.clone() };
                ways.push(Way { name, table, server: Some(server.clone()), settings, submitter });
            }
        }
        ways
    }

    /// Whether `[send]` was written for an account other than this one.
    fn is_anothers(&self, shared: &SendSettings, account: &Account, sender: &str) -> bool {
        let is_identity = sender.eq_ignore_ascii_case(&self.identities.settings.address);
        let accounts = self.identities.accounts();
        let mut others = accounts
            .iter()
            .filter(|it| it.server != account.server && !reaches(sender, &it.addresses()));
        if account.standing == Standing::Borrowed || (is_identity && !account.has_own_address()) {
            return false;
        }
        if let Some(login) = &shared.login {
            return others.any(|it| it.server == *login);
        }
        if let Some(user) = &shared.user {
            if is_among(user, &account.addresses()) {
                return false;
            }
            if others.clone().any(|it| it.is_separate() && is_among(user, &it.addresses())) {
                return true;
            }
        }
        // A program may choose a server by the sender, as whoever set up that address expects.
        let is_foreseen =
            shared.command.is_some() && reaches(sender, &self.identities.shared_addresses());
        // Before servers had addresses, `[send]` was written for the account of `[identity]`.
        let is_unstated =
            |it: &Account| it.kind == StoreKind::Mailbox && it.standing != Standing::Stated;
        let may_own_it = |it: &Account| {
            let has_identity = it.address.eq_ignore_ascii_case(&self.identities.settings.address);
            (is_unstated(it) && (has_identity || it.address.is_empty()))
                || (has_identity && account.standing != Standing::Stated)
        };
        !is_identity && !is_foreseen && others.any(may_own_it)
    }

    /// The way that is asked for, else the one that is set for the sender, else its account's.
    pub fn way(&self, sender: &str, choice: Choice) -> Result<Way> {
        let ways = self.ways();
        if let Some(asked) = choice.asked {
            let names = ways.iter().map(|way| way.name.as_str());
            let found = named(asked, &ways).cloned();
            return found.ok_or_else(|| not_found("account to send through called", asked, names));
        }
        let serving = |it: &str| ways.iter().find(|way| is_among(it, &way.settings.from));
        let set_under =
            |it: &Account| ways.iter().find(|way| way.server.as_ref() == Some(&it.server));
        let of_address =
            |it: &str| self.identities.accounts_with(it, choice.account).iter().find_map(set_under);
        let account = self.identities.account_for(sender, choice.account);
        let of_account = |account: &Account| {
            let sharing_login = || ways.iter().find(|way| way.is_of(&account.server));
            set_under(account).or_else(|| of_address(&account.address)).or_else(sharing_login)
        };
        let shared = ways.iter().find(|way| way.table == SHARED);
        let shared = shared.filter(|way| {
            !account.as_ref().is_some_and(|it| self.is_anothers(&way.settings, it, sender))
        });
        let apart = account.as_ref().filter(|it| it.standing != Standing::Borrowed);
        let only =
            ways.first().filter(|way| ways.len() == 1 && way.server.is_some() && apart.is_none());
        let found = serving(sender)
            .or_else(|| of_address(sender))
            .or_else(|| serving(sender.rfind('@').map_or("", |at| &sender[at..])))
            .or_else(|| account.as_ref().and_then(of_account))
            .or(shared)
            .or(only);
        found.cloned().ok_or_else(|| match apart {
            Some(account) if !ways.is_empty() => {
                TransportError::NoWayForAccount { server: account.server.clone() }.into()
            }
            None if ways.iter().any(|way| way.server.is_some()) => {
                TransportError::NoWayForSender { sender: sender.into() }.into()
            }
            _ => TransportError::NoAccount.into(),
        })
    }

    /// Whether sending puts a copy in the Sent folder on `server`, as at Gmail and Microsoft.
    pub(crate) fn files_copy(&self, sender: &str, choice: Choice, server: &str) -> bool {
        let Ok(way) = self.way(sender, choice) else { return false };
        let account = self.identities.account_for(sender, choice.account);
        // A message that is sent through another account is filed there.
        let owner = way.server.as_ref().or(way.settings.login.as_ref());
        if owner.or(account.as_ref().map(|it| &it.server)).is_none_or(|it| it != server) {
            return false;
        }
        let host = way.settings.host().unwrap_or_default();
        let is_known = FILING_HOSTS.iter().any(|it| it.eq_ignore_ascii_case(host));
        way.settings.files_copy.unwrap_or(is_known)
    }

    /// The accounts that cannot send as themselves.
    pub fn incomplete_accounts(&self) -> Vec<Account> {
        let can_send = |it: &Account| {
            let choice = Choice { asked: None, account: Some(&it.server) };
            !it.address.is_empty() && self.way(&it.address, choice).is_ok()
        };
        let mut accounts = self.identities.accounts().to_vec();
        accounts.retain(|it| it.kind != StoreKind::Public && !can_send(it));
        accounts
    }

    /// For a user who sends no mail at all, and for a read-only server, nothing is amiss.
    pub(super) fn examine_accounts(&self) -> Vec<Finding> {
        let mut accounts = self.incomplete_accounts();
        let is_written =
            |it: &Account| self.mirror.servers.get(&it.server).is_some_and(|it| !it.read_only);
        accounts.retain(|it| it.is_separate() && is_written(it) && self.can_send_mail());
        let finding = |account: Account| {
            let lack = if account.address.is_empty() { "known address" } else { "way to send" };
            Finding {
                subject: format!("account {}", account.server),
                is_sound: false,
                detail: format!("it has no {lack}; topi init --send sets that up"),
            }
        };
        accounts.into_iter().map(finding).collect()
    }
}
