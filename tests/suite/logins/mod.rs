//! The keyring, Kerberos and CardDAV against real servers, and the manners that providers expect.

mod carddav;
mod kerberos;
mod keyring;
mod smtp;
mod web;

use std::process::Command;

use topi_testkit::Ran;

const NOTE: &str = "From: ann@example.org\nTo: bo@example.org\nSubject: Note\n\nText\n";

/// The command must end with `status`, and print each of `parts` on one stream or the other.
#[track_caller]
fn expect(mut command: Command, status: i32, parts: &[&str]) {
    let ran = Ran::of(&mut command);
    let is_said = |part: &&str| ran.stdout.contains(part) || ran.stderr.contains(part);
    assert!(ran.status == status && parts.iter().all(is_said), "{status} {parts:?}: {ran:?}");
}
