//! Patch series, made and applied by real git.

use topi_testkit::{Dovecot, Home, PublicInbox, Ran, Screen, eventually};

use crate::fixture::{CONFIG, empty_home};

const SETTINGS: &str = "[identity]\nname = 'Me'\naddress = 'me@example.org'\n\
    [[parameters]]\ngroups = ['INBOX']\npatch-directory = 'repo'\n\
    archive-url = 'https://lists.example.org/drv/'\n";

fn git(home: &Home, arguments: &[&str]) -> String {
    let ran = Ran::of(&mut home.other_command("git", &[&["-C", "repo"], arguments].concat()));
    assert_eq!(ran.status, 0, "{ran:?}");
    ran.stdout
}

fn reply(who: &str, version: u32, number: usize, text: &str) -> String {
    let title = ["drv: fixes", "drv: fix a", "drv: fix b", "drv: fix c"][number];
    format!(
        "From: {who} <{0}@example.org>\nSubject: Re: [PATCH v{version} {number}/3] {title}\n\
         Date: 1{version} Mar 2024 15:00 +0000\nMessage-ID: <{0}{version}{number}@example.org>\n\
         References: <v{version}-0@example.org> <v{version}-{number}@example.org>\n\n{1}\n",
        who.to_lowercase(),
        text.replace("SELF", &format!("{who} <{}@example.org>", who.to_lowercase()))
    )
}

/// A home with `repo` one commit past the base, and the mail of v2 and v3 of three patches, of
/// which only the second differs.
fn desk() -> (Home, Vec<String>) {
    let home = empty_home();
    home.write(".gitconfig", "[user]\nname = Me\nemail = me@example.org\n");
    for file in ["a", "b", "c"] {
        home.write(format!("repo/{file}"), "old\n");
    }
    for step in [&["init", "-qb", "main"][..], &["add", "."], &["commit", "-qm", "Base"]] {
        git(&home, step);
    }
    let mut mail = Vec::new();
    for version in [2, 3] {
        git(&home, &["switch", "-qc", &format!("v{version}"), "main"]);
        for (file, text) in [("a", "new"), ("b", &format!("new {version}")), ("c", "new")] {
            home.write(format!("repo/{file}"), format!("{text}\n"));
            let log = format!("drv: fix {file}\n\nWhy.\n\nSigned-off-by: Bo <bo@example.org>");
            git(&home, &["commit", "-qam", &log, "--author=Bo <bo@example.org>"]);
        }
        let flags = ["--stdout", "--cover-letter", "--base=main", &format!("-v{version}"), "main"];
        let mbox = git(&home, &[&["format-patch"], &flags[..]].concat());
        for (number, text) in mbox.split(" Mon Sep 17 00:00:00 2001\n").skip(1).enumerate() {
            let text = text.replace("*** SUBJECT HERE ***", "drv: fixes");
            let text = &text[text.find("Subject:").unwrap()..text.rfind("-- \n").unwrap()];
            let parent =
                if number == 0 { String::new() } else { format!("<v{version}-0@example.org>") };
            mail.push(format!(
                "From: Bo <bo@example.org>\nTo: list@example.org\nDate: 1{version} Mar 2024 10:00 +0000\n\
                 Message-ID: <v{version}-{number}@example.org>\nReferences: {parent}\n{text}"
            ));
        }
    }
    git(&home, &["switch", "-q", "main"]);
    git(&home, &["commit", "-qm", "Later", "--allow-empty"]);
    let usual = "Fixes: 0123456789ab (\"Base\")\nCc: stable@example.org\n\
                 Closes: https://bugs.example.org/1\nSuggested-by: SELF";
    mail.extend([
        reply("Cy", 2, 1, "Reviewed-by: SELF"),
        reply("Cy", 2, 2, "Reviewed-by: SELF"),
        reply("Di", 3, 0, "Tested-by: SELF"),
        reply("Ed", 3, 2, usual),
        reply("Hal", 3, 3, "Rather:\n\nSigned-off-by: SELF\n---\ndiff --git a/d b/d")
            .replace("Re: ", ""),
        reply("Fay", 3, 3, "No.\n\nNacked-by: SELF"),
    ]);
    (home, mail)
}

fn local_desk() -> Home {
    let (home, mail) = desk();
    home.write("config.toml", format!("{CONFIG}{SETTINGS}"));
    for (number, text) in mail.iter().enumerate() {
        home.write(format!("mail/INBOX/cur/{}.a:2,", 1000 + number), text);
    }
    home
}

fn found(home: &Home, query: &str) -> String {
    let mut ids = home.column(&["search", query], "message_id");
    ids.sort();
    ids.join(" ").replace("@example.org>", "").replace('<', "")
}

fn states(home: &Home, query: &[&str]) -> Vec<String> {
    let fields =
        ["version", "patches", "complete", "superseded", "reviewed", "rejected", "applied"];
    let rows = home.json(&[&["series", "list"], query].concat());
    rows.iter().map(|row| fields.map(|field| row[field].to_string()).join(" ")).collect()
}

#[test]
fn states_are_listed_and_searched_and_follow_new_mail() {
    let home = local_desk();
    assert_eq!(states(&home, &[]), ["3 3 true false 1 true 0", "2 3 true true 2 false 0"]);
    let line = home.output(&["series", "list", "-is:superseded"]);
    assert!(
        line.ends_with("[rejected by Fay; reviewed 1/3 by Cy]  id:v3-0@example.org\n"),
        "{line}"
    );
    assert_eq!(found(&home, "is:reviewed"), "v2-1 v2-2 v3-1");
    assert_eq!(found(&home, "is:rejected"), "v3-0 v3-1 v3-2 v3-3");
    home.output(&["search", "--save", "review", "is:unreviewed -is:superseded (dfn:a or dfn:b)"]);
    assert_eq!(home.column(&["list", "search:review"], "message_id"), ["<v3-2@example.org>"]);

    home.write("mail/INBOX/cur/2000.a:2,", reply("Gus", 3, 2, "Acked-by: SELF"));
    assert_eq!(home.output(&["list", "search:review"]), "");
    std::fs::remove_file(home.path("mail/INBOX/cur/1006.a:2,")).unwrap();
    // The review of the missing patch does not pass for one of the cover letter.
    assert_eq!(states(&home, &["is:incomplete"]), ["3 3 false false 1 true 0"]);
    let ran = home.run(&["series", "mbox", "id:v3-1@example.org"]);
    assert!(ran.status == 1 && ran.stderr.contains("patch 2/3 of v3"), "{ran:?}");
    assert_eq!(home.run(&["search", "applied:nowhere"]).status, 1);
}

#[test]
fn a_series_is_compared_and_applied_but_not_past_a_nack() {
    let home = local_desk();
    let diff = home.output(&["series", "diff", "id:fay33@example.org"]);
    let expected = " 1: =  1: drv: fix a\n 2: !  2: drv: fix b\n    @@ b\n      ## b ##\n     @@ b\n     \
                    -old\n    -+new 2\n    ++new 3\n 3: =  3: drv: fix c\n";
    assert_eq!(diff, expected);
    let ran = home.run(&["series", "mbox", "id:v2-1@example.org"]);
    assert!(ran.stdout.contains("+new 2\n") && ran.stderr.contains("a later version"), "{ran:?}");

    let apply = |more: &[&str]| {
        home.run(&[&["series", "apply", "id:v2-0@example.org", "--latest"], more].concat())
    };
    let ran = apply(&["--base"]);
    assert!(ran.status == 1 && ran.stderr.contains("3/3 has a Nacked-by from Fay"), "{ran:?}");
    assert_eq!(git(&home, &["log", "-1", "--format=%D %s"]), "HEAD -> main Later\n");
    assert_eq!(apply(&["-P", "4"]).status, 2);

    assert_eq!(apply(&["-P", "1-2", "--link", "--sign-off", "--base"]).status, 0);
    let (start, end) =
        ("Why.\n\nSigned-off-by: Bo <bo@example.org>", "Signed-off-by: Me <me@example.org>");
    let (tested, link) = ("Tested-by: Di <di@example.org>", "Link: https://lists.example.org/drv");
    let expected = format!(
        "Base\n\ndrv: fix a\n{start}\nReviewed-by: Cy <cy@example.org>\n{tested}\n\
         {link}/v3-1@example.org/\n{end}\n\ndrv: fix b\n{start}\n{tested}\nFixes: 0123456789ab (\"Base\")\n\
         Cc: stable@example.org\nCloses: https://bugs.example.org/1\nSuggested-by: Ed <ed@example.org>\n\
         {link}/v3-2@example.org/\n{end}\n\n"
    );
    assert_eq!(git(&home, &["log", "--reverse", "--format=%s%n%b", "v3-drv-fixes"]), expected);
    assert_eq!(found(&home, "is:applied"), "v2-1 v3-1 v3-2");

    assert_eq!(apply(&["-P", "3", "--yes"]).status, 0);
    let log = git(&home, &["log", "-1"]);
    assert!(log.contains("Nacked-by: Fay") && !log.contains("Hal"), "{log}");
    assert_eq!(found(&home, "applied:repo -is:superseded"), "v3-0 v3-1 v3-2 v3-3");
}

#[test]
fn a_repository_that_is_not_ready_is_left_as_it_is() {
    let home = local_desk();
    let apply = |id: &str, more: &[&str]| home.run(&[&["series", "apply", id], more].concat());
    let (v2, v3) = ("id:v2-0@example.org", "id:v3-0@example.org");
    let state = || git(&home, &["status"]) + &git(&home, &["branch"]);
    let is_refused = |reason: &str| {
        let (before, ran) = (state(), apply(v2, &["--base"]));
        assert!(ran.status == 1 && ran.stderr.contains(reason), "{ran:?}");
        assert_eq!(state(), before);
    };
    home.write("repo/a", "staged\n");
    git(&home, &["add", "a"]);
    is_refused("has staged changes");
    git(&home, &["reset", "--hard"]);

    for branch in ["v2-drv-fixes\n", "v2-drv-fixes-2\n"] {
        assert!(apply(v2, &["--base"]).stderr.contains(branch));
    }
    assert!(apply(v3, &["--yes"]).stderr.contains("git am has stopped"));
    is_refused("in the middle of git am");
    git(&home, &["am", "--abort"]);

    let command = "[article]\nam-command = ['./absent']\n";
    home.write("config.toml", format!("{CONFIG}{SETTINGS}{command}"));
    is_refused("cannot run");
}

#[test]
fn a_binary_patch_is_known_to_be_applied() {
    let home = local_desk();
    home.write("repo/logo", "\0\u{1}");
    git(&home, &["add", "logo"]);
    git(&home, &["commit", "-qm", "Add a logo"]);
    let mail = git(&home, &["format-patch", "--stdout", "-1"]);
    let mail = format!("Message-ID: <logo@example.org>\n{}", mail.split_once('\n').unwrap().1);
    home.write("mail/INBOX/cur/2000.a:2,", mail);
    assert_eq!(found(&home, "is:applied"), "logo");
}

#[test]
fn a_missing_patch_and_its_nack_come_from_the_archive() {
    let ((home, mail), archive) = (desk(), PublicInbox::start());
    archive.add(&mail);
    let url = format!("http://127.0.0.1:{}/list", archive.http_port);
    home.write(
        "config.toml",
        format!("{CONFIG}[server.lore]\ntype = 'public-inbox'\nurl = '{url}'"),
    );
    home.write("mail/INBOX/cur/1000.a:2,", &mail[5]);
    for id in ["id:v3-1@example.org", "id:ed32@example.org"] {
        let ran = home.run(&["series", "mbox", id]);
        assert_eq!((ran.status, ran.stdout.matches("\nTested-by: Di").count()), (0, 3), "{ran:?}");
        assert!(ran.stderr.contains("3/3 has a Nacked-by from Fay"), "{ran:?}");
    }
}

#[test]
fn the_text_of_a_series_on_a_server_is_fetched_once() {
    let ((home, mail), server) = (desk(), Dovecot::start(""));
    server.append("INBOX", &mail);
    let port = server.port;
    let account = format!(
        "[server.mail]\ntype = 'imap'\nhost = '127.0.0.1'\nport = {port}\ntls = 'none'\n\
         user = 'alice'\npassword-command = ['echo', 'pw']\n"
    );
    home.write("config.toml", account);
    home.output(&["list", "INBOX"]);
    for query in ["is:unreviewed", "is:series -is:rejected"] {
        let ran = home.run(&["--unplugged", "search", query]);
        assert_eq!((ran.status, &*ran.stdout), (3, ""), "{ran:?}");
    }
    let expected = ["3 3 true false 1 true null", "2 3 true true 2 false null"];
    assert_eq!(states(&home, &[]), expected);
    assert_eq!(states(&home, &["--unplugged"]), expected);
    let ran = home.run(&["series", "mbox", "id:v3-0@example.org"]);
    assert!(ran.stdout.contains("\nNacked-by: Fay") && ran.stderr.contains("from Fay"), "{ran:?}");
}

#[test]
fn the_list_in_the_reader_leads_to_changes_replies_and_git() {
    let home = local_desk();
    let mut command = home.command(&["INBOX"]);
    home.write("bin/wl-copy", "#!/bin/sh\ncat > copied\n");
    assert_eq!(Ran::of(&mut home.other_command("chmod", &["+x", "bin/wl-copy"])).status, 0);
    let path = format!("{}:{}", home.path("bin").display(), std::env::var("PATH").unwrap());
    let mut screen = Screen::start(command.env("PATH", path).env("WAYLAND_DISPLAY", "w"), 120, 30);
    screen.see("drv: fixes").press("K s").see("2 postings").see_cursor_on("superseded");
    screen.press("p").see_cursor_on("rejected, reviewed 1/3").see("Rejected by  Fay (1)");
    screen.press("d").see("v2 to v3: drv: fixes").see("++new 3").press("q").see("2 postings");
    screen.press("RET").see_no("2 postings").see("Fay").press("q").see("2 postings");

    let has = |text: &str| std::fs::read(home.path("copied")).is_ok_and(|it| it == text.as_bytes());
    screen.press("w");
    eventually("the Message-ID", || has("v3-0@example.org"));
    screen.press("u");
    eventually("the URL", || has("https://lists.example.org/drv/v3-0@example.org/"));

    screen.press("a").see("v3, 3 patches").press("RET").see("although patch 3/3 has a Nacked-by");
    screen.press("n").see_no("although").press("a").see("Apply in").press("C-o p 1-2 RET C-o s");
    screen.see("(1-2; sign-off; C-o").press("RET").see_cursor_on("applied 2/3");
    assert_eq!(git(&home, &["log", "--format=%s", "--grep=by: Me"]), "drv: fix b\ndrv: fix a\n");
    screen.press("/ is:superseded RET").see("1 posting with");

    screen
        .press("A")
        .see("not sent yet")
        .see("Acked-by: Me <me@example.org>")
        .see("list@example.org");
}
