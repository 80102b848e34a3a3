//! Signing and encrypting from the review screen, judged by gpg and gpgsm.

use base64::Engine;
use topi_testkit::keys::Keys;

use super::{Desk, REVIEW, check};

fn between<'a>(text: &'a str, start: &str, end: &str) -> &'a str {
    let rest = &text[text.find(start).unwrap_or_else(|| panic!("no {start} in {text}"))..];
    &rest[..rest.find(end).unwrap() + end.len()]
}

fn armor<'a>(text: &'a str, kind: &str) -> &'a str {
    between(text, &format!("-----BEGIN PGP {kind}"), &format!("-----END PGP {kind}-----"))
}

fn from_base64(entity: &str) -> Vec<u8> {
    let text: String = entity.split_once("\n\n").unwrap().1.split_whitespace().collect();
    base64::engine::general_purpose::STANDARD.decode(text).unwrap()
}

/// Whether the program accepts the signature of a multipart/signed message.
fn verifies(desk: &Desk, keys: &Keys, message: &str) -> bool {
    let boundary = message.split("boundary=\"").nth(1).unwrap().split('"').next().unwrap();
    let parts: Vec<&str> = message.split(&format!("\n--{boundary}")).collect();
    desk.home.write("signed", parts[1][1..].replace('\n', "\r\n"));
    let path = desk.home.path("signed");
    let arguments = ["--verify", "-", path.to_str().unwrap()];
    let output = match parts[2].contains("pkcs7") {
        true => keys.gpgsm(&arguments, &from_base64(parts[2])),
        false => keys.gpg(&arguments, armor(parts[2], "SIGNATURE").as_bytes()),
    };
    output.status.success()
}

/// The files under the home's `folders` that hold this word.
fn files_with(desk: &Desk, folders: &[&str], word: &str) -> Vec<String> {
    let paths = folders
        .iter()
        .flat_map(|it| desk.home.files(it).into_iter().map(move |file| format!("{it}/{file}")));
    let holds = |path: &String| {
        std::fs::read(desk.home.path(path))
            .is_ok_and(|it| String::from_utf8_lossy(&it).contains(word))
    };
    paths.filter(holds).collect()
}

#[test]
fn gpg_and_gpgsm_accept_what_each_key_sends() {
    let keys = Keys::new();
    let desk = Desk::new(&keys.config());
    desk.fill_in("bob@example.org", "Plan", "From the Küche \n-- \nAnn\n");
    let mut screen = desk.open_inbox();
    let mut number = 0;
    let mut send = |keys: &str, shown: &str| {
        screen
            .press("m")
            .see(REVIEW)
            .press(keys)
            .see(&format!("Security {shown}"))
            .press("y")
            .see("Sent: Plan");
        number += 1;
        desk.smtp.message(number).text
    };
    for (key, shown) in [
        ("C-c RET s p", "signed, PGP/MIME"),
        ("C-c RET s s", "signed, S/MIME"),
        ("p s", "signed, PGP/MIME"),
    ] {
        let message = send(key, shown);
        assert!(
            verifies(&desk, &keys, &message)
                && !verifies(&desk, &keys, &message.replace("the K", "the L")),
            "{message}"
        );
    }
    let message = send("C-c RET s o", "signed, inline PGP");
    let text = String::from_utf8(from_base64(&message)).unwrap();
    check(&keys.gpg_text(&["--decrypt"], &text), &["From the Küche"]);
    for (key, shown) in [
        ("C-c RET c p", "signed and encrypted, PGP/MIME"),
        ("C-u C-c RET c o", "encrypted, inline PGP"),
    ] {
        let message = send(key, shown);
        check(&keys.gpg_text(&["--decrypt"], armor(&message, "MESSAGE")), &["rom the K"]);
        check(&message, &["!rom the K"]);
    }
    let decrypted = keys
        .gpgsm(&["--decrypt"], &from_base64(&send("C-c RET c s", "signed and encrypted, S/MIME")));
    assert!(verifies(
        &desk,
        &keys,
        &String::from_utf8(decrypted.stdout).unwrap().replace("\r\n", "\n")
    ));
    check(&send("p b C-c RET C-n", "none"), &["rom the K", "!Secure"]);

    desk.fill_in("eve@example.org", "Plan", "Text\n");
    screen
        .press("m")
        .see(REVIEW)
        .press("p e y")
        .see("cannot encrypt to eve@example.org")
        .see(REVIEW);
    assert_eq!(desk.smtp.count(), 8);
}

#[test]
fn a_reply_to_encrypted_mail_is_never_stored_in_clear_and_hides_its_bcc() {
    let keys = Keys::empty();
    ["ann", "bob", "kim"]
        .iter()
        .for_each(|name| drop(keys.add_pgp_key(&format!("<{name}@example.org>"), "")));
    let desk = Desk::new(&format!("archive-group = 'sent'\n{}", keys.config()));
    let block = keys.gpg_text(&["--armor", "--encrypt", "-r", "ann@example.org"], "swordfish\n");
    desk.home.write("mail/INBOX/cur/1.a:2,", format!("From: bob@example.org\nTo: ann@example.org\nSubject: Lunch\nMessage-ID: <1@example.org>\n\n{block}"));
    let is_nowhere = |folders: &[&str]| {
        for word in ["swordfish", "marlin"] {
            assert_eq!(files_with(&desk, folders, word), [""; 0]);
        }
    };

    desk.edit_with("sed -i '1a Bcc: kim@example.org' \"$1\"; echo marlin >> \"$1\"; kill -9 $PPID");
    assert!(!desk.open_inbox().press("R").wait_for_exit());
    check(&desk.home.read("seen"), &["> swordfish\n", "Secure: sign encrypt pgp-inline\n"]);
    is_nowhere(&["data", "cache"]);
    desk.home.output(&["sync"]);
    is_nowhere(&["data", "cache", "run"]);

    desk.edit_with("");
    let mut screen = desk.open(&["drafts:drafts", "--unplugged"]);
    screen
        .see("Re: Lunch")
        .press("D e")
        .see(REVIEW)
        .see("marlin")
        .press("p n")
        .see("begun from encrypted mail, but is not encrypted");
    is_nowhere(&["data", "cache", "run"]);
    screen
        .press("P")
        .see("Kept among")
        .press("D s")
        .see("open it to send it")
        .press("C-c C-z")
        .see(REVIEW);
    screen
        .press("C-c RET c p")
        .see("signed and encrypted")
        .press("y")
        .see("Queued")
        .quit("C-x C-c");
    is_nowhere(&["data", "cache", "run"]);
    desk.home.output(&["sync"]);
    is_nowhere(&["data", "cache", "run"]);
    assert_eq!(desk.home.output(&["search", "--count", "marlin"]), "0\n");
    assert_eq!(desk.home.json(&["list", "archive:sent"]).len(), 1);

    for (number, reader, other) in [(1, "bob", "kim"), (2, "kim", "bob")] {
        let mail = desk.smtp.message(number);
        assert_eq!(mail.envelope, format!("ann@example.org {reader}@example.org"));
        let decrypted = keys.gpg(&["--decrypt"], armor(&mail.text, "MESSAGE").as_bytes());
        check(
            &String::from_utf8_lossy(&decrypted.stderr),
            &[&format!("{reader}@example.org"), &format!("!{other}@")],
        );
        check(&String::from_utf8_lossy(&decrypted.stdout), &["> swordfish", "marlin", "!kim@"]);
        check(&mail.text, &["!kim@"]);
    }
}
