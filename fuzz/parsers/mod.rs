//! What must hold of each parser, whatever it is given. A check panics if it does not.
//!
//! The test suite includes this module too, and runs it on `fuzz/seeds`.

mod collected;
mod diffs;
mod documents;
mod jmap;
mod leftovers;
mod messages;
mod records;
mod replies;
mod rules;
mod stores;
mod text_files;

use std::borrow::Cow;

pub type Check = fn(&[u8]);

pub const ALL: &[(&str, Check)] = &[
    ("addresses", messages::addresses),
    ("certificates", replies::certificates),
    ("dates", messages::dates),
    ("diffs", diffs::diffs),
    ("digests", stores::digests),
    ("dns", replies::dns),
    ("documents", documents::documents),
    ("drafts", messages::drafts),
    ("encoded-files", messages::encoded_files),
    ("feeds", collected::feeds),
    ("forums", collected::forums),
    ("imap", stores::imap),
    ("jmap-events", jmap::events),
    ("jmap-replies", jmap::replies),
    ("line-formats", rules::line_formats),
    ("lisp", rules::lisp),
    ("mail-files", stores::mail_files),
    ("mailcap", rules::mailcap),
    ("mbox-journals", leftovers::mbox_journals),
    ("messages", messages::messages),
    ("netrc", stores::netrc),
    ("nocem", messages::nocem),
    ("nov", stores::nov),
    ("patches", messages::patches),
    ("queries", rules::queries),
    ("regexps", rules::regexps),
    ("score-files", rules::score_files),
    ("server-settings", stores::server_settings),
    ("share-records", records::share_records),
    ("splits", rules::splits),
    ("text-files", text_files::text_files),
    ("vcards", text_files::vcards),
    ("washing", messages::washing),
    ("webdav", replies::webdav),
    ("work-logs", leftovers::work_logs),
];

fn text_of(input: &[u8]) -> Cow<'_, str> {
    String::from_utf8_lossy(input)
}

fn now() -> jiff::ZonedDateTime {
    jiff::Timestamp::constant(1_710_000_000, 0).to_zoned_datetime(jiff::tz::TimeZone::UTC)
}

#[track_caller]
fn assert_printable(line: &str) {
    assert!(!line.contains(char::is_control), "{line:?}");
}
