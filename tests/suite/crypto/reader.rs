//! The keys of the full-screen reader.

use topi_testkit::eventually;

use super::*;

fn deliver(home: &Home, messages: &[String]) {
    for (message, number) in messages.iter().zip(1..) {
        let message = message.replace("Subject: Fund", &format!("Subject: Fund {number}"));
        let head =
            format!("Date: {number} Mar 2024 12:00:00 +0000\nMessage-ID: <{number}@example.org>\n");
        home.write(format!("mail/INBOX/new/{number}.a"), head + &message);
    }
}

#[test]
fn passphrases_are_asked_for_on_the_readers_own_screen() {
    let keys = Keys::empty();
    keys.add_pgp_key(BOB, "sesame");
    keys.add_certificate("Bob Ray", "bob@example.org", "barley");
    let home = home_with(&keys, "decrypt = 'ask'");
    let pgp = mail(ANN, &pgp_encrypted(&keys, BOB, ENTITY));
    let smime = smime_encrypted(&keys, "bob@example.org", &ENTITY.replace("zeppelin", "balloon"));
    deliver(&home, &[pgp.clone(), mail(ANN, &smime)]);
    let unattended = "doubtful [1,2] Not decrypted: no passphrase was given for the key of Bob";
    expect(&home_with(&keys, ""), pgp, &[unattended]);

    let mut screen = home.open(&["INBOX"]);
    let question = "Password for the key of Bob Ray <bob@example.org>";
    screen.see_cursor_on("Fund 1").press("RET").see("W s decrypts it");
    screen.press("W s").see(question).press("wrong RET").see("another try").press("sesame RET");
    screen.see("zeppelin").see("Encrypted with PGP/MIME").press("n").see("W s decrypts it");
    screen.press("W s").see(question).press("barley RET").see("balloon").see("with S/MIME");
    // The agent remembers the passphrase, and topi that it was asked.
    screen.press("P").see("zeppelin");
}

#[test]
fn keys_are_imported_control_messages_checked_and_bodies_encrypted() {
    let (keys, theirs) = (Keys::empty(), Keys::empty());
    keys.add_pgp_key(BOB, "");
    let fingerprint = theirs.add_pgp_key(ANN, "");
    theirs.add_certificate("Ann Lee", "ann@example.org", "");
    let home = home_with(&keys, "");
    let exported = |what| binary("pgp-keys", &theirs.gpg(&[what], b"").stdout);
    let certificate = binary("pkix-cert", &theirs.gpgsm(&["--export"], b"").stdout);
    let signed = format!(
        "X-Signed-Headers: From,Control\nFrom: {ANN}\nControl: newgroup a.b\n\nFor boats.\n"
    );
    let armor = theirs.gpg_text(&["--armor", "--textmode", "--detach-sign"], &signed);
    let lines = armor.lines().filter(|line| !line.is_empty() && !line.starts_with('-'));
    let signature: String = lines.map(|line| format!("\n\t{line}")).collect();
    let control =
        format!("Control: newgroup a.b\nX-PGP-Sig: GnuPG From,Control{signature}\n\nFor boats. \n");
    let entities = [
        exported("--export-secret-keys"),
        multipart("mixed", &[&plain("My keys.\n"), &exported("--export"), &certificate]),
        control.clone(),
        control.replace("a.b", "a.c"),
        ENTITY.into(),
    ];
    deliver(&home, &entities.map(|entity| mail(ANN, &entity)));

    let mut screen = home.open(&["INBOX"]);
    screen.see_cursor_on("Fund 1").press("K k").see("holds a secret key");
    screen.press("n").see("My keys.").press("K k").see(&fingerprint).see("Import these?");
    screen.press("y").see("Imported 2 keys");
    assert!(keys.gpg_text(&["--list-keys"], "").contains(&fingerprint));
    assert!(String::from_utf8_lossy(&keys.gpgsm(&["--list-keys"], b"").stdout).contains("Ann Lee"));
    keys.gpg_text(&["--quick-lsign-key", &fingerprint], "");
    screen.press("n").see("For boats.").press("W p").see("Good signature from Ann Lee");
    screen.press("n").see_no("Good signature").press("W p").see("BAD signature");
    screen.press("n").see("zeppelin").press("W s").see("neither signed nor encrypted");
    screen.press("K E").see("encrypted to you?").press("y").see("Encrypted with PGP/MIME");
    let is_in_clear = |file: &String| {
        std::fs::read_to_string(home.path(format!("mail/{file}")))
            .is_ok_and(|it| it.contains("zeppelin"))
    };
    eventually("the clear copy to go", || !home.files("mail").iter().any(is_in_clear));
    assert!(home.output(&["show", "id:5@example.org"]).contains("zeppelin"));
}
