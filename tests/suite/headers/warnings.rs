//! Doubts about who has sent a message.

use topi_testkit::Home;

use super::{REWRITTEN, letters};
use crate::fixture::{configure, empty_home, mbox};

fn home_with(heads: &[&str]) -> Home {
    let home = empty_home();
    home.write("box", mbox(&letters(heads)));
    home.write(
        "config.toml",
        "[server.a]\ntype = 'mbox'\npath = 'box'\naddress = 'ann@example.org'\n",
    );
    home
}

fn warnings(home: &Home, number: u32) -> String {
    let shown = home.json(&["show", "a:INBOX", &number.to_string()]).remove(0);
    let lines = shown["warnings"].as_array().unwrap().iter().map(|it| it.as_str().unwrap());
    Vec::from_iter(lines).join("\n")
}

#[test]
fn only_the_own_server_is_believed_about_dmarc() {
    let report =
        |name: &str, result: &str| format!("Authentication-Results: {name}; dmarc={result}");
    let home = home_with(&[
        &format!("{}|{}", report("mx.example.org", "fail"), report("mx.example.org", "pass")),
        &format!("{}|{}", report("mx.example.org", "pass"), report("mx.example.org", "fail")),
        &report("mx.example.net", "fail"),
    ]);
    let forged = "May be forged: your server says it is not from example.org (DMARC failed)";
    assert_eq!([1, 2, 3].map(|it| warnings(&home, it)), [forged, "", ""]);
    assert!(home.output(&["show", "a:INBOX", "1"]).starts_with("[warning] May be forged"));
    home.open(&["a:INBOX"]).see("Matter 1").press("SPC").see(forged);
    configure(&home, "authserv-ids = ['mx.example.net']");
    assert_eq!([1, 3].map(|it| warnings(&home, it)), ["", forged]);
}

#[test]
fn a_known_name_at_a_new_address_is_pointed_out() {
    let home = home_with(&[
        "From: Bo Lind <bo@example.org>",
        "From: \"LIND, Bo\" <bo@example.net>",
        "From: Bo Lind <bo+boats@example.org>",
        "From: Cy Day <cy@example.net>",
        "From: Cy Day <cy@home.example>",
        "From: Support <help@example.org>",
        "From: Support <help@example.net>",
        "From: \"Bo Lind <bo@example.org>\" <eve@example.net>",
        "From: \"Di@example.org\" <di@example.org>",
    ]);
    configure(
        &home,
        "[[contact]]\nname = 'Cy Day'\naddresses = ['cy@example.org', 'cy@home.example']",
    );
    assert_eq!(
        warnings(&home, 2),
        "New address: you know LIND, Bo as bo@example.org, not bo@example.net"
    );
    assert_eq!(
        warnings(&home, 4),
        "New address: you know Cy Day as cy@example.org, not cy@example.net"
    );
    assert_eq!(
        warnings(&home, 8),
        "New address: the name says bo@example.org, but this is from eve@example.net"
    );
    assert_eq!([1, 3, 5, 6, 7, 9].map(|it| warnings(&home, it)), [""; 6]);
}

#[test]
fn a_stranger_gains_nothing_by_posing_as_a_list() {
    let posing = REWRITTEN.replace("lists.example.org", "example.net");
    let home =
        home_with(&[REWRITTEN, &posing, "From: eve@example.net|X-Original-From: lind@example.org"]);
    configure(&home, "[[contact]]\nname = 'Bo Lind'\naddresses = ['lind@example.org']");
    configure(&home, "[[contact]]\nname = 'Crew'\naddresses = ['crew@lists.example.org']");
    let doubt = "New address: only crew@example.net says that this is from Bo Lind";
    assert_eq!([1, 2].map(|it| warnings(&home, it)), ["", doubt]);
    let shown = home.output(&["show", "a:INBOX", "2"]);
    let lines = "From: Bo Lind via crew <crew@example.net>\nAuthor: Bo Lind <lind@example.org>, says the list\n";
    assert!(shown.contains(lines), "{shown}");
    assert_eq!(home.json(&["show", "a:INBOX", "3"])[0]["from"]["address"], "eve@example.net");
}
