//! `topi send`, `topi mail` and `topi init`, and what other programs make of the result.

use topi_testkit::Ran;

use super::{Desk, IDENTITY, REVIEW, check};

const NOTE: &str = "From: ann@example.org\nTo: bo@example.org\nSubject: Note\n\n.\n..dots\n";

#[track_caller]
fn run(desk: &Desk, program: &str, arguments: &[&str]) -> String {
    let ran = Ran::of(&mut desk.home.other_command(program, arguments));
    assert_eq!(ran.status, 0, "{program} {arguments:?}: {ran:?}");
    ran.stdout
}

#[test]
fn python_reads_back_names_subjects_and_files() {
    let desk = Desk::new("");
    let subject = format!(
        "[list] Grüße  aus der Küche, {} =?not?= encoded {}",
        "会議室".repeat(20),
        "word ".repeat(30).trim()
    );
    let text = format!("Zoë \n-- \nFrom here\n.\n{}\n", "ü".repeat(700));
    let long_name = format!("Übersicht 5% \"a\"; {}.pdf", "長い名前".repeat(8));
    let files = [
        (long_name.as_str(), (0..=255).collect()),
        ("dos.txt", b"one\r\ntwo".to_vec()),
        ("empty", Vec::new()),
    ];
    files.iter().for_each(|(name, content)| desk.home.write(name, content));
    let to = [
        "\"Müller, Zoë\" <zoe@bücher.example>",
        "\"Lee, Bo \\\"B\\\"\" <bo@example.org>",
        "山田 太郎 <yt@example.org>",
    ];
    let attach = files.iter().flat_map(|(name, _)| ["-a", name]);
    let arguments: Vec<&str> = ["mail", "-s", &subject, "-H", "X-Note: naïve"]
        .into_iter()
        .chain(to)
        .chain(attach)
        .collect();
    assert_eq!(desk.pipe(&arguments, &text).status, 0);

    let mail = desk.smtp.message(1).text;
    assert!(mail.is_ascii() && mail.lines().all(|line| line.len() <= 78), "{mail}");
    desk.home.write("mail.eml", mail);
    let read = "import email.policy, json\n\
        m = email.message_from_binary_file(open('mail.eml', 'rb'), policy=email.policy.strict)\n\
        files = [[p.get_filename(), list(p.get_payload(decode=True))] for p in m.iter_attachments()]\n\
        to = [[a.display_name, a.addr_spec] for a in m['to'].addresses]\n\
        print(json.dumps([m['subject'], m['x-note'], to, m.get_body().get_content(), files]))";
    let people = [
        ["Müller, Zoë", "zoe@xn--bcher-kva.example"],
        ["Lee, Bo \"B\"", "bo@example.org"],
        ["山田 太郎", "yt@example.org"],
    ];
    let found: serde_json::Value =
        serde_json::from_str(&run(&desk, "/usr/bin/python3", &["-c", read])).unwrap();
    assert_eq!(found, serde_json::json!([subject, "naïve", people, text, files]));
}

#[test]
fn git_applies_patches_from_send_email_and_from_the_editor() {
    let desk = Desk::new("");
    let git = |line: &str| {
        run(&desk, "git", &[&["-C", "tree"], &line.split('|').collect::<Vec<_>>()[..]].concat())
    };
    desk.home.write(".gitconfig", "[user]\nname = Ann Lee\nemail = ann@example.org\n");
    desk.home.write("tree/file", "start\n");
    ["init|-q", "add|file", "commit|-qm|Start"].into_iter().for_each(|line| drop(git(line)));
    let mut number = 0;
    let plain = "start\n\ttab \n.\nFrom here\nKüche\n\x0c\n";
    for content in [plain.to_owned(), format!("{plain}dos\r\n{}\n", "x".repeat(1200))] {
        desk.home.write("tree/file", &content);
        git("commit|-qam|Grüße");
        let sendmail = format!("--sendmail-cmd={} send", env!("CARGO_BIN_EXE_topi"));
        git(&format!(
            "send-email|-1|--to=bo@example.org|--bcc=kim@example.org|--confirm=never|--suppress-cc=all|{sendmail}"
        ));
        desk.fill_in(
            "bo@example.org",
            "[PATCH] Grüße",
            &format!("Why.\n---\n{}", git("diff|HEAD~")),
        );
        desk.open_inbox().press("m").see(REVIEW).press("y").see("Sent: [PATCH]").quit("C-x C-c");
        for _ in ["from git", "from the editor"] {
            number += 1;
            desk.home.write("patch", desk.smtp.message(number).text);
            git("reset|-q|--hard|HEAD~");
            git("am|--keep-cr|--quoted-cr=nowarn|../patch");
            assert_eq!(
                (desk.home.read("tree/file"), git("log|-1|--format=%s")),
                (content.clone(), "Grüße\n".into())
            );
        }
    }
    assert_eq!(desk.smtp.message(1).envelope, "ann@example.org bo@example.org kim@example.org");
}

#[test]
fn send_takes_a_file_or_acts_as_sendmail() {
    let desk = Desk::new("");
    desk.home.write("note", format!("\u{feff}{}", NOTE.replace('\n', "\r\n")));
    let sent = desk.home.json(&["send", "note"]).remove(0);
    assert_eq!(
        (&sent["server"], &sent["queued"], &sent["recipients"][0]),
        (&().into(), &false.into(), &"bo@example.org".into())
    );
    check(&desk.smtp.message(1).text, &[NOTE, sent["message_id"].as_str().unwrap()]);
    for (number, arguments, envelope) in [
        (2, "send cy@example.org", "ann@example.org cy@example.org"),
        (3, "send -oi -f me@example.org -- root", "me@example.org root"),
        (4, "send -t -i zoë@example.org", "ann@example.org zoë@example.org bo@example.org"),
        (5, "send mailto:di@example.org?subject=Hi", "ann@example.org di@example.org"),
    ] {
        let ran = desk.pipe(&arguments.split(' ').collect::<Vec<_>>(), NOTE);
        assert_eq!(
            (ran.status, desk.smtp.message(number).envelope.as_str()),
            (0, envelope),
            "{ran:?}"
        );
    }
    for (arguments, input, status, reason) in [
        (&["send"][..], "Subject: x\n\nText\n", 2, "no Newsgroups header, and no To"),
        (&["send", "-i", "a@example.org>\r\nDATA"], NOTE, 2, "is not a mail address"),
        (&["send", "absent"], "", 1, "cannot read absent"),
        (&["send", "mailto:di@example.org?body=unseen"], "", 2, "nothing was sent"),
        (&["mail", "bo@example.org", "-a", "mail"], "Text", 1, "mail is not a file"),
    ] {
        let ran = desk.pipe(arguments, input);
        assert!(ran.status == status && ran.stderr.contains(reason), "{ran:?}");
    }
    assert!(desk.smtp.count() == 5 && desk.unsent().is_empty());

    let reader = topi_reader::Reader::open_in(desk.home.path("")).unwrap();
    assert_eq!(reader.send(NOTE.as_bytes()).unwrap().value.recipients, ["bo@example.org"]);
}

#[test]
fn each_way_of_logging_in_and_each_refusal() {
    let Desk { home, smtp } = &Desk::new("");
    home.write("note", NOTE);
    home.write("far", NOTE.replace("bo@", "zoë@"));
    home.write(".authinfo", "machine localhost port submission login alice password pw\n");
    home.write("data/tokens/%3Asend", r#"{"access": "token"}"#);
    let (starttls, tls) = (smtp.submission_port, smtp.tls_port);
    let trusted = format!("host = 'localhost'\nca-file = {:?}", smtp.folder.path("ca.pem"));
    let password =
        |word| format!("{trusted}\nuser = 'alice'\npassword-command = ['echo', '{word}']");
    let oauth = "user = 'alice'\noauth2 = { client-id = 'i', token-url = 'http://127.0.0.1:1/' }";
    for (settings, file, outcome) in [
        (format!("{}\nport = {starttls}", password("pw")), "note", "Sent to"),
        (
            format!("{}\nport = {tls}\ntls = 'implicit'\nauth = 'login'", password("pw")),
            "note",
            "Sent to",
        ),
        (format!("{trusted}\nport = {starttls}"), "note", "Sent to"),
        (format!("{trusted}\nport = {starttls}\n{oauth}"), "note", "Sent to"),
        (format!("{}\nport = {starttls}", password("wrong")), "note", "refused the login: 535"),
        (format!("{}\nport = {starttls}", password("pw")), "far", "lacks SMTPUTF8"),
        (format!("host = 'localhost'\nport = {starttls}"), "note", "certificate is not trusted"),
        (format!("{trusted}\nport = {}", smtp.port), "note", "will not go on in clear text"),
        (format!("{trusted}\nport = {starttls}\npop-before-smtp = true"), "note", "kept in drafts"),
        ("command = ['sh', '-c', 'echo \"$0 $*\" > words; cat > piped']".into(), "note", "Sent to"),
        (
            "command = ['sh', '-c', 'echo over quota >&2; exit 1']".into(),
            "note",
            "sh failed: over quota",
        ),
        ("command = ['sh', '-c', 'exit 75']".into(), "note", "Queued"),
        ("command = ['sh', '-c', 'kill -9 $$']".into(), "note", "not known whether"),
        ("command = ['absent']".into(), "note", "cannot run absent"),
        ("port = 25".into(), "note", "needs exactly one of host, tunnel and command"),
        ("hots = 'x'".into(), "note", "did you mean \"host\"?"),
    ] {
        home.write("config.toml", format!("[send]\n{settings}\n"));
        let ran = home.run(&["send", file]);
        assert!((ran.stdout.clone() + &ran.stderr).contains(outcome), "{settings}: {ran:?}");
    }
    assert_eq!(
        (smtp.count(), home.read("words")),
        (4, "-i -f ann@example.org -- bo@example.org\n".into())
    );
    assert!(home.read("piped").ends_with(NOTE));
}

#[test]
fn init_sets_up_sending() {
    let desk = Desk::new("");
    desk.home.write("config.toml", "");
    let answers = "mail\n\nyes\nann@example.org\nAnn Lee\nmsmtp -a work\n";
    assert_eq!(desk.pipe(&["init", "--manual"], answers).status, 0);
    check(
        &desk.home.read("config.toml"),
        &[
            "address = \"ann@example.org\"",
            "[server.mail.send]\ncommand = [\"msmtp\", \"-a\", \"work\"]",
        ],
    );

    desk.home.write("config.toml", IDENTITY);
    let answers =
        format!("\nlocalhost\n{}\nstarttls\nalice\necho pw\nyes\n", desk.smtp.submission_port);
    let ran = desk.pipe(&["init", "--send", "--manual"], answers);
    check(&ran.stderr, &["Its fingerprint is sha256:", "It works: SMTP at localhost", "logged in"]);
    assert_eq!(desk.pipe(&["send"], NOTE).stdout, "Sent to bo@example.org\n");
    check(&desk.home.run(&["doctor"]).stdout, &["SMTP at localhost"]);
}

#[test]
fn init_reads_quotes_in_a_command_and_adds_no_second_identity() {
    let desk = Desk::new("");
    desk.home.write("config.toml", "[identity]\nsignature = 'Ann'\n");
    let answers = "ann@example.org\nmsmtp | cat\nmsmtp -a 'my work'\n";
    let ran = desk.pipe(&["init", "--send", "--manual"], answers);
    check(&ran.stderr, &["Add address = \"ann@example.org\" under [identity]", "No shell reads"]);
    assert_eq!(
        desk.home.read("config.toml"),
        "[identity]\nsignature = 'Ann'\n\n[send]\ncommand = [\"msmtp\", \"-a\", \"my work\"]\n"
    );
}

#[test]
fn init_lets_sending_share_the_login_and_the_sent_folder_of_the_imap_server() {
    let desk = Desk::new("");
    let dovecot = topi_testkit::Dovecot::start(
        "namespace inbox {\n mailbox Out {\n special_use = \\Sent\n auto = create\n }\n}",
    );
    desk.home.write("config.toml", IDENTITY);
    let reading = format!(
        "ann@example.org\nhome\nlocalhost\n{}\n\nalice\necho pw\nyes\nno\n",
        dovecot.tls_port
    );
    let sending = format!("yes\n\nlocalhost\n{}\n\n\nyes\nyes\nyes\n", desk.smtp.tls_port);
    let ran = desk.pipe(&["init", "--manual"], reading + &sending);
    assert_eq!(ran.status, 0, "{ran:?}");
    check(&desk.home.read("config.toml"), &["login = \"home\""]);
    desk.pipe(&["mail", "bo@example.org", "-s", "Note"], "Text");
    assert_eq!((desk.smtp.count(), dovecot.contents("Out")), (1, vec!["Note \\Seen".into()]));
}
