//! `hold-text`, against a real Dovecot.

use topi_core::{Client, Paths, Task};
use topi_testkit::{Dovecot, Home, Proxy};

use crate::fixture::{CONFIG, empty_home, hits, message};

/// A message with a PDF of `lines` times 57 bytes.
fn with_pdf(id: u32, word: &str, lines: usize) -> String {
    let parts = format!(
        "Content-Type: multipart/mixed; boundary=b\n\n--b\n\nAbout the {word}.\n--b\n\
         Content-Type: application/pdf; name={word}.pdf\nContent-Transfer-Encoding: base64\n\n{}--b--\n",
        format!("{}\n", "QUJD".repeat(19)).repeat(lines)
    );
    message(id, &[], "Bo", &format!("File {id}"), "").replace("\n\n\n", &format!("\n{parts}"))
}

fn configure(home: &Home, proxy: &Proxy, more: &str) {
    home.write(
        "config.toml",
        format!(
            "{CONFIG}[server.work]\ntype = 'imap'\nuser = 'alice'\npassword-command = ['echo', 'pw']\n\
             host = '127.0.0.1'\nport = {}\ntls = 'none'\ncompress = false\n{more}",
            proxy.port
        ),
    );
    home.write("mail/cur/.keep", "");
}

#[test]
fn all_text_is_held_and_searched_but_never_taken_for_the_whole_message() {
    let (home, dovecot) = (empty_home(), Dovecot::start(""));
    let proxy = Proxy::before(dovecot.port);
    dovecot.imap(&["CREATE Old"]);
    dovecot.append("INBOX", &[with_pdf(1, "invoice", 700), with_pdf(2, "zeppelin", 20_000)]);
    dovecot.append("Old", &[message(3, &[], "Cy", "Read", "An old balloon.")]);
    dovecot.imap(&["SELECT Old", "STORE 1 +FLAGS (\\Seen)"]);
    let offline =
        |line: &str| home.run(&Vec::from_iter(["--unplugged"].into_iter().chain(line.split(' '))));

    configure(&home, &proxy, "");
    assert!(!home.output(&["sync"]).contains("3 fetched"));
    assert_eq!(offline("show work:INBOX 1").status, 1);
    let client = Client::open(Paths::under(&home.path(""))).unwrap();
    let estimate = client.agent.estimate_text("work", &Task::default()).unwrap();
    assert!(estimate.articles == 3 && (55_000..120_000).contains(&estimate.bytes), "{estimate}");
    drop(client);

    configure(&home, &proxy, "hold-text = true");
    proxy.take_traffic();
    assert!(home.output(&["sync"]).ends_with("3 fetched, 3 indexed\n"));
    assert!(proxy.take_traffic().1 < 100_000);
    assert!(home.output(&["agent", "expire"]).starts_with("0 articles"));
    assert!(!home.output(&["sync"]).contains("1 fetched"));

    // What is held outlasts the cache.
    std::fs::remove_dir_all(home.path("cache")).unwrap();
    for (query, id) in
        [("body:zeppelin", 2), ("filename:zeppelin", 2), ("larger:1M", 2), ("balloon", 3)]
    {
        assert_eq!(hits(&home, &["--unplugged", query]), [id], "{query}");
    }
    assert_eq!(offline("show work:INBOX 1 --part 2").stdout.len(), 700 * 57);
    let shown = offline("show work:INBOX 2");
    assert!(
        shown.stdout.contains("About the zeppelin.") && shown.stdout.contains("1.1M"),
        "{shown:?}"
    );
    assert!(shown.status == 3 && shown.stderr.contains("(zeppelin.pdf) is not held"), "{shown:?}");
    for line in ["show work:INBOX 2 --raw", "show work:INBOX 2 --part 2"] {
        let ran = offline(line);
        assert!(
            ran.status == 1 && ran.stdout.is_empty() && ran.stderr.contains("zeppelin.pdf"),
            "{ran:?}"
        );
    }
    let exported = offline("export mbox out -g work:INBOX");
    let mbox = std::fs::read_to_string(home.path("out")).unwrap_or_default();
    assert!([1, 3].contains(&exported.status) && !mbox.contains("zeppelin"), "{exported:?}");
    offline("copy mail:INBOX -g work:INBOX 2");
    assert!(hits(&home, &["--unplugged", "-g", "mail:INBOX", "zeppelin"]).is_empty());

    let mut screen = home.open(&["--unplugged", "work:INBOX"]);
    screen.see("File 2").press("j 2 RET").see("About the zeppelin.").see("1.1M] on the server");
    screen.press("K o").see("held without zeppelin.pdf").press("g C-c C-f").see("held without");
    screen.press("Q y").press("C-x C-c").wait_for_exit();

    home.output(&["sync"]);
    assert_eq!(home.output(&["show", "mail:INBOX", "--part", "2"]).len(), 20_000 * 57);

    // Another client files one message and destroys another.
    dovecot.imap(&["SELECT INBOX", "UID MOVE 1:2 Old"]);
    dovecot.imap(&["SELECT Old", "UID STORE 1 +FLAGS (\\Deleted)", "EXPUNGE"]);
    home.output(&["sync"]);
    assert_eq!(hits(&home, &["--unplugged", "--server", "work", "about"]), [2, 1]);
    assert_eq!(hits(&home, &["--unplugged", "in:trash"]), [3]);
    assert!(!home.output(&["groups", "--all"]).contains("work-INBOX"));
}
