use topi_testkit::{Home, Ran};

use super::{home_with, open, show};

fn git(home: &Home, arguments: &[&str]) -> String {
    let ran = Ran::of(&mut home.other_command("git", &[&["-C", "repo"], arguments].concat()));
    assert_eq!(ran.status, 0, "{ran:?}");
    ran.stdout
}

/// `change` is the lines of a hunk that makes one line of another.
fn patch(day: u32, subject: &str, references: &str, change: &str) -> Vec<u8> {
    let text = format!(
        "Subject: {subject}\nDate: {day} Mar 2024 12:00 +0000\nReferences: {references}\n\n\
         Why.\nFrom now on.\n\nSigned-off-by: Ann <ann@example.org>\n---\n\
         diff --git a/f b/f\n--- a/f\n+++ b/f\n@@ -1 +1 @@\n{change}\n-- \n2.39\n"
    );
    // The file is in Latin-1.
    text.chars().map(|c| c as u8).collect()
}

fn note(from: &str, subject: &str, references: &str, text: &str) -> Vec<u8> {
    format!("From: {from}\nSubject: {subject}\nDate: 9 Mar 2024 12:00 +0000\nReferences: {references}\n\n{text}\n").into()
}

#[test]
fn the_latest_version_is_applied_in_order_with_the_trailers_of_its_replies() {
    let (ann, bo, cy) = ("Ann <ann@example.org>", "Bo <bo@example.org>", "Cy <cy@example.org>");
    let home = home_with(
        "[[parameters]]\ngroups = ['INBOX']\npatch-directory = 'repo'\n",
        &[
            patch(1, "[PATCH 1/2] First", "", "-a\n+b"),
            patch(1, "[PATCH 2/2] Second", "<1@example.org>", "-b\n+c"),
            note(bo, "Re: [PATCH 1/2] First", "<1@example.org>", &format!("Acked-by: {bo}")),
            note(ann, "[PATCH v2 0/2] Work", "", "Better."),
            patch(9, "[PATCH v2 2/2] Second", "<4@example.org>", "-B\n+\u{e9}"),
            patch(9, "[PATCH v2 1/2] First", "<4@example.org>", "-a\n+B"),
            note(
                bo,
                "Re: [PATCH v2 0/2] Work",
                "<4@example.org>",
                &format!("Tested-by: {bo}\nAcked-by: Di <di@example.org>"),
            ),
            note(
                cy,
                "Re: [PATCH v2 2/2] Second",
                "<4@example.org> <5@example.org>",
                &format!("> Acked-by: {cy}\nreviewed-by: {cy}"),
            ),
            patch(10, "[PATCH 2/3] Alone", "", "-x\n+y"),
            note(cy, "Lunch", "", "Soup?"),
        ],
    );
    home.write(".gitconfig", "[user]\nname = Me\nemail = me@example.org\n");
    home.write("repo/f", "a\n");
    for step in [&["init", "-q"][..], &["add", "f"], &["commit", "-qm", "Start"]] {
        git(&home, step);
    }
    let mut screen = open(&home, 140, 30);
    show(&mut screen, 3).press("K p").see(
        "v2, 2 patches, 3 trailers added: Work. Left out, as someone else sent it: Acked-by: Di",
    );
    screen.press("RET").see("Applied v2, 2 patches");
    let log = git(&home, &["log", "-2", "--reverse", "--format=%an: %B"]);
    let start = format!("Why.\nFrom now on.\n\nSigned-off-by: {ann}\nTested-by: {bo}\n");
    assert_eq!(log, format!("Ann: First\n\n{start}\nAnn: Second\n\n{start}Reviewed-by: {cy}\n\n"));
    assert_eq!(std::fs::read(home.path("repo/f")).unwrap(), b"\xe9\n");

    screen.press("C-u K p").see("v1, 2 patches, 1 trailer added: First").press("RET");
    screen.see("git am has stopped").see("git am --abort").press("q");
    show(&mut screen, 9).press("K p").see("patch 1/3 of v1 of \"Alone\" is missing");
    screen.press("C-g").see_no("Apply in");
    show(&mut screen, 10).press("K p").see("this is no patch");
}
