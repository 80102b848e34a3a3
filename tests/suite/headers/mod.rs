//! What today's headers say of threads, senders and marks.

mod archives;
mod replies;
mod servers;
mod warnings;

use topi_testkit::Home;

use crate::fixture::{empty_home, mbox};

const ROOT_INDEX: &str = "AQIDBAUGBwgJCgsMDQ4PEBESExQVFg==";
const REWRITTEN: &str = "From: Bo Lind via crew <crew@lists.example.org>|\
    Reply-To: Bo Lind <lind@example.org>|List-Id: <crew.lists.example.org>";

/// A message with these headers, which have `|` between them, and the usual ones that they lack.
fn letter(id: u32, headers: &str) -> String {
    let mut head = format!("{}\n", headers.replace('|', "\n"));
    for (name, value) in [
        ("From:", "Bo Lind <bo@example.org>".into()),
        ("To:", "Ann Lee <ann@example.org>".into()),
        ("Subject:", format!("Matter {id}")),
        ("Date:", format!("5 Mar 2024 10:{id:02}:00 +0000")),
        ("Message-ID:", format!("<{id}@example.org>")),
    ] {
        if !head.lines().any(|line| line.starts_with(name)) {
            head += &format!("{name} {value}\n");
        }
    }
    head + "\nx\n"
}

fn letters(heads: &[&str]) -> Vec<String> {
    heads.iter().zip(1..).map(|(head, id)| letter(id, head)).collect()
}

/// The ids in the order of the list, each behind a dot per level.
fn outline(home: &Home, arguments: &[&str]) -> String {
    let line = |row: &serde_json::Value| {
        let id = row["message_id"].as_str().unwrap().trim_matches('<').split('@').next().unwrap();
        ".".repeat(row["depth"].as_u64().unwrap() as usize) + id
    };
    Vec::from_iter(home.json(&[&["list", "--all"], arguments].concat()).iter().map(line)).join(" ")
}

#[test]
fn replies_are_gathered_in_any_language_and_namesakes_are_not() {
    let prefixes = "|AW: |SV: |Antw: |RE : |Odp: |回复：|答复: |R: |RES: |VS: |Ynt: |Отв: |Re[2]: ";
    let mut heads =
        Vec::from_iter(prefixes.split('|').map(|it| format!("Subject: {it}Harbour fees")));
    heads.extend(["Subject: Your invoice".into(), "Subject: Your invoice".into()]);
    let home = empty_home();
    home.write("box", mbox(&letters(&Vec::from_iter(heads.iter().map(String::as_str)))));
    let thread = "1 .2 .3 .4 .5 .6 .7 .8 .9 .10 .11 .12 .13 .14";
    assert_eq!(outline(&home, &["./box"]), format!("{thread} 15 16"));
    assert_eq!(outline(&home, &["./box", "--gather", "subject"]), format!("{thread} 15 .16"));
}

#[test]
fn raw_bytes_in_an_encoded_word_are_shown_and_found() {
    let home = empty_home();
    home.write("a.eml", b"From: bo@example.org\nSubject: =?iso-8859-1?Q?Gr\xfcne_Bohnen?=\n\nx\n");
    assert_eq!(home.column(&["show", "a.eml"], "subject"), ["Grüne Bohnen"]);
    assert_eq!(home.output(&["search", "Grüne", "-g", "./a.eml", "--count"]), "1\n");
}

#[test]
fn an_empty_message_and_a_quoted_number_are_explained() {
    let home = empty_home();
    home.write("a.eml", "");
    home.write("a.mbox", "");
    for command in ["show", "list"] {
        let ran = home.run(&[command, "a.eml"]);
        assert!(
            ran.status != 0 && ran.stderr.contains("is empty, so it holds no message"),
            "{ran:?}"
        );
    }
    assert!(home.run(&["show", "a.mbox"]).stderr.ends_with("a.mbox has no articles\n"));
    for (setting, wanted) in [
        (
            "[server.a]\ntype = 'imap'\nhost = '127.0.0.1'\nuser = 'a'\nport = \"993\"",
            "line 5: expected a whole number from 0 to 65535, not the text \"993\"; write 993 without the quotes",
        ),
        ("[score]\nmark-below = '-5'", "; write -5 without the quotes"),
        ("[summary]\nthreads = 'true'", "; write true without the quotes"),
        ("[summary]\nold-headers = '3'", "(in quotes, 3 is only text)"),
    ] {
        home.write("config.toml", setting);
        let ran = home.run(&["groups"]);
        assert!(ran.status == 2 && ran.stderr.contains(wanted), "{ran:?}");
    }
}
