//! Evidence from outside the text: hashcash, and the hosts that a message came through.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use topi_mime::Message;
use topi_mirror::{Error, Result, Task};
use topi_spam::{blocklist, hashcash};

use super::{DAY, SpamChecks};

const ANSWERS_LAST: Duration = Duration::from_secs(600);
/// By then a stamp has expired anyway.
const STAMPS_KEPT: i64 = 40 * DAY;

/// What the blocklists have said lately.
#[derive(Default)]
pub(crate) struct Answers {
    since: Option<Instant>,
    listed: HashMap<String, bool>,
    /// With the reason. Waiting for these again would hold up every message.
    failed_zones: HashMap<String, String>,
}

impl SpamChecks {
    /// Whether it has a stamp for the user that no other message has had.
    pub(super) fn is_paid_for(&self, message: &Message, identity: i64) -> Result<bool> {
        let (own, bits) =
            (self.identities.own_addresses(), self.settings.hashcash.accept_payment.0);
        let head = message.head();
        let mut stamps = head.texts("x-hashcash").map(|stamp| stamp.replace(' ', ""));
        match stamps.find(|stamp| hashcash::is_valid(stamp, &own, bits, Timestamp::now())) {
            Some(stamp) => Ok(self.state.spend_stamp(
                &stamp,
                identity,
                jiff::Timestamp::now().as_second(),
                jiff::Timestamp::now().as_second() - STAMPS_KEPT,
            )?),
            None => Ok(false),
        }
    }

    fn resolver(&self) -> Result<SocketAddr> {
        let systems =
            || topi_net::dns::first_resolver(&std::fs::read_to_string("/etc/resolv.conf").ok()?);
        let advice = || Error::Failed("no name server is known; set resolver under [spam]".into());
        self.settings.resolver.or_else(systems).ok_or_else(advice)
    }

    /// A list that fails is noted, and counts as not listing anything.
    pub(super) fn is_from_blackhole(&self, message: &Message, task: &Task) -> Result<bool> {
        let settings = &self.settings;
        if settings.blackhole_servers.is_empty() {
            return Err(Error::Usage("set blackhole-servers under [spam]; topi names none".into()));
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
                        Ok(is_listed) => drop(answers.listed.insert(name.clone(), is_listed)),
                        Err(error) => {
                            drop(answers.failed_zones.insert(zone.clone(), error.to_string()))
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
