//! What a search gives, and what it fetches.

use serde_json::Value;
use topi_testkit::opensearch::OpenSearch;
use topi_testkit::{Dovecot, Home, Inn, Proxy};

use super::{Watch, assert_all_fed, count, ids, maildir_home, numbered, settings};
use crate::fixture::{CONFIG, WITH_FILES, empty_home, message};

const PATCH: &str = "> the quoted heron\n\ndiff --git a/net/ring.c b/net/ring.c\nindex 1234567abc..89abcde 100644\n\
    --- a/net/ring.c\n+++ b/net/ring.c\n@@ -1 +1 @@ void ring_init(void)\n-old_call(pike);\n+new_call(heron);";

/// The same mail behind the cluster and behind `scan`.
fn pair(cluster: &OpenSearch, index: &str) -> [Home; 2] {
    let apart = |words: usize| format!("heron {}pike", "x ".repeat(words));
    let document = "Subject: Minutes\nDate: 12 Mar 2024 12:00:00 +0000\nContent-Type: text/rtf; name=a.rtf\n\
                    Content-Disposition: attachment\n\n{\\rtf1 quorum reached}";
    let mail = [
        message(1, &[], "Ann", "Ring leak", "The ring leaks memory in ring_buf_init."),
        message(2, &[1], "Bo", "Re: Ring leak", &apart(9)),
        message(3, &[1, 2], "Cy", "Re: Ring leak", &apart(10)),
        message(4, &[], "Ann", "[PATCH] Zerocopy", PATCH),
        format!(
            "List-Id: Pond <pond.example.org>\n{}",
            message(5, &[], "Bo", "Pike, pike", "会議室、мир heron")
        ),
        format!(
            "Cc: \"a*b?\\\\\" <odd@example.org>\n{}",
            message(6, &[], "Di", "Long", &"z".repeat(300))
        ),
        WITH_FILES.into(),
        document.into(),
    ];
    let (fed, scanned) =
        (maildir_home(&settings(&cluster.url(0), index), &mail), maildir_home("", &mail));
    scanned.write("config.toml", format!("{CONFIG}search.engine = 'scan'"));
    for home in [&fed, &scanned] {
        home.output(&["sync"]);
        home.output(&["mark", "read", "--query", "from:bo"]);
        for name in ["new/.keep", "tmp/.keep", "cur/1.b:2,"] {
            home.write(format!("mail/.copies/{name}"), &mail[0]);
        }
        home.output(&["sync"]);
    }
    assert_all_fed(&fed);
    [fed, scanned]
}

pub fn every_kind_of_term_gives_the_hits_of_scan(cluster: &OpenSearch) {
    let [fed, scanned] = pair(cluster, "terms");
    let long = "z".repeat(300);
    for query in [
        "heron near pike",
        "pike near pike",
        "\"x x\" near her*",
        "ring_bu*",
        "-*ng_buf",
        "*eak* limit:2",
        "会議室",
        "quorum",
        &long,
        "\"org list\" or spoons",
        "cc:\"a*b?\"",
        "from:a*example -from:bo",
        "list:pond or attachment:menu",
        "has:attachment mimetype:pdf",
        "has:patch",
        "dfn:net/ring.c dfb:heron -dfa:heron",
        "q:heron",
        "nq:heron",
        "dfpre:1234567 dfpost:89abcdef0",
        "mark:unread heron limit:1",
        "(mark:read or x-mailer:pigeon) -body:/x x/ limit:1",
        "thread:{from:cy} -from:cy",
        "larger:400",
    ] {
        let [own, expected] = [&fed, &scanned].map(|home| ids(home, &[query]));
        assert!((1..8).contains(&expected.len()), "{query}: {expected:?}");
        assert_eq!(own, expected, "{query}");
    }
    assert_eq!(count(&fed, "*"), 8);
    assert_eq!(ids(&fed, &["pike", "--sort", "relevance"])[0], "<5@example.org>");
}

pub fn fuzzy_hits_snippets_and_facets(cluster: &OpenSearch) {
    let [fed, scanned] = pair(cluster, "fuzzy");
    let fuzzy = |query: &str| {
        let ran = fed.run(&["search", "--fuzzy", "--snippets", "--format", "json", query]);
        assert_eq!(ran.status, 0, "{ran:?}");
        let hit = |it: Value| {
            let (text, first) = (it["snippet"].as_str().unwrap(), &it["snippet_matches"][0]);
            let [start, end] =
                ["start", "end"].map(|edge| first[edge].as_u64().unwrap_or(0) as usize);
            format!(
                "{} {} {}",
                &it["message_id"].as_str().unwrap()[1..2],
                it["exact"],
                &text[start..end]
            )
        };
        (Vec::from_iter(ran.json().map(hit)), ran.stderr)
    };
    let (hits, said) = fuzzy("memroy");
    assert!(hits == ["1 false memory"] && said.contains("memory"), "{hits:?} {said}");
    assert_eq!(fuzzy("leaking from:ann").0, ["1 false leaks"]);
    assert_eq!(fuzzy("zero copy").0, ["4 false "]);
    assert_eq!(fuzzy("heron мир from:bo").0, ["5 true мир", "2 false heron"]);
    assert_eq!(fuzzy("heron мир limit:2").0.len(), 2);

    for query in ["*", "ring or spoons"] {
        let [own, expected] =
            [&fed, &scanned].map(|home| home.json(&["search", "--facets", query]));
        assert!(expected.iter().any(|row| row["facet"] == "attachment"));
        assert_eq!(own, expected);
    }
    let reader = topi_reader::Reader::open_in(fed.path("")).unwrap();
    let number = fed.json(&["search", "id:2@example.org"])[0]["number"].as_u64().unwrap() as u32;
    let similar =
        reader.similar("mail:INBOX", number, &Default::default(), topi_reader::Showing::Articles);
    assert_eq!(similar.unwrap().value.hits[0].article.message_id, "<3@example.org>");
}

fn remote_home(server: &str, search: &str) -> Home {
    let home = empty_home();
    let server = format!("[server.big]\nhost = '127.0.0.1'\ntls = 'none'\n{server}");
    home.write(
        "config.toml",
        format!("{server}\n[server.big.search]\nengine = 'opensearch'\n{search}"),
    );
    home
}

pub fn a_client_that_only_searches_fetches_what_it_shows(cluster: &OpenSearch) {
    let (dovecot, watch) = (Dovecot::start(""), Watch::before(cluster));
    dovecot.append("INBOX", &numbered(0..900));
    let proxy = Proxy::before(dovecot.port);
    let server = format!(
        "type = 'imap'\nport = {}\nuser = 'alice'\npassword-command = ['echo', 'pw']\ncompress = false",
        proxy.port
    );
    let feeder = remote_home(&server, &settings(&watch.url, "imap"));
    feeder.output(&["sync"]);
    assert_eq!(watch.take_changes(), [900, 0]);

    let client = remote_home(&server, &(settings(&watch.url, "imap") + "update = false"));
    proxy.take_commands();
    let newest = ids(&client, &["third", "--limit", "3"]);
    assert_eq!(newest, ["<897@example.org>", "<894@example.org>", "<891@example.org>"]);
    assert!(watch.take().iter().map(|(_, bytes)| bytes).sum::<usize>() < 3000);
    assert_eq!(client.json(&["search", "--facets", "third"])[0]["count"], 300);
    let commands = proxy.take_commands();
    let fetches = Vec::from_iter(commands.lines().filter(|line| line.contains("BODY")));
    assert!(matches!(fetches[..], [only] if only.contains(" 892,895,898 ")), "{commands}");
    assert!(
        !client.files("cache").iter().any(|path| path.contains("index/") || path.contains("keys/"))
    );

    // The server is asked about what has not been fed yet.
    dovecot.append("INBOX", &numbered(900..901));
    dovecot.imap(&["SELECT INBOX", "UID STORE 898 +FLAGS (\\Deleted)", "EXPUNGE"]);
    assert_eq!(
        ids(&client, &["third", "--limit", "2"]),
        ["<900@example.org>", "<894@example.org>"]
    );
    feeder.output(&["sync"]);
    assert_eq!(watch.take_changes(), [1, 1]);

    // From here on another machine feeds, and deletes what the first has sent.
    let feeder = remote_home(&server, &settings(&watch.url, "imap"));
    feeder.output(&["sync"]);
    dovecot.imap(&["SELECT INBOX", "UID STORE 1,891:* +FLAGS (\\Deleted)", "EXPUNGE"]);
    feeder.output(&["sync"]);
    assert_eq!(watch.take_changes(), [0, 11]);

    dovecot.doveadm(&["mailbox", "update", "-u", "alice", "--uid-validity", "4242", "INBOX"]);
    assert_eq!(feeder.run(&["sync"]).status, 0);
    assert_eq!((watch.take_changes(), cluster.count("imap")), ([889, 889], 889));
}

pub fn news_is_searched_by_its_text(cluster: &OpenSearch) {
    let inn = Inn::start(&["test.list"]);
    inn.post("test.list", &numbered(0..7));
    inn.ctlinnd(&["cancel", "<3@example.org>"]);
    let server = format!("type = 'nntp'\nport = {}\nsubscribe = ['test.*']", inn.port);
    let [feeder, client] =
        [(); 2].map(|()| remote_home(&server, &settings(&cluster.url(0), "news")));
    feeder.output(&["sync"]);
    assert_eq!(ids(&client, &["third"]), ["<6@example.org>", "<0@example.org>"]);
    assert_all_fed(&client);
}
