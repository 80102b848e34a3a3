//! Changing the configuration from the reader, which starts again each time.

use std::os::unix::fs::symlink;

use super::{SERVERS, lists, open, orchard};
use crate::fixture::message;

#[test]
fn servers_are_killed_yanked_copied_and_undone_with_their_comments() {
    let home = orchard("");
    let mut screen = open(&home);
    screen
        .press("^ n S")
        .see("# Old things\n [server.box]")
        .press("q k")
        .see("Take box out")
        .press("y")
        .see("Killed box");
    assert!(!home.read("config.toml").contains("box"));
    screen.see_no("mh").press("y").see("Put box back").see_cursor_on("box mh");
    assert_eq!(
        home.read("config.toml"),
        "# My mail\n\n# Old things\n[server.box]\ntype = 'mh'\npath = 'box'\n\n\
         [server.mail]\ntype = 'maildir'\npath = 'mail' # here\n"
    );
    screen.press("c mail RET").see("There is a server mail already").press("2 RET");
    screen.see("Copied box").see_cursor_on("mail2 mh");
    screen
        .press("C-_")
        .see("as it was")
        .see_no("mail2")
        .press("C-_")
        .see_no(" mh ")
        .see("as it was");
    screen.press("C-_").see_cursor_on("box mh").press("l").see_cursor_on("mail maildir");
    assert_eq!(home.read("config.toml"), SERVERS);
    screen.press("q").see("5 groups, 10 unread").quit("q");
}

#[test]
fn a_server_is_added_and_edited_and_checked_before_it_is_saved() {
    let home = orchard("");
    home.write("dotfiles/topi.toml", format!("\u{feff}{}", SERVERS.replace('\n', "\r\n")));
    std::fs::remove_file(home.path("config.toml")).unwrap();
    symlink("dotfiles/topi.toml", home.path("config.toml")).unwrap();
    home.write("Maildir/new/1", message(20, &[], "Bo", "Hello", ""));
    let mut screen = open(&home);
    home.write("edit.sed", "s/^path/pth/");
    screen.press("^ a a:b RET").see("cannot be empty or hold").press("C-u own RET d");
    screen.see("did you mean \"path\"?");
    home.write("edit.sed", "s/^pth/path/;s/own/other/");
    screen.press("y").see("must be [server.own]");
    home.write("edit.sed", "s/other/own/");
    screen.press("y").see("+ [server.own]").press("C-c C-c").see("Saved the server own");
    home.write("edit.sed", "$a read-only = true");
    screen.see_cursor_on("own maildir").press("e").see("+ read-only").press("C-c C-k q");
    screen.see("1 own:INBOX").press("j own:INBOX RET G e").see("+ read-only").press("C-c C-c");
    screen.see("Saved the server own").see_cursor_on("own:INBOX");
    let added = "\n[server.own]\ntype = \"maildir\"\npath = \"~/Maildir\"\nread-only = true\n";
    assert_eq!(
        home.read("dotfiles/topi.toml"),
        format!("\u{feff}{SERVERS}{added}").replace('\n', "\r\n")
    );

    home.write("dotfiles/topi.toml", SERVERS);
    screen.press("C-_").see("has changed meanwhile").quit("q");
    assert_eq!(home.read("config.toml"), SERVERS);
}

#[test]
fn a_server_is_scanned_regenerated_and_browsed() {
    let home = orchard("");
    let mut screen = open(&home);
    screen.press("^ s").see("No new mail");
    // The same file, so only a fresh look shows it.
    home.write("mail/apple/cur/2:2,", message(2, &[], "Ann", "Reworded", ""));
    screen.press("g").see("Made 10 overviews again").press("RET RET").see("Reworded");
    screen.press("q n d").see("mail:berry: no description").press("DEL").see("It has 2 articles");
    screen
        .press("C-u DEL y")
        .see("Deleted mail:berry")
        .see("3 groups")
        .press("u")
        .see_cursor_on("date");
    lists(
        &mut screen,
        &[("C-c C-c q l", "apple date elder trash"), ("C-_", "apple cherry date elder trash")],
    );
}
