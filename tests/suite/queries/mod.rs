//! Queries that cannot surprise.

mod archive;
mod facets_and_snippets;
mod fuzzy;
mod fuzzy_property;
mod language;
mod rechecking;
mod threads;
mod trash_and_junk;

use topi_testkit::Home;

use crate::fixture::{found, search};

/// What a search says besides its hits.
#[track_caller]
fn said(home: &Home, arguments: &[&str]) -> String {
    search(home, arguments).stderr
}

/// The error of a command that must be refused as a mistake.
#[track_caller]
fn refusal(home: &Home, arguments: &[&str]) -> String {
    let ran = home.run(arguments);
    assert!(ran.status == 2 && ran.stdout.is_empty(), "{arguments:?}: {ran:?}");
    ran.stderr
}
