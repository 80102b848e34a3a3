//! The full-screen reader, in a pseudo-terminal.

mod article;
mod fuzzy_search;
mod groups;
mod mail_preset;
mod screen;
mod search;
mod summary;
mod terminal;

use topi_testkit::{Home, Screen};

/// The reader, in the summary of `mail:dev`, whose unread articles are 2 to 6.
pub fn in_dev(home: &Home) -> Screen {
    let mut screen = home.open(&["dev"]);
    screen.see_cursor_on("Bo Re: Ring leak");
    screen
}

pub fn in_group_list(home: &Home) -> Screen {
    let mut screen = home.open(&[]);
    screen.see("2 groups, 6 unread").see_cursor_on("mail:INBOX");
    screen
}
