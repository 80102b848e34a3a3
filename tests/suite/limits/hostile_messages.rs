//! No message makes topi run a command, write outside the chosen folder, or contact a host.

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::sync::mpsc::channel;

use topi_testkit::web::Web;
use topi_testkit::{Home, Screen, eventually};

use super::{home_with, multipart, output, plain_home, read, run};
use crate::fixture::{configure, mbox};

/// The reader, on a terminal with graphics, where each of `programs` only notes its arguments.
fn read_with_stand_ins(home: &Home, programs: &[&str]) -> Screen {
    home.write("ran", "");
    for name in programs {
        let path = format!("bin/{name}");
        home.write(&path, format!("#!/bin/sh\necho {name} \"$@\" >> \"$HOME/ran\"\n"));
        fs::set_permissions(home.path(path), Permissions::from_mode(0o755)).unwrap();
    }
    let path = format!("{}:{}", home.path("bin").display(), std::env::var("PATH").unwrap());
    fs::create_dir(home.path("tmp")).unwrap();
    let mut command = home.command(&["INBOX"]);
    command.envs([("MAILCAPS", home.path("mailcap")), ("TMPDIR", home.path("tmp"))]);
    command.envs([("PATH", &*path), ("TERM", "foot"), ("EDITOR", "true")]);
    let mut screen = Screen::start(&command, 100, 60);
    screen.see(" unread of ").press("j 1 RET").see("article 1 ");
    screen
}

fn named(name: &str) -> String {
    format!("Content-Type: a/b; name=\"{name}\"\n\nx")
}

#[test]
fn reading_contacts_no_host_and_runs_only_gpg_without_its_network() {
    let (sender, asked) = channel();
    let web = Web::start(move |request| {
        sender.send(request.path.clone()).ok();
        (404, Vec::new(), Vec::new())
    });
    let (url, image) = (web.url("other"), web.url("image"));
    let head =
        ["List-Unsubscribe", "Archived-At", "Content-Location", "X-Image-URL", "OpenPGP", "X-Face"];
    let head = head.map(|name| format!("{name}: <{url}>\n")).concat();
    let parts = multipart([
        format!(
            "Content-Type: text/html\n\n<base href={url}><link rel=stylesheet href={url}>\
             <meta http-equiv=refresh content='0;{url}'><script src={url}></script>\
             <iframe src={url}></iframe><img src={image}>"
        ),
        format!("Content-Type: message/external-body; access-type=URL; url=\"{url}\"\n\n"),
        "Content-Type: message/external-body; access-type=local-file; name=secret\n\n".into(),
        format!("Content-Type: text/calendar\n\nBEGIN:VCALENDAR\nBEGIN:VEVENT\nURL:{url}\nEND:VEVENT\nEND:VCALENDAR"),
        "Content-Type: application/x-sh\nContent-Disposition: inline\n\nview".into(),
        "\n-----BEGIN PGP SIGNED MESSAGE-----\n\na\n-----BEGIN PGP SIGNATURE-----\n\n-----END PGP SIGNATURE-----".into(),
        "\nthe end".into(),
    ]);
    let settings = format!("[article]\ngravatar-url = '{}'\n", web.url("avatar"));
    let home = home_with(&settings, &[format!("From: bo@example.org\n{head}{parts}")]);
    home.write("secret", "a password");
    home.write("mailcap", "*/*; view %s; copiousoutput; test=view\n");
    output(&home, &["sync"]);
    let mut screen = read_with_stand_ins(&home, &["gpg", "uncompface", "view", "xdg-open"]);
    assert!(
        !screen.see("the end").see("Kept outside the message: secret").text().contains("password")
    );
    screen.press("W D W");
    assert_eq!(asked.recv().unwrap(), "/image");
    screen.quit("C-x C-c");
    assert_eq!(Vec::from_iter(asked.try_iter()), [""; 0]);
    let ran = home.read("ran");
    let is_offline_gpg =
        |line: &str| line.starts_with("gpg ") && line.contains("--disable-dirmngr");
    assert!(!ran.is_empty() && ran.lines().all(is_offline_gpg), "{ran}");
}

#[test]
fn a_viewer_gets_a_private_file_and_nothing_that_a_shell_would_run() {
    let hostile =
        "Content-Type: a/b; name=\"-$(view a)`view b`';view c\"; charset=\"-x';view d;'\"\n\nx";
    let home = home_with("", &[multipart([hostile, &named("-."), &named("é")])]);
    home.write("mailcap", "a/b; sh -c 'view %s %{charset}'; needsterminal\n");
    let mut screen = read_with_stand_ins(&home, &["view"]);
    for number in 1..=3 {
        screen.press(&format!("{number} K e"));
        eventually("the viewer", || home.read("ran").lines().count() == number);
        screen.wait_until("the reader", vt100::Screen::alternate_screen);
    }
    let files = home.files("tmp");
    assert!(files.len() == 3 && files.iter().all(|file| file.contains('/')), "{files:?}");
    let ran = home.read("ran");
    assert!(
        ran.lines().next().unwrap().ends_with("/__view_a__view_b___view_c x__view_d__"),
        "{ran}"
    );
}

#[test]
fn attachments_are_saved_inside_the_folder_and_over_nothing() {
    let home = plain_home("");
    let outside = home.path("absolute").display().to_string();
    let names =
        ["../up", &outside, r"..\\back", "=?utf-8?q?..=2Fcoded?=", ".profile", "..", "link"];
    let parts = names.into_iter().chain(["same"; 40]).map(named);
    home.write("letter", format!("Subject: a\n{}", multipart(parts)));
    fs::create_dir(home.path("saved")).unwrap();
    symlink("../linked", home.path("saved/link")).unwrap();
    let printed = output(&home, &["show", "./letter", "--save-attachments", "saved"]);
    let first = ["up", "absolute", "back", "coded", "profile", "part-6", "link-2", "same"];
    let expected =
        first.map(String::from).into_iter().chain((2..=40).map(|it| format!("same-{it}")));
    assert_eq!(printed, String::from_iter(expected.map(|name| format!("saved/{name}\n"))));
    assert!(!home.path("linked").exists());
}

#[test]
fn an_archive_is_unpacked_inside_the_folder_and_never_run() {
    let file = |name| format!("cat << END > {name}\nx\nEND\n");
    let archive = ["../up", "a/../../b", ".ssh/keys", "link/c"].map(file).concat();
    let home = home_with("", &[format!("Subject: a\n\n#!/bin/sh\ntouch ran\n{archive}")]);
    home.write("outside/own", "");
    fs::create_dir(home.path("saved")).unwrap();
    symlink("../outside", home.path("saved/link")).unwrap();
    let mut screen = read(&home);
    screen.press("X S").see("Save 4 files").press("saved RET").see("ink/c is not saved, since");
    assert_eq!(home.files("saved"), ["_.ssh/keys", "a/b", "link/own", "up"]);
    assert!(!home.path("ran").exists());
}

#[test]
fn a_group_that_a_sender_names_stays_inside_its_store() {
    let rules = "[source.spool]\ntype = 'file'\npath = 'spool'\n[split]\nfancy-file = 'rules'\n";
    for kind in ["maildir", "mbox", "ml", "mh", "folder", "babyl"] {
        let home = plain_home("");
        home.write(
            "config.toml",
            format!("[server.mail]\ntype = '{kind}'\npath = 'top/store'\n{rules}"),
        );
        home.write("rules", r#"("x-list" "=\\(.*\\)=" "\\1" t)"#);
        fs::create_dir_all(home.path("top/store")).unwrap();
        let absolute = home.path("top/out").display().to_string();
        let names =
            ["../out", "..", ".", "./out", "/", "a/../../out", "...out", r"..\out", &absolute];
        home.write(
            "spool",
            mbox(&names.map(|name| format!("X-List: ={name}=\nSubject: Stray\n\nx\n"))),
        );
        assert_eq!(run(&home, &["sync"]).status, 3, "{kind}");
        assert_eq!(fs::read_dir(home.path("top")).unwrap().count(), 1, "{kind}");
        assert_eq!(output(&home, &["search", "--count", "stray"]), "9\n", "{kind}");
    }
}

#[test]
fn an_area_of_a_packet_stays_inside_the_data_folder() {
    let home = plain_home("[server.soup]\ntype = 'soup'\npath = 'packets'\n");
    home.write("packets/AREAS", "1\t../../../out\tun\n");
    home.write("packets/1.MSG", "#! rnews 9\nTo: a\n\nb\n");
    output(&home, &["sync"]);
    assert!(home.files("data/collected/soup").contains(&"%2E.%2F..%2F..%2Fout.mbox".into()));
}

#[test]
fn a_list_cannot_attach_a_file_or_open_one() {
    let head = "From: bo@example.org\nList-Post: <mailto:a@example.org>\nList-Archive: <file:///secret>\n\
        List-Unsubscribe: <mailto:robot@example.org?attach=secret&subject=a%0AAttach:secret>\n\n";
    let home = home_with("", &[head]);
    configure(
        &home,
        "[identity]\naddress = 'me@example.org'\n[send]\ncommand = ['sh', '-c', 'cat > sent']",
    );
    configure(&home, "[[parameters]]\ngroups = ['INBOX']\nto-list = 'a@example.org'");
    home.write("secret", "a password");
    let mut screen = read_with_stand_ins(&home, &["xdg-open"]);
    screen.press("C-c C-n a").see("This article gives no address in List-Archive");
    screen.press("C-c C-n u").see("robot@example.org");
    assert!(!home.path("sent").exists());
    screen.press("C-c C-c");
    eventually("the mail", || {
        fs::read_to_string(home.path("sent")).is_ok_and(|it| it.ends_with("\nunsubscribe\n"))
    });
    let sent = home.read("sent");
    assert!(sent.contains("Subject: a Attach:secret\n") && !sent.contains("multipart"), "{sent}");
    assert_eq!(home.read("ran"), "");
}

#[test]
fn a_patch_changes_nothing_outside_the_work_tree() {
    let patch = |path: &str| {
        format!(
            "From: Bo <bo@example.org>\nSubject: [PATCH] Add {path}\nMessage-ID: <{}@example.org>\n\n---\n\
             diff --git a/{path} b/{path}\nnew file mode 100755\n--- /dev/null\n+++ b/{path}\n@@ -0,0 +1 @@\n+x\n",
            path.len()
        )
    };
    for path in ["../out", ".git/hooks/post-applypatch"] {
        let home = home_with("", &[patch(path)]);
        home.write(".gitconfig", "[user]\nname = Me\nemail = me@example.org\n");
        assert!(home.other_command("git", &["init", "-q", "repo"]).status().unwrap().success());
        read(&home)
            .press("K p")
            .see("Apply in")
            .press("repo RET")
            .see("git am has stopped")
            .see("invalid path");
        assert!(!home.path("repo").join(path).exists());
    }
}

#[test]
fn a_notification_gets_the_sender_as_text() {
    let home =
        plain_home("[notify]\ncommand = ['sh', '-c', 'printf \"%s|\" \"$@\" > told', 'sh']\n");
    output(&home, &["sync"]);
    home.write("mail/new/20.a", "From: --help <bo@example.org>\nSubject: $(touch ran) \x1b[2J\n\n");
    output(&home, &["sync"]);
    let told = || fs::read_to_string(home.path("told")).unwrap_or_default();
    eventually("the notification", || told() == "1 new message|help: $(touch ran) ␛[2J|");
}
