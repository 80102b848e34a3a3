//! Feeds and archives.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use topi_testkit::web::{Request, Response, Web};
use topi_testkit::{Home, PublicInbox};

use super::expect;
use crate::fixture::{empty_home, message};

fn feed() -> Response {
    let item = "<item><title>One</title><link>one</link></item>";
    let body = format!("<rss version='2.0'><channel><title>T</title>{item}</channel></rss>");
    (200, vec!["ETag: \"1\"".into()], body.into())
}

fn with_header(status: u16, header: &str) -> Response {
    (status, vec![header.into()], Vec::new())
}

/// A server, and a function that gives the paths asked for since its last call.
fn recording(
    answer: impl Fn(&Request) -> Response + Send + Sync + 'static,
) -> (Web, impl Fn() -> String) {
    let asked = Arc::new(Mutex::new(Vec::new()));
    let log = asked.clone();
    let web = Web::start(move |request| {
        let is_topi = request.header("User-Agent").is_some_and(|it| it.starts_with("topi/"));
        log.lock().unwrap().push(request.path.clone());
        if is_topi { answer(request) } else { (403, Vec::new(), Vec::new()) }
    });
    (web, move || std::mem::take(&mut *asked.lock().unwrap()).join(" "))
}

fn home_with_feeds(urls: impl IntoIterator<Item = String>) -> Home {
    let lines = urls.into_iter().zip(1..).map(|(url, number)| format!("f{number} = '{url}'\n"));
    let home = empty_home();
    let server = "[server.feeds]\ntype = 'feed'\n[server.feeds.feeds]\n";
    home.write("config.toml", String::from(server) + &String::from_iter(lines));
    home
}

#[test]
fn a_host_gets_four_requests_at_once_and_the_pause_that_it_asks_for() {
    let (open, most) = (AtomicUsize::new(0), Arc::new(AtomicUsize::new(0)));
    let peak = most.clone();
    let calm = Web::start(move |_| {
        peak.fetch_max(open.fetch_add(1, SeqCst) + 1, SeqCst);
        std::thread::sleep(Duration::from_millis(50));
        open.fetch_sub(1, SeqCst);
        feed()
    });
    let (busy, asked) = recording(|_| with_header(429, "Retry-After: 3600"));
    let urls = |web: &Web| Vec::from_iter((0..12).map(|number| web.url(&number.to_string())));
    let home = home_with_feeds([urls(&calm), urls(&busy)].concat());
    expect(home.command(&["sync"]), 3, &["12 new articles", "is left alone for another 60 min"]);
    assert!((1..=4).contains(&most.load(SeqCst)) && (1..=4).contains(&asked().split(' ').count()));
    expect(home.command(&["sync"]), 3, &["feeds:f24: the server asks for a pause"]);
    assert_eq!(asked(), "");
}

#[test]
fn a_feed_that_has_moved_for_good_is_asked_for_there_and_keeps_its_items() {
    let has_moved = Arc::new(AtomicBool::new(false));
    let state = has_moved.clone();
    let (web, asked) = recording(move |request| match (&*request.path, state.load(SeqCst)) {
        ("/old", true) => with_header(301, "Location: /new/"),
        ("/new/", true) => with_header(302, "Location: /mirror"),
        ("/new/", false) => (404, Vec::new(), Vec::new()),
        _ if request.header("If-None-Match").is_some() => (304, Vec::new(), Vec::new()),
        _ => feed(),
    });
    let home = home_with_feeds([web.url("old")]);
    for (is_moved, wanted) in [
        (false, "/old"),
        (true, "/old /new/ /mirror"),
        (true, "/new/ /mirror"),
        (false, "/new/ /old"),
        (false, "/old"),
    ] {
        has_moved.store(is_moved, SeqCst);
        home.output(&["sync"]);
        assert_eq!(asked(), wanted);
    }
    assert_eq!(home.column(&["list", "feeds:f1"], "subject"), ["One"]);
}

#[test]
fn an_archive_is_searched_through_a_redirect() {
    let (archive, home) = (PublicInbox::start(), empty_home());
    archive.add(&[message(1, &[], "Ann", "Plan", "zebra")]);
    let port = archive.http_port;
    let (web, _) = recording(move |request| {
        with_header(301, &format!("Location: http://127.0.0.1:{port}{}", request.path))
    });
    home.write(
        "config.toml",
        format!("[server.lore]\ntype = 'public-inbox'\nurl = '{}'", web.url("list")),
    );
    for source in ["lore:zebra", "lore:<1@example.org>"] {
        assert_eq!(home.column(&["list", source], "subject"), ["Plan"]);
    }
}
