use topi_testkit::smtp::Smtp;
use topi_testkit::{Dovecot, Kerberos, free_port};

use super::{NOTE, expect};
use crate::fixture::empty_home;

#[test]
fn a_ticket_logs_in_to_imap_and_smtp() {
    let (kerberos, relay, port, home) =
        (Kerberos::start(), Smtp::start(), free_port(), empty_home());
    let dovecot = Dovecot::start(&format!(
        "{}protocols = imap submission\nhostname = topi.test\n\
         submission_relay_host = 127.0.0.1\nsubmission_relay_port = {}\n\
         service submission-login {{\n chroot =\n inet_listener submission {{\n  port = {port}\n }}\n}}",
        kerberos.dovecot_settings(),
        relay.port
    ));
    let configure = |user: &str| {
        let shared = format!(
            "host = 'localhost'\nca-file = {:?}\nauth = 'gssapi'\n{user}",
            dovecot.ca_file()
        );
        let imap = format!("[server.work]\ntype = 'imap'\nport = {}\n{shared}", dovecot.tls_port);
        home.write("config.toml", format!("{imap}\n[send]\nport = {port}\n{shared}"));
    };
    let topi = |arguments: &[&str]| kerberos.lend(home.command(arguments));
    home.write("note", NOTE);
    configure("");
    expect(
        topi(&["doctor"]),
        1,
        &["ticket for imap/localhost; run kinit", "ticket for smtp/localhost"],
    );
    let mut without_gsasl = topi(&["sync"]);
    without_gsasl.env("PATH", home.path(""));
    expect(without_gsasl, 3, &["cannot run gsasl"]);

    kerberos.kinit();
    for (user, number) in [("", 1), ("user = 'alice'", 2)] {
        configure(user);
        expect(topi(&["groups"]), 0, &["work:INBOX"]);
        expect(topi(&["send", "note"]), 0, &["Sent to bo@example.org"]);
        assert!(relay.message(number).text.ends_with(NOTE));
    }
    configure("user = 'bob'");
    expect(topi(&["doctor"]), 1, &["did not accept the Kerberos ticket", "refused the login: 535"]);
}
