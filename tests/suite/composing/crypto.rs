//! Signing and encrypting from the review screen, judged by gpg and gpgsm.

use base64::Engine;
use topi_testkit::keys::Keys;

use super::{Desk, REVIEW, check, files_with};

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
        for word in ["swordfish", "marlin", "Re: Lunch"] {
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
        .see("[...]")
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

#[test]
fn the_subject_is_only_inside_and_comes_back_in_reading_and_answering() {
    let keys = Keys::new();
    let desk = Desk::new(&format!("archive-group = 'sent'\n{}", keys.config()));
    let send = |secure: &str| {
        let headers = ["-H", secure, "-H", "Bcc: ann@example.org", "-H", "Keywords: takeover"];
        let arguments = [&["mail", "bob@example.org", "-s", "Acme für 42"], &headers[..]].concat();
        let ran = desk.pipe(&arguments, "The price.\n");
        assert_eq!(ran.status, 0, "{ran:?}");
        desk.smtp.message(desk.smtp.count()).text
    };
    for (method, number) in ["pgp-mime", "smime", "pgp-inline"].iter().zip(1..) {
        let sent = send(&format!("Secure: sign encrypt {method}"));
        check(&sent, &["Subject: [...]\n", "!Acme", "!Bcc"]);
        assert_eq!(sent.contains("takeover"), *method == "pgp-inline");
        let shown = desk.home.output(&["show", "archive:sent", &number.to_string()]);
        check(
            &shown,
            &["[good] Good signature", "Subject: Acme für 42\n", "\n\nThe price.", "![...]"],
        );
        assert_eq!(shown.matches("Acme").count(), 1, "{shown}");
        let subject = desk.home.column(&["show", "archive:sent", &number.to_string()], "subject");
        assert_eq!(subject, ["Acme für 42"], "{method}");
    }
    assert_eq!(files_with(&desk, &["data", "cache"], "Acme"), [""; 0]);
    assert_eq!(
        desk.home.column(&["list", "archive:sent", "--gather", "subject"], "depth"),
        ["0"; 3]
    );
    let inside = keys.gpg_text(&["--decrypt"], armor(&desk.smtp.message(1).text, "MESSAGE"));
    let parts =
        ["hp=\"cipher\"", "HP-Outer: Subject: [...]\r\n", "\nDate: ", "Keywords: takeover", "!Bcc"];
    check(&inside, &parts);
    check(
        &inside,
        &["hp-legacy-display=\"1\"", "\r\n\r\nSubject: Acme f=C3=BCr 42\r\n\r\nThe price."],
    );

    let mut screen = desk.open(&["archive:sent"]);
    screen.see("[...]").press("j 1 RET").see("Acme für 42");
    check(
        &desk.draft_after(&mut screen, "R"),
        &["Subject: Re: Acme für 42\n", "> The price.", "!> Subject"],
    );
    screen.quit("C-x C-c");

    let signed = send("Secure: sign");
    check(&signed, &["hp=\"clear\"", "!HP-Outer", "!Bcc"]);
    desk.home.write("changed", signed.replacen("Subject: Acme", "Subject: Other", 1));
    check(&desk.home.output(&["show", "./changed"]), &["[good]", "Subject: Acme", "!Other"]);

    desk.configure(&format!("{}hide-subject = false\n", keys.config()));
    check(&send("Secure: encrypt"), &["Subject: Acme"]);
}

#[test]
fn without_a_key_a_draft_stays_in_memory_until_the_user_says_otherwise() {
    let keys = Keys::empty();
    let desk = Desk::new(&keys.config());
    let on_disk = |word| files_with(&desk, &["data"], word).len();
    desk.fill_in("bob@example.org\\nSecure: encrypt", "Acme", "marlin\n");
    let mut screen = desk.open_inbox();
    screen.press("m").see(REVIEW).see("in memory only");
    screen
        .press("P")
        .see("no key to encrypt \"Acme\" to")
        .press("m")
        .see("Kept among")
        .quit("C-x C-c");
    desk.home.output(&["sync"]);
    assert_eq!((on_disk("marlin"), on_disk("Acme")), (0, 0));

    desk.edit_with("");
    let mut screen = desk.open(&["drafts:drafts"]);
    screen.see("[...]").press("D e").see(REVIEW).see("marlin");
    screen.press("P").see("store it in clear").press("c").see("Kept among");
    assert_eq!((on_disk("marlin"), desk.home.files("run").len()), (1, 0));

    keys.add_pgp_key("<ann@example.org>", "");
    screen.press("C-c C-z").see(REVIEW).see("marlin").press("P").see_no(REVIEW).quit("C-x C-c");
    assert_eq!(on_disk("marlin"), 0);
}

#[test]
fn a_secure_line_typed_just_before_a_crash_takes_the_draft_out_of_clear() {
    let keys = Keys::empty();
    keys.add_pgp_key("<ann@example.org>", "");
    let desk = Desk::new(&keys.config());
    desk.edit_with("sed -i '1a Secure: encrypt' \"$1\"; echo marlin >> \"$1\"; kill -9 $PPID");
    assert!(!desk.open_inbox().press("m").wait_for_exit());
    desk.home.output(&["sync"]);
    assert_eq!(files_with(&desk, &["data", "cache", "run"], "marlin"), [""; 0]);
    desk.edit_with("");
    desk.open(&[]).see("mail:INBOX").press("C-c C-z").see(REVIEW).see("marlin");
}
