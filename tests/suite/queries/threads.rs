//! `thread:{QUERY}`

use std::fs::{Permissions, set_permissions};
use std::os::unix::fs::PermissionsExt;

use topi_testkit::Ran;
use topi_testkit::faults::without_privileges;

use super::found;
use crate::fixture::{CONFIG, home, message};

#[test]
fn a_thread_term_is_negated_combined_and_nested_and_looks_past_the_scope() {
    let home = home();
    home.write("mail/Sent/cur/10.a:2,S", message(10, &[8], "Ed", "Re: Lunch", "Gladly."));
    home.write("mail/Trash/cur/11.a:2,S", message(11, &[6], "Ed", "Re: Build broken", "Sorry."));
    for engine in ["index", "scan"] {
        home.write("config.toml", format!("{CONFIG}search.engine = '{engine}'\n"));
        for (arguments, expected) in [
            (&["thread:{confirmed}"][..], &[3, 2, 1][..]),
            (&["thread:{from:bo} thread:{from:cy} is:unread"], &[3, 2]),
            (&["thread:\"{from:bo friday}\" -thread:{soup}"], &[5, 4]),
            (&["from:cy -thread:{from:ann}"], &[6]),
            (&["thread:{subject:/pl.{1}n/} or from:di"], &[9, 5, 4]),
            (&["thread:{from:ann -thread:{from:cy}}"], &[5, 4]),
            (&["-g", "INBOX", "-thread:{from:ed}"], &[9]),
            (&["thread:{sorry in:trash}"], &[6]),
            (&["thread:{sorry}"], &[]),
        ] {
            assert_eq!(found(&home, arguments), expected, "{engine}: {arguments:?}");
        }
    }
}

#[test]
fn an_unreadable_article_keeps_its_thread_out_of_a_negation() {
    let home = home();
    home.write("config.toml", format!("{CONFIG}search.engine = 'scan'\n"));
    home.output(&["sync"]);
    set_permissions(home.path("mail/dev/cur/2.a:2,"), Permissions::from_mode(0o0)).unwrap();
    let arguments = ["search", "--line-format=%N", "group:dev -thread:{confirmed}"];
    let ran = Ran::of(&mut without_privileges(&home, &arguments));
    assert_eq!((ran.status, &*ran.stdout), (3, "6\n5\n4\n"), "{ran:?}");
}
