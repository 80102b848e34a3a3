//! Invented mail.

use topi_testkit::{Home, Ran};

pub const CONFIG: &str = "[server.mail]\ntype = 'maildir'\npath = 'mail'\n";

pub fn empty_home() -> Home {
    Home::new(env!("CARGO_BIN_EXE_topi"))
}

/// Written on day `id` of March 2024, as a reply to the ids in `ancestors`.
pub fn message(id: u32, ancestors: &[u32], name: &str, subject: &str, body: &str) -> String {
    let references: String = ancestors.iter().map(|id| format!(" <{id}@example.org>")).collect();
    format!(
        "From: {name} <{}@example.org>\nTo: list@example.org\nSubject: {subject}\n\
         Date: {id} Mar 2024 12:00:00 +0000\nMessage-ID: <{id}@example.org>\nReferences:{references}\n\n{body}\n",
        name.to_lowercase()
    )
}

pub fn mbox(messages: &[String]) -> String {
    messages
        .iter()
        .map(|message| format!("From ann@example.org Tue Mar  5 09:07:00 2024\n{message}\n"))
        .collect()
}

pub const WITH_FILES: &str = "From: Di <di@example.org>\nTo: ann@example.org\nSubject: Menu\nX-Mailer: Pigeon\n\
    Date: 9 Mar 2024 12:00:00 +0000\nMessage-ID: <9@example.org>\nContent-Type: multipart/mixed; boundary=b\n\n\
    --b\nContent-Type: text/html; charset=iso-8859-1\nContent-Transfer-Encoding: quoted-printable\n\n\
    <p>The K=FCche is <a href=3D\"https://example.org/open\">open</a>\n\
    --b\nContent-Type: application/pdf\nContent-Transfer-Encoding: base64\n\
    Content-Disposition: attachment; filename=\"=?utf-8?Q?../men=C3=BC.pdf?=\"\n\nJVBERi0A\n\
    --b\nContent-Disposition: attachment; filename=notes.txt\n\nbring spoons\n--b--\n";

/// ```text
/// mail:INBOX  1 Lunch (read)   2 Menu, with attachments
/// mail:dev    1 Ring leak (read) > 2 Re > 3 Re;  4 Release plan > 5 Re;  6 Build broken
/// ```
pub fn home() -> Home {
    let home = empty_home();
    home.write("config.toml", CONFIG);
    let patch = "> is it the ring?\n> surely\n\nYes, the\nring.\n\n--- a/r\n+++ b/r\n@@ -1 +1 @@\n-old line\n+new line\n-- \nCy's signature";
    let long: String = (1..=60).map(|line| format!("step {line}.\n")).collect();
    for (path, text) in [
        ("dev/cur/1.a:2,S", message(1, &[], "Ann", "Ring leak", "The ring leaks memory.")),
        ("dev/cur/2.a:2,", message(2, &[1], "Bo", "Re: Ring leak", "Confirmed on my machine.")),
        ("dev/cur/3.a:2,", message(3, &[1, 2], "Cy", "Re: Ring leak", patch)),
        ("dev/cur/4.a:2,", message(4, &[], "Ann", "Release plan", &long)),
        ("dev/new/5.a", message(5, &[4], "Bo", "Re: Release plan", "Friday suits me.")),
        ("dev/new/6.a", message(6, &[], "Cy", "Build broken", "A memory error.")),
        ("INBOX/cur/8.a:2,S", message(8, &[], "Bo", "Lunch", "Soup on Friday?")),
        ("INBOX/new/9.a", WITH_FILES.into()),
    ] {
        home.write(format!("mail/{path}"), text);
    }
    home
}

/// Adds to the configuration.
pub fn configure(home: &Home, more: &str) {
    home.write("config.toml", home.read("config.toml") + more + "\n");
}

/// Each article's marks, joined by `+`.
pub fn marks(home: &Home, source: &str) -> Vec<String> {
    let mut rows = home.json(&["list", source, "--all"]);
    rows.sort_by_key(|row| row["number"].as_u64());
    let names = |row: &serde_json::Value| {
        row["marks"]
            .as_array()
            .unwrap()
            .iter()
            .map(|mark| mark.as_str().unwrap())
            .collect::<Vec<_>>()
            .join("+")
    };
    rows.iter().map(names).collect()
}

/// The `id` that each hit was made with.
pub fn hits(home: &Home, arguments: &[&str]) -> Vec<u32> {
    let ids = home.column(&[&["search"], arguments].concat(), "message_id");
    ids.iter().map(|id| id[1..id.find('@').unwrap()].parse().unwrap()).collect()
}

/// A search that must be whole, although it may tell of what it left out or may have missed.
#[track_caller]
pub fn search(home: &Home, arguments: &[&str]) -> Ran {
    let ran = home.run(&[&["search", "--format", "json"], arguments].concat());
    assert_eq!(ran.status, 0, "{arguments:?}: {ran:?}");
    ran
}

/// Like [`hits`], for such a search.
#[track_caller]
pub fn found(home: &Home, arguments: &[&str]) -> Vec<u32> {
    let id =
        |row: serde_json::Value| row["message_id"].as_str()?[1..].split('@').next()?.parse().ok();
    search(home, arguments).json().map(|row| id(row).unwrap()).collect()
}

/// Old messages with ids from 100 on. With over 32, an IMAP server is asked to search.
pub fn filler(count: u32) -> Vec<String> {
    let old = |id| {
        message(id, &[], "Fil", "Filler", "x").replace(&format!("{id} Mar 2024"), "1 Mar 2001")
    };
    (100..100 + count).map(old).collect()
}
