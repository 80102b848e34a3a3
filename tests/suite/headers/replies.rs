//! Who a reply is from and to, and what keeps it in its thread.

use super::{REWRITTEN, ROOT_INDEX, letter};
use crate::fixture::empty_home;

#[test]
fn a_reply_has_the_right_people_subject_and_thread() {
    let home = empty_home();
    let identity =
        "[identity]\naddress = 'ann@example.org'\nother-addresses = ['lee@work.example.org']";
    home.write("config.toml", identity);
    let draft = |headers: &str, more: &[&str]| {
        home.write("a.eml", letter(1, headers));
        home.output(&[&["reply", "a.eml", "--print"], more].concat())
    };
    let outlook = format!("Subject: RE: Picnic|Thread-Topic: Picnic|Thread-Index: {ROOT_INDEX}");
    for (headers, wanted) in [
        (
            "To: crew@lists.example.org|Envelope-To: lee@work.example.org",
            "From: lee@work.example.org\n",
        ),
        (
            "To: crew@lists.example.org|Delivered-To: lee@work.example.org",
            "From: lee@work.example.org\n",
        ),
        ("Subject: RE : Picnic", "Subject: Re: Picnic\n"),
        ("Subject: 回复：AW: Picnic", "Subject: Re: Picnic\n"),
        (&outlook, "Thread-Topic: Picnic\nThread-Index: AQIDBAUGBwgJCgsMDQ4PEBESExQVF"),
        ("References: <a@x>|In-Reply-To: <b@x>", "References: <a@x> <b@x> <1@example.org>\n"),
        ("From: Bo Lind <bo(work)@example.org>", "To: Bo Lind <bo@example.org>\n"),
        ("From: bo at example.org (Bo Lind)", "To: Bo Lind <bo@example.org>\n"),
        (&REWRITTEN.replace("Reply-To", "X-Original-From"), "To: Bo Lind <lind@example.org>\n"),
    ] {
        let draft = draft(headers, &[]);
        assert!(draft.contains(wanted), "{headers}:\n{draft}");
    }
    let wide = draft("To: ann+shop@example.org, kim@example.org", &["--all"]);
    assert!(wide.contains("\nCc: kim@example.org\n"), "{wide}");
}
