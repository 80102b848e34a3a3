use std::io::Write;
use std::os::unix::fs::MetadataExt;
use std::process::Stdio;

use topi_testkit::{Dovecot, Proxy, Ran, Verdict, eventually, free_port};

use super::{Account, server};

#[test]
fn every_route_and_mechanism_reaches_the_mail() {
    let account = Account::new();
    let Dovecot { port, tls_port, folder, .. } = &account.dovecot;
    let trusted = format!("host = '127.0.0.1'\nca-file = {:?}", account.dovecot.ca_file());
    let mut routes = vec![
        format!("{trusted}\nport = {tls_port}"),
        format!("{trusted}\nport = {port}\ntls = 'starttls'"),
    ];
    routes.extend(
        ["login", "plain", "cram-md5", "xoauth2", "oauthbearer"]
            .map(|auth| format!("{trusted}\nport = {tls_port}\nauth = '{auth}'")),
    );
    let dir = folder.path("").display().to_string();
    folder.write("pre.conf", format!("mail_location = maildir:{dir}home/alice/Maildir\nbase_dir = {dir}run\nssl = no\nfirst_valid_uid = 1\nstats_writer_socket_path =\n"));
    let owner = folder.path("home").metadata().unwrap();
    let (uid, gid) = (owner.uid(), owner.gid());
    routes.push(format!("tunnel = ['env', 'USER=alice', 'HOME={dir}home/alice', '/usr/lib/dovecot/imap', '-c', '{dir}pre.conf', '-o', 'mail_uid={uid}', '-o', 'mail_gid={gid}']"));
    for route in routes {
        account.home.write("config.toml", server(&route));
        assert!(account.topi("show work:INBOX 3").contains("The text of Three."), "{route}");
    }
}

#[test]
fn compression_shrinks_what_is_sent_and_may_be_refused() {
    let Account { home, dovecot, proxy } = Account::new();
    let text = super::letter(4, "Long") + &"The same line again and again.\n".repeat(10_000);
    dovecot.append("INBOX", std::slice::from_ref(&text));
    let bytes_down = |proxy: &Proxy| {
        let route = format!("host = '127.0.0.1'\nport = {}\ntls = 'none'", proxy.port);
        home.write("config.toml", server(&route));
        assert_eq!(home.output(&["show", "INBOX", "4", "--raw"]).replace('\r', ""), text);
        proxy.take_traffic().1
    };
    assert!(bytes_down(&Proxy::counting(dovecot.port)) < text.len() / 10);
    proxy.once("COMPRESS", Verdict::Answer("TAG NO Not today".into()));
    assert!(bytes_down(&proxy) > text.len());
}

#[test]
fn each_failure_has_its_own_plain_message() {
    let account = Account::new();
    let Dovecot { port, tls_port, .. } = &account.dovecot;
    let at = |port: &u16, more: &str| server(&format!("host = '127.0.0.1'\nport = {port}\n{more}"));
    let clear = at(port, "tls = 'none'");
    account.proxy.rewrite("STARTTLS", "");
    for (config, message) in [
        (clear.replace("'pw'", "'hunter2'"), "did not accept the user name and password"),
        (clear.replace("'echo'", "'false'"), "the password command gave no password"),
        (clear.replace("password-command", "#"), "there is no password for alice on 127.0.0.1"),
        (at(&free_port(), ""), "refused the connection"),
        (at(tls_port, ""), "certificate is not trusted: no known authority has signed it"),
        (
            at(tls_port, &format!("fingerprint = '{}'", "0".repeat(64))),
            "not the one whose fingerprint is set",
        ),
        (at(tls_port, "ca-file = 'missing.pem'"), "cannot use the ca-file"),
        (at(port, ""), "TLS failed"),
        (at(&account.proxy.port, "tls = 'starttls'"), "will not go on in clear text"),
        (server("tunnel = ['ls', 'no-such-file']"), "the tunnel said: ls: cannot access"),
    ] {
        account.home.write("config.toml", &config);
        let said = account.topi_says("sync", 3);
        assert!(
            said.starts_with("topi: work: ") && said.contains(message) && !said.contains("hunter2"),
            "{said}"
        );
        let doctor = account.home.run(&["doctor"]);
        assert!(
            doctor.status == 1
                && doctor.stdout.contains("PROBLEM server work: ")
                && doctor.stdout.contains(message),
            "{doctor:?}"
        );
    }
    assert_eq!(account.proxy.take_commands(), "");

    account.home.write("config.toml", at(tls_port, ""));
    let said = account.topi_says("sync", 3);
    account.home.write(
        "config.toml",
        at(tls_port, said[said.find("fingerprint = ").unwrap()..].lines().next().unwrap()),
    );
    assert!(account.topi("doctor").contains("ok      server work: imap at 127.0.0.1"));
}

#[test]
fn passwords_come_from_authinfo_netrc_gpg_or_a_prompt() {
    let account = Account::new();
    let home = &account.home;
    home.write(
        "config.toml",
        home.read("config.toml").replace("password-command", "#").replace("user =", "#"),
    );
    let entry = format!(
        "machine 127.0.0.1 port 25 login x password y\r\nmachine 127.0.0.1 login alice password \"pw\" port {}\r\n",
        account.proxy.port
    );
    for name in [".netrc", ".authinfo"] {
        home.write(name, format!("\u{feff}{entry}"));
        assert_eq!(account.subjects("INBOX").len(), 3);
        std::fs::rename(home.path(name), home.path("plain")).unwrap();
    }
    for words in [
        "--batch --passphrase= --quick-gen-key alice@example.org future-default default never",
        "--batch --no-auto-key-locate -r alice@example.org -o .authinfo.gpg -e plain",
    ] {
        assert_eq!(Ran::of(home.other_command("gpg", &[]).args(words.split(' '))).status, 0);
    }
    let listed = home.run(&["list", "INBOX"]);
    Ran::of(&mut home.other_command("gpgconf", &["--kill", "gpg-agent"]));
    assert_eq!((listed.status, listed.stdout.lines().count()), (0, 3));

    std::fs::remove_file(home.path(".authinfo.gpg")).unwrap();
    home.write(".netrc", "default login alice");
    home.open(&["sync"]).see("Password for alice on 127.0.0.1:").press("pw RET").see("2 groups");
    let mut screen = home.open(&[]);
    screen
        .see("Password for alice on 127.0.0.1:")
        .press("bad")
        .see(": •••")
        .press("RET")
        .see("did not accept")
        .see("work denied");
    screen
        .press("g")
        .see("Password for")
        .press("pw RET")
        .see("No new mail")
        .see_no("denied")
        .quit("q");
}

#[test]
fn progress_is_not_drawn_over_the_question_for_a_password() {
    let account = Account::new();
    let asking = account.home.read("config.toml").replace("password-command", "#");
    // This server reports progress late enough for a bar, while the other one asks.
    let slow = account
        .home
        .read("config.toml")
        .replace("server.work", "server.slow")
        .replace("['echo', 'pw']", "['sh', '-c', 'sleep 0.3; echo pw']");
    account.home.write("config.toml", asking + &slow);
    let mut screen = account.home.open(&["sync"]);
    screen.see("Password for alice");
    let mut commands = String::new();
    eventually("the other server logs in", || {
        commands += &account.proxy.take_commands();
        commands.contains("LIST")
    });
    screen.press("pw RET").see("4 groups");
    let text = screen.text();
    assert_eq!(text.lines().next().map(str::trim_end), Some("Password for alice on 127.0.0.1:"));
    assert!(!text.contains('%'), "{text}");
}

#[test]
fn init_finds_the_settings_tries_them_and_writes_the_file() {
    let account = Account::new();
    let home = &account.home;
    std::fs::remove_file(home.path("config.toml")).unwrap();
    let port = account.dovecot.tls_port;
    let site = super::oauth::Site::start(move |_| {
        let server = format!(
            "<hostname>127.0.0.1</hostname><port>{port}</port><socketType>SSL</socketType><username>%EMAILLOCALPART%</username>"
        );
        (
            200,
            format!(
                "<clientConfig><emailProvider><incomingServer type='imap'>{server}</incomingServer></emailProvider></clientConfig>"
            ),
        )
    });
    let init = |arguments: &[&str], answers: &str| {
        let mut child = home
            .command(arguments)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        child.stdin.take().unwrap().write_all(answers.as_bytes()).unwrap();
        let output = child.wait_with_output().unwrap();
        (output.status.success(), String::from_utf8(output.stderr).unwrap())
    };
    let (is_done, said) = init(
        &["init", "--autoconfig", &site.url],
        "alice@example.org\nAlice \"A\"\n\n\necho wrong\nyes\n",
    );
    assert!(
        !is_done
            && said.contains("did not accept the user name")
            && !home.path("config.toml").exists(),
        "{said}"
    );
    let (is_done, said) = init(
        &["init", "--autoconfig", &site.url],
        "alice@example.org\nAlice \"A\"\n\n\necho pw\nyes\n\n",
    );
    assert!(
        is_done && said.contains("Its fingerprint is sha256:") && said.contains("It works"),
        "{said}"
    );
    assert_eq!(account.topi("sync"), "2 groups, 0 new articles, 3 fetched, 3 indexed\n");

    home.write("old/cur/1", super::letter(9, "Old"));
    assert!(init(&["init", "--manual"], "old\nexample\nmy mail\n").0);
    assert_eq!(
        home.column(&["groups"], "group"),
        ["example:INBOX", "example:Archive", "my mail:INBOX"]
    );
}

#[test]
fn without_a_ca_file_the_system_s_roots_decide() {
    let Account { home, dovecot, .. } = &Account::new();
    home.write("config.toml", server(&format!("host = '127.0.0.1'\nport = {}", dovecot.tls_port)));
    assert!(home.run(&["groups"]).stderr.contains("certificate is not trusted"));
    let ran =
        topi_testkit::Ran::of(home.command(&["groups"]).env("SSL_CERT_FILE", dovecot.ca_file()));
    assert!(ran.status == 0 && ran.stdout.contains("work:INBOX"), "{ran:?}");
}
