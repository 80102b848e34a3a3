//! Feeds, and threads from a public-inbox archive.

use std::sync::{Arc, Barrier, Mutex};

use topi_testkit::web::Web;
use topi_testkit::{PublicInbox, eventually, free_port};

use super::{complaint, home_with, listing, rss};
use crate::fixture::{marks, message};

const ATOM: &[u8] = b"<?xml version='1.0' encoding='ISO-8859-1'?>\n<feed xmlns='http://www.w3.org/2005/Atom'>\
    <title>Kitchen</title><author><name>Lee, Ann</name><email>ann@example.org</email></author>\
    <entry><id>a</id><title type='html'>&lt;b&gt;K\xfcche&lt;/b&gt;&#10;Bcc: x</title><updated>2024-03-05T09:07:00Z</updated>\
    <link href='/one'/><link rel='enclosure' href='/one.mp3'/><content type='html'>&lt;p&gt;Soup&lt;/p&gt;</content></entry></feed>";
const JSON: &str =
    "\u{feff}{\"version\": \"https://jsonfeed.org/version/1.1\", \"title\": \"Notes\",
    \"items\": [{\"id\": \"1\", \"content_text\": \"Just a few <words>\"}]}";

fn feeds(web: &Web, paths: &[&str]) -> String {
    let lines: String =
        paths.iter().map(|path| format!("{path} = '{}'\n", web.url(path))).collect();
    format!("[server.feeds]\ntype = 'feed'\n[server.feeds.feeds]\n{lines}")
}

#[test]
fn atom_and_json_items_become_articles() {
    let web = Web::start(|request| match &*request.path {
        "/atom" => (200, Vec::new(), ATOM.into()),
        "/moved" => (301, vec!["Location: /json".into()], Vec::new()),
        _ => (200, Vec::new(), JSON.into()),
    });
    let home = home_with(&feeds(&web, &["atom", "moved"]));
    let item = &home.json(&["show", "feeds:atom", "1"])[0];
    assert_eq!(
        (&item["subject"], &item["date"]),
        (&"Küche Bcc: x".into(), &"2024-03-05T09:07:00Z".into())
    );
    assert_eq!(
        item["from"],
        serde_json::json!({ "name": "Lee, Ann", "address": "ann@example.org" })
    );
    let links = format!("Soup\n\nLink: {}\nEnclosure: {}", web.url("one"), web.url("one.mp3"));
    assert_eq!(item["text"].as_str().unwrap().trim(), links);
    assert_eq!(listing(&home, "feeds:moved"), ["1 Just a few <words>"]);
}

#[test]
fn requests_are_conditional_and_items_outlive_the_feed() {
    let state = Arc::new(Mutex::new((vec![(1, "One"), (2, "Two")], Vec::new())));
    let shared = state.clone();
    let web = Web::start(move |request| {
        let (items, asked) = &mut *shared.lock().unwrap();
        let tag = format!("\"{}\"", items[1].0);
        asked.push(
            [request.header("If-None-Match"), request.header("If-Modified-Since")]
                .map(|it| it.is_some()),
        );
        let headers =
            vec![format!("ETag: {tag}"), "Last-Modified: Tue, 05 Mar 2024 09:07:00 GMT".into()];
        if request.header("If-None-Match") == Some(&tag) {
            (304, headers, Vec::new())
        } else {
            (200, headers, rss(items).into())
        }
    });
    let revised =
        format!("[server.all]\ntype = 'feed'\nrevisions = true\nurl = '{}'", web.url("a"));
    let home = home_with(&(feeds(&web, &["a"]) + &revised));
    home.output(&["sync"]);
    home.output(&["sync"]);
    home.output(&["sync", "--unplugged"]);
    assert_eq!(state.lock().unwrap().1, [[false; 2], [false; 2], [true; 2], [true; 2]]);
    state.lock().unwrap().0 = vec![(2, "Two, mended"), (3, "Three")];
    home.output(&["sync"]);
    assert_eq!(listing(&home, "feeds:a"), ["1 One", "2 Two", "3 Three"]);
    assert_eq!(home.column(&["list", "all:INBOX"], "depth"), ["0", "0", "1", "0"]);
}

#[test]
fn feeds_are_fetched_together_and_a_bad_or_silent_one_holds_up_no_other() {
    let (together, silence) = (Barrier::new(3), Arc::new(Barrier::new(2)));
    let broken = silence.clone();
    let web = Web::start(move |request| {
        let feed = rss(&[(1, "One"), (2, "Two")]);
        let (status, body) = match &*request.path {
            "/cut" => (200, &feed[..feed.len() - 60]),
            "/crossed" => (200, "<rss version='2.0'>\n<channel>\n<item></channel></item></rss>"),
            "/deep" => (200, &*"<rss>".repeat(100_000)),
            "/page" => (200, "<html><body>Log in</body></html>"),
            "/silent" => (broken.wait(), (500, "")).1,
            _ => (together.wait(), (200, &*feed)).1,
        };
        (status, Vec::new(), body.into())
    });
    let dead = format!("dead = 'http://127.0.0.1:{}/secret'", free_port());
    let home = home_with(
        &(feeds(&web, &["silent", "cut", "crossed", "deep", "page", "x", "y", "z"]) + &dead),
    );
    let said = std::thread::scope(|scope| {
        let sync = scope.spawn(|| complaint(&home, &["sync"], 3));
        eventually("the sound feeds", || {
            home.column(&["groups"], "total").iter().filter(|it| *it == "2").count() == 4
        });
        silence.wait();
        sync.join().unwrap()
    });
    for reason in [
        "feeds:cut: the feed is cut short at line",
        "feeds:crossed: the feed is malformed",
        "at line 3",
        "feeds:deep: the feed nests deeper than the limit of 200",
        "feeds:page: this is no RSS, Atom or JSON feed",
        "feeds:silent: cannot fetch the feed: the server answers 500",
        "feeds:dead: cannot fetch the feed",
    ] {
        assert!(said.contains(reason) && !said.contains("secret"), "{reason}: {said}");
    }
}

#[test]
fn feeds_are_added_renamed_deleted_and_exchanged_as_opml() {
    let web = Web::start(|_| (200, Vec::new(), rss(&[(1, "One")]).into()));
    let home = home_with("# mine");
    assert_eq!(home.column(&["feed", "add", &web.url("a")], "group"), ["feeds:Daily"]);
    assert!(
        complaint(&home, &["feed", "add", &web.url("a")], 2).contains("is feeds:Daily already")
    );
    let outline = |title: &str, path: &str| {
        format!("<outline text=\"{title}\" xmlUrl=\"{}\"/>\n", web.url(path))
    };
    let outlines =
        [outline("Known", "a"), outline("Daily", "b?x=1&y=2"), outline("R&amp;D / 日本", "c")]
            .concat();
    let opml = format!(
        "\u{feff}<opml><body><outline text=\"Folder\">\r\n{outlines}</outline></body></opml>"
    );
    home.write("cut.opml", &opml[..opml.len() - 20]);
    home.write("in.opml", opml);
    let before = home.read("config.toml");
    assert!(complaint(&home, &["feed", "import", "cut.opml"], 1).contains("cut.opml is"));
    assert_eq!(home.read("config.toml"), before);
    assert_eq!(
        home.column(&["feed", "import", "in.opml"], "group"),
        ["feeds:Daily (2)", "feeds:R&D / 日本"]
    );

    home.output(&["mark", "ticked", "-g", "feeds:R&D / 日本", "1"]);
    home.output(&["folder", "rename", "feeds:R&D / 日本", "<Lab>"]);
    home.output(&["folder", "delete", "--force", "feeds:Daily"]);
    home.output(&["sync"]);
    assert_eq!(marks(&home, "feeds:<Lab>"), ["ticked"]);
    let other = home_with("");
    other.write("out.opml", home.output(&["export", "opml"]));
    assert_eq!(other.json(&["feed", "import", "out.opml"]), home.json(&["feed", "list"]));
    assert_eq!(other.column(&["feed", "list"], "url"), [web.url("c"), web.url("b?x=1&y=2")]);
    assert!(home.read("config.toml").contains("# mine"));
}

#[test]
fn a_thread_opens_from_its_url_or_message_id_and_a_search_from_its_query() {
    let archive = PublicInbox::start();
    archive.add(&[
        message(1, &[], "Ann", "Plan", "text\n\nFrom here on"),
        message(2, &[1], "Bo", "Re: Plan", "zebra"),
        message(3, &[], "Cy", "Other", "zebra"),
    ]);
    let url = format!("http://127.0.0.1:{}/list", archive.http_port);
    let home = home_with(&format!("[server.lore]\ntype = 'public-inbox'\nurl = '{url}'"));
    home.output(&["mark", "read", "-g", &format!("{url}/2@example.org/T/#u"), "1"]);
    for source in
        [&format!("{url}/2%40example.org/raw"), "lore:<2@example.org>", "lore:2@example.org"]
    {
        assert_eq!(marks(&home, source), ["read", ""]);
    }
    assert!(home.output(&["show", "lore:<1@example.org>", "1"]).ends_with("\nFrom here on\n"));
    assert_eq!(listing(&home, "lore:zebra"), ["1 Re: Plan", "2 Other"]);
    assert!(
        complaint(&home, &["list", "lore:<9@example.org>"], 1)
            .contains("has no message <9@example.org>")
    );
    assert!(complaint(&home, &["list", &url], 2).contains("should be like"));

    let mut screen = home.open(&[]);
    screen.see("mail:dev").press("G w 3@example.org RET").see("Subject: Other").press("q");
    screen.see("mail:dev").press("C-u G w zebra RET s RET").see("Made lore:zebras");
    screen.press("g").see("2 lore:zebras").quit("q");
}

#[test]
fn items_that_share_a_link_and_title_are_told_apart_by_their_dates() {
    let home = home_with("[server.ci]\ntype = 'feed'\npath = 'builds.rss'");
    let publish = |reports: &[(u32, &str)]| {
        let item = |(day, text): &(u32, &str)| {
            format!(
                "<item><title>Build</title><link>https://example.org/ci</link>\
                 <pubDate>{day} Mar 2024 12:00:00 GMT</pubDate><description>{text}</description></item>"
            )
        };
        let items: String = reports.iter().map(item).collect();
        home.write(
            "builds.rss",
            format!("<rss version='2.0'><channel><title>CI</title>{items}</channel></rss>"),
        );
        home.output(&["sync"]);
        listing(&home, "ci:INBOX").len()
    };
    assert_eq!(publish(&[(2, "Passed"), (1, "Failed")]), 2);
    assert_eq!(publish(&[(3, "Timed out"), (2, "Passed, mended")]), 3);
}

#[test]
fn a_search_of_an_archive_says_when_it_has_left_hits_out() {
    let scratch = home_with("");
    let hit = |id| format!("From x\nSubject: {id}\nMessage-ID: <{id}@example.org>\n\ntext\n\n");
    scratch.write("hits", (0..1000).map(hit).collect::<String>());
    assert!(scratch.other_command("gzip", &["hits"]).status().unwrap().success());
    let packed = std::fs::read(scratch.path("hits.gz")).unwrap();
    let web = Web::start(move |_| (200, Vec::new(), packed.clone()));
    let url = web.url("list");
    let home = home_with(&format!(
        "[server.lore]\ntype = 'public-inbox'\nurl = '{url}'\nsearches.all = 'text'"
    ));
    for arguments in [&["sync"][..], &["list", "lore:text"]] {
        assert!(complaint(&home, arguments, 3).contains("only the newest 999 hits"));
    }
    home.output(&["sync"]);
}

#[test]
fn loose_feeds_give_their_items() {
    let rss = |items: &str| {
        format!("<rss version='2.0'><channel><title>Pond</title>{items}</channel></rss>")
    };
    let days = |item: &str| {
        let dated = |day| {
            format!(
                "<item>{}<pubDate>{day} Mar 2024 10:00:00 GMT</pubDate></item>",
                item.replace('#', day)
            )
        };
        rss(&["4", "5", "6"].map(dated).concat())
    };
    let frogs = |rest: &str| rss(&format!("<item><title>Frogs</title>{rest}</item>"));
    let page = "https://pond.example.org/frogs";
    let cases: [(&str, String, &[&str], &[&str]); 9] = [
        (
            "relative",
            frogs(
                "<link>https://pond.example.org/2024/frogs/</link><description>&lt;a href=\"../newts/\"&gt;Newts&lt;/a&gt; and &lt;a href=\"/toads\"&gt;toads&lt;/a&gt;</description>",
            ),
            &["Frogs"],
            &["https://pond.example.org/2024/newts/", "https://pond.example.org/toads"],
        ),
        (
            "bare-amp",
            rss(&format!(
                "<item><title>Second</title></item><item><title>Q&A night</title><link>{page}?a&b</link></item>"
            )),
            &["Q&A night", "Second"],
            &["Link: https://pond.example.org/frogs?a&b"],
        ),
        (
            "entity",
            rss(
                "<item><title>Caf&eacute;&nbsp;open</title><description>and&hellip; cake</description></item>",
            ),
            &["Café open"],
            &["and… cake"],
        ),
        (
            "same-title",
            days(&format!(
                "<title>Notice</title><link>{page}</link><description>Level #</description>"
            )),
            &["Notice"; 3],
            &["Level 4"],
        ),
        (
            "atom03",
            format!(
                "<feed version='0.3' xmlns='http://purl.org/atom/ns#'><entry><title>Frogs</title><link rel='alternate' href='{page}'/><summary>They are back.</summary></entry></feed>"
            ),
            &["Frogs"],
            &["They are back.", page],
        ),
        ("no-version", frogs("").replace(" version='2.0'", ""), &["Frogs"], &[]),
        (
            "guid-link",
            frogs(&format!("<guid isPermaLink='true'>{page}</guid>")),
            &["Frogs"],
            &["Link: https://pond.example.org/frogs"],
        ),
        (
            "unescaped",
            frogs("<description><p>They are <b>back</b> in the pond.</p></description>"),
            &["Frogs"],
            &["They are back in the pond."],
        ),
        (
            "same-guid",
            days(&format!("<title>Episode #</title><guid>{page}</guid><link>{page}/#</link>")),
            &["Episode 4", "Episode 5", "Episode 6"],
            &[],
        ),
    ];
    let home = home_with("");
    let add = |name: &str, text: &str| {
        home.write(name, text);
        home.run(&["feed", "add", &format!("file://{}", home.path(name).display()), "--name", name])
    };
    for (name, text, ..) in &cases {
        assert_eq!(add(name, text).status, 0, "{name}");
    }
    home.output(&["sync"]);
    for (name, _, subjects, texts) in cases {
        let group = format!("feeds:{name}");
        let wanted =
            subjects.iter().zip(1..).map(|(subject, number)| format!("{number} {subject}"));
        assert_eq!(listing(&home, &group), Vec::from_iter(wanted));
        let shown = home.output(&["show", &group, "1"]);
        assert!(texts.iter().all(|text| shown.replace('*', "").contains(text)), "{shown}");
    }
    assert!(add("empty", &rss("")).stderr.contains("has no items yet"));
    assert_eq!(add("foreign", &rss("<story><title>Frogs</title></story>")).status, 1);
}

#[test]
fn a_feed_that_an_earlier_version_found_empty_is_asked_for_whole() {
    let web = Web::start(|request| match request.header("If-None-Match") {
        Some(_) => (304, Vec::new(), Vec::new()),
        None => (200, vec!["ETag: \"1\"".into()], rss(&[(1, "One")]).into()),
    });
    let home = home_with(&feeds(&web, &["a"]));
    home.output(&["sync"]);
    let notes: serde_json::Value =
        serde_json::from_str(&home.read("data/collected/feeds/a.json")).unwrap();
    let earlier = home_with(&feeds(&web, &["a"]));
    let notes = serde_json::json!({ "validators": notes["validators"], "seen": [] });
    earlier.write("data/collected/feeds/a.json", notes.to_string());
    earlier.output(&["sync"]);
    assert_eq!(listing(&earlier, "feeds:a"), ["1 One"]);
}
