//! The server imitates Postfix's rules.

use std::fs::Permissions;
use std::os::unix::fs::PermissionsExt;

use topi_testkit::Home;
use topi_testkit::smtp::{Rule, Smtp};

use super::{NOTE, expect};
use crate::fixture::empty_home;
use crate::imap::oauth::{Site, token};

fn home_for(smtp: &Smtp, more: &str) -> Home {
    let (home, port, ca_file) = (empty_home(), smtp.tls_port, smtp.folder.path("ca.pem"));
    let send =
        format!("host = 'localhost'\nport = {port}\ntls = 'implicit'\nca-file = {ca_file:?}");
    home.write(
        "config.toml",
        format!("[identity]\naddress = 'ann@example.org'\n[send]\n{send}\n{more}"),
    );
    home.write("note", NOTE);
    home
}

#[test]
fn a_refusal_at_rcpt_brings_a_login_and_another_name_and_doctor_sees_it() {
    let smtp = Smtp::start();
    let home = home_for(&smtp, "");
    let (doctor, send) = (|| home.command(&["doctor"]), || home.command(&["send", "note"]));
    smtp.add_rule(Rule::RelaysAfterLogin);
    expect(doctor(), 1, &["PROBLEM send", "554 5.7.1", "set user, or add it to ~/.authinfo"]);
    expect(send(), 1, &["Relay access denied", "~/.authinfo"]);

    home.write(".authinfo", "machine localhost login alice password pw");
    std::fs::set_permissions(home.path(".authinfo"), Permissions::from_mode(0o600)).unwrap();
    smtp.add_rule(Rule::WantsDomainInEhlo);
    expect(doctor(), 0, &["ok      send", "logged in"]);
    assert_eq!(smtp.count(), 0);
    expect(send(), 0, &["Sent to bo@example.org"]);
    assert_eq!((smtp.count(), &*smtp.message(1).envelope), (1, "ann@example.org bo@example.org"));

    home.write("config.toml", home.read("config.toml").replace("ann@", "stranger@"));
    expect(doctor(), 1, &["PROBLEM send", "Sender address rejected: not owned by user"]);
    home.write("config.toml", "[send]\ncommand = ['no-such-sendmail']");
    expect(doctor(), 1, &["PROBLEM send: there is no program no-such-sendmail"]);
}

#[test]
fn too_many_recipients_get_the_message_in_parts_and_nobody_twice() {
    let smtp = Smtp::start();
    let home = home_for(&smtp, "");
    smtp.add_rule(Rule::TakesTwoRecipients);
    let send = |last: &str| {
        let to = ["a", "b", "c", "d", last].map(|name| format!("{name}@example.org")).join(", ");
        home.write("note", NOTE.replace("bo@example.org", &to));
        home.command(&["send", "note"])
    };
    expect(send("nobody"), 1, &["refused nobody@example.org"]);
    assert_eq!(smtp.count(), 0);
    // The server puts off a message to this one at its very end.
    smtp.add_rule(Rule::PutsOffLate);
    expect(send("late"), 0, &["Queued"]);
    assert_eq!(smtp.count(), 2);
    smtp.remove_rule(Rule::PutsOffLate);
    home.output(&["sync"]);
    let envelopes = [1, 2, 3].map(|it| smtp.message(it).envelope.replace("@example.org", ""));
    assert_eq!(
        (envelopes, smtp.count()),
        (["ann a b", "ann c d", "ann late"].map(String::from), 3)
    );
    assert_eq!(smtp.message(1).text, smtp.message(3).text);
}

#[test]
fn mail_waits_out_an_outage_of_the_oauth2_provider() {
    let mut outage = Some((400, r#"{"error":"temporarily_unavailable"}"#.to_owned()));
    let site = Site::start(move |_| outage.take().unwrap_or_else(|| token("token", 3600, "r")));
    let smtp = Smtp::start();
    let oauth2 =
        format!("user = 'alice'\noauth2 = {{ client-id = 'me', token-url = '{}' }}", site.url);
    let home = home_for(&smtp, &oauth2);
    home.write("data/tokens/%3Asend", r#"{"access":"old","refresh":"r","expires":1}"#);
    expect(home.command(&["send", "note"]), 0, &["Queued", "temporarily_unavailable"]);
    home.output(&["sync"]);
    assert_eq!(smtp.count(), 1);
}

#[test]
fn the_queue_goes_with_one_login_and_a_wrong_password_is_tried_once() {
    let smtp = Smtp::start();
    let home = home_for(&smtp, "user = 'alice'\npassword-command = ['cat', 'password']");
    let queue = |names: [&str; 3], password: &str| {
        home.write("password", password);
        for name in names {
            home.write("note", NOTE.replace("bo@", &format!("{name}@")));
            expect(home.command(&["--unplugged", "send", "note"]), 0, &["Queued"]);
        }
        home.run(&["sync"]);
        (smtp.count(), smtp.folder.read("logins").lines().count())
    };
    assert_eq!(queue(["a", "nobody", "c"], "pw"), (2, 1));
    assert_eq!(queue(["d", "e", "f"], "wrong"), (2, 2));
}
