use std::fs::Permissions;
use std::os::unix::fs::PermissionsExt;

use topi_testkit::{Dovecot, Keyring, Screen};

use super::expect;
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
