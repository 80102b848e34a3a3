//! Each back end, through `topi spam` and `topi split`.

use std::net::UdpSocket;
use std::sync::mpsc;

use topi_core::{Client, Paths, Task};

use super::*;

fn verdicts(home: &Home, check: &str) -> String {
    home.column(&["spam", "check", "INBOX", "--with", check], "verdict").join(" ")
}

#[test]
fn the_built_in_filter_and_bogofilter_learn_and_unlearn() {
    let home = home_with("[spam]\nchecks = ['stat', 'spam-use-bogofilter']");
    add_examples(&home);
    put(&home, "INBOX", [worded(25, SPAM_WORDS), worded(26, HAM_WORDS)]);
    assert_eq!(verdicts(&home, "stat"), "unsure unsure");
    let untrained = home.run(&["spam", "check", "INBOX", "--with", "bogofilter"]);
    assert!(untrained.status == 1 && untrained.stderr.contains("wordlist.db"), "{untrained:?}");
    let train = |words: &[&str]| home.column(&[&["spam"], words].concat(), "articles");
    assert_eq!(train(&["train", "spam", "bad"]), ["12", "12"]);
    assert_eq!(train(&["train", "spam", "bad"]), ["0", "0"]);
    assert_eq!(train(&["train", "spam", "good", "1", "2"]), ["2", "2"]);
    assert_eq!(train(&["train", "ham", "good"]), ["12", "12"]);
    let status = || home.output(&["spam", "status"]);
    let bogofilters_counts = || {
        let dump = home.other_command("bogoutil", &["-d", ".bogofilter/wordlist.db"]).output();
        let dump = String::from_utf8(dump.unwrap().stdout).unwrap();
        dump.lines().find(|line| line.starts_with(".MSG_COUNT")).unwrap().to_owned()
    };
    assert!(status().starts_with("12 spam, 12 ham") && bogofilters_counts().contains(" 12 12 "));
    assert_eq!([verdicts(&home, "stat"), verdicts(&home, "bogofilter")], ["spam ham"; 2]);
    assert_eq!(split(&home, "INBOX", "(| (: spam-split) \"misc\")"), ["spam", "misc"]);
    let named = "(| (: spam-split \"junk\" 'spam-use-bogofilter) \"misc\")";
    assert_eq!(split(&home, "INBOX", named), ["junk", "misc"]);

    let tokens = || home.json(&["spam", "status"])[0]["tokens"].as_u64().unwrap();
    let before = tokens();
    home.output(&["spam", "prune"]);
    assert!(tokens() < before / 2 && verdicts(&home, "stat") == "spam ham");
    assert_eq!(train(&["untrain", "bad", "3"]), ["1", "1"]);
    assert!(status().starts_with("11 spam, 12 ham") && bogofilters_counts().contains(" 11 12 "));
    assert_eq!(home.output(&["spam", "reset"]), "0 spam, 0 ham, 0 tokens\n");
    assert_eq!(train(&["train", "ham", "good"]), ["12", "0"]);
}

#[test]
fn lists_contacts_patterns_programs_and_functions() {
    let home = home_with(
        "[[contact]]\nname = 'Bo'\naddresses = ['bo@example.org']\n\
         [spam]\nchecks = ['blacklist', 'regex-headers']\nregex-body-spam = ['^cheap pills']\n\
         [spam.filter.grep]\ncheck = ['grep', '-qi', 'pills']\nspam-status = [0]\nham-status = [1]\n\
         [spam.filter.sorter]\ncheck = ['cat']\ngroup-output = '^Subject: (lunch)'\n\
         [spam.filter.broken]\ncheck = ['cat', 'no-such-file']\n\
         [spam.filter.own]\ncheck-function = 'judge'\ntrain-function = 'learn'\n",
    );
    home.write(
        "init.lua",
        "function judge(m) return m.from.name == 'Cy' and 'spam' or nil end\n\
         function learn(m, class) local f = io.open('learnt', 'a') f:write(m.subject, ' ', class) f:close() end",
    );
    let mail = [
        ("", "Ann", "Offer", "Hello.\nCheap pills!"),
        ("X-Spam-Flag: no\n", "Bo", "lunch", "Soup?"),
        ("X-Spam-Flag: YES\nX-Bogosity: Spam, tests=bogofilter\n", "Cy", "Hi", "Hm."),
        ("", "Me", "Forged", "Hm."),
    ];
    let written = |((head, name, subject, body), id): ((&str, _, _, _), _)| {
        head.to_owned() + &message(id, &[], name, subject, body)
    };
    put(&home, "INBOX", mail.into_iter().zip(1..).map(written));
    home.write("blacklist", "\u{feff}BO@*.org\r\n");
    home.output(&["spam", "train", "spam", "INBOX", "1", "4"]);
    home.output(&["spam", "train", "ham", "INBOX", "3", "--with", "whitelist", "--with", "own"]);
    assert_eq!(home.read("blacklist"), "\u{feff}BO@*.org\r\nann@example.org\r\n");
    assert_eq!(home.read("learnt"), "Hi ham");
    for (check, expected) in [
        ("blacklist", "spam spam unsure unsure"),
        ("whitelist", "unsure unsure ham unsure"),
        ("whitelist-exclusive", "spam spam ham spam"),
        ("spam-use-BBDB", "unsure ham unsure unsure"),
        ("contacts-exclusive", "spam ham spam spam"),
        ("regex-headers", "unsure ham spam unsure"),
        ("regex-body", "spam unsure unsure unsure"),
        ("bogofilter-headers", "unsure unsure spam unsure"),
        ("spamassassin-headers", "unsure unsure spam unsure"),
        ("grep", "spam ham ham ham"),
        ("own", "unsure unsure spam unsure"),
    ] {
        assert_eq!(verdicts(&home, check), expected, "{check}");
    }
    // Headers are asked before the blacklist, whatever the order in the configuration.
    assert_eq!(split(&home, "INBOX", "(| (: spam-split) \"x\")"), ["spam", "x", "spam", "x"]);
    let sorted = split(&home, "INBOX", "(| (: spam-split 'spam-use-sorter) \"x\")");
    assert_eq!(sorted, ["x", "lunch", "x", "x"]);
    home.output(&["spam", "train", "ham", "INBOX", "1"]);
    assert_eq!(home.read("blacklist"), "\u{feff}BO@*.org\r\n", "the file keeps its form");

    home.write("rules", "(| (: spam-split 'spam-use-broken) \"x\")");
    for (arguments, status, reason) in [
        (
            &["split", "--dry-run", "--rules", "rules", "INBOX"][..],
            3,
            "cat failed: cat: no-such-file",
        ),
        (&["spam", "check", "INBOX", "--with", "blaklist"], 1, "did you mean \"blacklist\"?"),
        (&["spam", "train", "ham", "INBOX", "--with", "grep"], 2, "grep cannot be trained"),
        (&["spam", "check", "INBOX", "9"], 1, "has no article 9"),
    ] {
        let ran = home.run(arguments);
        assert!(ran.status == status && ran.stderr.contains(reason), "{ran:?}");
    }
}

#[test]
fn a_stamp_pays_for_one_message() {
    let home = home_with(
        "[spam.hashcash]\nmint = true\npayment = 10\naccept-payment = 10\n\
         payments = { 'free@example.org' = 0, 'bo@example.org' = 12 }",
    );
    let recipients = ["me", "free", "bo"].map(|name| format!("{name}@example.org"));
    let client = Client::open(Paths::under(&home.path(""))).unwrap();
    let stamps = client.finisher.hashcash_stamps(&recipients, &Task::default()).unwrap();
    assert!(stamps.len() == 2 && stamps[1].starts_with("1:12:"), "{stamps:?}");
    let stamped = |(stamp, id): (usize, _)| {
        format!("X-Hashcash: {}\n{}", stamps[stamp], worded(id, HAM_WORDS))
    };
    put(&home, "INBOX", [(0, 1), (0, 2), (1, 3)].map(stamped));
    assert_eq!(
        [verdicts(&home, "hashcash"), verdicts(&home, "hashcash")],
        ["ham unsure unsure"; 2]
    );
}

/// A name server that lists 192.0.2.x for x of 2 and 9 in `bl.test`, and refuses `closed.test`.
/// Gives its port, and the names that it is asked for.
fn blocklist() -> (u16, mpsc::Receiver<String>) {
    let (socket, (asked, names)) = (UdpSocket::bind("127.0.0.1:0").unwrap(), mpsc::channel());
    let port = socket.local_addr().unwrap().port();
    std::thread::spawn(move || {
        let mut query = [0; 512];
        while let Ok((length, peer)) = socket.recv_from(&mut query) {
            let mut reply = query[..length].to_vec();
            let dotted = |&byte: &u8| if byte < b' ' { '.' } else { byte.into() };
            let name: String = reply[13..length - 5].iter().map(dotted).collect();
            let address = match &*name {
                "2.2.0.192.bl.test" | "9.2.0.192.bl.test" => Some([127, 0, 0, 2]),
                _ => name.ends_with("closed.test").then_some([127, 255, 255, 254]),
            };
            (reply[2], reply[3], reply[7]) =
                if address.is_some() { (0x81, 0, 1) } else { (0x81, 3, 0) };
            let record = |address: [u8; 4]| {
                [&[0xc0, 12, 0, 1, 0, 1, 0, 0, 0, 9, 0, 4], &address[..]].concat()
            };
            reply.extend(address.into_iter().flat_map(record));
            asked.send(name).ok();
            socket.send_to(&reply, peer).unwrap();
        }
    });
    (port, names)
}

#[test]
fn blocklists_are_asked_once_about_each_public_relay() {
    let (port, names) = blocklist();
    let settings = |zones| {
        format!(
            "[spam]\nresolver = '127.0.0.1:{port}'\nblackhole-servers = {zones}\nblackhole-good-servers = ['\\.9$']"
        )
    };
    let home = home_with(&settings("['bl.test']"));
    let relayed =
        |(relay, id)| format!("Received: from a ([{relay}]) by b\n{}", worded(id, HAM_WORDS));
    let relays = ["192.0.2.2", "192.0.2.3", "192.0.2.9", "10.0.0.2", "192.0.2.2"];
    put(&home, "INBOX", relays.into_iter().zip(1..).map(relayed));
    assert_eq!(verdicts(&home, "blackholes"), "spam unsure unsure unsure spam");
    assert_eq!(Vec::from_iter(names.try_iter()), ["2.2.0.192.bl.test", "3.2.0.192.bl.test"]);

    configure(&home, &settings("['closed.test', 'bl.test']"));
    let ran = home.run(&["spam", "check", "INBOX", "--with", "blackholes"]);
    assert!(ran.status == 3 && ran.stderr.contains("closed.test: the list refuses"), "{ran:?}");
    assert_eq!((ran.stdout.matches("spam (blackholes)").count(), names.try_iter().count()), (2, 3));
    home.output(&["--unplugged", "spam", "check", "INBOX", "--with", "blackholes"]);
    assert_eq!(names.try_iter().count(), 0);
}

#[test]
fn contacts_learn_the_senders_of_ham() {
    let home = home_with("[spam]\nchecks = ['contacts']");
    let from = |id, name| message(id, &[], name, "Hi", "Hm.");
    let odd = from(1, "Bo").replace("Bo <", "\"Lind, Bo; Zoë\" <");
    put(&home, "INBOX", [odd, from(2, "Cy"), from(3, "Me")]);
    let verdicts = || home.column(&["spam", "check", "INBOX"], "verdict");
    home.output(&["spam", "train", "ham", "INBOX"]);
    assert_eq!(verdicts(), ["ham", "ham", "unsure"]);
    home.output(&["spam", "train", "spam", "INBOX", "2"]);
    assert_eq!(verdicts(), ["ham", "unsure", "unsure"]);
    assert!(home.read("data/contacts.vcf").contains("FN:Lind\\, Bo\\; Zoë"));
}
