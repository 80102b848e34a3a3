//! The files of other mail programs.

use super::{letter, letters, outline};
use crate::fixture::{empty_home, found, marks, mbox};

#[test]
fn takeout_keeps_its_marks_and_labels_and_they_can_be_taken_off() {
    let labels = "Inbox,Opened,Category Personal|Inbox,Unread|Archived,Starred,Opened,Boats/Repairs|\
                  Trash,Opened|=?UTF-8?Q?Archived,Opened,B=C3=BCro?=|Spam,Unread";
    let framed = |(labels, id)| {
        let message = letter(id, &format!("X-GM-THRID: {id}|X-Gmail-Labels: {labels}"));
        format!("From {id}@xxx Tue Mar 05 10:00:00 +0000 2024\n{message}\n").replace('\n', "\r\n")
    };
    let home = empty_home();
    home.write("box", String::from_iter(labels.split('|').zip(1..).map(framed)));
    assert_eq!(marks(&home, "./box"), ["read", "", "read+ticked", "read+deleted", "read", "spam"]);
    for (query, id) in
        [("tag:Boats/Repairs", 3), ("label:Büro", 5), ("tag:\"Category Personal\"", 1)]
    {
        assert_eq!(found(&home, &[query, "-g", "./box"]), [id]);
    }
    home.write("config.toml", "[server.a]\ntype = 'mbox'\npath = 'box'");
    for mark in ["ticked", "read"] {
        home.output(&["unmark", mark, "-g", "a:INBOX", "3"]);
    }
    home.write("copy", home.read("box"));
    assert_eq!(marks(&home, "./copy")[2], "");
    assert_eq!(found(&home, &["tag:Boats/Repairs", "-g", "./copy"]), [3]);
}

#[test]
fn thunderbird_keeps_its_marks_tags_and_deletions() {
    let messages = letters(&[
        "X-Mozilla-Status: 0007|X-Mozilla-Keys: $label1 boats            ",
        "X-Mozilla-Status: 0009",
        "X-Mozilla-Status: 1000|X-Mozilla-Status2: 00200000|X-Mozilla-Keys:         ",
    ]);
    let home = empty_home();
    home.write("Inbox", String::from_iter(messages.iter().map(|it| format!("From \n{it}\n"))));
    assert_eq!(
        marks(&home, "./Inbox"),
        ["read+ticked+replied", "read+deleted", "forwarded+deleted"]
    );
    assert_eq!(
        home.column(&["list", "./Inbox", "--all"], "tags"),
        [r#"["$label1","boats"]"#, "[]", "[]"]
    );
    home.write("Inbox", mbox(&messages));
    home.write("config.toml", "[server.a]\ntype = 'mbox'\npath = 'Inbox'");
    home.output(&["unmark", "deleted", "-g", "a:INBOX", "3"]);
    assert!(home.read("Inbox").contains("X-Mozilla-Status2: 00000000"));
}

fn emlx(message: &str, flags: u64) -> String {
    format!(
        "{:<10}\n{message}<?xml version=\"1.0\"?>\n<plist version=\"1.0\">\n<dict>\n\
         \t<key>flags</key>\n\t<integer>{flags}</integer>\n</dict>\n</plist>\n",
        message.len()
    )
}

#[test]
fn apple_mail_s_files_and_mailboxes_are_read_and_left_alone() {
    let (home, data) = (empty_home(), "V10/Work.mbox/7F/Data");
    let partial = letter(2, "Content-Type: multipart/mixed; boundary=b").replace(
        "\nx\n",
        "\n--b\n\nSee it.\n--b\nContent-Disposition: attachment; filename=rota.eml\n\
         Content-Transfer-Encoding: base64\nX-Apple-Content-Length: 24\n\n\n--b--\n",
    );
    let first = format!("{data}/Messages/9.emlx");
    home.write(&first, emlx(&letter(1, "Subject: From the Mac"), 17));
    home.write(format!("{data}/1/Messages/10.partial.emlx"), emlx(&partial, 1 << 33 | 0b110));
    home.write(format!("{data}/1/Attachments/10/2/rota.eml"), "Subject: Rota\n\nBo\n");
    home.write("V10/Work.mbox/Bills.mbox/7F/Data/Messages/3.emlx", emlx(&letter(3, "To: a"), 0));
    assert_eq!(home.column(&["show", &first], "text"), ["x\n"]);
    assert_eq!(marks(&home, &first), ["read+ticked"]);
    home.write("saved.emlx", format!("\u{feff}{}", home.read(&first).replace('\n', "\r\n")));
    assert_eq!(marks(&home, "./saved.emlx"), ["read+ticked"]);
    assert_eq!(outline(&home, &["V10"]), "1 2 3");

    home.write("config.toml", "[server.a]\ntype = 'mbox'\npath = 'V10'");
    assert_eq!(home.column(&["groups"], "group"), ["a:Work", "a:Work/Bills"]);
    assert_eq!(marks(&home, "a:Work"), ["read+ticked", "replied+deleted"]);
    assert_eq!(home.output(&["show", "a:Work", "2", "--part", "2"]), "Subject: Rota\n\nBo\n");
    let before = (home.files("V10"), home.read(&first));
    home.output(&["unmark", "ticked", "-g", "a:Work", "1"]);
    assert_eq!(marks(&home, "a:Work")[0], "read");
    assert_ne!(home.run(&["delete", "-g", "a:Work", "1"]).status, 0);
    assert_eq!((home.files("V10"), home.read(&first)), before);
}

#[test]
fn pipermail_s_authors_have_their_names_and_addresses() {
    let framed = |user: &str, message: String| {
        format!("From {user} at example.org  Tue Mar  5 10:00:00 2024\n{message}\n")
    };
    let reply = "From: kim at example.org (=?utf-8?q?Kim_=C3=85s?=)|In-Reply-To: <1@example.org>";
    let home = empty_home();
    let first = framed("bo", letter(1, "From: bo at example.org (Bo Lind)"));
    home.write("2024-March.txt", first + &framed("kim", letter(2, reply)));
    let lines = home.output(&["list", "2024-March.txt", "--all", "--line-format", "%a <%A>"]);
    assert_eq!(lines, "Bo Lind <bo@example.org>\nKim Ås <kim@example.org>\n");
    assert_eq!(found(&home, &["from:bo@example.org", "-g", "./2024-March.txt"]), [1]);
}
