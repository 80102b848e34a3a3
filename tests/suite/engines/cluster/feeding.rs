//! What a sync sends.

use std::fs;

use topi_reader::{Reader, Showing};
use topi_testkit::keys::Keys;
use topi_testkit::opensearch::OpenSearch;

use super::{Watch, assert_all_fed, count, deliver, ids, maildir_home, numbered, settings};
use crate::fixture::mbox;

pub fn a_sync_sends_only_what_has_changed(cluster: &OpenSearch) {
    let watch = Watch::before(cluster);
    let home = maildir_home(&settings(&watch.url, "changes"), &numbered(0..600));
    let sync = || {
        home.output(&["sync"]);
        watch.take_changes()
    };
    assert_eq!(count(&home, "third"), 200, "before there is an index");
    assert!(home.output(&["sync"]).contains("600 indexed"));
    assert_eq!((watch.take_changes(), sync()), ([600, 0], [0, 0]));

    deliver(&home, 600, &numbered(600..604));
    for number in [0, 300] {
        fs::remove_file(home.path(format!("mail/cur/{number}.a:2,"))).unwrap();
    }
    assert_eq!(count(&home, "third"), 200);
    assert_eq!(ids(&home, &["third", "--limit", "2"]), ["<603@example.org>", "<600@example.org>"]);
    assert_eq!(sync(), [4, 2]);

    // Neither the cache nor the cluster is trusted to be as it was left.
    fs::remove_dir_all(home.path("cache")).unwrap();
    fs::remove_file(home.path("mail/cur/3.a:2,")).unwrap();
    assert_eq!(sync(), [0, 1]);
    let any = &cluster.request("GET", "changes/_search?q=subject:150", "")["hits"]["hits"][0];
    cluster.request(
        "DELETE",
        &format!("changes/_doc/{}?refresh", any["_id"].as_str().unwrap()),
        "",
    );
    assert_eq!(count(&home, "third"), 199);
    assert_eq!(sync(), [1, 0]);

    // A correction that leaves the headers and the size as they were.
    fs::remove_dir_all(home.path("cache")).unwrap();
    fs::remove_file(home.path("mail/cur/6.a:2,")).unwrap();
    deliver(&home, 700, &[numbered(6..7)[0].replace("third", "thrid")]);
    assert_eq!((count(&home, "thrid"), sync()), (1, [1, 1]));

    for name in ["new/.keep", "tmp/.keep", "cur/1.b:2,"] {
        home.write(format!("mail/.old/{name}"), &numbered(900..901)[0]);
    }
    assert_eq!(sync(), [1, 0]);
    fs::remove_dir_all(home.path("mail/.old")).unwrap();
    assert_eq!((sync(), cluster.count("changes")), ([0, 1], 601));
    assert_eq!(home.files("cache").iter().filter(|path| path.contains("keys/")).count(), 1);
    assert_all_fed(&home);
}

pub fn machines_with_other_numbers_share_an_index(cluster: &OpenSearch) {
    let (watch, mut mail) = (Watch::before(cluster), numbered(0..40));
    // These differ from the first two only in a word of the same length, or not at all.
    mail[0].insert_str(0, "Bcc: quads@example.org\n");
    mail.extend([mail[0].replace("quads", "twins"), mail[1].clone()]);
    let settings = settings(&watch.url, "machines");
    let first = maildir_home(&settings, &mail);
    mail.reverse();
    let second = maildir_home(&settings, &mail);
    std::thread::scope(|threads| {
        for home in [&first, &second] {
            threads.spawn(|| home.output(&["sync"]));
        }
    });
    assert_eq!(cluster.count("machines"), 41);
    watch.take();

    let third = maildir_home(&format!("{settings}update = false"), &mail[..30]);
    third.output(&["sync"]);
    assert_eq!(watch.take().len(), 0);
    for home in [&first, &second] {
        assert_all_fed(home);
        assert_eq!(["third", "twins", "other"].map(|word| count(home, word)), [15, 1, 27]);
    }
    assert_eq!(["third", "twins", "other"].map(|word| count(&third, word)), [11, 1, 19]);

    // One machine does not delete what only another has yet.
    deliver(&first, 100, &numbered(100..101));
    first.output(&["sync"]);
    second.output(&["sync"]);
    assert_eq!(watch.take_changes(), [1, 0]);
    deliver(&second, 100, &numbered(100..101));
    second.output(&["delete", "--for-good", "--query", "subject:100"]);
    second.output(&["sync"]);
    assert_eq!(watch.take_changes(), [0, 1]);
    assert_eq!(ids(&first, &["subject:100"]), ["<100@example.org>"]);

    // A group goes from the index although the machine that fed it never syncs again.
    for home in [&first, &second] {
        home.write("mail/.old/cur/1.b:2,", &numbered(900..901)[0]);
        home.output(&["sync"]);
    }
    assert_eq!(watch.take_changes(), [2, 0]);
    fs::remove_dir_all(second.path("mail/.old")).unwrap();
    second.output(&["sync"]);
    assert_eq!(watch.take_changes(), [0, 1]);
}

pub fn decrypted_text_and_drafts_are_never_sent(cluster: &OpenSearch) {
    let (watch, keys) = (Watch::before(cluster), Keys::empty());
    let owner = "Bob Ray <bob@example.org>";
    keys.add_pgp_key(owner, "");
    let entity =
        "Content-Type: text/plain; protected-headers=v1\r\nSubject: Airship\r\n\r\nzeppelin\r\n";
    let cipher = keys.gpg_text(&["-r", owner, "--armor", "--encrypt"], entity);
    let message = format!(
        "Subject: ...\nMessage-ID: <1@example.org>\nContent-Type: multipart/encrypted; protocol=\"application/pgp-encrypted\"; boundary=b\n\n\
         --b\nContent-Type: application/pgp-encrypted\n\nVersion: 1\n\
         --b\nContent-Type: application/octet-stream\n\n{cipher}\n--b--\n"
    );
    let home = maildir_home(&(settings(&watch.url, "secrets") + &keys.config()), &[message]);
    for name in ["new/.keep", "tmp/.keep", "cur/1.b:2,D"] {
        home.write(format!("mail/.Drafts/{name}"), "Subject: Re: ...\n\n> a dirigible\n");
    }
    home.write("mail/cur/2.b:2,D", "Subject: Re: ...\n\n> a blimp\n");
    let other = "[server.other]\ntype = 'mbox'\npath = 'other'\n";
    home.write("config.toml", home.read("config.toml") + "\n" + other);
    home.write("other", mbox(&["Subject: Private\n\nballoon\n".to_owned()]));
    assert!(home.output(&["show", "id:1@example.org"]).contains("zeppelin"));
    home.output(&["sync"]);
    // Looking for similar mail would send the words of the message.
    let reader = Reader::open_in(home.path("")).unwrap();
    for source in ["mail:Drafts", "other:INBOX"] {
        let similar = reader.similar(source, 1, &Default::default(), Showing::Articles).unwrap();
        assert!(similar.notices.iter().any(|it| it.contains("not asked")), "{similar:?}");
    }
    let sent = format!("{:?}", watch.take()).to_lowercase();
    assert!(
        !["zeppelin", "airship", "dirigible", "blimp", "balloon"]
            .iter()
            .any(|word| sent.contains(word)),
        "{sent}"
    );
    assert_eq!(
        (cluster.count("secrets"), count(&home, "zeppelin"), count(&home, "dirigible or blimp")),
        (1, 0, 2)
    );
}
