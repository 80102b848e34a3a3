//! Moving in from Gnus.

mod article_numbers;
mod expiry;
mod init_files;
mod searches;
mod servers;
mod settings;

use topi_testkit::Home;

use crate::fixture::{empty_home, marks, mbox, message};

const GNUS_EL: &str = r#"
(setq user-full-name "Ann Lee" user-mail-address "ann@example.org")
(setq gnus-select-method '(nnml ""))
(add-to-list 'gnus-secondary-select-methods '(nnfolder "old" (nnfolder-directory "~/Folders/")))
(add-to-list 'gnus-secondary-select-methods '(nnmaildir "local" (directory "~/Maildir/")) t)
(add-hook 'gnus-group-mode-hook #'gnus-topic-mode)
"#;

const NEWSRC_ELD: &str = r#";; Gnus startup file.
(setq gnus-newsrc-file-version "Gnus v5.13")
(setq gnus-newsrc-alist '(("nndraft:drafts" 1 nil nil (nndraft ""))
 ("nnfolder+old:saved" 6 (1 . 7) ((forward 7)) "nnfolder:old" ((gnus-show-threads nil) (visible . t)))
 ("caf\303\251" (2 . 30) (2 (4 . 5))
  ((unexist) (seen 1 . 6) (tick 4) (dormant 5) (expire 2) (reply 2 6) (save 6) (score (6 . 70)))
  nil ((to-list . "cafe@example.org") (expiry-wait . never) (timestamp 26000 1) (score-file . "~/News/mine")))
 ("nnmaildir+local:INBOX" 1 nil ((dormant 1)) "nnmaildir:local")
 ("nnselect:rings" 4 nil nil (nnselect "nnselect")
  ((nnselect-artlist ("caf\303\251" (100 4 . 5)))
   (nnselect-specs (nnselect-function . gnus-search-run-query)
    (nnselect-args (search-query-spec (query . "subject:ring") (grep . "Ring \\(2\\|4\\)"))
                   (search-group-spec ("nnml:" "caf\303\251"))))))
 ("nnvirtual:both" 3 nil nil (nnvirtual "^caf\\|^nnfolder\\+old:"))))
(setq gnus-killed-list '("junk"))
(setq gnus-topic-topology '(("Gnus" visible) (("Mail" visible nil ((total-expire . t))) (("Boîte" invisible)))))
(setq gnus-topic-alist '(("Boîte" "caf\303\251") ("Mail" "nnmaildir+local:INBOX") ("Gnus" "nndraft:drafts")))
"#;

/// Gnus' home is `gnus/`.
fn home() -> Home {
    let home = empty_home();
    let letter = |id| message(id, &[], "Bo", &format!("Ring {id}"), "text");
    for (path, text) in [
        (".gnus.el", GNUS_EL.into()),
        (".newsrc.eld", NEWSRC_ELD.into()),
        ("Mail/active", "café 6 2 y\njunk 1 1 y\n".into()),
        ("Mail/junk/1", letter(1)),
        ("Folders/active", "saved 7 7 y\n".into()),
        (
            "Folders/saved",
            mbox(&[format!("X-Gnus-Article-Number: 7   Tue Mar  5 09:07:00 2024\n{}", letter(7))]),
        ),
        ("Maildir/INBOX/cur/a:2,S", letter(8)),
        ("News/all.SCORE", r#"(("from" ("bo@" 1)) (eval (ding)))"#.into()),
        ("News/mine", r#"(("subject" ("ring 4" 10)))"#.into()),
    ] {
        home.write(format!("gnus/{path}"), text);
    }
    [2, 4, 5, 6].into_iter().for_each(|id| home.write(format!("gnus/Mail/café/{id}"), letter(id)));
    home
}

fn import(home: &Home) -> String {
    home.output(&["import", "gnus", "gnus"])
}

/// What is left behind, as `what: advice`.
fn left(home: &Home, more: &[&str]) -> Vec<String> {
    let items = home.json(&[&["import", "gnus", "gnus"], more].concat());
    let text = |value: &serde_json::Value| value.as_str().unwrap().to_owned();
    let left = items.iter().filter(|item| item["kind"] == "left");
    left.map(|item| format!("{}: {}", text(&item["what"]), text(&item["advice"]))).collect()
}

fn levels(home: &Home) -> Vec<String> {
    let groups = home.json(&["groups", "--all", "--unplugged"]);
    groups.iter().map(|it| format!("{} {}", it["group"].as_str().unwrap(), it["level"])).collect()
}

fn gnus_files(home: &Home) -> Vec<(String, String)> {
    home.files("gnus").into_iter().map(|name| (home.read(&format!("gnus/{name}")), name)).collect()
}

#[test]
fn groups_levels_numbers_and_marks_are_taken_over_and_gnus_is_left_alone() {
    let home = home();
    let before = gnus_files(&home);
    let report = import(&home);
    assert!(report.contains("Imported 6 groups, 3 topics, 2 score files."), "{report}");
    assert!(
        report.contains("part of a score file (News/all.SCORE:1)\n      eval is not run"),
        "{report}"
    );
    assert_eq!(
        levels(&home),
        [
            "old:saved 6",
            "nnml:café 2",
            "local:INBOX 1",
            "search:rings 4",
            "combined:both 3",
            "nnml:junk 9"
        ]
    );
    std::fs::write(home.path("scores/all.SCORE"), r#"(("from" ("bo@" 1)))"#).unwrap();
    assert_eq!(home.column(&["list", "café", "--all"], "number"), ["2", "4", "5", "6"]);
    assert_eq!(
        marks(&home, "café"),
        ["read+expirable+replied", "read+ticked", "read+dormant", "replied+saved"]
    );
    assert_eq!(home.column(&["list", "café", "--all"], "score"), ["1", "11", "1", "70"]);
    assert_eq!(
        (marks(&home, "old:saved"), marks(&home, "local:INBOX")),
        (vec!["read+forwarded".into()], vec!["read+dormant".into()])
    );
    assert_eq!(home.column(&["list", "search:rings", "--all"], "number"), ["4", "5"]);
    home.output(&["sync", "search:rings"]);
    assert_eq!(home.column(&["list", "search:rings", "--all"], "number"), ["2", "4"]);
    assert_eq!(home.json(&["list", "combined:both", "--all"]).len(), 5);
    let parameters = home.output(&["parameters", "show", "café"]);
    for expected in ["cafe@example.org", "never", "total-expire", "mine"] {
        assert!(parameters.contains(expected), "{parameters}");
    }
    assert!(home.output(&["parameters", "show", "old:saved"]).contains("threads = false"));
    home.open(&[]).see("Gnus").see("Mail").see("Boîte").see_no("café").quit("C-x C-c");
    assert_eq!(gnus_files(&home), before);
}

#[test]
fn another_run_brings_what_changed_in_gnus_and_keeps_what_changed_here() {
    let home = home();
    home.write("config.toml", "# mine\n[identity]\nname = 'A. Lee' # short\n");
    home.write("gnus/News/all.SCORE", "()");
    assert_eq!(
        left(&home, &[]),
        ["user-full-name: config.toml has its own identity.name, which stays"]
    );
    let config = home.read("config.toml");
    assert!(
        config.starts_with("# mine\n[identity]\nname = 'A. Lee' # short\naddress = \"ann@"),
        "{config}"
    );
    home.output(&["unmark", "ticked", "-g", "café", "4"]);
    home.output(&["subscribe", "old:saved"]);
    home.write("scores/mine", "()");
    let changed = NEWSRC_ELD
        .replace("(2 (4 . 5))", "(2 (4 . 6))")
        .replace("(dormant 5)", "")
        .replace("INBOX\" 1", "INBOX\" 5");
    home.write("gnus/.newsrc.eld", changed.replace("cafe@", "tea@"));
    home.write("gnus/News/all.SCORE", r#"(("from" ("bo@" 3)))"#);
    import(&home);
    assert_eq!(home.read("config.toml"), config);
    assert_eq!(
        marks(&home, "café"),
        ["read+expirable+replied", "read", "read", "read+replied+saved"]
    );
    assert_eq!(levels(&home)[..3], ["old:saved 3", "nnml:café 2", "local:INBOX 5"]);
    assert_eq!(home.column(&["list", "café", "--all"], "score")[1], "3");
    assert!(home.output(&["parameters", "show", "café"]).contains("tea@"));
    home.write("gnus/News/mine", "((mark 1))");
    assert!(left(&home, &[])[1].contains("has rules of its own, and stays"));
    assert_eq!(home.read("scores/mine"), "()");
}

#[test]
fn a_dry_run_tells_the_same_and_changes_nothing() {
    let home = home();
    let planned = home.output(&["import", "gnus", "gnus", "--dry-run"]);
    assert!(!home.path("config.toml").exists() && !home.path("scores").exists());
    assert_eq!(levels(&home), ["topi:guide 3"]);
    assert_eq!(planned.replace("Would import", "Imported"), import(&home));
}

#[test]
fn a_bad_file_names_its_place_and_nothing_changes() {
    let cut = NEWSRC_ELD.find("(tick").unwrap();
    let odd_level = NEWSRC_ELD.replace("saved\" 6", "saved\" 60");
    for (file, text, told) in [
        (
            ".newsrc.eld",
            &NEWSRC_ELD[..cut],
            ".newsrc.eld: line 6, column 3: this ( is never closed",
        ),
        (
            ".newsrc.eld",
            ";; Gnus startup file.\n",
            "line 1, column 1: the file ends without the list of groups",
        ),
        (
            ".newsrc.eld",
            "From: ann@example.org\n",
            "line 1, column 1: this is no startup file of Gnus",
        ),
        (".newsrc.eld", &odd_level, "line 4, column 24: expected a level from 1 to 9, not 60"),
        (".gnus.el", "(setq a\n \"b)", ".gnus.el: line 2, column 2: this string is never closed"),
        (".gnus.registry.eieio", "(other)", "eieio: line 1, column 1: this is not Gnus' registry"),
    ] {
        let home = home();
        home.write(format!("gnus/{file}"), text);
        let ran = home.run(&["import", "gnus", "gnus"]);
        assert!(ran.status == 1 && ran.stderr.contains(told), "{ran:?}");
        assert!(!home.path("config.toml").exists() && !home.path("scores").exists());
        assert_eq!(levels(&home), ["topi:guide 3"]);
    }
    let ran = home().run(&["import", "gnus", "gnus/Mail"]);
    assert!(
        ran.status == 1 && ran.stderr.contains("there is no .newsrc.eld, .newsrc or .gnus.el"),
        "{ran:?}"
    );
}
