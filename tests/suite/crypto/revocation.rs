//! S/MIME certificates that their issuer has revoked, with its list on this machine.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use topi_testkit::Ran;
use topi_testkit::web::Web;

use super::*;

/// Issues certificates to ann@ and cy@example.org, revokes Ann's, and has each sign `entity`.
const AUTHORITY: &str = r#"set -e
printf '[ca]\ndefault_ca=own\n[own]\ndatabase=index\ndefault_md=sha256\ndefault_crl_days=9\n' >conf
: >index
new='-newkey rsa:2048 -nodes -days 9'
openssl req -x509 $new -keyout ca.key -out ca.pem -subj /CN=Issuer -addext keyUsage=keyCertSign,cRLSign
for who in ann cy; do
  openssl req -x509 $new -CA ca.pem -CAkey ca.key -keyout $who.key -out $who.pem -subj /CN=$who \
    -addext basicConstraints=CA:false -addext subjectAltName=email:$who@example.org \
    -addext keyUsage=digitalSignature,keyEncipherment -addext "crlDistributionPoints=URI:$1"
  openssl cms -sign -binary -nodetach -in entity -signer $who.pem -inkey $who.key -outform DER -out $who.p7m
done
openssl ca -config conf -cert ca.pem -keyfile ca.key -revoke ann.pem
openssl ca -config conf -cert ca.pem -keyfile ca.key -gencrl | openssl crl -outform DER -out list
gpgsm --batch --import ca.pem ann.pem cy.pem
openssl x509 -in ca.pem -noout -fingerprint -sha1 | sed 's/.*=//; s/$/ S relax/' >$GNUPGHOME/trustlist.txt
gpgconf --reload gpg-agent
: >$GNUPGHOME/gpgsm.conf
printf 'no-use-tor\ndisable-ldap\nstandard-resolver\n' >$GNUPGHOME/dirmngr.conf
"#;

#[test]
fn a_signature_is_not_good_until_its_revocation_list_is_seen_and_no_mail_goes_to_a_revoked_key() {
    let keys = Keys::empty();
    let home = home_with(&keys, "encrypt-to-self = false\n[send]\ncommand = ['true']\n");
    let (list, fetches) = (home.path("list"), Arc::new(AtomicUsize::new(0)));
    let counter = fetches.clone();
    let web = Web::start(move |_| {
        counter.fetch_add(1, Ordering::SeqCst);
        (200, Vec::new(), std::fs::read(&list).unwrap())
    });
    home.write("entity", ENTITY);
    let mut command = home.other_command("sh", &["-c", AUTHORITY, "sh", &web.url("list")]);
    let made = Ran::of(command.env("GNUPGHOME", keys.home()));
    assert_eq!(made.status, 0, "{made:?}");
    for (who, number) in [("ann", 1), ("cy", 2)] {
        let signed = std::fs::read(home.path(format!("{who}.p7m"))).unwrap();
        let message = mail(&format!("{who}@example.org"), &binary("pkcs7-mime", &signed));
        expect(&home, &message, &["doubtful [1] Revocation not checked"]);
        home.write(format!("mail/INBOX/cur/{number}.a:2,"), message);
    }
    assert_eq!(fetches.load(Ordering::SeqCst), 0);

    let mut screen = home.open(&["mail:INBOX"]);
    screen.see("Fund").press("j 1 RET").see("(W s); signed by ann").press("W s");
    screen.see("REVOKED certificate of ann").press("j 2 RET").see("(W s); signed by cy");
    screen.press("W s").see("Good signature from cy").quit("C-x C-c");

    home.write("text", "Pay 100.\n");
    let send = |to| {
        let mut command = home.command(&["mail", to, "-H", "Secure: encrypt smime"]);
        Ran::of(command.stdin(std::fs::File::open(home.path("text")).unwrap()))
    };
    let (refused, sent) = (send("ann@example.org"), send("cy@example.org"));
    assert!(refused.status == 1 && refused.stderr.contains("is revoked"), "{refused:?}");
    assert_eq!(sent.status, 0, "{sent:?}");
}
