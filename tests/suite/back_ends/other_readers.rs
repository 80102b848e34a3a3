//! Real Gnus and Python's `mailbox` read the stores after topi has changed them.

use topi_testkit::{Home, gnus};

use super::{home_with, listing, python};
use crate::fixture::{marks, message};

/// A server, its settings, and its select method.
const STORES: [(&str, &str, &str); 5] = [
    ("ml", "path = 'ml'", r#"(nnml "" (nnml-directory "~/ml/") (nnml-active-file "~/ml/active"))"#),
    (
        "folder",
        "path = 'folder'",
        r#"(nnfolder "" (nnfolder-directory "~/folder/") (nnfolder-active-file "~/folder/active"))"#,
    ),
    ("mbox", "path = 'mbox'\nactive-file = '.mbox-active'", r#"(nnmbox "")"#),
    ("babyl", "path = 'RMAIL'\nactive-file = '.rmail-active'", r#"(nnbabyl "")"#),
    ("maildir", "path = 'maildir'", r#"(nnmaildir "" (directory "~/maildir/"))"#),
];

fn in_each_store(home: &Home, forms: &str) -> Vec<String> {
    gnus::run(home, &STORES.map(|(_, _, method)| format!("(with {method} {forms})")).concat())
}

/// What Gnus would print of the group.
fn as_topi_has_it(home: &Home, server: &str, group: &str) -> Vec<String> {
    let line =
        |line: String| format!("{group} {line}: the end of {}", line.split_once(' ').unwrap().1);
    listing(home, &format!("{server}:{group}")).into_iter().map(line).collect()
}

fn with_letters(config: &str) -> Home {
    let home = home_with(config);
    for (id, subject) in [(1, "One"), (2, "Two"), (3, "Three"), (4, "Four")] {
        let body = format!(
            "text\n\nFrom a@example.org Tue Mar  5 09:07:00 2024\nSubject: x\n\nthe end of {subject}"
        );
        home.write(format!("m{id}"), message(id, &[], "Ann", subject, &body));
    }
    home
}

#[test]
fn gnus_and_topi_agree_on_every_store_after_each_has_changed_it() {
    let home = with_letters(
        &STORES
            .map(|(name, more, _)| format!("[server.{name}]\ntype = '{name}'\n{more}\n"))
            .concat(),
    );
    std::fs::create_dir(home.path("maildir")).unwrap();
    let made = in_each_store(
        &home,
        r#"(dolist (file '("m4" "m1" "m2" "m3")) (add "a.b" file)) (add "c" "m3")
           (ask 'request-expire-articles (list (if (eq (car method) 'nnmaildir) 2 1)) "a.b" "" t)
           (show "a.b")"#,
    );
    assert_eq!(made.len(), 15);
    assert_eq!(made, STORES.map(|(server, ..)| as_topi_has_it(&home, server, "a.b")).concat());

    for (server, ..) in STORES {
        let [group, other, new] = ["a.b", "c", "d"].map(|name| format!("{server}:{name}"));
        home.output(&["copy", &group, "-g", "./m4", "1"]);
        home.output(&["move", &other, "-g", &group, "--query", "subject:one"]);
        home.output(&["delete", "-g", &group, "--query", "subject:two"]);
        home.output(&["folder", "create", &new]);
        home.output(&["copy", &new, "-g", "./m2", "1"]);
        home.output(&["folder", "rename", &new, "e"]);
    }
    home.output(&["folder", "compact", "--server", "ml"]);
    home.output(&["folder", "compact", "folder:a.b"]);
    home.output(&["folder", "compact", "babyl:a.b"]);
    assert_eq!(listing(&home, "folder:a.b"), ["1 Three", "2 Four"]);
    let mut ours = STORES
        .map(|(server, ..)| ["a.b", "c", "e"].map(|it| as_topi_has_it(&home, server, it)).concat())
        .concat();
    // A new nnmaildir starts at 2.
    *ours.last_mut().unwrap() = "e 2 Two: the end of Two".into();
    assert_eq!(ours.len(), 25);
    assert_eq!(in_each_store(&home, r#"(show "a.b") (show "c") (show "e")"#), ours);
}

#[test]
fn the_marks_of_nnmaildir_go_both_ways() {
    let home = with_letters("[server.it]\ntype = 'maildir'\npath = 'maildir'");
    std::fs::create_dir(home.path("maildir")).unwrap();
    let in_gnus = |forms: &str| gnus::run(&home, &format!("(with {} {forms})", STORES[4].2));
    in_gnus(
        r#"(dolist (file '("m1" "m2" "m3")) (add "a" file))
           (ask 'request-set-mark "a" '(((2) add (dormant)) ((3) add (read expire))) "")"#,
    );
    assert_eq!(marks(&home, "it:a"), ["dormant", "read+expirable", ""]);
    home.output(&["mark", "ticked", "-g", "it:a", "3"]);
    home.output(&["mark", "dormant", "-g", "it:a", "4"]);
    let info = in_gnus(
        r#"(ask 'request-scan nil "")
           (let ((marks (gnus-info-marks (ask 'request-update-info "a" (list "a" 3 nil nil) ""))))
             (dolist (mark '(tick dormant expire)) (prin1 (assq mark marks))))"#,
    );
    assert_eq!(info, ["(tick 3)(dormant 2 4)nil"]);
}

#[test]
fn python_reads_what_topi_has_done_to_its_mailboxes() {
    let kinds = [("mbox", "mbox"), ("babyl", "Babyl"), ("maildir", "Maildir"), ("mh", "MH")];
    let home = with_letters(
        &kinds
            .map(|(kind, _)| format!("[server.{kind}]\ntype = '{kind}'\npath = '{kind}'\n"))
            .concat(),
    );
    let opening = "import mailbox, os\ndef boxes(name):\n for kind in ['mbox', 'Babyl', 'Maildir', 'MH']:\n  \
        os.makedirs(kind.lower(), exist_ok=True); yield getattr(mailbox, kind)(kind.lower() + '/' + name)\n";
    python(
        &home,
        &format!(
            "{opening}for box in boxes('a'):\n for n in '123': box.add(open('m' + n).read())\n box.close()\nlist(boxes('b'))"
        ),
    );
    for (kind, _) in kinds {
        let [a, b] = ["a", "b"].map(|name| format!("{kind}:{name}"));
        home.output(&["copy", &a, "-g", "./m4", "1"]);
        home.output(&["move", &b, "-g", &a, "--query", "subject:one"]);
        home.output(&["delete", "-g", &a, "--query", "subject:two"]);
        home.output(&["mark", "replied", "-g", &a, "--query", "subject:four"]);
    }
    let report = "def replied(m):\n \
        return 'answered' in str(getattr(m, 'get_labels', str)()) or 'R' in mailbox.MaildirMessage(m).get_flags()\n\
        for name in 'ab':\n for box in boxes(name):\n  \
        print(*sorted(m['subject'] + ':' + m.get_payload().split()[-1] + ':' + str(replied(m)) for m in box))";
    let expected = "Four:Four:True Three:Three:False\n".repeat(4) + &"One:One:False\n".repeat(4);
    assert_eq!(python(&home, &format!("{opening}{report}")), expected);
}
