//! What is read of Emacs' init files, and what it then does in topi.

use topi_testkit::Home;
use topi_testkit::keys::Keys;

use super::{import, left};
use crate::fixture::{empty_home, message};

/// An nnml store with a thread in `misc` and an article in `old`, and these files.
fn home_with(files: &[(&str, &str)]) -> Home {
    let home = empty_home();
    let letter = |id, parents: &[_], from, day: u8| {
        let text = message(id, parents, from, "Ring", "text");
        let rest = text.lines().filter(|line| !line.starts_with("Date:"));
        let head = format!("Date: {day} Mar 2024 12:00:00 +0000\nX-Spam-Level: low\n");
        head + &rest.map(|line| format!("{line}\n")).collect::<String>()
    };
    home.write("gnus/Mail/active", "misc 3 1 y\nold 1 1 y\n");
    home.write("gnus/Mail/misc/1", letter(1, &[], "Bo", 1));
    home.write("gnus/Mail/misc/2", letter(2, &[1], "Cy", 9));
    home.write("gnus/Mail/misc/3", letter(3, &[1], "Di", 5));
    home.write("gnus/Mail/old/1", letter(4, &[], "Bo", 2));
    for (path, text) in files {
        home.write(format!("gnus/{path}"), text);
    }
    home
}

fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "{part} is not in\n{text}");
    }
}

#[test]
fn data_is_read_in_all_its_spellings_and_from_the_files_that_are_loaded() {
    let init = r#"
(defvar my-domain "example.org")
(setf user-mail-address (concat "ann@" my-domain))
(use-package gnus
  :defer t
  :hook (gnus-group-mode . gnus-topic-mode)
  :custom (gnus-init-file (locate-user-emacs-file "mail")) (gnus-show-threads nil))
(use-package gnus-sum :disabled :custom (gnus-use-trees t))"#;
    let mail = r#"
(let ((place "~/Mail")) (setq gnus-select-method `(nnml "" (nnml-directory ,place))))
(when (file-exists-p "~/private.el") (load "~/private"))
(setq gnus-topic-topology '(("Top" visible) (("Post" visible))) gnus-topic-alist '(("Post" "misc")))"#;
    let private = "(setq nnmail-expiry-wait (* 5 73)) (load \"~/private.el\")";
    let home = home_with(&[
        (".emacs.d/init.el", init),
        (".emacs.d/mail.el", mail),
        ("private.el", private),
    ]);
    assert_eq!(left(&home, &[]), [""; 0]);
    let config = home.read("config.toml");
    assert_has(&config, &["ann@example.org", "type = \"ml\"", "threads = false", "wait = 365"]);
    assert!(!config.contains("tree"), "{config}");
    home.output(&["sync"]);
    assert_eq!(home.column(&["search", "--topic", "Post", "*"], "group"), ["nnml:misc"; 3]);

    let alone = home_with(&[(".config/emacs/init.el", "(setq gnus-select-method '(nnml \"\"))")]);
    assert_has(&import(&alone), &["server.nnml"]);
}

#[test]
fn the_look_keys_aliases_and_drafts_come_over() {
    let gnus = r#"
(setq gnus-select-method '(nnml "") user-mail-address "ann@example.org"
      gnus-summary-line-format (concat "%U %&user-date; " "%B%a\n")
      gnus-user-date-format-alist '(((+ 86400 (gnus-seconds-today)) . "new") (t . "%EY/%m"))
      gnus-thread-sort-functions 'gnus-thread-sort-by-date
      gnus-unread-mark ?• gnus-sum-thread-tree-root "" gnus-sum-thread-tree-single-leaf "╰ "
      gnus-sum-thread-tree-leaf-with-other "├ "
      gnus-visible-headers (concat gnus-visible-headers "\\|^X-Spam")
      mm-discouraged-alternatives '("text/plain")
      gnus-treat-hide-signature '(and last (typep "text/plain"))
      message-alternative-emails (regexp-opt '("lee@example.org" "al@example.org"))
      message-citation-line-function 'message-insert-formatted-citation-line
      message-citation-line-format "On %d %b, %F wrote:\n"
      gnus-parameters '(("old" (gnus-use-scoring nil) (expire-group . nil))))
(define-key gnus-summary-mode-map "\C-c\M-x" 'gnus-summary-move-article)
(add-hook 'gnus-summary-mode-hook (lambda () (local-set-key [?v] #'gnus-summary-next-page)))"#;
    let draft = "To: bo@example.org\nSubject: Später\nX-Draft-From: (\"misc\" 1)\n\
        --text follows this line--\nHello\n\
        <#part type=\"text/plain\" filename=\"~/.mailrc\" disposition=attachment>\n<#/part>\n";
    let home = home_with(&[
        (".gnus.el", gnus),
        (
            ".mailrc",
            "alias bo \"Bo O'Lind <bo@example.org>\"\nalias team bo \\\n cy@example.org team\n",
        ),
        ("News/all.SCORE", r#"(("from" ("bo@" 7)))"#),
        ("News/drafts/drafts/1", draft),
    ]);
    assert_eq!(left(&home, &[]), [""; 0]);
    assert_has(
        &home.read("config.toml"),
        &[
            r#"other-addresses = ["lee@example.org", "al@example.org"]"#,
            r#"preferred-alternatives = ["text/html"]"#,
            "[article.treat.hide-signature]\nand = [\"last\", { type = \"text/plain\" }]",
            r#""C-c M-x" = "gnus-summary-move-article""#,
            r#"team = ["Bo O'Lind <bo@example.org>", "cy@example.org"]"#,
        ],
    );
    home.output(&["sync"]);
    let lines = home.output(&["list", "misc", "--line-format", "%U %&user-date; %B%a"]);
    assert_has(&lines, &["• 2024/03 Bo\n• 2024/03 ├ Di\n• 2024/03 ╰ Cy"]);
    let first_score = |group| home.column(&["list", group], "score").remove(0);
    assert_eq!(["misc", "old"].map(first_score), ["7", "0"]);
    assert_has(
        &home.output(&["reply", "misc", "1", "--print"]),
        &["On 01 Mar, Bo wrote:\n\n> text"],
    );
    assert_eq!(home.json(&["search", "-g", "misc", "contact-from:team"]).len(), 2);
    home.open(&["nnml:misc"]).see("2024/03 ├ Di").press("v").see("X-Spam-Level").quit("C-x C-c");

    import(&home);
    assert_eq!(home.column(&["list", "drafts:drafts"], "subject"), ["Später"]);
    let number = home.column(&["list", "drafts:drafts"], "number").remove(0);
    let stored = home.output(&["show", "drafts:drafts", &number, "--raw"]);
    assert_has(&stored, &["Attach: /", "/gnus/.mailrc; type=text/plain", "Hello"]);
    assert!(!stored.contains("<#") && !stored.contains("X-Draft-From"), "{stored}");
}

#[test]
fn an_unknown_part_costs_only_itself_and_its_notice_says_what_to_do() {
    let gnus = r#"
(setq gnus-select-method '(nnml "")
      gnus-secondary-select-methods `((nnimap "far" (nnimap-address ,(my-host))))
      gnus-group-line-format "%5y: %g %uX\n"
      gnus-default-adaptive-score-alist '((gnus-saved-mark (from 20)) (gnus-read-mark (from 2)))
      gnus-thread-sort-functions '(my-order gnus-thread-sort-by-score)
      gnus-posting-styles '((".*" (name "Ann") (signature my-fortune)
                             ("X-Message-SMTP-Method" "smtp 127.0.0.1 587")) (header "to" "lee" (name "Lee")))
      message-alternative-emails "lee@example\\.org\\|.*@ann\\.example\\.org"
      gnus-asynchronous t gnus-topic-line-format "%i%uN"
      gnus-auto-select-first nil)
(when (at-work) (setq gnus-show-threads nil))
(add-hook 'message-send-hook 'my-check)
(define-key gnus-summary-mode-map (kbd "<C-delete>") 'gnus-summary-delete-article)
(define-key gnus-group-mode-map "v" 'my-command)"#;
    let home = home_with(&[(".gnus.el", gnus)]);
    assert_has(
        &import(&home),
        &[
            "the server nnimap:far (.gnus.el:3)\n      its settings are not among the plain data",
            "write the function X in init.lua, and put %uX back",
            "the row gnus-saved-mark of gnus-default-adaptive-score-alist (.gnus.el:5)",
            "the entry my-order of gnus-thread-sort-functions",
            "add the nearest equivalent to summary.sort",
            "the attribute signature of style 1 of gnus-posting-styles",
            "add those that it stands for to identity.other-addresses",
            "Not needed in topi:\n  gnus-asynchronous: topi fetches ahead",
            "summary.auto-select-subject places the cursor",
            "gnus-show-threads (.gnus.el:12)\n      code sets it, and code is not run; set summary.threads",
            "as topi.on(\"before-send\", …)",
            "the key C-<delete> in gnus-summary-mode-map (.gnus.el:14)\n      topi cannot read that key",
            "topi has no my-command there",
        ],
    );
    let config = home.read("config.toml");
    assert_has(
        &config,
        &[
            "line-format = \"%5y: %g \"",
            "topic-line-format = \"%i %n\"",
            "read = { from = 2 }",
            "sort = [\"score\"]",
            "name = \"Ann\"",
            "answering = { to = \"lee\" }",
            "[send.account.\"127.0.0.1\"]\nhost = \"127.0.0.1\"\nport = 587",
            "other-addresses = [\"lee@example.org\"]",
        ],
    );
    assert!(!config.contains("[keys") && !config.contains("far"), "{config}");
}

#[test]
fn a_regexp_over_names_takes_later_groups_and_only_those_that_gnus_would() {
    let gnus = r#"
(setq gnus-select-method '(nnml "")
      gnus-secondary-select-methods '((nnmh "work" (nnmh-directory "~/work")))
      gnus-parameters '(("nnmh.work:.*" (posting-style (address "ann@work.example.org")))
                        ("^nnmh\\+work:list\\.\\(.*\\)" (to-list . "\\1@example.org"))
                        ("^list" (comment . "native"))
                        ("work" (banner . "of work"))))"#;
    let home = home_with(&[(".gnus.el", gnus), ("work/.keep", "")]);
    assert_eq!(left(&home, &[]), [""; 0]);
    let names = |group: &str| {
        home.output(&["folder", "create", group]);
        let mut names = home.column(&["parameters", "show", group], "name");
        names.sort();
        names.join(" ")
    };
    assert_eq!(names("work:list.ring"), "banner posting-style to-list");
    assert_eq!(names("nnml:list.ring"), "comment");
    assert_eq!(names("nnml:homework"), "banner");
    assert_has(&home.output(&["parameters", "show", "work:list.ring"]), &["ring@example.org"]);
}

#[test]
fn a_back_reference_keeps_what_it_captures_of_the_server() {
    let gnus = r#"
(setq gnus-select-method '(nnml "")
      gnus-secondary-select-methods '((nnmh "work" (nnmh-directory "~/work"))
                                      (nnmh "home" (nnmh-directory "~/home")))
      gnus-parameters '(("^\\(nnmh\\+\\([a-z]+\\)\\):list\\.\\(.*\\)"
                         (gcc-self . "\\1:sent") (to-list . "\\3@\\2.example.org"))
                        ("^\\(.*ring\\)$" (expiry-target . "\\1-old"))))"#;
    let home = home_with(&[(".gnus.el", gnus), ("work/.keep", ""), ("home/.keep", "")]);
    assert_eq!(left(&home, &[]), [""; 0]);
    let parameters = |group: &str| {
        home.output(&["folder", "create", group]);
        home.output(&["parameters", "show", group])
    };
    for server in ["work", "home"] {
        let wanted = ["#:sent", "ring@#.example.org", "#:list.ring-old"];
        let wanted = wanted.map(|it| it.replace('#', server));
        assert_has(
            &parameters(&format!("{server}:list.ring")),
            &wanted.each_ref().map(String::as_str),
        );
    }
    assert_has(&parameters("nnml:ring"), &["nnml:ring-old"]);
}

#[test]
fn a_draft_that_is_to_be_encrypted_comes_over_only_encrypted() {
    let draft = |text: &str| {
        format!("To: bo@example.org\nSubject: Plan\n--text follows this line--\n{text}")
    };
    let whole = draft("<#secure method=pgpmime mode=encrypt>Hush\n").replace('\n', "\r\n");
    let part = draft("Hush <#part filename=\"~/a>b\" encrypt=pgpmime><#/part>\n");
    let queued = "To: bo@example.org\nMIME-Version: 1.0\n\
        Content-Type: application/pkcs7-mime; smime-type=enveloped-data\n--text follows this line--\nAAAA\n";
    let home = home_with(&[
        (
            ".gnus.el",
            "(setq gnus-select-method '(nnml \"\") user-mail-address \"ann@example.org\")",
        ),
        ("News/drafts/drafts/1", &whole),
        ("News/drafts/drafts/2", &part),
        ("News/drafts/queue/1", queued),
    ]);
    let keys = Keys::empty();
    home.write("config.toml", keys.config());
    assert_has(
        &import(&home),
        &[
            "a draft that is to be encrypted (News/drafts/drafts/1)",
            "a draft that is to be encrypted (News/drafts/drafts/2)",
            "it is encrypted and ready to go",
        ],
    );

    keys.add_pgp_key("Ann Lee <ann@example.org>", "");
    assert_has(&import(&home), &["2 drafts"]);
    let mut texts = String::new();
    for number in home.column(&["list", "drafts:drafts"], "number") {
        let stored = home.output(&["show", "drafts:drafts", &number, "--raw"]);
        assert!(!stored.contains("Hush"), "{stored}");
        texts += &keys.gpg_text(&["--decrypt"], &stored[stored.find("-----BEGIN").unwrap()..]);
    }
    assert_eq!(
        ["Hush", "Secure: encrypt pgp-mime"].map(|it| texts.matches(it).count()),
        [2, 2],
        "{texts}"
    );
    assert!(texts.contains("/gnus/a>b") && !texts.contains("<#"), "{texts}");
}
