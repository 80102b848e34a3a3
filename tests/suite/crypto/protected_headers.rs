//! Reading headers that lie under the signature or the encryption.

use super::*;

const PROTECTED: &str = "From: Ann Lee <ann@example.org>\r\nTo: bob@example.org\r\nSubject: Airship\r\n\
    HP-Outer: Subject: [...]\r\n\
    Content-Type: text/plain; hp-legacy-display=\"1\"; hp=\"cipher\"\r\n\r\n\
    Subject: Airship\r\n\r\nPay 100.\r\n";

fn printed(home: &Home, message: &str) -> String {
    home.write("shown.eml", message);
    home.output(&["show", "./shown.eml"])
}

#[test]
fn inner_headers_are_read_in_place_of_the_outer_ones() {
    let keys = Keys::new();
    let home = home_with(&keys, "");
    let added = "Cc: eve@example.org\nReply-To: eve@example.org\nDate: 1 Mar 2024 12:00 +0000\n";
    for entity in [
        pgp_encrypted(&keys, BOB, PROTECTED),
        pgp_encrypted(&keys, BOB, &pgp_signed(&keys, ANN, PROTECTED)),
        smime_encrypted(&keys, "bob@example.org", PROTECTED),
    ] {
        let message = mail(ANN, &format!("{added}{entity}"));
        let shown = printed(&home, &message);
        assert!(shown.contains("Subject: Airship\n") && shown.contains("Date: 1 Mar"), "{shown}");
        assert!(!shown.contains("eve@") && !shown.contains("Fund"), "{shown}");
        assert_eq!(show(&home, &message).0, "Pay 100.\n");
    }

    let older = pgp_encrypted(&keys, BOB, &format!("Subject: Airship\r\n{ENTITY}"));
    let shown = printed(&home, &mail(ANN, &format!("{added}{older}")));
    assert!(shown.contains("Subject: Airship\n") && shown.contains("Cc: eve@"), "{shown}");
}

#[test]
fn inner_headers_cannot_change_the_author_or_speak_for_a_message_around_them() {
    let keys = Keys::new();
    let home = home_with(&keys, "");
    let shown = printed(&home, &mail("eve@example.org", &pgp_encrypted(&keys, BOB, PROTECTED)));
    for part in ["From: eve@example.org\n", "Reply-To: Ann Lee", "claims to be from Ann Lee"] {
        assert!(shown.contains(part), "{shown}");
    }
    let signed = pgp_signed(&keys, ANN, PROTECTED);
    for entity in [PROTECTED.to_owned(), multipart("mixed", &[&signed, &plain("Footer text.\n")])] {
        let entity = entity.replace("From: Ann Lee <ann@example.org>\r\nTo", "To");
        let shown = printed(&home, &mail(ANN, &entity));
        assert!(shown.contains("Subject: Fund\n") && shown.contains("Airship\n\nPay"), "{shown}");
    }
}
