//! What topi seals, as Python's `email` takes it apart and gpg and gpgsm judge it.

use topi_core::services::crypto::{Method, Protection, Unsealed};
use topi_core::{Client, Paths, Task};

use super::*;

const MESSAGE: &str = "From: Ann Lee <ann@example.org>\nTo: bob@example.org\nSubject: Fund\n\
    MIME-Version: 1.0\nContent-Type: text/plain;\n charset=utf-8\n\
    Content-Transfer-Encoding: quoted-printable\n\nPay 100 =E2=82=AC\n";

fn client(home: &Home) -> std::sync::Arc<Client> {
    Client::open(Paths::under(&home.path(""))).unwrap()
}

/// The decoded content of the last part.
fn last_part(home: &Home, message: &[u8]) -> Vec<u8> {
    let script = "import email, sys\n\
        m = email.message_from_binary_file(open('m', 'rb'))\n\
        assert not any(p.defects for p in m.walk())\n\
        sys.stdout.buffer.write(list(m.walk())[-1].get_payload(decode=True))";
    home.write("m", message);
    let output = home.other_command("python3", &["-c", script]).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    output.stdout
}

/// Whether the programs take the signature of a multipart/signed.
fn is_accepted(home: &Home, keys: &Keys, method: Method, message: &[u8]) -> bool {
    let text = String::from_utf8_lossy(message).replace("\r\n", "\n").replace('\n', "\r\n");
    let signed = text.split("\r\n--=-sealed-").nth(1).unwrap().split_once("\r\n").unwrap().1;
    home.write("signature", last_part(home, message));
    let signature = home.path("signature");
    let run = if method == Method::Smime { Keys::gpgsm } else { Keys::gpg };
    run(keys, &["--verify", signature.to_str().unwrap(), "-"], signed.as_bytes()).status.success()
}

#[test]
fn gpg_and_gpgsm_accept_what_topi_seals() {
    let keys = Keys::new();
    let home = home_with(&keys, "");
    let (client, task) = (client(&home), Task::default());
    for method in [Method::PgpMime, Method::PgpInline, Method::Smime] {
        for (sign, encrypt) in [(true, false), (false, true), (true, true)] {
            let how = Protection { method, sign, encrypt };
            let sealed = client
                .crypto
                .seal(&Unsealed::body_of(MESSAGE.as_bytes()), how, &[], &task)
                .unwrap();
            assert!(sealed.is_ascii() && !sealed.contains(&b'\r'));
            if encrypt || method == Method::PgpInline {
                let run = if method == Method::Smime { Keys::gpgsm } else { Keys::gpg };
                let opened = run(&keys, &["--decrypt"], &last_part(&home, &sealed));
                let said = String::from_utf8_lossy(&opened.stderr);
                assert!(opened.status.success(), "{how:?}: {said}");
                assert!(String::from_utf8_lossy(&opened.stdout).contains("Pay 100"));
                let is_signed = match method {
                    Method::Smime => sign && is_accepted(&home, &keys, method, &opened.stdout),
                    _ => said.contains("Good signature from \"Ann Lee"),
                };
                assert_eq!(is_signed, sign, "{how:?}");
            } else {
                assert!(is_accepted(&home, &keys, method, &sealed), "{how:?}");
                let changed = String::from_utf8_lossy(&sealed).replace("Pay 100", "Pay 900");
                assert!(!is_accepted(&home, &keys, method, changed.as_bytes()));
            }
            let seals = vec!["good"; usize::from(sign) + usize::from(encrypt)];
            assert_eq!(expect(&home, &sealed, &seals), "Pay 100 €\n");
        }
        let draft = format!("Bcc: cy@example.org\r\n{MESSAGE}\u{fc} \n").into_bytes();
        let stored = client.crypto.seal_draft(&draft, method, true, &task).unwrap();
        let outside = String::from_utf8_lossy(&stored);
        assert!(
            outside.contains("Subject: [...]")
                && !outside.contains("Fund")
                && !outside.contains("Pay 1")
                && !outside.contains("cy@")
        );
        assert_eq!(client.crypto.unseal_draft(stored, &task).unwrap(), draft);
        assert_eq!(client.crypto.unseal_draft(draft.clone(), &task).unwrap(), draft);
    }
}

#[test]
fn a_missing_or_uncertified_key_is_named() {
    let (keys, theirs) = (Keys::empty(), Keys::empty());
    keys.add_pgp_key(ANN, "");
    let other = theirs.add_pgp_key("Bob at home <ray@example.org>", "");
    keys.gpg_text(&["--import"], &theirs.gpg_text(&["--armor", "--export"], ""));
    let seal = |settings: &str, method, sign| {
        let how = Protection { method, sign, encrypt: !sign };
        let home = home_with(&keys, settings);
        client(&home)
            .crypto
            .seal(&Unsealed::body_of(MESSAGE.as_bytes()), how, &[], &Task::default())
            .map_err(|e| e.to_string())
    };
    let chosen = format!("keys.'bob@example.org' = '{other}'\n");
    for (settings, method, sign, reason) in [
        (
            "",
            Method::PgpMime,
            false,
            "cannot encrypt to bob@example.org: you have no usable PGP key",
        ),
        ("", Method::Smime, true, "cannot sign as ann@example.org: you have no"),
        (&chosen, Method::PgpMime, false, "the key is not certified"),
    ] {
        let error = seal(settings, method, sign).unwrap_err();
        assert!(error.contains(reason), "{error}");
    }
    let sealed = seal(&format!("{chosen}always-trust = true"), Method::PgpMime, false).unwrap();
    assert!(expect(&home_with(&theirs, ""), sealed, &["good"]).contains("Pay 100"));
}
