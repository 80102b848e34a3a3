use std::fs::Permissions;
use std::os::unix::fs::PermissionsExt;

use topi_testkit::smtp::Smtp;
use topi_testkit::{Dovecot, Keyring, Screen};

use super::{NOTE, expect};
use crate::fixture::empty_home;

const NEW_PASSWORD: &str = "Küche-9$'x";

#[test]
fn a_password_is_typed_once_and_kept_only_if_it_is_right() {
    let (keyring, dovecot, home) = (Keyring::start(), Dovecot::start(""), empty_home());
    let port = dovecot.port.to_string();
    let server =
        format!("type = 'imap'\nhost = '127.0.0.1'\nport = {port}\ntls = 'none'\nuser = 'alice'");
    home.write("config.toml", format!("[server.work]\n{server}\nkeyring = true"));
    // This notes what other users could see of secret-tool.
    home.write(
        "bin/secret-tool",
        "#!/bin/sh\necho \"$@\" >> ~/seen\nexec /usr/bin/secret-tool \"$@\"",
    );
    std::fs::set_permissions(home.path("bin/secret-tool"), Permissions::from_mode(0o755)).unwrap();
    let topi = |arguments: &[&str]| {
        let mut command = keyring.lend(home.command(arguments));
        command.env("PATH", home.path("bin"));
        command
    };
    let open = |arguments: &[&str]| Screen::start(&topi(arguments), 200, 24);
    let kept = || keyring.secret_tool(&["lookup", "application", "topi", "port", &port]).stdout;
    let question = "Password for alice on 127.0.0.1:";

    expect(topi(&["sync"]), 3, &["has no password for alice on 127.0.0.1; topi login"]);
    open(&["sync"]).see(question).press("wrong RET").see("did not accept");
    assert_eq!(kept(), "");
    let mut reader = open(&[]);
    reader.see(question).press("pw RET").see("work:INBOX").quit("q");
    assert_eq!(kept(), "pw");
    expect(topi(&["doctor"]), 0, &["ok      server work"]);
    expect(home.command(&["sync"]), 3, &["cannot get the password from the keyring"]);

    dovecot.folder.write("passwd", format!("alice:{{PLAIN}}{NEW_PASSWORD}\n"));
    dovecot.doveadm(&["reload"]);
    expect(topi(&["sync"]), 3, &["topi login puts a new one in the keyring"]);
    open(&["login", "work"]).see(question).press("wrong RET").see("did not accept");
    assert_eq!(kept(), "pw");
    open(&["login", "work"]).see(question).press(NEW_PASSWORD).press("RET").see("Logged in: imap");
    expect(topi(&["sync"]), 0, &[]);
    assert_eq!(kept(), NEW_PASSWORD);
    let seen = home.read("seen");
    assert!(seen.contains("store") && !seen.contains("che-9"), "{seen}");
}

#[test]
fn init_offers_the_keyring_and_nobody_is_asked_again() {
    let (keyring, dovecot, smtp) = (Keyring::start(), Dovecot::start(""), Smtp::start());
    let home = empty_home();
    let mut screen = Screen::start(&keyring.lend(home.command(&["init", "--manual"])), 160, 80);
    screen.see("Your mail address").press("ann@example.org RET Ann RET RET");
    screen.press(&format!("localhost RET {} RET RET alice RET", dovecot.tls_port));
    screen.see("Keep the password in your desktop's keyring? [yes]").press("RET");
    screen.see("do you trust it?").press("yes RET").see("Password for alice on localhost:");
    screen.press("pw RET").see("Hold it?").press("no RET").see("Set up sending too?");
    screen.press(&format!("RET RET 127.0.0.1 RET {} RET RET RET", smtp.tls_port));
    screen.see("Log in as on example?").press("no RET RET yes RET");
    screen.see("Password for alice on 127.0.0.1:").press("pw RET").see("It works: SMTP");
    assert!(screen.press("RET").wait_for_exit());
    let config = home.read("config.toml");
    assert!(config.matches("keyring = true").count() == 2 && !config.contains("pw"), "{config}");
    home.write("note", NOTE);
    expect(keyring.lend(home.command(&["groups"])), 0, &["example:INBOX"]);
    expect(keyring.lend(home.command(&["send", "note"])), 0, &["Sent to bo@example.org"]);
}
