//! The local time, for commands that are over in a few milliseconds.

use std::path::Path;

use jiff::tz::TimeZone;
use jiff::{Timestamp, ZonedDateTime};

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
    Timestamp::now().to_zoned_datetime(plain_zone().unwrap_or_else(TimeZone::system))
}
