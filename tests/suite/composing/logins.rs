//! The rarer ways in to an SMTP server.

use topi_testkit::{Dovecot, Proxy};

use super::{Desk, check};
use crate::imap::oauth::{Site, token};

const NOTE: &str = "From: ann@example.org\nTo: bo@example.org\nSubject: Note\n\nText\n";
const PASSWORD: &str = "user = 'alice'\npassword-command = ['echo', 'pw']\n";

fn at(port: u16) -> String {
    format!("host = '127.0.0.1'\nport = {port}\ntls = 'none'\n")
}

/// What `topi send` prints with these settings under `[send]`.
fn send(desk: &Desk, settings: &str) -> String {
    desk.home.write("config.toml", format!("[send]\n{settings}"));
    let ran = desk.pipe(&["send"], NOTE);
    ran.stdout + &ran.stderr
}

#[test]
fn dovecot_takes_every_mechanism() {
    let desk = Desk::new("");
    let (_dovecot, port) = Dovecot::with_submission(desk.smtp.port);
    let proxy = Proxy::before(port);
    for (auth, number) in ["PLAIN", "LOGIN", "CRAM-MD5", "XOAUTH2", "OAUTHBEARER"].iter().zip(1..) {
        let settings = format!("{}{PASSWORD}auth = '{auth}'", at(proxy.port));
        check(&send(&desk, &settings.replace("'pw'", "'no'")), &["refused the login: 535"]);
        check(&send(&desk, &settings), &["Sent to"]);
        check(&proxy.take_commands(), &[&format!("AUTH {auth}")]);
        assert!(desk.smtp.message(number).text.ends_with(NOTE));
    }
    let long = format!("{}{}", at(proxy.port), PASSWORD.replace("pw", &"x".repeat(400)));
    check(&send(&desk, &long), &["refused the login: 535"]);
    check(&proxy.take_commands(), &["AUTH PLAIN", "!AUTH PLAIN A"]);
}

#[test]
fn login_gets_a_token_for_sending() {
    let desk = Desk::new("");
    let site = Site::start(|request| {
        match request.get("device_code") {
        Some(_) => token("token", 3600, "r"),
        None => (200, r#"{"device_code":"d","user_code":"AB","verification_uri":"https://example.org/go","expires_in":60,"interval":1}"#.into()),
    }
    });
    let settings = format!(
        "host = 'localhost'\nport = {}\nca-file = {:?}\nuser = 'alice'\n\
         oauth2 = {{ client-id = 'me', device-url = '{url}', token-url = '{url}' }}",
        desk.smtp.submission_port,
        desk.smtp.folder.path("ca.pem"),
        url = site.url
    );
    check(&send(&desk, &settings), &["run topi login send"]);
    check(&desk.home.run(&["login", "send", "--device"]).stdout, &["Logged in: SMTP"]);
    check(&send(&desk, &settings), &["Sent to"]);
    assert_eq!(desk.smtp.count(), 1);
}

#[test]
fn a_tunnel_and_pop_before_smtp() {
    let desk = Desk::new("");
    let script = format!("exec 3<>/dev/tcp/127.0.0.1/{}\ncat <&3 &\nexec cat >&3", desk.smtp.port);
    desk.home.write("tunnel", script);
    check(&send(&desk, "tunnel = ['bash', 'tunnel']"), &["Sent to"]);
    assert!(desk.smtp.message(1).text.ends_with(NOTE));

    let (_dovecot, ports) = Dovecot::with_pop_and_sieve();
    let proxy = Proxy::before(ports.pop);
    let settings = format!(
        "{}pop-before-smtp = true\n[source.far]\ntype = 'pop'\n{}{PASSWORD}",
        at(desk.smtp.port),
        at(proxy.port)
    );
    check(&send(&desk, &settings.replace("'pw'", "'no'")), &["did not accept the user name"]);
    check(&send(&desk, &settings), &["Sent to"]);
    check(&proxy.take_commands(), &["QUIT", "!LIST", "!UIDL"]);
    assert_eq!(desk.smtp.count(), 2);
}
