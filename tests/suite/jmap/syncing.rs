use std::fs;

use topi_testkit::{Cyrus, eventually};

use super::{Account, letter};

/// Cyrus refuses a request that is over one of these.
const TIGHT_LIMITS: &str = "jmap_max_objects_in_get: 2\njmap_max_objects_in_set: 2\n\
    jmap_max_calls_in_request: 2\njmap_max_size_request: 1\njmap_max_size_upload: 2";

#[test]
fn what_topi_does_is_seen_over_imap_and_the_reverse() {
    let account = Account::on(Cyrus::start(TIGHT_LIMITS));
    let Account { cyrus, home, .. } = &account;
    let url = format!("https://localhost:{}", cyrus.https_port);
    account.configure_as("work", &url, "");
    assert!(account.topi_says("sync", 3).contains("certificate is not trusted"));
    account.configure_as("work", &url, &format!("ca-file = {:?}", cyrus.ca_file()));

    account.topi("mark read -g work:INBOX 1-3");
    account.topi("--unplugged mark ticked -g work:INBOX 1");
    account.topi("--unplugged mark dormant -g work:INBOX 2");
    account.topi_says("--unplugged tag soup -g work:INBOX 3", 0);
    account.topi_says("--unplugged copy work:Old -g work:INBOX 1 3", 0);
    assert_eq!(cyrus.contents("INBOX"), ["One \\Seen", "Two \\Seen", "Three \\Seen"]);
    account.topi("sync");
    let [one, three] = ["One \\Flagged \\Seen", "Three \\Seen soup"];
    assert_eq!(cyrus.contents("INBOX"), [one, "Two \\Seen gnus-dormant", three]);
    assert_eq!(cyrus.contents("Old"), [one, three]);

    // One message is in both mailboxes, and what removes it from one leaves it in the other.
    account.topi("delete --for-good -g work:INBOX 1");
    account.topi("delete -g work:INBOX 2 3");
    account.topi("undelete -g work:Rubbish 1");
    account.topi("trash empty");
    assert_eq!(account.rows("work:INBOX"), ["4 Two read dormant"]);
    assert_eq!(
        (cyrus.contents("Old"), cyrus.contents("Rubbish").len()),
        (vec![one.into(), three.into()], 0)
    );

    account.topi("folder create work:Küche/Soup");
    account.topi("move work:Küche/Soup -g work:Old 2");
    account.topi("folder rename work:Küche INBOX/Food");
    assert_eq!(cyrus.contents("INBOX/Food/Soup"), [three]);
    home.write("large/cur/1:2,", letter(9, &"Large ".repeat(200)));
    assert!(account.topi_says("copy work:Old -g ./large 1", 3).contains("over its limit of 2"));

    account.topi("mark expirable -g work:Old 1");
    cyrus.append("INBOX", &[letter(4, "Four"), letter(5, "Five"), letter(6, "Six")]);
    cyrus.imap(&[
        "SELECT INBOX",
        "STORE 1 FLAGS (\\Answered Urgent)",
        "MOVE 3 Old",
        "STORE 3 +FLAGS (\\Deleted)",
        "EXPUNGE",
        "RENAME Old Older",
    ]);
    account.topi_says("sync", 0);
    assert_eq!(account.rows("work:INBOX"), ["4 Two replied", "5 Four"]);
    assert_eq!(account.rows("work:Older"), ["1 One read expirable", "3 Five"]);
    assert_eq!(home.column(&["search", "tag:urgent"], "subject"), ["Two"]);
    assert_eq!(account.topi("show --raw work:INBOX 5"), letter(4, "Four").replace('\n', "\r\n"));
}

#[test]
fn changes_are_fetched_alone_and_numbers_outlast_a_lost_state_or_name() {
    let account = Account::on(Cyrus::start(""));
    let Account { cyrus, front, home } = &account;
    account.topi("delete --for-good -g work:INBOX 1");
    account.topi("mark expirable -g work:INBOX 3");
    account.topi("sync");
    let mut expected = vec!["2 Two", "3 Three read expirable"];
    let lists = || front.take_requests().iter().any(|it| it.contains("Email/query"));
    lists();

    cyrus.append("INBOX", &[letter(4, "Four")]);
    cyrus.imap(&["SELECT INBOX", "UID COPY 4 Old"]);
    expected.push("4 Four");
    assert!(account.topi("sync").contains(" 1 new article,"));
    assert_eq!(account.rows("work:INBOX"), expected);
    assert!(!lists());
    account.topi("agent fetch --all work:INBOX work:Old");
    assert_eq!(front.take_requests().iter().filter(|it| it.contains("/download/")).count(), 3);

    cyrus.imap(&["SELECT INBOX", "UID STORE 2 +FLAGS (\\Flagged)"]);
    expected[0] = "2 Two ticked";
    front.answer(|it| {
        it.forward_replacing(
            "\"Email/changes\",{",
            "\"error\",{\"type\":\"cannotCalculateChanges\",",
        )
    });
    assert_eq!(account.rows("work:INBOX"), expected);
    assert!(lists());

    account.configure_as("job", &format!("http://127.0.0.1:{}/jmap/", cyrus.http_port), "");
    assert!(account.topi_says("sync", 0).contains("it was called work"));
    assert_eq!(account.rows("job:INBOX"), expected);

    fs::remove_dir_all(home.path("data/servers")).unwrap();
    assert!(account.topi_says("sync", 0).contains("3 articles recognised by Message-ID"));
    let mut subjects =
        Vec::from_iter(account.rows("job:INBOX").iter().map(|it| it[2..].to_owned()));
    subjects.sort();
    assert_eq!(subjects, ["Four", "Three read expirable", "Two ticked"]);

    // The tables of numbers are no collected articles.
    home.write("config.toml", "");
    assert!(!account.topi_says("orphans forget job", 0).contains("its articles stay"));
    assert_eq!(home.files("data/servers"), [""; 0]);
}

#[test]
fn the_reader_hears_of_mail_by_push_or_by_polling_and_leaves_large_files() {
    let account = Account::on(Cyrus::start(""));
    let Account { cyrus, front, home } = &account;
    account.configure("check-interval = 0");
    let mut screen = home.open(&["work:INBOX"]);
    screen.see("Three");
    eventually("the event stream", || front.push("event: ping\ndata: {}\n\n") > 0);
    cyrus.append("INBOX", &[letter(4, "Four")]);
    front.push("event: state\ndata: {\"changed\":{\"alice\":{\"Email\":\"9\"}}}\n\n");
    screen.see("Four").quit("q q");

    let text = "Subject: Photo\nContent-Type: multipart/mixed; boundary=b\n\n--b\n\
        Content-Type: text/plain; charset=iso-8859-1\nContent-Transfer-Encoding: quoted-printable\n\n\
        The K=FCche.\n--b\nContent-Type: image/png; name=a.png\nContent-Transfer-Encoding: base64\n\n";
    let file = format!("{}\n", "QUJD".repeat(19)).repeat(2000);
    cyrus.append("Old", &[format!("{text}{file}--b--\n")]);
    front.take_requests();
    assert_eq!(home.column(&["search", "filename:a.png"], "subject"), ["Photo"]);
    assert!(!front.take_requests().iter().any(|it| it.contains("/download/")));
    let url = format!("http://127.0.0.1:{}", cyrus.http_port);
    account.configure_as("work", &url, "check-interval = 1\nabridge-over = 100000");
    account.topi_says("sync", 0);
    let mut screen = home.open(&["work:Old"]);
    screen.see("The Küche.").see("[2. a.png, image/png, 0.1M]").see("abridged");
    cyrus.append("Old", &[letter(5, "Five")]);
    screen.see("Five");
}
