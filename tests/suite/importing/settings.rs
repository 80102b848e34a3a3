use super::{GNUS_EL, NEWSRC_ELD, home, import, left};
use crate::fixture::message;

#[test]
fn variables_become_settings() {
    let home = home();
    home.write("gnus/.emacs", "(use-package gnus :custom (gnus-use-adaptive-scoring '(word)) :config (setq fill-column 70))");
    home.write(
        "gnus/.gnus.el",
        GNUS_EL.to_owned()
            + r#"
(defvar my-format "%U %s\n")
(with-eval-after-load 'gnus
  (setq gnus-summary-line-format my-format
        gnus-thread-sort-functions '(gnus-thread-sort-by-number (not gnus-thread-sort-by-date))))
(custom-set-variables '(gnus-summary-expunge-below -500) '(gnus-score-expiry-days nil))
(setq gnus-home-score-file '(("^nnfolder\\+old:" "old.SCORE") "all.SCORE")
      gnus-default-adaptive-score-alist '((gnus-unread-mark) (gnus-read-mark (from 3)))
      gnus-parameters '(("^nnmaildir" (display . [(not expire) unread]) (gcc-self . "café")))
      gnus-total-expirable-newsgroups "junk"
      gnus-posting-styles '((".*" (signature "Ann") ("X-Mood" "calm"))
                            ((header "from" "@work\\.example") (address "ann@work.example") (signature :file "~/sig")))
      nnmail-split-methods 'nnmail-split-fancy
      nnmail-split-fancy '(| ("subject" "ring" "rings") "misc")
      nnmail-expiry-target "nnfolder+old:expired"
      gnus-search-default-engines '((nnmaildir . gnus-search-notmuch))
      gnus-search-notmuch-config-file "~/.notmuch"
      message-send-mail-function 'smtpmail-send-it
      smtpmail-smtp-server "smtp.example.org" smtpmail-smtp-service 587 smtpmail-stream-type 'starttls
      spam-use-regex-headers t)
(gnus-registry-initialize)"#,
    );
    home.write("gnus/News/all.SCORE", "");
    home.write("gnus/News/agent/lib/categories", r#"nil ((big (agent-predicate or high short) (agent-groups "junk") (agent-score-file . file)))"#);
    let data = r#"("<4@example.org>" '((group "x") (mark To-Do) (note "call")))"#;
    home.write(
        "gnus/.gnus.registry.eieio",
        format!("(registry-db \"r\" :version 0.2 :data #s(hash-table size 9 data {data}))"),
    );
    assert_eq!(left(&home, &[]), [""; 0]);
    let config = home
        .read("config.toml")
        .replace(home.path("gnus").canonicalize().unwrap().to_str().unwrap(), "~");
    for expected in [
        "[identity]\nname = \"Ann Lee\"\naddress = \"ann@example.org\"\n",
        "[server.old]\ntype = \"folder\"\npath = \"~/Folders\"\n",
        "[server.local.search]\nconfig-file = \"~/.notmuch\"\nengine = \"notmuch\"\n",
        "line-format = \"%U %s\"\nsort = [\"number\", \"-date\"]\n",
        "home-file = [{ file = \"old.SCORE\", groups = [\"/^old:/\"] }, { file = \"all.SCORE\" }]",
        "expunge-below = -500\nexpiry-days = false\n",
        "by-line = false\nby-word = true\n",
        "read = { from = 3 }",
        "[[parameters]]\ngroups = [\"/junk/\"]\ntotal-expire = true\n",
        "groups = [\"/^local:/\"]\ndisplay = \"(not mark:expirable) mark:unread\"\ngcc-self = \"nnml:café\"\n",
        "[[posting-style]]\nheaders = { X-Mood = \"calm\" }\nsignature = \"Ann\"\n",
        "answering = { from = '@work\\.example' }\nsignature = { file = \"~/sig\" }\n",
        "target = \"old:expired\"",
        "[send]\nhost = \"smtp.example.org\"\nport = 587\ntls = \"starttls\"\n",
        "checks = [\"regex-headers\"]",
        "[category.big]\ngroups = [\"nnml:junk\"]\npredicate = \"(or high short)\"\nscore = \"file\"\n",
    ] {
        assert!(config.contains(expected), "{expected} is not in\n{config}");
    }
    assert_eq!(home.json(&["split", "--dry-run", "nnml:junk"])[0]["groups"][0], "rings");
    assert_eq!(home.column(&["search", "-g", "café", "tag:To-Do"], "number"), ["4"]);
}

#[test]
fn what_is_left_is_listed_without_its_value_and_puts_no_mail_at_risk() {
    let home = home();
    home.write(
        "spool",
        format!("From bo Tue Mar  5 09:07:00 2024\n{}", message(9, &[], "Bo", "New", "text")),
    );
    home.write("gnus/News/all.SCORE", "");
    home.write("gnus/mh/.keep", "");
    let more = r#"
(setq mail-sources '((file :path "SPOOL") (pop :server "127.0.0.1" :password "sesame" :program "x"))
      nnmail-expiry-wait-function (lambda (group) 'never)
      gnus-summary-line-format "%uX %s\n"
      gnus-topic-indent-level "wide"
      gnus-treat-emphasize my-rule
      gnus-parameters '(("junk" (expiry-target . my-target) (auto-expire . t) (strange . 1))))
(delete-file "config.toml")
(when (at-work) (setq nnmail-expiry-target "kept"))
(push '(nnmh "x" (nnmh-directory "~/mh") (nnmail-expiry-wait 3) (nnmh-be-safe t)) gnus-secondary-select-methods)"#;
    home.write(
        "gnus/.gnus.el",
        GNUS_EL.to_owned() + &more.replace("SPOOL", home.path("spool").to_str().unwrap()),
    );
    let report = import(&home);
    for told in [
        "the mail source file (.gnus.el:8)\n      this moves mail, so it waits for your word",
        "its password is not copied",
        "topi cannot take its :program",
        "nnmail-expiry-wait-function (.gnus.el:9)\n      its value is computed",
        "nnmail-expiry-target (.gnus.el:15)\n      without it topi might delete",
        "nnmh-be-safe of nnmh:x",
        "the field %uX of gnus-summary-line-format (.gnus.el:10)\n      the rest of the format came over",
        "gnus-topic-indent-level (.gnus.el:11)\n      expected a whole number",
        "gnus-treat-emphasize (.gnus.el:12)\n      its value is computed",
        "until then nothing expires there",
        "the parameter strange of gnus-parameters for \"junk\"",
        "(delete-file …) (.gnus.el:14)\n      code is not run",
    ] {
        assert!(report.contains(told), "{told} is not in\n{report}");
    }
    let config = home.read("config.toml");
    assert!(!(report + &config).contains("sesame") && !config.contains("[source"));
    assert!(
        config.contains("[expiry]\nwait = \"never\"") && config.contains("expiry-wait = \"never\""),
        "{config}"
    );
    assert!(config.contains("groups = [\"x:*\"]\nexpiry-wait = \"never\""), "{config}");
    left(&home, &["--fetch"]);
    assert!(home.read("spool").contains("New"));
    home.output(&["sync"]);
    assert_eq!(
        (home.read("spool"), home.column(&["search", "subject:new"], "group")),
        (String::new(), vec!["nnml:mail.misc".into()])
    );
}

#[test]
fn the_rarer_parts_come_over_or_are_named() {
    let home = home();
    let more = r#"
(push '(nnimap "work" (nnimap-stream shell) (nnimap-shell-program "ssh %s.example.org imapd")
               (nnimap-inbox "INBOX") (nnimap-split-methods (("lists" "^List-Id:") ("other" ""))))
      gnus-secondary-select-methods)
(setq message-send-mail-function 'message-send-mail-with-sendmail sendmail-program "msmtp"
      nnmail-expiry-target 'nnmail-fancy-expiry-target
      nnmail-fancy-expiry-targets '((to-from "boss" "nnfolder+old:work.%Y")))
(add-hook 'message-sent-hook 'gnus-score-followup-thread)"#;
    let raw = NEWSRC_ELD
        .replace("(query . ", "(raw . t) (query . ")
        .replace("(save 6)", "(bookmark (6 . 60))");
    let long: String = (1..=99).map(|line| format!("line {line}.\n")).collect();
    for (path, text) in [
        (".gnus.el", GNUS_EL.to_owned() + more),
        (".newsrc.eld", raw),
        (".newsrc-dribble", String::new()),
        ("Mail/café/6", message(6, &[], "Bo", "Ring 6", &long)),
        ("News/all.SCORE", String::new()),
        ("News/agent/lib/servers", r#"("nnimap:work")"#.into()),
        ("News/cache/a.b/12", message(12, &[], "Cy", "Kept", "text")),
    ] {
        home.write(format!("gnus/{path}"), text);
    }
    let left = left(&home, &["--fetch"]);
    let what: Vec<_> = left.iter().map(|line| line.split(": ").next().unwrap()).collect();
    assert_eq!(what, ["the query of nnselect:rings", "changes that Gnus has not saved"]);
    let config = home.read("config.toml");
    for expected in [
        r#"tunnel = ["ssh", "work.example.org", "imapd"]"#,
        "agent = true",
        "[split.imap.work]\ninbox = [\"INBOX\"]\nmethods = [[\"lists\", \"^List-Id:\"], [\"other\", \"\"]]",
        r#"command = ["msmtp"]"#,
        r#"fancy-targets = [["to-from", "boss", "old:work.%Y"]]"#,
        r#"followups = "thread""#,
    ] {
        assert!(config.contains(expected), "{expected} is not in\n{config}");
    }
    home.output(&["--unplugged", "sync", "search:rings"]);
    assert_eq!(
        home.column(&["--unplugged", "list", "search:rings", "--all"], "number"),
        ["4", "5"]
    );
    assert_eq!(
        home.column(&["--unplugged", "list", "gnus-cache:a.b", "--all"], "subject"),
        ["Kept"]
    );
    home.open(&["--unplugged", "nnml:café"])
        .see_cursor_on("Ring 6")
        .press("RET")
        .see("line 62.")
        .quit("C-x C-c");
}
