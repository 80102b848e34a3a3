//! Against a real public-inbox: its keys for patches, and fetching what is missing here.

use std::os::unix::fs::PermissionsExt;

use topi_testkit::{Home, PublicInbox, Ran, eventually};

use super::refusal;
use crate::fixture::{CONFIG, configure, empty_home, found, message};

const DIFF: &str = "diff --git a/net/ring.c b/net/ring.c\nindex 1234567ab..89abcdef0 100644\n\
    --- a/net/ring.c\n+++ b/net/ring.c\n@@ -1,2 +1,2 @@ int ring_wait(void)\n lock();\n-old_call();\n+new_call();\n";

fn news_home(archive: &PublicInbox, more: &str) -> Home {
    let (home, port) = (empty_home(), archive.port);
    let server = format!("[server.news]\ntype = 'nntp'\nhost = '127.0.0.1'\nport = {port}\n");
    let identity = "[identity]\naddress = 'me@example.org'\n";
    home.write("config.toml", format!("{identity}{server}subscribe = ['*']\n{more}\n"));
    home
}

#[test]
fn the_index_the_scanner_and_an_archive_find_the_same_patches() {
    let other =
        DIFF.replace("net/", "netlink/").replace("_call", "_call_slow").replace("1234", "4321");
    let attached = format!(
        "--b\n\nSee the file.\n--b\nContent-Type: application/octet-stream; name=fix.patch\n\n{other}--b--"
    );
    let mail = [
        message(1, &[], "Ann", "[PATCH] Mend", &format!("A walrus.\n---\n{DIFF}")),
        message(
            2,
            &[1],
            "Bo",
            "Re: Mend",
            &format!("> A walrus.\n> {}", DIFF.replace('\n', "\n> ")),
        ),
        message(3, &[], "Cy", "Mine", &attached)
            .replace("Date:", "Content-Type: multipart/mixed; boundary=b\nDate:"),
    ];
    let archive = PublicInbox::start();
    archive.add(&mail);
    let url = format!("http://127.0.0.1:{}/list", archive.http_port);
    let remote =
        news_home(&archive, &format!("search = {{ engine = 'public-inbox', url = '{url}' }}"));
    let [indexed, scanned] = ["", "search.engine = 'scan'"].map(|engine| {
        let home = empty_home();
        home.write("config.toml", format!("{CONFIG}{engine}\n"));
        for (text, number) in mail.iter().zip(1..) {
            home.write(format!("mail/dev/new/{number}"), text);
        }
        home
    });
    indexed.write("diff", DIFF);
    let mut git = indexed.other_command("git", &["patch-id", "--stable"]);
    let id = Ran::of(git.stdin(std::fs::File::open(indexed.path("diff")).unwrap())).stdout;
    let by_id = format!("patchid:{}", &id[..40]);
    for home in [&indexed, &scanned, &remote] {
        home.output(&["sync"]);
        for (query, expected) in [
            ("has:patch dfn:ring.c dfhh:ring_wait dfctx:lock dfpost:89abcdef0123", &[3, 1][..]),
            ("dfn:net/*", &[1]),
            ("dfa:old_call dfb:new_call dfpre:1234567 nq:walrus", &[1]),
            ("dfb:new_call_* dfblob:4321567a", &[3]),
            ("dfa:new_call or dfb:old_call or dfpost:1234567", &[]),
            ("q:walrus q:old_call -has:patch", &[2]),
            (&by_id, &[1]),
        ] {
            assert_eq!(found(home, &[query]), expected, "{query}: {}", home.read("config.toml"));
        }
    }
    assert!(
        indexed.output(&["search", "--explain", "dfb:new_call"]).contains("index: dfb:new_call")
    );
    assert!(refusal(&indexed, &["search", "dfpre:12g"]).contains("7 to 64 hexadecimal digits"));
}

#[test]
fn what_is_missing_comes_from_the_archive_and_followups_go_by_mail() {
    let archive = PublicInbox::start();
    let url = format!("http://127.0.0.1:{}/list", archive.http_port);
    let links = format!("{url}/7@example.org/T/#u\n{url}/29@example.org/");
    archive.add(&[
        message(1, &[], "Ann", "Ring leak", "the root"),
        message(2, &[1], "Bo", "Re: Ring leak", "the parent"),
        message(3, &[1, 2], "Cy", "Re: Ring leak", &links),
        message(4, &[1], "Di", "Re: Ring leak", "a sibling"),
        message(6, &[], "Ed", "By id", "asked for by its id"),
        message(7, &[], "Flo", "By link", "linked to")
            .replace("To: list@", "List-Post: <mailto:list@example.org>\nTo: gil@"),
    ]);
    let home = empty_home();
    home.write("config.toml", CONFIG);
    configure(&home, "[article]\nbrowser = ['./browse']");
    configure(&home, &format!("[server.lore]\ntype = 'public-inbox'\nurl = '{url}'"));
    home.write("browse", "#!/bin/sh\necho \"$1\" >> browsed\n");
    std::fs::set_permissions(home.path("browse"), PermissionsExt::from_mode(0o755)).unwrap();
    home.write("mail/one/new/3", message(3, &[1, 2], "Cy", "Re: Ring leak", &links));
    home.write("mail/private/new/9", message(9, &[1, 8], "Hal", "Re: Ring leak", "off the list"));
    home.output(&["sync"]);

    let mut screen = home.open(&["one"]);
    screen.see("Cy").press("^").see("the parent").press("A T").see("Added 2 articles").see("Di");
    screen.press("A T").see("The whole thread is listed");
    screen.press("M-^ 6@example.org RET").see("asked for by its id");
    screen.press("M-^ 28@example.org RET").see("No article has that Message-ID");
    screen.press("M-^ 3@example.org RET").see("/T/#u").press("h TAB TAB").see("29@example.org/");
    screen.press("RET");
    eventually("the browser", || home.path("browsed").exists());
    screen.press("C-x C-_").see("does nothing here").press("M-TAB RET").see("linked to");
    screen.quit("C-x C-c");
    assert_eq!(home.read("browsed"), format!("{url}/29@example.org/\n"));

    let mut screen = home.open(&["private"]);
    screen.see("Hal").press("A T").see("Added 4 articles; 1 article of the thread is missing");
    screen.quit("C-x C-c");
    assert!(home.output(&["show", "id:4@example.org"]).contains("a sibling"));

    let news = news_home(&archive, "");
    news.output(&["sync"]);
    let followup = || news.run(&["reply", "test.list", "6", "--all", "--print"]).stdout;
    let draft = followup();
    assert!(
        draft.contains("To: Flo <flo@example.org>\nCc: gil@example.org, list@example.org\n"),
        "{draft}"
    );
    assert!(!draft.contains("Newsgroups:"), "{draft}");
    configure(
        &news,
        "[send.gateway.g]\naddress = 'gate@example.org'\n[compose]\npost-method = 'g'",
    );
    assert!(followup().contains("Newsgroups: test.list"));

    drop(archive);
    let mut screen = home.open(&["private"]);
    screen.see("Hal").press("A T").wait_until("a doubt", |screen| {
        ["Partial: lore", "are missing"].iter().any(|it| screen.contents().contains(it))
    });
    screen.quit("C-x C-c");
}
