//! Conversations: gathering them, their screen, and the mail that is held for reading them.

mod holding;
mod opener;
mod screen;

use topi_reader::Reader;
use topi_testkit::Home;

use crate::fixture::{CONFIG, empty_home, message};

const OFFER: &str = "Content-Type: multipart/mixed; boundary=b\n\n--b\n\n\
    See https://example.org/lake for it.\n\n> an old remark\n> and another\n-- \nBo's signature\n\
    --b\nContent-Type: application/pdf\nContent-Disposition: attachment; filename=offer.pdf\n\n%PDF\n--b--\n";

/// Ann's mail, with the mail preset. The inbox lists Order, Offsite and Lunch, in that order.
///
/// ```text
/// Offsite  2 Bo (Projects) > 3 Ann (Sent, and by the list in INBOX) > 4 Cy > 5 Bo > 6 Cy
///          7 in Trash, 8 in Junk and 9 in Drafts are answers too. 5 and 6 are unread.
/// ```
fn home() -> Home {
    let home = empty_home();
    home.write(
        "config.toml",
        format!("[identity]\naddress = 'ann@example.org'\n[screen]\npreset = 'mail'\n{CONFIG}"),
    );
    let reply = |id, name, body: &str| {
        message(id, &Vec::from_iter(2..id.min(7)), name, "Re: Offsite", body)
    };
    let own = reply(3, "Ann", "Bo wrote:\n> By the lake?\n\nSuits me well.");
    let long: String = (1..=40).map(|line| format!("point {line}.\n")).collect();
    let history = "\n________________\nFrom: Bo\nSent: Tuesday\n\nall that went before";
    for (path, text) in [
        ("INBOX/cur/1.a:2,", message(1, &[], "Di", "Lunch", "Soup today?")),
        ("Projects/cur/2.a:2,S", message(2, &[], "Bo", "Offsite", "By the lake?\n\nOr the hills?")),
        ("Sent/cur/3.a:2,S", own.clone()),
        ("INBOX/cur/3.b:2,S", own.replace("Re: Offsite", "Re: [team] Offsite")),
        ("INBOX/cur/4.a:2,S", reply(4, "Cy", "Same here.")),
        ("INBOX/cur/5.a:2,", reply(5, "Bo", "").replace("\n\n\n", &format!("\n{OFFER}"))),
        ("INBOX/cur/6.a:2,", reply(6, "Cy", &(long + history))),
        ("Trash/cur/7.a:2,S", reply(7, "Cy", "Thrown away.")),
        ("Junk/cur/8.a:2,S", reply(8, "Ed", "Buy now.")),
        ("Drafts/cur/9.a:2,S", reply(9, "Ann", "Half written.")),
        ("INBOX/cur/10.a:2,S", message(10, &[], "Shop", "Order", "It has shipped.")),
    ] {
        home.write(format!("mail/{path}"), text);
    }
    home
}

#[test]
fn a_conversation_has_each_message_once_and_no_answer_before_its_question() {
    let home = home();
    let early = message(11, &[2, 3], "Di", "Re: Offsite", "x").replace("11 Mar 2024", "1 Jan 2001");
    home.write("mail/Sent/cur/11.a:2,S", early);
    let reader = Reader::open_in(home.path("")).unwrap();
    let places = |id: &str| {
        let outcome = reader.conversation_of_id(id).unwrap();
        assert_eq!(outcome.problems, [""; 0]);
        let place = |it: &topi_reader::Article| {
            format!(
                "{} {}",
                it.message_id[1..].replace("@example.org>", ""),
                &it.group["mail:".len()..]
            )
        };
        Vec::from_iter(outcome.value.iter().map(place)).join(", ")
    };
    let whole = "2 Projects, 3 INBOX, 11 Sent, 4 INBOX, 5 INBOX, 6 INBOX";
    assert_eq!(places("5@example.org"), whole);
    assert!(places("7@example.org").ends_with("6 INBOX, 7 Trash"));
    assert_eq!(places("1@example.org"), "1 INBOX");
    assert_eq!(reader.conversation("mail:Projects", None).unwrap().value.len(), 6);
}
