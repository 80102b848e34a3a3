//! The local time, for commands that are over in a few milliseconds.

use std::path::Path;

use jiff::tz::TimeZone;
use jiff::{Timestamp, ZonedDateTime};
use parking_lot::Mutex;

const ZONE_KEPT_SECONDS: u64 = 5;

/// jiff lists every zone on the system before it reads one, which takes a millisecond.
fn plain_zone() -> Option<TimeZone> {
    let path = match std::env::var_os("TZ") {
        None => "/etc/localtime".into(),
        Some(name) if std::env::var_os("TZDIR").is_none() => {
            Path::new("/usr/share/zoneinfo").join(name)
        }
        Some(_) => return None,
    };
    TimeZone::tzif("Local", &std::fs::read(path).ok()?).ok()
}

pub fn now() -> ZonedDateTime {
    static READ: Mutex<Option<(Timestamp, TimeZone)>> = Mutex::new(None);
    let (now, mut read) = (Timestamp::now(), READ.lock());
    // A laptop may change its zone while the reader runs.
    read.take_if(|(then, _)| then.as_second().abs_diff(now.as_second()) > ZONE_KEPT_SECONDS);
    let fresh = || (now, plain_zone().unwrap_or_else(TimeZone::system));
    now.to_zoned_datetime(read.get_or_insert_with(fresh).1.clone())
}
