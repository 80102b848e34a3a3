use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use flate2::Compression;
use flate2::write::GzEncoder;
use topi_testkit::Cyrus;
use topi_testkit::web::Web;

use super::{Account, letter};
use crate::imap::oauth::{Site, token};

#[test]
fn a_bad_reply_fails_only_its_request_and_throttling_is_obeyed() {
    let account = Account::on(Cyrus::start(""));
    let Account { cyrus, front, home } = &account;
    cyrus.append("Old", &[letter(4, "Four")]);

    front.answer(|it| it.forward_replacing("\" Two\"", "\" Two"));
    assert!(account.topi_says("sync", 3).contains("work:INBOX: the server did not give article 2"));
    let subjects = account.topi_says("list --all --line-format %S work:INBOX", 3);
    assert!(subjects.contains("One\n") && subjects.contains("Three\n"), "{subjects}");
    assert_eq!(account.rows("work:Old"), ["1 Four"]);

    // A message that a reply merely leaves out has not gone.
    front.behave();
    let whole = ["1 One", "2 Two", "3 Three"];
    assert_eq!(account.rows("work:INBOX"), whole);
    cyrus.imap(&["SELECT INBOX", "STORE 1:* +FLAGS (soup)"]);
    front.answer(|it| {
        it.forward_replacing("\"list\":[{\"id\":\"M", "\"list\":[],\"x\":[{\"id\":\"M")
    });
    assert!(account.topi_says("sync", 3).contains("it leaves out a message"));
    assert_eq!(home.column(&["--unplugged", "list", "--all", "work:INBOX"], "number").len(), 3);

    let cut_short = b"HTTP/1.1 200 OK\r\n\r\nSubject: One\r\n\r\nThe te";
    front.answer(|it| {
        if it.has("/download/") { (0, Vec::new(), cut_short.into()) } else { it.forward() }
    });
    assert!(account.topi_says("show work:INBOX 1", 1).contains("it is cut short"));

    let mut packer = GzEncoder::new(Vec::new(), Compression::fast());
    packer.write_all(&vec![b' '; (64 << 20) + 1]).unwrap();
    let bomb = packer.finish().unwrap();
    front.answer(move |it| {
        if it.has("Email/set") {
            return (200, vec!["Content-Encoding: gzip".into()], bomb.clone());
        }
        it.forward()
    });
    assert!(account.topi_says("mark ticked -g work:Old 1", 3).contains("over the limit of 64 MiB"));

    let pause = |seconds| (429, vec![format!("Retry-After: {seconds}")], Vec::new());
    front.answer(move |_| pause(600));
    front.take_requests();
    assert!(account.topi_says("sync", 3).contains("asks for a pause of 600 s"));
    assert_eq!(front.take_requests().len(), 1);
    home.open(&[]).see("work throttled until").quit("q");
    let has_paused = AtomicBool::new(false);
    front.answer(move |it| {
        if it.has("Email/set") && !has_paused.swap(true, Ordering::SeqCst) {
            return pause(1);
        }
        it.forward()
    });
    account.topi("sync");
    assert_eq!(cyrus.contents("Old"), ["Four \\Flagged"]);
    assert_eq!(account.rows("work:INBOX"), whole);
}

#[test]
fn the_login_goes_only_where_the_user_has_said() {
    let account = Account::on(Cyrus::start(""));
    let Account { front, home, .. } = &account;
    let saw_login = Arc::new(AtomicBool::new(false));
    let seen = saw_login.clone();
    let elsewhere = Web::start(move |request| {
        seen.fetch_or(request.header("authorization").is_some(), Ordering::SeqCst);
        (200, Vec::new(), letter(1, "Elsewhere").into())
    });
    let other = elsewhere.url("");
    let advice = format!("trusted-origins = [\"{}\"]", other.trim_end_matches('/'));
    let redirect = (302, vec![format!("Location: {other}")], Vec::new());

    let always = redirect.clone();
    front.answer(move |_| always.clone());
    assert!(account.topi_says("sync", 3).contains(&advice));
    front.answer(move |it| if it.has("/download/") { redirect.clone() } else { it.forward() });
    assert!(account.topi("show work:INBOX 1").contains("The text of Elsewhere."));
    let moved = format!("{other}download/");
    front.answer(move |it| it.forward_replacing("/jmap/download/", &moved));
    assert!(account.topi_says("doctor", 1).contains(&advice));
    assert!(account.topi_says("show work:INBOX 2", 1).contains(&advice));
    assert!(!saw_login.load(Ordering::SeqCst));
    account.configure(&advice);
    account.topi("show work:INBOX 2");
    assert!(saw_login.load(Ordering::SeqCst));

    // A server that takes only tokens.
    front.answer(|it| {
        let Some(line) = it.headers.iter_mut().find(|line| line.ends_with(": Bearer pw")) else {
            return (401, vec!["WWW-Authenticate: Bearer".into()], Vec::new());
        };
        *line = "Authorization: Basic YWxpY2U6cHc=".into();
        it.forward()
    });
    account.topi("groups");
    front.behave();
    home.write("config.toml", home.read("config.toml").replace("'pw'", "'wrong'"));
    front.take_requests();
    assert!(account.topi_says("sync", 3).contains("did not accept the user name and password"));
    assert_eq!(front.take_requests().iter().filter(|it| !it.contains("well-known")).count(), 1);

    account.configure_as("work", "http://mail.example.org", "");
    assert!(account.topi_says("sync", 2).contains("must start with https://"));
}

#[test]
fn a_withdrawn_oauth2_token_is_renewed() {
    let account = Account::on(Cyrus::start(""));
    let site = Site::start(|_| token("fresh", 3600, "r"));
    account.configure(&format!("oauth2 = {{ client-id = 'me', token-url = '{}' }}", site.url));
    let withdrawn = r#"{"access":"old","refresh":"r","expires":99999999999}"#;
    account.home.write("data/tokens/work", withdrawn);
    account.front.answer(|it| {
        let Some(line) = it.headers.iter_mut().find(|line| line.ends_with(": Bearer fresh")) else {
            return (401, vec!["WWW-Authenticate: Bearer".into()], Vec::new());
        };
        *line = "Authorization: Basic YWxpY2U6cHc=".into();
        it.forward()
    });
    assert_eq!(account.rows("work:INBOX"), ["1 One", "2 Two", "3 Three"]);
    assert!(account.home.read("data/tokens/work").contains("fresh"));
}
