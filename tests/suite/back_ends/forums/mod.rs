//! Discourse and Hacker News as groups.

pub(super) mod imitations;

use serde_json::json;
use topi_testkit::smtp::Smtp;
use topi_testkit::{Home, Ran, Screen};

use self::imitations::{Discourse, HackerNews, Imitation, KEY};
use super::{complaint, home_with};

fn discourse(settings: &str) -> (Imitation<Discourse>, Home) {
    let forum = Imitation::<Discourse>::start();
    {
        let api = &mut forum.state().api;
        api.topic("Frogs", "<p>See <a href='/t/newts/9'>newts</a></p>");
        api.reply(1, None, "Where?");
        api.reply(1, Some(2), "In the pond");
    }
    let url = forum.web.url("");
    let home = home_with(&format!(
        "[identity]\nname = 'Bo Berg'\naddress = 'ann@example.org'\n[server.pond]\ntype = 'discourse'\nurl = '{url}'\ngroups.help = '{url}c/help/6'\n{settings}"
    ));
    (forum, home)
}

fn with_key() -> String {
    format!("user = 'ann'\npassword-command = ['echo', '{KEY}']\n")
}

/// Each article's depth and subject.
fn tree(home: &Home, group: &str) -> Vec<String> {
    let rows = home.json(&["list", group, "--all"]);
    rows.iter()
        .map(|row| format!("{} {}", row["depth"], row["subject"].as_str().unwrap()))
        .collect()
}

fn with_input(home: &Home, arguments: &[&str], text: &str) -> Ran {
    home.write("input", text);
    Ran::of(home.command(arguments).stdin(std::fs::File::open(home.path("input")).unwrap()))
}

fn let_a_minute_pass(home: &Home, server: &str) {
    std::fs::remove_file(home.path(format!("data/collected/{server}/.requests"))).unwrap();
}

#[test]
fn discourse_is_threaded_incremental_and_kept() {
    let (forum, home) = discourse("threads = 3");
    home.output(&["sync"]);
    assert_eq!(tree(&home, "pond:help"), ["0 Frogs", "1 Re: Frogs", "2 Re: Frogs"]);
    assert!(
        home.output(&["show", "pond:help", "1", "--raw"]).contains(&forum.web.url("t/newts/9"))
    );
    let shown = home.output(&["show", "pond:help", "1"]);
    assert!(!shown.contains("New address"), "{shown}");
    forum.asked();
    home.output(&["sync"]);
    assert_eq!(forum.asked(), ["/c/help/6.json?order=activity&page=0"]);
    {
        let api = &mut forum.state().api;
        api.reply(1, Some(2), "Under a stone");
        api.reply(1, None, "");
        api.posts[4]["post_type"] = 3.into();
        for title in ["Toads", "Newts", "Herons\nBcc: x"] {
            api.topic(title, "More");
        }
    }
    home.output(&["sync"]);
    let now = tree(&home, "pond:help");
    assert_eq!(now[2..], ["2 Re: Frogs", "2 Re: Frogs", "0 Toads", "0 Newts", "0 Herons Bcc: x"]);
    drop(forum);
    assert_eq!(
        home.column(&["search", "stone from:berg"], "message_id"),
        ["<discourse/post/4@127.0.0.1>"]
    );
}

#[test]
fn discourse_is_asked_no_more_than_it_allows() {
    let (forum, home) = discourse("requests-per-minute = 6");
    for number in 0..130 {
        forum.state().api.reply(1, None, &number.to_string());
    }
    forum.state().api.topic("Toads", "Short");
    for requests in [6, 0] {
        assert!(complaint(&home, &["sync"], 0).contains("rate limit leaves the rest"));
        assert_eq!(forum.asked().len(), requests);
    }
    assert!(tree(&home, "pond:help").contains(&"0 Toads".into()));
    let_a_minute_pass(&home, "pond");
    home.output(&["sync"]);
    assert_eq!(tree(&home, "pond:help").len(), 134);

    let_a_minute_pass(&home, "pond");
    forum.asked();
    forum.state().fault = Some(("GET", (429, vec!["Retry-After: 600".into()], Vec::new())));
    for requests in [1, 0] {
        assert!(complaint(&home, &["sync"], 3).contains("asks for a pause"));
        assert_eq!(forum.asked().len(), requests);
    }
}

#[test]
fn a_huge_topic_comes_whole_over_several_checks() {
    let (forum, home) = discourse("requests-per-minute = 6");
    {
        let api = &mut forum.state().api;
        api.are_topics_huge = true;
        for parent in 3..130 {
            api.reply(1, Some(parent), "Croak");
        }
        for post in &mut api.posts[85..105] {
            post["hidden"] = true.into();
        }
    }
    assert!(complaint(&home, &["sync"], 0).contains("rate limit leaves the rest"));
    for _ in 0..2 {
        let_a_minute_pass(&home, "pond");
        complaint(&home, &["sync"], 0);
    }
    assert_eq!(tree(&home, "pond:help").len(), 110);
}

#[test]
fn a_topic_that_is_refused_for_a_moment_is_asked_for_again() {
    let (forum, home) = discourse("");
    forum.state().fault = Some(("GET /t/", (403, Vec::new(), Vec::new())));
    home.output(&["sync"]);
    forum.state().fault = None;
    home.output(&["sync"]);
    assert_eq!(tree(&home, "pond:help").len(), 3);
}

#[test]
fn groups_take_turns_when_the_limit_does_not_cover_them_all() {
    let groups = Vec::from_iter((1..12).map(|number| format!("groups.g{number} = 't/1'\n")));
    let (_forum, home) = discourse(&(groups.concat() + "requests-per-minute = 6"));
    for _ in 0..4 {
        complaint(&home, &["sync"], 0);
        let_a_minute_pass(&home, "pond");
    }
    let mut rows = home.json(&["groups"]);
    rows.retain(|row| row["group"].as_str().unwrap().starts_with("pond:g") && row["total"] == 3);
    assert_eq!(rows.len(), 11);
}

#[test]
fn answers_go_through_the_outbox_to_the_forum_alone() {
    let (forum, home) = discourse(&(with_key() + "[compose]\npost-method = 'mail'"));
    home.output(&["sync"]);
    assert!(home.run(&["doctor"]).stdout.contains("the key of ann"));
    let reply = |more: &[&str], text| {
        with_input(&home, &[&["reply", "pond:help", "2", "--no-quote"], more].concat(), text)
    };
    reply(&["--unplugged"], "Behind the reeds");
    forum.state().fault = Some(("POST", (503, Vec::new(), Vec::new())));
    assert!(home.run(&["sync"]).stderr.contains("still queued"));
    forum.state().fault = None;
    home.output(&["sync"]);
    let post = json!({ "raw": "Behind the reeds\n", "topic_id": 1, "reply_to_post_number": 2 });
    assert_eq!(forum.state().api.received, [post]);
    assert_eq!(tree(&home, "pond:help")[3], "2 Re: Frogs");

    // Neither one that is refused nor one that may have arrived is sent again by itself.
    let refusal = json!({ "errors": ["Body is too short", KEY] }).to_string();
    for (status, said) in [(422, "Body is too short"), (502, "it is not known whether")] {
        forum.state().fault = Some(("POST", (status, Vec::new(), refusal.clone().into())));
        let ran = reply(&["--all"], "No");
        assert!(
            ran.status == 1 && ran.stderr.contains(said) && !ran.stderr.contains(KEY),
            "{ran:?}"
        );
    }
    forum.state().fault = None;
    home.output(&["sync"]);
    assert_eq!(forum.state().api.received.len(), 1);
}

#[test]
fn the_reader_starts_a_topic_in_the_category() {
    let (forum, home) = discourse(&format!(
        "{}auth = 'user-api-key'\n[compose]\ntake-back-seconds = 0",
        with_key()
    ));
    home.write("edit", "for file; do :; done\nsed -i 's/^Subject:.*/Subject: Herons/' \"$file\"\necho Seen one >>\"$file\"");
    home.output(&["sync"]);
    let mut screen = Screen::start(
        home.command(&["pond:help"]).env("EDITOR", format!("sh {}", home.path("edit").display())),
        80,
        24,
    );
    screen.see("Frogs").press("a").see("Seen one").press("C-c C-c");
    topi_testkit::eventually("the post", || !forum.state().api.received.is_empty());
    let post = forum.state().api.received[0].clone();
    assert_eq!((&post["title"], &post["category"]), (&json!("Herons"), &json!(6)));
    screen.see("Frogs").press("M-g").see("of 4");
}

#[test]
fn the_key_follows_no_redirect_and_is_not_logged() {
    let ((forum, home), other) = (discourse(&with_key()), Imitation::<Discourse>::start());
    let place = format!("Location: {}", other.web.url("t/1.json"));
    forum.state().fault = Some(("GET /t/", (301, vec![place], Vec::new())));
    assert!(complaint(&home, &["--log", "log", "sync"], 3).contains("the forum redirects to"));
    assert!(other.asked().is_empty());
    let log = home.read("log");
    assert!(log.contains("GET /t/") && !log.contains(KEY), "{log}");
    forum.state().fault = None;
    home.output(&["sync"]);
    assert_eq!(tree(&home, "pond:help").len(), 3);
}

#[test]
fn without_a_key_an_answer_goes_by_mail_or_is_refused() {
    let smtp = Smtp::start();
    let (_forum, home) =
        discourse(&format!("reply-address = 'replies@example.org'\n{}", smtp.config()));
    let ran = with_input(&home, &["reply", "pond:help", "3", "--all"], "Thanks");
    assert_eq!(ran.status, 0, "{ran:?}");
    let mail = smtp.message(1);
    assert_eq!(mail.envelope, "ann@example.org replies@example.org");
    for line in [
        "To: replies@example.org",
        "In-Reply-To: <discourse/post/3@127.0.0.1>",
        "Bo Berg writes:\n\n> In the pond",
    ] {
        assert!(mail.text.contains(line), "{}", mail.text);
    }
    let (forum, home) = discourse("");
    let said = with_input(&home, &["reply", "pond:help", "3"], "Thanks").stderr;
    assert!(said.contains("API key") && said.contains(&forum.web.url("t/1/3")), "{said}");
}

#[test]
fn hacker_news_finds_comments_at_any_depth_within_its_limit() {
    let site = Imitation::<HackerNews>::start();
    {
        let api = &mut site.state().api;
        api.story(1, "Frogs &amp; toads", "");
        api.story(2, "Newts", "");
        for (id, parent) in [(3, 1), (4, 3), (5, 4), (6, 1), (7, 2)] {
            api.comment(id, parent, "Croak");
        }
        api.items.insert(4, json!({ "deleted": true, "parent": 3, "kids": [5] }));
        api.items.get_mut(&1).unwrap()["descendants"] = 3.into();
        api.items.get_mut(&7).unwrap()["text"] = "[delayed]".into();
    }
    let home = hacker_news(&site, "requests-per-minute = 6");
    let sync = || {
        complaint(&home, &["sync"], 0);
        let_a_minute_pass(&home, "hn");
        site.asked().len()
    };
    assert_eq!([sync(), sync()], [6, 5]);
    site.state().api.items.get_mut(&7).unwrap()["text"] = "Late".into();
    assert_eq!([sync(), sync()], [4, 3]);
    // A story that has left the list is still followed.
    site.state().api.top = vec![2];
    site.state().api.comment(8, 5, "Ribbit");
    assert_eq!([sync(), sync(), sync()], [6, 4, 3]);
    let rows = home.json(&["list", "hn:top", "--all"]);
    let place = |row: &serde_json::Value| {
        format!("{}:{}", &row["message_id"].as_str().unwrap()[1..2], row["depth"])
    };
    let mut places = Vec::from_iter(rows.iter().map(place));
    places.sort();
    assert_eq!(places, ["1:0", "2:0", "3:1", "4:2", "5:3", "6:1", "7:1", "8:4"]);
    assert_eq!(home.column(&["search", "ribbit"], "subject"), ["Re: Frogs & toads"]);
    let said = with_input(&home, &["reply", "hn:top", "1"], "Thanks").stderr;
    assert!(said.contains("only on its site") && said.contains("item?id=1"), "{said}");
}

fn hacker_news(site: &Imitation<HackerNews>, settings: &str) -> Home {
    let url = site.web.url("v0");
    home_with(&format!("[server.hn]\ntype = 'hacker-news'\nurl = '{url}'\n{settings}"))
}

#[test]
fn hacker_news_finds_a_comment_that_a_removed_one_hides_from_the_count() {
    let site = Imitation::<HackerNews>::start();
    let home = hacker_news(&site, "");
    {
        let api = &mut site.state().api;
        api.story(1, "Frogs", "");
        api.items.get_mut(&1).unwrap()["time"] = 0.into();
        for id in 2..5 {
            api.comment(id, 1, "Croak");
        }
    }
    let replace = |old: u64, new: u64| {
        let api = &mut site.state().api;
        api.items.get_mut(&old).unwrap()["deleted"] = true.into();
        api.comment(new, 2, "Ribbit");
        api.items.get_mut(&1).unwrap()["descendants"] = 3.into();
    };
    let count = || {
        home.output(&["sync"]);
        tree(&home, "hn:top").len()
    };
    assert_eq!(count(), 4);

    replace(3, 5);
    let path = "data/collected/hn/top.json";
    let mut notes: serde_json::Value = serde_json::from_str(&home.read(path)).unwrap();
    notes["forum"]["hacker_news"]["stories"]["1"]["swept"] = 0.into();
    home.write(path, notes.to_string());
    assert_eq!(count(), 5, "a sweep was due");

    replace(4, 6);
    site.state().api.top.clear();
    assert_eq!(count(), 6, "a story gets a last sweep");
    site.asked();
    assert_eq!((count(), site.asked().len()), (6, 1));
}

#[test]
fn hacker_news_gets_to_comments_though_it_has_more_stories_than_requests() {
    let site = Imitation::<HackerNews>::start();
    let home = hacker_news(&site, "requests-per-minute = 6");
    for id in 1..7 {
        site.state().api.story(id, &format!("Pond {id}"), "");
    }
    site.state().api.comment(7, 6, "Croak");
    for _ in 0..2 {
        complaint(&home, &["sync"], 0);
        let_a_minute_pass(&home, "hn");
    }
    assert_eq!(tree(&home, "hn:top").len(), 7);
}
