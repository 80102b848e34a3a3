//! Hashcash stamps, version 1: `1:bits:date:resource:extension:salt:counter`.

use jiff::Timestamp;
use jiff::tz::Offset;
use ring::digest::{Context, SHA1_FOR_LEGACY_USE_ONLY as SHA1, digest};
use topi_model::{Cancelled, Control};

/// Each bit doubles the work; this many take an hour or so.
pub const MAX_BITS: u32 = 32;
/// The ages at which a stamp is valid. The hashcash program allows 28 days, and two more each way
/// for wrong clocks.
const AGES_IN_DAYS: std::ops::RangeInclusive<i64> = -2..=30;
const DAY: i64 = 86_400;

fn zero_bits(digest: &[u8]) -> u32 {
    digest.first_chunk().map_or(0, |start| u128::from_be_bytes(*start).leading_zeros())
}

/// `None` for a resource that a stamp cannot name.
pub fn mint(
    resource: &str,
    bits: u32,
    now: Timestamp,
    control: &Control,
) -> Result<Option<String>, Cancelled> {
    if resource.is_empty() || !resource.bytes().all(|b| b.is_ascii_graphic() && b != b':') {
        return Ok(None);
    }
    let salt: String = std::iter::repeat_with(fastrand::alphanumeric).take(16).collect();
    let (date, resource) = (now.strftime("%y%m%d"), resource.to_ascii_lowercase());
    let start = format!("1:{bits}:{date}:{resource}::{salt}:");
    let mut begun = Context::new(&SHA1);
    begun.update(start.as_bytes());
    let mut counter = 0u64;
    loop {
        if counter.is_multiple_of(1 << 16) {
            control.step("Minting hashcash", counter, (1 << bits).max(counter))?;
        }
        let (end, mut context) = (format!("{counter:x}"), begun.clone());
        context.update(end.as_bytes());
        if zero_bits(context.finish().as_ref()) >= bits {
            return Ok(Some(start + &end));
        }
        counter += 1;
    }
}

/// Whether `stamp` is fresh, made out to one of `addresses`, and worth at least `bits`.
pub fn is_valid(stamp: &str, addresses: &[String], bits: u32, now: Timestamp) -> bool {
    let ["1", claimed, date, resource, _, _, _] = stamp.split(':').collect::<Vec<_>>()[..] else {
        return false;
    };
    let age = date.get(..6).and_then(|day| {
        let day = jiff::civil::Date::strptime("%Y%m%d", format!("20{day}")).ok()?;
        let midnight = Offset::UTC.to_timestamp(day.into()).ok()?;
        Some((now.as_second() - midnight.as_second()) / DAY)
    });
    let worth = zero_bits(digest(&SHA1, stamp.as_bytes()).as_ref());
    claimed.parse().is_ok_and(|claimed| (bits..=worth).contains(&claimed))
        && age.is_some_and(|age| AGES_IN_DAYS.contains(&age))
        && addresses.iter().any(|address| address.eq_ignore_ascii_case(resource))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stamp_holds_for_its_address_its_bits_and_a_month() {
        let at = |text: &str| text.parse::<Timestamp>().unwrap();
        let (then, ann) = (at("2024-03-05T12:00:00Z"), ["ann@example.org".to_owned()]);
        // Made by hashcash 1.22.
        let theirs = "1:20:240305:ann@example.org::Lk3RIJ0WE87JWBfp:002aiI";
        let ours = mint("Ann@example.org", 12, then, &Control::default()).unwrap().unwrap();
        for stamp in [theirs, &ours] {
            assert!(is_valid(stamp, &ann, 12, then), "{stamp}");
            assert!(!is_valid(stamp, &ann, 21, then));
            assert!(!is_valid(stamp, &["bo@example.org".into()], 12, then));
            assert!(!is_valid(stamp, &ann, 12, at("2024-04-09T12:00:00Z")));
        }
        assert!(!is_valid(&theirs.replace("::", ":x:"), &ann, 12, then));
        assert_eq!(mint("a\r\nBcc: b", 1, then, &Control::default()), Ok(None));
    }
}
