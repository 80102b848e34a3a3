//! What servers other than those of mail and news send.

use topi_net::carddav::multistatus;
use topi_net::dns;
use topi_net::public_key::PublicKey;

/// The first byte says how much of the rest is the question, which a reply repeats.
pub fn dns(input: &[u8]) {
    let Some((&length, reply)) = input.split_first() else { return };
    let Some(query) = reply.get(..length.into()) else { return };
    for target in dns::read_reply(query, reply).unwrap_or_default().targets {
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_.".contains(c);
        assert!(!target.host.is_empty() && target.host.chars().all(is_plain), "{target:?}");
    }
}

pub fn certificates(input: &[u8]) {
    if let Some(key) = PublicKey::of(input) {
        assert!(key.info.len() < input.len());
    }
}

pub fn webdav(input: &[u8]) {
    for resource in multistatus::parse(input).unwrap_or_default() {
        assert!(!resource.href.is_empty());
    }
}
