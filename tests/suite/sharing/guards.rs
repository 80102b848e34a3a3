//! Records that are damaged, newer, or not the user's.

use serde_json::{Value, json};
use topi_core::Task;
use topi_share::record;
use topi_testkit::keys::Keys;

use super::{Disk, add_archive, client, topi};
use crate::fixture::{configure, marks};

pub(super) fn record_of(values: &[(Value, &str)]) -> String {
    let entry = |(key, value): &(Value, &str)| json!([key, { "generation": 50, "value": value, "lineage": [] }]);
    let contents = json!({ "values": Vec::from_iter(values.iter().map(entry)), "marks": [] });
    record::write(&record::from_json(contents.to_string().as_bytes()).unwrap()).concat()
}

fn plant(disk: &Disk, name: &str, body: &str) {
    let text = format!("Message-ID: <{name}@share.topi.invalid>\n\n{body}");
    disk.0.write(format!("mail/state/cur/{name}:2,S"), text);
}

fn comment(text: &str) -> (Value, &str) {
    (json!({ "parameter": { "group": "mail:lists", "name": "comment" } }), text)
}

#[test]
fn only_what_is_safe_is_taken_and_bad_records_are_reported_and_left() {
    let disk = Disk::new();
    disk.0.write("mail/Trash/cur/3.a:2,", "Subject: Gone\n\n");
    let home = disk.machine("");
    topi(&home, "topics create Fleeting");
    topi(&home, "parameters set --topic Fleeting total-expire true");
    topi(&home, "topics add Fleeting mail:lists");
    topi(&home, "sync");
    let parameter = |name| json!({ "parameter": { "group": "mail:INBOX", "name": name } });
    let score = |file, rule| json!({ "score": { "file": file, "rule": rule } });
    let snooze = |place| json!({ "snooze": { "place": place, "likeness": 1 } });
    let values = [
        (parameter("total-expire"), "true"),
        (parameter("to-address"), "'eve@example.org'"),
        (parameter("summary.sort-function"), "'f'"),
        (score("../out.SCORE", "mark"), "((mark 1))"),
        (score("news.SCORE", "files"), "((files \"../config.toml\"))"),
        (score("all.SCORE", "mark"), "((mark 9999))"),
        (score("news.SCORE", "mark"), "((mark 2))"),
        (json!({ "search": { "name": "s" } }), r#"{"query":"","function":["f"]}"#),
        (snooze("mail:Snoozed"), "0 mail:Trash"),
        (snooze("mail:INBOX"), "0 mail:lists"),
        (json!({ "member": { "topic": "Fleeting", "group": "mail:INBOX" } }), ""),
        (json!({ "topic": { "name": "Harmless" } }), ""),
        comment("'fine'"),
    ];
    plant(&disk, "forged", &record_of(&values));
    plant(&disk, "cut", &record_of(&[comment("'lost'")])[..41]);
    plant(&disk, "newer", "topi-share 2\nAAAA\n");
    let ran = home.run(&["sync"]);
    assert_eq!((ran.status, ran.stderr.matches("is not taken").count()), (3, 8), "{ran:?}");
    for told in [
        "it is damaged",
        "format 2, which needs a newer topi",
        "a move of mail:INBOX among the topics is held back",
        "a change to all.SCORE is held back",
    ] {
        assert!(ran.stderr.contains(told), "{told}: {ran:?}");
    }
    assert_eq!(topi(&home, "parameters show mail:INBOX"), "");
    assert_eq!(home.column(&["parameters", "show", "mail:lists"], "value"), ["fine", "true"]);
    assert_eq!(home.column(&["topics"], "topic"), ["All", "Fleeting", "Harmless"]);
    assert_eq!(home.files("scores"), ["news.SCORE"]);
    assert_eq!(home.read("scores/news.SCORE"), "((mark 2))\n");
    assert!(!home.path("out.SCORE").exists());
    let client = client(&home);
    assert!(client.mirror.state.saved_searches().unwrap().is_empty());
    assert_eq!(client.mirror.state.snoozes().unwrap(), []);

    let task = Task::default();
    for number in 0..26 {
        client.layout.edit(|it| it.topics.create(&format!("t{number}"), "All")).unwrap();
        client.share.exchange(super::Passphrase::Ask, &task).unwrap();
    }
    let left = disk.0.files("mail/state/cur");
    assert!(left.len() < 12 && left.ends_with(&["cut:2,S".into(), "newer:2,S".into()]), "{left:?}");
}

#[test]
fn a_record_that_came_by_mail_counts_for_nothing() {
    let disk = Disk::new();
    let home = disk.machine("");
    let bodies = [record_of(&[comment("'forged'")]), "-----BEGIN PGP MESSAGE-----\n".into()];
    for (number, body) in bodies.iter().enumerate() {
        let head =
            format!("Received: by mx.example.org\nMessage-ID: <{number}@share.topi.invalid>");
        disk.0.write(format!("mail/state/cur/{number}:2,"), format!("{head}\n\n{body}"));
    }
    let ran = home.run(&["sync"]);
    assert_eq!((ran.status, ran.stderr.matches("it came by mail").count()), (3, 2), "{ran:?}");
    assert_eq!(topi(&home, "parameters show mail:lists"), "");
    assert_eq!(disk.records().len(), 3, "this machine still shares");
}

#[test]
fn records_go_only_to_a_group_of_their_own() {
    let disk = Disk::new();
    let home = disk.machine("[server.feeds]\ntype = 'feed'");
    let settings = home.read("config.toml");
    for (group, said) in [
        ("mail:INBOX", "is for mail"),
        ("mail:lists", "is for mail"),
        ("feeds:blog", "cannot be written to"),
    ] {
        home.write("config.toml", settings.replace("mail:state", group));
        let ran = home.run(&["sync"]);
        assert!(ran.status == 3 && ran.stderr.contains(said), "{ran:?}");
    }
    assert_eq!(home.column(&["groups"], "total"), ["1", "1"]);
}

#[test]
fn with_encryption_only_records_signed_with_the_users_key_count() {
    let (disk, keys, strangers) = (Disk::new(), Keys::empty(), Keys::empty());
    let own = keys.add_pgp_key("Ann <ann@example.org>", "");
    let false_key = strangers.add_pgp_key("Ann <ann@example.org>", "");
    keys.gpg_text(&["--import"], &strangers.gpg_text(&["--armor", "--export"], ""));
    strangers.gpg_text(&["--import"], &keys.gpg_text(&["--armor", "--export", &own], ""));
    let [one, two] = [[1, 2], [2, 1]].map(|ids| {
        let home = disk.machine("encrypt = true\n[identity]\naddress = 'ann@example.org'");
        configure(&home, &keys.config());
        add_archive(&home, &ids);
        home
    });
    topi(&one, "mark read -g old:INBOX 1");
    topi(&one, "parameters set mail:INBOX to-list list@example.org");
    topi(&one, "parameters set mail:INBOX patch-directory linux");
    topi(&one, "sync");
    topi(&two, "sync");
    assert_eq!(marks(&two, "old:INBOX"), ["", "read"]);
    assert_eq!(two.column(&["parameters", "show", "mail:INBOX"], "value"), ["list@example.org"]);

    one.write("config.toml", one.read("config.toml").replace("encrypt = true", ""));
    topi(&one, "topics create Secret");
    let ran = one.run(&["sync"]);
    assert!(ran.status == 3 && ran.stderr.contains("put encrypt = true back"), "{ran:?}");

    let plain = disk.machine("");
    topi(&plain, "topics create Secret");
    let ran = plain.run(&["sync"]);
    assert!(ran.status == 3 && ran.stderr.contains("it is encrypted"), "{ran:?}");
    assert!(disk.records().iter().all(|it| it.contains("BEGIN PGP") && !it.contains("topi-share")));

    let forged = record_of(&[comment("'forged'")]);
    let encrypt = ["--armor", "--always-trust", "--recipient", &own, "--encrypt"];
    let signing = [&["--local-user", &false_key, "--sign"], &encrypt[..]].concat();
    plant(&disk, "plain", &forged);
    plant(&disk, "unsigned", &strangers.gpg_text(&encrypt, &forged));
    plant(&disk, "false-key", &strangers.gpg_text(&signing, &forged));
    plant(
        &disk,
        "symmetric",
        &strangers.gpg_text(&["--armor", "--passphrase", "x", "-c"], &forged),
    );
    let ran = two.run(&["sync"]);
    assert_eq!((ran.status, ran.stderr.matches("signed with your key").count()), (3, 4), "{ran:?}");
    assert_eq!(topi(&two, "parameters show mail:lists"), "");
}
