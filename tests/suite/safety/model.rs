//! Random actions, online and offline and by a second client, against a model of the server.

use std::collections::BTreeMap;

use fastrand::Rng;
use topi_testkit::Dovecot;

use crate::fixture::{empty_home, message};
use crate::selections::add_imap;

const FOLDERS: [&str; 2] = ["INBOX", "Old"];

#[derive(Clone, Copy)]
struct Mail {
    folder: usize,
    is_read: bool,
    is_ticked: bool,
    /// Something was done to it that the other side has not heard of. Neither touches it again
    /// until a sync, so that the model needs no rule for conflicts.
    is_unsettled: bool,
}

fn follows_the_model(seed: u64) {
    let (home, dovecot, mut random) = (empty_home(), Dovecot::start(""), Rng::with_seed(seed));
    home.write("config.toml", "");
    add_imap(&home, dovecot.port);
    dovecot.imap(&["CREATE Old"]);
    let mut model: BTreeMap<u32, Mail> = BTreeMap::new();
    let mut ids = 1..28;
    for step in 0..=45 {
        let settled: Vec<u32> =
            model.iter().filter(|(_, mail)| !mail.is_unsettled).map(|(id, _)| *id).collect();
        if model.len() < 4
            && let Some(id) = ids.next()
        {
            dovecot.append("INBOX", &[message(id, &[], "Ann", &format!("M{id}"), "x")]);
            model.insert(
                id,
                Mail { folder: 0, is_read: false, is_ticked: false, is_unsettled: true },
            );
        }
        let Some(id) = random.choice(settled).filter(|_| step < 45) else {
            home.output(&["sync"]);
            model.values_mut().for_each(|mail| mail.is_unsettled = false);
            continue;
        };
        let mail = model.get_mut(&id).unwrap();
        let (before, action) = (*mail, random.u8(..7));
        let flag = |is_set, name, flag| {
            (
                format!("{}mark {name}", if is_set { "" } else { "un" }),
                format!("flags {} -u alice {flag}", if is_set { "add" } else { "remove" }),
            )
        };
        let (own, other) = match action {
            0 | 1 => {
                mail.is_read ^= true;
                flag(mail.is_read, "read", "\\Seen")
            }
            2 | 3 => {
                mail.is_ticked ^= true;
                flag(mail.is_ticked, "ticked", "\\Flagged")
            }
            4 | 5 => {
                mail.folder ^= 1;
                (
                    format!("move work:{}", FOLDERS[mail.folder]),
                    format!("move -u alice {}", FOLDERS[mail.folder]),
                )
            }
            _ => ("delete".into(), "expunge -u alice".into()),
        };
        let who = random.u8(..3);
        mail.is_unsettled = who > 0 || mail.folder != before.folder;
        if who == 2 {
            let line =
                format!("{other} mailbox {} header message-id <{id}@", FOLDERS[before.folder]);
            dovecot.doveadm(&Vec::from_iter(line.split(' ')));
        } else {
            let line = format!(
                "{own} --query subject:m{id}{}",
                if who == 1 { " --unplugged" } else { "" }
            );
            let ran = home.run(&Vec::from_iter(line.split(' ')));
            // Offline, a search is partial while some article is not mirrored yet.
            let is_done = ran.stdout.starts_with("1 article") && (ran.status == 0 || who == 1);
            assert!(is_done, "seed {seed}, step {step}, {line}: {ran:?}");
        }
        model.retain(|&own, _| own != id || action < 6);
    }
    for (index, folder) in FOLDERS.iter().enumerate() {
        let inside = || model.iter().filter(|(_, mail)| mail.folder == index);
        let sorted = |mut lines: Vec<String>| {
            lines.sort();
            lines
        };
        let flags = |(id, mail): (_, &Mail)| {
            format!(
                "M{id}{}{}",
                if mail.is_ticked { " \\Flagged" } else { "" },
                if mail.is_read { " \\Seen" } else { "" }
            )
        };
        assert_eq!(
            sorted(dovecot.contents(folder)),
            sorted(inside().map(flags).collect()),
            "seed {seed}"
        );
        let mirrored = home.json(&["--unplugged", "list", &format!("work:{folder}"), "--all"]);
        let seen = |row: &serde_json::Value| {
            let has = |name: &str| row["marks"].as_array().unwrap().contains(&name.into());
            (row["subject"].as_str().unwrap().to_owned(), has("read"), has("ticked"))
        };
        let expected = inside().map(|(id, mail)| (format!("M{id}"), mail.is_read, mail.is_ticked));
        assert_eq!(
            sorted(mirrored.iter().map(|row| format!("{:?}", seen(row))).collect()),
            sorted(expected.map(|it| format!("{it:?}")).collect()),
            "seed {seed}"
        );
    }
}

#[test]
fn topi_and_the_server_end_up_as_the_model_says() {
    let seeds = std::env::var("TOPI_MODEL_SEEDS").map_or(3, |seeds| seeds.parse().unwrap());
    (1..=seeds).for_each(follows_the_model);
}
