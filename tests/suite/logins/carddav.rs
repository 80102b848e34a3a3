use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use topi_core::{Client, Paths};
use topi_testkit::web::Web;
use topi_testkit::{Cyrus, Home, Proxy, Radicale};

use super::expect;
use crate::fixture::{CONFIG, empty_home, message};

fn configure(home: &Home, url: &str, password: &str) {
    let login = format!("user = 'alice'\npassword-command = ['echo', '{password}']");
    home.write("config.toml", format!("{CONFIG}[contacts.carddav.home]\nurl = '{url}'\n{login}"));
}

/// Those whom completion offers from the server.
fn people(home: &Home) -> Vec<String> {
    let everyone =
        Client::open(Paths::under(&home.path(""))).unwrap().contacts.address_book().unwrap().0;
    let mut people =
        Vec::from_iter(everyone.iter().map(|it| format!("{} {}", it.name, it.address)));
    people.retain(|person| !person.starts_with("Author"));
    people.sort();
    people
}

#[test]
fn contacts_follow_the_server_and_stay_when_it_fails() {
    let (radicale, home) = (Radicale::start(), empty_home());
    let (url, proxy) = (|port| format!("http://127.0.0.1:{port}"), Proxy::counting(radicale.port));
    home.write("mail/INBOX/cur/1", message(1, &[], "Author", "Lunch", "Soup?"));
    radicale.make_book("friends");
    radicale.make_book("work");
    radicale.put_card("friends/a%40b&c.vcf", "Zoë <Lind> & Co", "author@example.org");
    radicale.put_card("friends/2.vcf", "Bo", "bo@example.org");
    radicale.put_card("work/3.vcf", "Cy", "cy@example.org");
    configure(&home, &url(proxy.port), "pw");
    home.output(&["sync", "--unplugged"]);
    assert_eq!((people(&home).len(), proxy.take_traffic()), (0, (0, 0)));
    home.output(&["sync"]);
    assert_eq!(
        people(&home),
        ["Bo bo@example.org", "Cy cy@example.org", "Zoë <Lind> & Co author@example.org"]
    );
    proxy.take_traffic();
    assert_eq!(home.column(&["search", "contact:zoë"], "subject"), ["Lunch"]);
    assert_eq!(proxy.take_traffic(), (0, 0));
    home.output(&["sync"]);
    // The head and the body of the one request may each count.
    assert!(proxy.take_traffic().0 <= 2);

    radicale.put_card("friends/2.vcf", "Bo Berg", "berg@example.org");
    radicale.request("DELETE", "friends/a%40b&c.vcf", "");
    radicale.request("DELETE", "work/", "");
    expect(
        home.command(&["doctor"]),
        0,
        &["ok      contacts.carddav.home: CardDAV at", "1 contact"],
    );
    let left = ["Bo Berg berg@example.org"];
    assert_eq!(people(&home), left);

    configure(&home, &url(proxy.port), "wrong");
    expect(home.command(&["sync"]), 3, &["contacts.carddav.home: the server did not accept"]);
    assert_eq!(people(&home), left);
    let book = url(radicale.port) + "/alice/friends/";
    configure(&home, &book, "pw");
    assert!(people(&home).is_empty());
    home.output(&["sync"]);
    drop(radicale);
    expect(home.command(&["doctor"]), 1, &["PROBLEM contacts.carddav.home"]);
    assert_eq!(people(&home), left);
}

#[test]
fn the_password_follows_no_redirect_to_a_stranger_and_a_pause_is_kept() {
    let (asked, home) = (Arc::new(AtomicUsize::new(0)), empty_home());
    let count = asked.clone();
    let stranger = Web::start(move |_| {
        count.fetch_add(1, Ordering::SeqCst);
        (429, vec!["Retry-After: 600".into()], Vec::new())
    });
    let location = format!("Location: {}", stranger.url("dav"));
    let site = Web::start(move |request| match &*request.path {
        "/.well-known/carddav" => (301, vec![location.clone()], Vec::new()),
        _ => (405, Vec::new(), Vec::new()),
    });
    home.write("mail/INBOX/cur/1", message(1, &[], "Author", "Lunch", "Soup?"));
    configure(&home, &site.url(""), "pw");
    expect(home.command(&["sync"]), 3, &[&stranger.url("dav"), "has not been given the password"]);
    assert_eq!(asked.load(Ordering::SeqCst), 0);
    configure(&home, &stranger.url("dav"), "pw");
    for _ in 0..2 {
        expect(home.command(&["sync"]), 3, &["asks for a pause"]);
    }
    assert_eq!(asked.load(Ordering::SeqCst), 1);
}

#[test]
fn cyrus_is_found_by_its_well_known_path_with_the_login_of_the_mail_server() {
    let (cyrus, home) = (Cyrus::with_carddav(), empty_home());
    let card = "BEGIN:VCARD\r\nVERSION:3.0\r\nUID:1\r\nFN:Bo\r\nN:Bo;;;;\r\n\
        item1.EMAIL:bo@example.org\r\nEMAIL;TYPE=WORK:desk@example.org\r\nEND:VCARD\r\n";
    let mut other = TcpStream::connect(("127.0.0.1", cyrus.http_port)).unwrap();
    let head = "PUT /dav/addressbooks/user/alice/Default/1.vcf HTTP/1.1\r\nHost: localhost\r\n\
        Authorization: Basic YWxpY2U6cHc=\r\nContent-Type: text/vcard";
    write!(other, "{head}\r\nContent-Length: {}\r\n\r\n{card}", card.len()).unwrap();
    assert_eq!(BufReader::new(other).lines().next().unwrap().unwrap(), "HTTP/1.1 201 Created");
    let config = format!(
        "[server.work]\ntype = 'imap'\nhost = '127.0.0.1'\nport = {}\ntls = 'none'\n\
         user = 'alice'\npassword-command = ['echo', 'pw']\n\
         [contacts.carddav.work]\nurl = 'https://localhost:{}'\nlogin = 'work'\n",
        cyrus.imap_port, cyrus.https_port
    );
    home.write("config.toml", &config);
    expect(home.command(&["sync"]), 3, &["certificate is not trusted"]);
    home.write("config.toml", format!("{config}ca-file = {:?}", cyrus.ca_file()));
    home.output(&["sync"]);
    assert_eq!(people(&home), ["Bo bo@example.org", "Bo desk@example.org"]);
}
