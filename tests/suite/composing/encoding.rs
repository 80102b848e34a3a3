//! Servers that take only ASCII, in the text or in the headers.

use topi_testkit::Ran;
use topi_testkit::keys::Keys;

use super::{Desk, IDENTITY, check};

const HEAD: &str =
    "From: Zoë <ann@example.org>\nTo: \"Müller, Bo\" <bo@example.org>\nSubject: [PATCH] Grüße\n";

fn with_ascii_server() -> Desk {
    let desk = Desk::new("");
    let server =
        format!("[send]\nhost = '127.0.0.1'\nport = {}\ntls = 'none'\n", desk.smtp.ascii_port);
    desk.home.write("config.toml", format!("{IDENTITY}{server}"));
    desk
}

#[track_caller]
fn sent(desk: &Desk, arguments: &[&str], input: impl AsRef<[u8]>) -> String {
    let (before, ran) = (desk.smtp.count(), desk.pipe(arguments, input));
    assert_eq!(ran.status, 0, "{ran:?}");
    desk.smtp.message(before + 1).text
}

#[test]
fn a_patch_is_encoded_and_still_applies() {
    let desk = with_ascii_server();
    let added = format!("Küche \n{}--\n", "ü=".repeat(60));
    let lines: String = added.lines().map(|line| format!("+{line}\n")).collect();
    let patch = format!("Why.\n---\n--- /dev/null\n+++ b/file\n@@ -0,0 +1,2 @@\n{lines}");
    desk.home.write(".gitconfig", "[user]\nname = Ann Lee\nemail = ann@example.org\n");
    for mail in [
        sent(&desk, &["mail", "bo@example.org", "-s", "[PATCH] Grüße"], &patch),
        sent(&desk, &["send"], format!("{HEAD}\n{patch}")),
    ] {
        desk.home.write("patch", mail);
        let script =
            "rm -rf tree; git init -q tree; cd tree; git am -q ../patch; git log --format=%s";
        let ran = Ran::of(&mut desk.home.other_command("sh", &["-ec", script]));
        assert_eq!((&*ran.stdout, &desk.home.read("tree/file")), ("Grüße\n", &added), "{ran:?}");
    }
}

#[test]
fn python_reads_the_same_from_every_part() {
    let desk = with_ascii_server();
    let start = format!(
        "{HEAD}MIME-Version: 1.0\nContent-Type: multipart/mixed; boundary=b\nContent-Transfer-Encoding: 8bit\n\n\
         Präambel\n--b\nContent-Type: message/rfc822\n\nSubject: Köln\n\nDom ü\n--b\n\
         Content-Type: application/x-data\nContent-Disposition: attachment; filename=\"a;ü.bin\"\n\nß\n--b\n\
         Content-Type: text/plain; charset=iso-8859-1\n\n"
    );
    desk.home.write(
        "mail.eml",
        sent(&desk, &["send"], [start.as_bytes(), b"caf\xe9\n--b--\n"].concat()),
    );
    let read = "import email.policy\n\
        m = email.message_from_binary_file(open('mail.eml', 'rb'), policy=email.policy.strict)\n\
        _, _, inner, file, text = m.walk()\n\
        print(m['from'], m['to'], m['subject'], inner['subject'], inner.get_content(),\n\
        file.get_filename(), file.get_content().decode(), text.get_content(), sep='|')";
    let ran = Ran::of(&mut desk.home.other_command("/usr/bin/python3", &["-c", read]));
    let wanted = "Zoë <ann@example.org>|\"Müller, Bo\" <bo@example.org>|[PATCH] Grüße|Köln|Dom ü|a;ü.bin|ß|café\n";
    assert_eq!(ran.stdout, wanted, "{ran:?}");

    for (message, reason) in [
        (start.replace("mixed", "signed"), "would break its signature"),
        (format!("{HEAD}Reply-To: zoë@example.org\n\nText\n"), "which the header Reply-To needs"),
    ] {
        let ran = desk.pipe(&["send"], message);
        assert!(ran.status == 1 && ran.stderr.contains(reason), "{ran:?}");
    }
    assert_eq!((desk.smtp.count(), desk.unsent().len()), (1, 2));
}

#[test]
fn headers_go_raw_only_to_a_server_with_smtputf8() {
    let (desk, message) = (Desk::new(""), format!("{HEAD}\nKüche\n"));
    check(&sent(&desk, &["send"], &message), &[&message]);
    let server = format!(
        "[send]\nhost = 'localhost'\nport = {}\nca-file = {:?}\nuser = 'alice'\npassword-command = ['echo', 'pw']\n",
        desk.smtp.submission_port,
        desk.smtp.folder.path("ca.pem")
    );
    desk.home.write("config.toml", server);
    let encoded = ["Subject: [PATCH] =?utf-8?", "!Müller", "!Zoë", "\n\nKüche\n"];
    check(&sent(&desk, &["send"], &message), &encoded);
    desk.home.write("config.toml", "[send]\ncommand = ['sh', '-c', 'cat > piped']\n");
    desk.pipe(&["send"], &message);
    check(&desk.home.read("piped"), &encoded);
}

#[test]
fn a_signed_message_has_nothing_that_a_relay_would_encode() {
    let keys = Keys::empty();
    keys.add_pgp_key("<ann@example.org>", "");
    let desk = Desk::new(&keys.config());
    desk.home.write("old.eml", format!("{HEAD}\nKüche\n"));
    let mail =
        sent(&desk, &["mail", "bo@example.org", "-a", "old.eml", "-H", "Secure: sign"], "See.\n");
    assert!(mail.is_ascii(), "{mail}");
    desk.home.write("new.eml", mail);
    check(&desk.home.output(&["show", "./new.eml"]), &["[good]", "Grüße", "Küche"]);
}
