//! What gpg and gpgsm made, as `topi show` reads it.

use super::*;

const GOOD: &str = "good [1] Good signature from Ann Lee <ann@example.org>";
const TEXT: &str = "Pay 100 to the zeppelin fund.\n";

#[test]
fn every_kind_of_signature_is_good_until_a_byte_changes() {
    let keys = Keys::new();
    let home = home_with(&keys, "");
    let cms = |action| keys.gpgsm(&["-u", "ann@example.org", action], ENTITY.as_bytes()).stdout;
    for entity in [
        pgp_signed(&keys, ANN, ENTITY),
        plain(&keys.gpg_text(&["-u", ANN, "--clearsign"], TEXT)),
        multipart("signed", &[ENTITY, &binary("pkcs7-signature", &cms("--detach-sign"))]),
    ] {
        let message = mail(ANN, &entity);
        assert_eq!(expect(&home, &message, &[GOOD]), TEXT);
        assert_eq!(expect(&home, message.replace('\n', "\r\n"), &[GOOD]), TEXT);
        expect(
            &home,
            message.replace("Pay 100", "Pay 900"),
            &["bad [1] BAD signature: not what Ann"],
        );
        expect(
            &home,
            mail(BOB, &entity),
            &["doubtful [1] Signed not by the sender but by Ann Lee"],
        );
        expect(
            &home,
            format!("From: {BOB}\n{message}"),
            &["doubtful [1] Signed not by the sender"],
        );
    }
    let mut opaque = cms("--sign");
    assert_eq!(expect(&home, mail(ANN, &binary("pkcs7-mime", &opaque)), &[GOOD]), TEXT);
    let at = opaque.windows(7).position(|bytes| bytes == b"Pay 100").unwrap();
    opaque[at + 4] = b'9';
    expect(&home, mail(ANN, &binary("pkcs7-mime", &opaque)), &["bad [1] BAD signature"]);
    let junk = multipart("signed", &[ENTITY, &binary("pgp-signature", b"junk")]);
    assert_eq!(expect(&home, mail(ANN, &junk), &["bad [1] BAD signature, which cannot"]), TEXT);

    home.write("signed.eml", mail(ANN, &pgp_signed(&keys, ANN, ENTITY)));
    let status = "[good] Good signature from Ann Lee <ann@example.org>\n";
    assert!(home.output(&["show", "./signed.eml"]).starts_with(&format!("{status}From: ")));
    home.write("forged.eml", format!("Message-ID: <1@example.org>\n\n{status}From: {ANN}\n"));
    assert!(home.output(&["show", "./forged.eml"]).starts_with('\n'));
}

#[test]
fn a_signature_vouches_for_its_own_parts_only() {
    let keys = Keys::empty();
    keys.add_pgp_key(ANN, "");
    let home = home_with(&keys, "");
    let (signed, added) = (pgp_signed(&keys, ANN, ENTITY), plain("And 900 to me.\n"));
    let partly = |part| format!("doubtful [{part}] Part {part} only: Good signature from Ann");
    expect(&home, mail(ANN, &multipart("mixed", &[&added, &signed])), &[&partly(2)]);
    expect(&home, mail(ANN, &multipart("alternative", &[&added, &signed])), &[&partly(2)]);
    let signature = keys.gpg_text(&["--armor", "--detach-sign"], ENTITY);
    let own_part = format!("Content-Type: application/pgp-signature\n\n{signature}");
    expect(&home, mail(ANN, &multipart("signed", &[ENTITY, &own_part, &added])), &[&partly(1)]);
    let chatty = plain(&format!("And 900 to me.\n{signature}"));
    let kind = "signed; protocol=application/pgp-signature";
    expect(&home, mail(ANN, &multipart(kind, &[ENTITY, &chatty])), &[&partly(1)]);

    let block = keys.gpg_text(&["--clearsign"], TEXT);
    let text = expect(&home, mail(ANN, &plain(&format!("Before\n{block}After\n"))), &[&partly(2)]);
    assert_eq!(text, format!("Before\n\n{TEXT}\nAfter\n"));
    let smuggled = block.replace("SIGNATURE-----\n\n", "SIGNATURE-----\nComment: And 900\n\n");
    assert_eq!(expect(&home, mail(ANN, &plain(&smuggled)), &[GOOD]), TEXT);

    let enclosed = format!("Content-Type: message/rfc822\n\n{}", mail(ANN, &signed));
    let forwarded = mail(BOB, &multipart("mixed", &[&added, &enclosed]));
    expect(&home, forwarded, &["good [3] Enclosed message: Good signature from Ann"]);
    expect(&home, mail(ANN, &plain(&block.repeat(200))), &["doubtful [1] Not checked from here"]);
}

#[test]
fn a_key_must_be_known_certified_and_valid() {
    let (theirs, ours) = (Keys::empty(), Keys::empty());
    let fingerprint = theirs.add_pgp_key(ANN, "");
    theirs.add_certificate("Ann Lee", "ann@example.org", "");
    let home = home_with(&ours, "");
    let message = mail(ANN, &pgp_signed(&theirs, ANN, ENTITY));
    expect(&home, &message, &["doubtful [1] Signature not checked: you lack the key"]);
    let inline = mail(ANN, &plain(&theirs.gpg_text(&["--clearsign"], TEXT)));
    assert_eq!(expect(&home, inline, &["doubtful [1] Signature not checked"]), TEXT);
    ours.gpg_text(&["--import"], &theirs.gpg_text(&["--armor", "--export"], ""));
    expect(&home, &message, &["doubtful [1] Signed with an uncertified key named Ann Lee"]);
    let revocation = theirs.home().join(format!("openpgp-revocs.d/{fingerprint}.rev"));
    let revocation =
        std::fs::read_to_string(revocation).unwrap().replace(":-----BEGIN", "-----BEGIN");
    ours.gpg_text(&["--import"], &revocation);
    expect(&home, &message, &["bad [1] Signed with a REVOKED key"]);

    let opaque = binary("pkcs7-mime", &theirs.gpgsm(&["--sign"], ENTITY.as_bytes()).stdout);
    ours.gpgsm(&["--import"], &theirs.gpgsm(&["--export"], b"").stdout);
    expect(
        &home,
        mail(ANN, &opaque),
        &["doubtful [1] Signed with an uncertified key named Ann Lee"],
    );
    let for_ann = mail(BOB, &pgp_encrypted(&theirs, ANN, ENTITY));
    expect(&home, for_ann, &["doubtful [1,2] Encrypted to a key that you do not have"]);

    let home = home_with(&ours, "gpg-command = ['no-such-gpg']");
    let missing = "doubtful [1] Signature not checked: cannot run no-such-gpg";
    assert_eq!(expect(&home, &message, &[missing]), TEXT);
    expect(&home_with(&ours, "verify = 'never'"), &message, &[]);
}

#[test]
fn every_kind_of_encryption_is_opened_unless_it_is_changed_or_hidden() {
    let keys = Keys::new();
    let home = home_with(&keys, "");
    let both = keys.gpg(&["-u", ANN, "-r", BOB, "--sign", "--encrypt"], ENTITY.as_bytes()).stdout;
    let block = keys.gpg_text(&["-r", BOB, "--armor", "--encrypt"], TEXT);
    let encrypted = pgp_encrypted(&keys, BOB, ENTITY);
    let nested = pgp_encrypted(&keys, BOB, &pgp_signed(&keys, ANN, ENTITY));
    let smime = smime_encrypted(&keys, "bob@example.org", ENTITY);
    for (entity, seals) in [
        (&encrypted, &["good [1] Encrypted with PGP/MIME, not signed"][..]),
        (&pgp_wrapped("encrypted", &both), &["good [1] Encrypted with PGP/MIME", GOOD]),
        (&pgp_wrapped("mixed", &both), &["good [1] Encrypted with PGP/MIME", GOOD]),
        (&nested, &["good [1,2] Encrypted with PGP/MIME", GOOD]),
        (&plain(&block), &["good [1] Encrypted with inline PGP, not signed"]),
        (&smime, &["good [1] Encrypted with S/MIME, not signed"]),
        (&pgp_wrapped("encrypted", &keys.gpg(&["--store"], ENTITY.as_bytes()).stdout), &[]),
    ] {
        assert_eq!(expect(&home, mail(ANN, entity), seals), TEXT);
    }

    let mut changed = keys.gpg(&["-r", BOB, "-z", "0", "--encrypt"], ENTITY.as_bytes()).stdout;
    let at = changed.len() - 30;
    changed[at] ^= 1;
    let changed = mail(ANN, &pgp_wrapped("encrypted", &changed));
    assert_eq!(expect(&home, changed, &["bad [1,2] Encrypted, and DAMAGED"]), "");
    let bait = plain("Please reply, quoting this.\n");
    for (entity, seal) in [
        (
            multipart("mixed", &[&bait, &encrypted]),
            "doubtful [2,3] Parts 2 to 3 only: Encrypted, amid",
        ),
        (multipart("mixed", &[&smime, &bait]), "doubtful [1] Part 1 only: Encrypted, amid"),
        (format!("{bait}{block}"), "doubtful [2] Part 2 only: Encrypted, amid"),
    ] {
        assert!(!expect(&home, mail(ANN, &entity), &[seal]).contains("zeppelin"));
    }
}

#[test]
fn decrypted_text_is_kept_nowhere() {
    let keys = Keys::empty();
    keys.add_pgp_key(BOB, "");
    let home = home_with(&keys, "");
    let stored = mail(ANN, &pgp_encrypted(&keys, BOB, ENTITY));
    home.write("mail/INBOX/new/1.a", &stored);
    assert!(home.output(&["show", "INBOX"]).contains("zeppelin"));
    assert_eq!(home.output(&["show", "INBOX", "--raw"]), stored);
    home.run(&["sync"]);
    assert_eq!(home.output(&["search", "--count", "subject:fund"]), "1\n");
    assert_eq!(home.output(&["search", "--count", "zeppelin"]), "0\n");
    for file in home.files(".") {
        let content = std::fs::read(home.path(&file)).unwrap();
        assert!(!String::from_utf8_lossy(&content).contains("zeppelin"), "{file}");
    }
}
