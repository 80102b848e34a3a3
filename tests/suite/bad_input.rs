mod saved_files;

use std::fs;

use crate::fixture::{CONFIG, hits, home, message};

#[test]
fn mistakes_say_what_and_where_with_the_right_status() {
    let home = home();
    home.write("notes.txt", "buy milk\n");
    home.write(
        "config.toml",
        format!("{CONFIG}[server.other]\ntype = 'maildir'\npath = 'mail/dev'\n"),
    );
    for (arguments, status, reason) in [
        (
            &["search", "ring (leak"][..],
            2,
            "column 6: this parenthesis is never closed\n  ring (leak\n       ^",
        ),
        (&["list", "dve"], 1, "no group or file \"dve\"; did you mean \"dev\"?"),
        (&["list", "INBOX"], 2, "could be mail:INBOX or other:INBOX"),
        (&["list", "./gone.mbox"], 1, "cannot open ./gone.mbox: No such file"),
        (&["./gone.mbox"], 1, "cannot open ./gone.mbox: No such file"),
        (&["list", "notes.txt"], 1, "notes.txt is not a mail file"),
        (&["list", "dev", "--line-format", "%N %"], 2, "bad line format at column 4"),
        (&["search", "x", "--server", "mial"], 1, "did you mean \"mail\"?"),
        (&["show", "dev"], 2, "mail:dev has 6 articles; give a number"),
        (&["show", "dev", "70"], 1, "mail:dev has no article 70"),
        (&["show", "id:none"], 1, "no article has the id <none>"),
        (&["mark", "red", "-g", "dev", "1"], 2, "no mark \"red\""),
        (&["mark", "read"], 2, "required"),
        (&[], 2, "needs a terminal"),
    ] {
        let ran = home.run(arguments);
        assert!(
            ran.status == status && ran.stderr.contains(reason) && ran.stdout.is_empty(),
            "{arguments:?}: {ran:?}"
        );
    }
    home.write("config.toml", CONFIG.replace("path", "pat"));
    let ran = home.run(&["groups"]);
    assert!(
        ran.status == 2
            && ran
                .stderr
                .contains("config.toml, line 3: unknown setting \"pat\"; did you mean \"path\"?"),
        "{ran:?}"
    );
}

#[test]
fn a_missing_server_is_named_and_the_rest_is_labelled_partial() {
    let home = home();
    home.write(
        "config.toml",
        format!("{CONFIG}[server.usb]\ntype = 'maildir'\npath = 'unplugged'\n"),
    );
    let ran = home.run(&["search", "--count", "friday"]);
    assert_eq!((ran.status, &*ran.stdout), (3, "2\n"));
    assert!(
        ran.stderr.starts_with("topi: usb: cannot open")
            && ran.stderr.ends_with("the result is partial\n"),
        "{ran:?}"
    );
}

#[test]
fn damaged_messages_never_stop_a_group() {
    let home = home();
    let mut random = fastrand::Rng::with_seed(7);
    home.write("mail/dev/new/20", (0..5000).map(|_| random.u8(..)).collect::<Vec<_>>());
    home.write("mail/dev/new/21", "");
    home.write(
        "mail/dev/new/22",
        "Content-Type: multipart/mixed; boundary=\"\nDate: 99:99\nFrom: <<\"(\n\n--\nzebra",
    );
    assert_eq!(home.json(&["list", "dev", "--all"]).len(), 9);
    assert_eq!(home.column(&["search", "zebra"], "number"), ["9"]);
    ["7", "8", "9"]
        .iter()
        .for_each(|number| assert_eq!(home.column(&["show", "dev", number], "number"), [*number]));

    fs::File::create(home.path("mail/dev/new/23")).unwrap().set_len(600 << 20).unwrap();
    let ran = home.run(&["list", "dev", "--all"]);
    assert!(
        ran.status == 3
            && ran.stdout.lines().count() == 10
            && ran.stderr.contains("over the limit of 512 MiB"),
        "{ran:?}"
    );
}

#[test]
fn control_characters_never_reach_the_terminal() {
    let home = home();
    let nasty = "=?utf-8?Q?a=1B[2Jb=C2=9Dc=0Ad?=";
    let text = message(20, &[], nasty, nasty, "x\x1b]0;title\x07y\u{9b}z");
    home.write(
        "mail/e\x1b[31mvil/new/1",
        format!("Content-Type: text/plain; name=\"{nasty}\"\n{text}"),
    );
    assert_eq!(hits(&home, &["title"]), [20]);
    for format in ["text", "json"] {
        for arguments in [
            &["groups"][..],
            &["list", "e␛[31mvil"],
            &["search", "title"],
            &["show", "id:20@example.org"],
            &["list", "no\x1bne"],
        ] {
            let ran = home.run(&[arguments, &["--format", format]].concat());
            let output = ran.stdout + &ran.stderr;
            assert!(
                output.contains('␛') && !output.contains(|c: char| c.is_control() && c != '\n'),
                "{output:?}"
            );
        }
    }
    home.open(&["show", "id:20@example.org", "--raw"]).see("x␛]0;title␇y");
    let mut screen = home.open(&[]);
    screen
        .see("mail:e␛[31mvil")
        .press("<end> SPC")
        .see("Subject: a␛[2Jb")
        .see("c d")
        .see("x␛]0;title␇y");
    screen.press("C-u g").see("References:").see("x␛]0;title␇y").quit("q q");
}
