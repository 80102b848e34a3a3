//! Posting styles, group parameters, archives and hooks.

use super::{Desk, LETTER, REVIEW, check};

#[test]
fn styles_add_up_and_parameters_decide_the_rest() {
    let desk = Desk::new(
        r#"citation-line = '%N, on %d:'
archive-rule = [{ groups = ['lists.*'], to = ['mail:Lists', 'year.%Y'] }, { function = 'archive' }]
[[posting-style]]
organization = 'Home'
signature-file = 'sig'
headers = { X-Plain = 'yes' }
[[posting-style]]
groups = ['/^lists\.(.*)$/']
address = 'ann+\1@example.org'
signature = { function = 'motto' }
headers = { X-Plain = '' }
[[posting-style]]
answering = { from = '^(\w+) <bo@' }
body = 'Dear \1,'
[[posting-style]]
function = 'never'
name = 'Nobody'
[[parameters]]
groups = ['lists.food']
to-address = 'food@example.org'
broken-reply-to = true
posting-style = { organization = 'Kitchen' }
[[parameters]]
groups = ['gated']
to-group = 'rec.food'
gcc-self = 'none'
"#,
    );
    desk.home.write("sig", b"\xef\xbb\xbfAnn at home\r\n");
    desk.home.write("init.lua", "function motto(it) return 'In ' .. it.group end\nfunction never() end\nfunction archive(it) return it.news and 'posts' or 'mails' end");
    ["lists.food", "gated"]
        .iter()
        .for_each(|group| desk.home.write(format!("mail/{group}/cur/1.a:2,"), LETTER));
    for (group, keys, parts) in [
        (
            "INBOX",
            "m",
            &[
                "From: Ann Lee <ann@",
                "Organization: Home\n",
                "X-Plain: yes\n",
                "Gcc: mails\n",
                "\n-- \nAnn at home\n",
                "!Dear",
            ][..],
        ),
        ("INBOX", "R", &["Bo, on Fri, 01 Mar 2024:\n", "Dear Bo,\n\n-- \nAnn at home\n"]),
        (
            "lists.food",
            "f",
            &[
                "<ann+food@",
                "To: food@example.org\n",
                "Kitchen",
                "Gcc: mail:Lists, year.2",
                "In mail:lists.food",
                "!Cc:",
                "!X-Plain",
            ],
        ),
        ("lists.food", "r", &["To: Bo <bo@example.org>\n"]),
        ("lists.food", "C-u m", &["From: Ann Lee <ann@", "Home"]),
        ("gated", "f", &["Newsgroups: rec.food\n", "!Gcc:"]),
    ] {
        let mut screen = desk.open(&[&format!("mail:{group}")]);
        check(&desk.draft_after(screen.see("Soup?"), keys), parts);
    }
}

#[test]
fn the_sender_picks_the_account_and_subscribed_lists_get_mail_followup_to() {
    let desk = Desk::new(
        "gcc-mark-as-read = true\ngcc-externalize-attachments = true\narchive-group = 'sent'\n\
         [send.account.work]\nfrom = ['@work.example']\ncommand = ['sh', '-c', 'cat >> work']\n\
         [[parameters]]\ngroups = ['INBOX']\nto-list = 'list@example.org'\nsubscribed = true",
    );
    desk.home.output(&["sync"]);
    desk.pipe(&["mail", "bo@example.org", "-s", "One", "-H", "From: ann@Work.example"], "Text");
    desk.pipe(
        &["mail", "bo@example.org", "-s", "Two", "-H", "X-Message-SMTP-Method: work"],
        "Text",
    );
    check(&desk.home.read("work"), &["Subject: One", "Subject: Two", "!SMTP-Method", "!Followup"]);
    desk.pipe(&["mail", "list@example.org", "bo@example.org", "-s", "Three", "-a", "work"], "Text");
    check(
        &desk.smtp.message(1).text,
        &["Mail-Followup-To: list@example.org, bo@example.org\n", "base64"],
    );
    check(
        &desk.home.output(&["show", "archive:sent", "3", "--raw"]),
        &["access-type=local-file", "!base64"],
    );
    assert_eq!(crate::fixture::marks(&desk.home, "archive:sent"), ["read"; 3]);
}

#[test]
fn hooks_change_and_stop_messages() {
    let desk = Desk::new("archive-group = 'sent'");
    desk.home.write(
        "init.lua",
        "topi.on('message-setup', function(m) return { text = 'Hello,\\n' .. m.text } end)
         topi.on('before-send', function(m)
           if m.text:find('teh') then return 'teh is no word' end
           if m.text:find('crash') then error('a bug') end
           return { headers = { ['X-To'] = m.headers.to } }
         end)
         topi.on('before-gcc', function(m) return { headers = { ['X-Copy'] = 'mine' } } end)
         topi.on('after-send', function(it) io.open('last', 'w'):write(it.recipients[1]):close() end)",
    );
    desk.fill_in("bo@example.org", "Note", "teh\n");
    let mut screen = desk.open_inbox();
    screen.press("m").see(REVIEW).press("y").see("stopped it: teh is no word").see(REVIEW);
    desk.edit_with("sed -i s/teh/the/ \"$1\"");
    screen.press("e").see_no("teh").see(REVIEW).press("y").see("Sent: Note").quit("C-x C-c");
    check(&desk.smtp.message(1).text, &["X-To: bo@example.org\n", "\n\nHello,\nthe\n", "!X-Copy"]);
    check(&desk.home.output(&["show", "archive:sent", "1", "--raw"]), &["X-Copy: mine"]);
    assert_eq!(desk.home.read("last"), "bo@example.org");
    check(
        &desk.pipe(&["send"], "To: bo@example.org\n\ncrash\n").stderr,
        &["before-send hook stopped it", "a bug"],
    );
    assert_eq!(desk.smtp.count(), 1);
}

#[test]
fn settings_turn_news_into_mail_and_choose_the_sender() {
    let desk = Desk::new(
        "mailing-list-groups = ['mirror']\nforward-as-mime = true\nconfirm-mail-reply-to-news = false\n\
         [[parameters]]\ngroups = ['mirror', 'INBOX']\nnewsgroup = true",
    );
    let config = desk.home.read("config.toml");
    let other = "address = 'lee@example.org'\nother-addresses = ['cy@example.org']";
    desk.home.write("config.toml", config.replace("address = 'ann@example.org'", other));
    desk.home.write("mail/mirror/cur/1.a:2,", LETTER);
    for (group, keys, parts) in [
        ("INBOX", "f", &["Newsgroups: INBOX\n"][..]),
        ("INBOX", "r", &["From: Ann Lee <cy@example.org>\nTo: desk@"]),
        ("INBOX", "C-c C-f", &["From: Ann Lee <cy@", "Enclose: forwarded.eml"]),
        ("INBOX", "m", &["From: Ann Lee <lee@"]),
        ("mirror", "f", &["Cc: list@example.org, ann@example.org\n", "!Newsgroups"]),
    ] {
        let mut screen = desk.open(&[&format!("mail:{group}")]);
        check(&desk.draft_after(screen.see("Soup?"), keys), parts);
    }
}

#[test]
fn a_face_comes_from_a_file() {
    let desk = Desk::new("[[posting-style]]\nx-face-file = 'face'");
    desk.home.write("face", ",8!?S\r\n @qv\r\n");
    desk.pipe(&["mail", "bo@example.org", "-s", "One"], "Text");
    check(&desk.smtp.message(1).text, &["X-Face: ,8!?S", "@qv\n"]);
}

#[test]
fn copies_of_resent_messages_go_where_they_are_told() {
    for (setting, copies) in [
        ("'no-gcc-self'", [0, 1, 0]),
        ("false", [1, 1, 0]),
        ("true", [1, 0, 0]),
        ("'none'", [0, 0, 0]),
        ("'mail:Resent'", [0, 0, 1]),
    ] {
        let desk = Desk::new(&format!(
            "archive-group = ['mail:INBOX', 'mail:Sent']\ngcc-self-resent-messages = {setting}"
        ));
        desk.open_inbox().press("S D r eve@example.org RET").see("Sent").quit("C-x C-c");
        let files = desk.home.files("mail");
        let is_copy =
            |name: &&String| desk.home.read(&format!("mail/{name}")).contains("Resent-To");
        let count = |group| files.iter().filter(is_copy).filter(|it| it.starts_with(group)).count();
        assert_eq!(["INBOX", "Sent", "Resent"].map(count), copies, "{setting}");
    }
}
