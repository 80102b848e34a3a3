//! `topi export`.

use super::{complaint, home_with, python};
use crate::fixture::{home, message};

#[test]
fn groups_and_searches_go_out_with_their_marks() {
    let home = home();
    home.output(&["mark", "ticked", "-g", "dev", "6"]);
    home.output(&["search", "memory", "--save", "memory"]);
    assert_eq!(
        home.output(&["export", "mbox", "out", "-g", "search:memory"]),
        "2 articles exported to out\n"
    );
    assert!(complaint(&home, &["export", "mbox", "out", "-g", "INBOX"], 2).contains("--append"));
    home.output(&["export", "mbox", "out", "--append", "-g", "INBOX", "--query", "friday"]);
    home.output(&["export", "maildir", "folder", "--query", "memory or lunch"]);
    let program = "import mailbox\nfor box in mailbox.mbox('out'), mailbox.Maildir('folder'):\n \
        print(sorted((m['subject'], mailbox.MaildirMessage(m).get_flags()) for m in box))";
    assert_eq!(
        python(&home, program),
        "[('Build broken', 'F'), ('Lunch', 'S'), ('Ring leak', 'S')]\n".repeat(2)
    );
    assert!(
        complaint(&home, &["export", "mbox", "config.toml", "--append", "-g", "dev"], 1)
            .contains("is not a plain mbox")
    );
}

#[test]
fn a_newsrc_has_what_is_not_to_be_read_and_the_subscriptions() {
    let home = home_with("[server.news]\ntype = 'spool'\npath = 'spool'");
    for (group, id) in [("a", 3), ("a", 4), ("a", 5), ("a", 6), ("a", 7), ("b", 1)] {
        home.write(format!("spool/comp/{group}/{id}"), message(id, &[], "Ann", "News", ""));
    }
    home.output(&["mark", "read", "-g", "comp.a", "3", "7"]);
    home.output(&["mark", "ticked", "-g", "comp.a", "5"]);
    home.output(&["unsubscribe", "comp.b"]);
    assert_eq!(home.output(&["export", "newsrc"]), "comp.a: 1-3,5,7\ncomp.b!\n");
}
