//! Evidence from outside the text: hashcash, and the hosts that a message came through.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use topi_mime::Message;
use topi_mirror::{Result, Task};
use topi_spam::{blocklist, hashcash};

use super::error::SpamError;
use super::{DAY, SpamChecks};

const ANSWERS_LAST: Duration = Duration::from_secs(600);
/// How long spent stamps are remembered. An older stamp has expired anyway.
const STAMPS_KEPT: i64 = 40 * DAY;

/// What the blocklists have said lately.
#[derive(Default)]
pub(crate) struct Answers {
    since: Option<Instant>,
    listed: HashMap<String, bool>,
    /// Zones that did not answer, and why. Waiting for them again would hold up every message.
    failed_zones: HashMap<String, std::io::Error>,
}

impl SpamChecks {
    /// Whether the message has a stamp for the user that no other message has had.
    pub(super) fn is_paid_for(&self, message: &Message, identity: i64) -> Result<bool> {
        let (own, bits) =
            (self.identities.own_addresses(), self.settings.hashcash.accept_payment.0);
        let head = message.head();
        let mut stamps = head.texts("x-hashcash").map(|stamp| stamp.replace(' ', ""));
        let now = Timestamp::now();
        let Some(stamp) = stamps.find(|stamp| hashcash::is_valid(stamp, &own, bits, now)) else {
            return Ok(false);
        };
        Ok(self.state.spend_stamp(
            &stamp,
            identity,
            now.as_second(),
            now.as_second() - STAMPS_KEPT,
        )?)
    }

    fn resolver(&self) -> Result<SocketAddr> {
        let systems = topi_net::dns::system_resolver;
        Ok(self.settings.resolver.or_else(systems).ok_or(SpamError::NoResolver)?)
    }

    /// A list that fails is noted, and counts as not listing anything.
    pub(super) fn is_from_blackhole(&self, message: &Message, task: &Task) -> Result<bool> {
        let settings = &self.settings;
        if settings.blackhole_servers.is_empty() {
            return Err(SpamError::NoBlackholeServers.into());
        }
        let mut answers = self.answers.lock();
        if answers.since.is_none_or(|since| since.elapsed() > ANSWERS_LAST) {
            *answers = Answers { since: Some(Instant::now()), ..Answers::default() };
        }
        let mut relays = blocklist::relays(&message.head());
        let is_good =
            |relay: &str| settings.blackhole_good_servers.iter().any(|it| it.0.is_match(relay));
        relays.retain(|relay| self.mirror.servers.is_plugged() && !is_good(&relay.to_string()));
        for zone in &settings.blackhole_servers {
            for name in relays.iter().map(|&relay| blocklist::name_for(relay, zone)) {
                task.control.check()?;
                if !answers.listed.contains_key(&name) && !answers.failed_zones.contains_key(zone) {
                    match blocklist::is_listed(self.resolver()?, &name) {
                        Ok(is_listed) => {
                            answers.listed.insert(name.clone(), is_listed);
                        }
                        Err(error) => {
                            answers.failed_zones.insert(zone.clone(), error);
                        }
                    }
                }
                match answers.listed.get(&name) {
                    Some(true) => return Ok(true),
                    Some(false) => {}
                    None => task.note(zone, &answers.failed_zones[zone]),
                }
            }
        }
        Ok(false)
    }
}
