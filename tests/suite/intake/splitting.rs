//! The kinds of rules, and `topi split`.

use super::*;

const LISTS: &str = r#"(| ("subject" "buy now" junk)
   (: nnmail-split-fancy-with-parent)
   (& (to "list-\\(\\w+\\)@example\\.org" "list.\\1")
      (from "bo" "bo")))"#;

fn proposed(home: &Home, arguments: &[&str]) -> Vec<String> {
    home.column(&[&["split", "--dry-run"], arguments].concat(), "groups")
}

#[test]
fn a_dry_run_needs_no_configuration_and_changes_nothing() {
    let home = empty_home();
    let spool = mbox(&[
        mail("a", "To: list-B@example.org, list-a@example.org\nSender: bo@example.org\n"),
        mail("buy now", ""),
        mail("c", ""),
    ]);
    home.write("box", &spool);
    home.write("rules", format!("\u{feff};; mine\r\n{}", LISTS.replace('\n', "\r\n")));
    let rows = home.json(&["split", "--dry-run", "--rules", "rules", "./box"]);
    assert_eq!(rows[0]["message_id"], "<a@example.org>");
    let groups = Vec::from_iter(rows.iter().map(|row| row["groups"].to_string()));
    assert_eq!(groups, [r#"["bo","list.a","list.b"]"#, "[]", r#"["bogus"]"#]);
    let text = home.output(&["split", "--dry-run", "--trace", "--rules", "rules", "./box"]);
    assert!(
        text.contains(
            "<buy-now@example.org>\t(trash)\tbuy now\n    Subject has \"buy now\" (line 2)\n"
        ),
        "{text}"
    );
    assert_eq!(home.read("box"), spool);
    assert!(complaint(&home, &["split", "./box"], 2).contains("--dry-run"));
}

#[test]
fn broken_rules_name_their_place_and_lose_nothing() {
    let home = home_with(&format!("{SPOOL}[split]\nfancy-file = 'rules'"));
    home.write("rules", "(|\n  (from \"a\\\\(\" \"x\"))");
    home.write("spool", mbox(&[mail("one", "")]));
    assert!(
        complaint(&home, &["split", "--dry-run", "./spool"], 2)
            .contains("rules, line 2, column 9: bad regexp")
    );
    assert!(complaint(&home, &["sync"], 3).contains("rules, line 2, column 9"));
    assert_eq!(home.column(&["list", "bogus"], "subject"), ["one"]);
    let ran = home.run(&["doctor"]);
    assert!((ran.stdout + &ran.stderr).contains("rules, line 2, column 9"));

    home.write(
        "rules",
        "(| (: shell-command \"touch ran\")\n (: (lambda () 1))\n (to \"x\" junk) \"rest\")",
    );
    home.write("spool", mbox(&[mail("two", ""), to("doubtful", "x")]));
    let said = complaint(&home, &["sync"], 3);
    assert!(said.contains("line 1, column 7: shell-command is not run"), "{said}");
    assert!(said.contains("line 2, column 2: (: (lambda nil 1)) would need evaluating"), "{said}");
    assert_eq!(filed(&home), ["bogus:doubtful", "bogus:one", "rest:two"]);
    assert!(!home.path("ran").exists());
}

#[test]
fn a_header_cannot_name_a_place_outside_the_store() {
    let home =
        home_with(&format!("{SPOOL}[split]\nfancy = '(\"x-to\" \" \\\\(.*\\\\)\" \"\\\\1\" t)'"));
    let names = ["../out", "/abs", ".hidden", "a\x1b[2Jb", "aside:x", &"n".repeat(300)];
    let message = |(index, name)| mail(&format!("{index}"), &format!("X-To: {name}\n"));
    home.write("spool", mbox(&Vec::from_iter(names.iter().enumerate().map(message))));
    assert!(!complaint(&home, &["sync"], 3).contains('\x1b'));
    assert_eq!(filed(&home), ["aside:x:4", "bogus:0", "bogus:1", "bogus:2", "bogus:3", "bogus:5"]);
}

#[test]
fn plain_rules_and_their_settings() {
    let home = home_with("");
    home.write(
        "init.lua",
        "function is_short(message, group) return #message.subject < #group end",
    );
    home.write("box", mbox(&[to("a", "List-One"), mail("=?utf-8?Q?K=C3=BCche?=", "")]));
    let methods = r"methods = [['l.\1', '^To: list-\(\w+\)'], { group = 'tiny', function = 'is_short' },
        ['food', '^Subject: küche'], ['rest', '']]";
    for (settings, expected) in [
        (methods.to_owned(), [r#"["l.one","tiny"]"#, r#"["rest"]"#]),
        (format!("{methods}\ncrosspost = false\nlowercase = false\ndecode = true"), [r#"["l.One"]"#, r#"["food"]"#]),
        ("methods = [['all', 'never']]".into(), [r#"["all"]"#, r#"["all"]"#]),
        (
            "fancy = '(mine \"ist\" \"m\")'\nabbreviations.mine = 'to\\|cc'\npartial-words = true\nfallback = 'f'".into(),
            [r#"["m"]"#, r#"["f"]"#],
        ),
    ] {
        configure(&home, &format!("[split]\n{settings}"));
        assert_eq!(proposed(&home, &["./box"]), expected, "{settings}");
    }
    configure(&home, &format!("[split]\n{methods}\nfunction = 'f'"));
    assert!(complaint(&home, &["split", "--dry-run", "./box"], 2).contains("only one of"));
}

#[test]
fn lua_functions_give_groups_junk_or_a_split() {
    let home = home_with(&format!(
        "{SPOOL}[split]\nfancy = '(| (: by-subject \"p.\") (! add-year (\"x-seen\" \"hook\" \"h\")))'"
    ));
    home.write(
        "init.lua",
        "function by_subject(message, prefix)
           if message.subject == 'fails' then error('no good') end
           if message.text:find('body') then return prefix .. 'body' end
           return ({ list = { 'x', 'y' }, junk = { junk = true }, split = '(from \"ann\" \"ann\")' })[message.subject]
         end
         function add_year(message, groups) return groups[1] .. '.2024' end
         topi.on('before-split', function(head) return 'X-Seen: hook\\n' .. head end)",
    );
    home.write(
        "spool",
        mbox(&["body", "list", "junk", "split", "other", "fails"].map(|it| mail(it, ""))),
    );
    assert!(complaint(&home, &["sync"], 3).contains("init.lua:2: no good"));
    assert_eq!(
        filed(&home),
        ["ann:split", "bogus:fails", "h.2024:other", "p.body:body", "x:list", "y:list"]
    );
    assert!(stored(&home).iter().all(|(_, text)| !text.contains("X-Seen")));

    home.write("rules", "(| (: gone) \"rest\")");
    let ran = home.run(&["split", "--dry-run", "--rules", "rules", "x"]);
    assert!(ran.stdout.contains("\trest\t") && ran.stderr.contains("gone is not run"), "{ran:?}");
}

#[test]
fn group_parameters_make_a_split() {
    let parameters = r#"
        [[parameters]]
        groups = ['dev']
        to-list = 'Dev <dev+1@example.org>'
        extra-aliases = ['old-dev@example.org']
        [[parameters]]
        groups = ['pkg']
        split-regexp = 'pkg@example\.\(org\|net\)'
        split-exclude = 'bugs-pkg'
        [[parameters]]
        groups = ['own']
        split-spec = '("subject" "mine" "own")'
        [[parameters]]
        groups = ['left']
        to-address = 'left@example.org'
        split-spec = false
        [[parameters]]
        groups = ['rest']
        split-spec = 'catch-all'
    "#;
    let home = home_with(&format!("[split]\ngroup-parameters = true\n{parameters}"));
    ["dev", "pkg", "own", "left", "rest"]
        .iter()
        .for_each(|group| put(&home, group, "old", "", 0.0));
    let messages =
        [("mine", "dev+1"), ("b", "old-dev"), ("c", "pkg"), ("d", "bugs-pkg"), ("e", "left")];
    home.write("box", mbox(&messages.map(|(subject, address)| to(subject, address))));
    let flat = |arguments| proposed(&home, arguments).concat().replace('"', "");
    assert_eq!(flat(&["./box"]), "[dev,own][dev][pkg][rest][rest]");
    home.write("rules", r#"(: gnus-group-split-fancy '("nnml:dev" "own") t "other")"#);
    assert_eq!(flat(&["--rules", "rules", "./box"]), "[dev][dev][other][other][other]");
}

#[test]
fn replies_follow_their_parent() {
    let settings = "fancy-file = 'rules'\nparent-ignore = ['^bo$']\ncache-accepted = true";
    let home = home_with(&format!("{SPOOL}[split]\n{settings}"));
    home.write("rules", LISTS);
    let reply = |subject, parent| {
        mail(subject, &format!("References: <{parent}@example.org> <lost@example.org>\n"))
    };
    receive(&home, &[to("a", "list-x"), reply("b", "a"), mail("c", "Sender: bo\n")]);
    receive(&home, &[reply("d", "b"), reply("e", "c")]);
    assert_eq!(filed(&home), ["bo:c", "bogus:e", "list.x:a", "list.x:b", "list.x:d"]);
    home.output(&["move", "list.x", "-g", "bogus", "1"]);
    receive(&home, &[reply("f", "e")]);
    assert!(filed(&home).contains(&"list.x:f".into()));
}

#[test]
fn respooling_moves_from_a_group_and_copies_from_a_path() {
    let home = home_with("[split]\nfancy-file = 'rules'");
    home.write("rules", LISTS);
    let both = mail("both", "To: list-a@example.org\nSender: bo\n");
    home.write("mail/old/cur/1:2,FS", &both);
    home.write("mail/old/cur/2:2,", mail("buy now", ""));
    let ran = home.run(&["split", "--respool", "old"]);
    assert!(ran.status == 0 && ran.stderr.contains("1 message put in the trash"), "{ran:?}");
    assert_eq!(filed(&home), ["bo:both", "list.a:both"]);
    assert_eq!(crate::fixture::marks(&home, "bo"), ["read+ticked"]);
    home.output(&["split", "--respool", "bo"]);
    assert_eq!(filed(&home), ["bo:both", "list.a:both"]);

    let again = home.run(&["split", "--respool", "aside:trash"]);
    assert!(again.stderr.contains("1 message left in place"), "{again:?}");
    assert_eq!(home.column(&["list", "--all", "aside:trash"], "subject"), ["buy now"]);

    let archive = mbox(&[to("kept", "list-b")]);
    home.write("archive", &archive);
    home.output(&["split", "--respool", "./archive"]);
    assert!(filed(&home).contains(&"list.b:kept".into()) && home.read("archive") == archive);
}

#[test]
fn fetched_junk_goes_to_the_trash_and_can_be_had_back() {
    let home =
        home_with(&format!("{SPOOL}[split]\nfancy-file = 'rules'\nkeep-incoming = 'immediate'"));
    home.write("rules", LISTS);
    receive(&home, &[mail("buy now", ""), to("wanted", "list-a")]);
    assert_eq!(filed(&home), ["list.a:wanted"]);
    home.output(&["sync"]);
    home.output(&["undelete", "-g", "aside:trash", "1"]);
    assert_eq!(stored(&home)[0], ("bogus".into(), mail("buy now", "")));
}

#[test]
fn junk_in_the_inbox_goes_to_the_trash_with_its_flags() {
    for has_trash in [true, false] {
        let (dovecot, home) = (topi_testkit::Dovecot::start(""), empty_home());
        let rules = "[split.imap.work]\nfancy = '(\"subject\" \"lottery\" junk)'";
        home.write("config.toml", imap_server(dovecot.port) + rules);
        dovecot.append("INBOX", &[mail("Lottery club", ""), mail("other", "")]);
        dovecot.imap(&["SELECT INBOX", "STORE 1 +FLAGS (\\Flagged)"]);
        dovecot.imap(if has_trash { &["CREATE Bin"] } else { &[] });
        home.output(&["sync"]);
        assert_eq!(dovecot.contents("INBOX"), ["other"]);
        let trash = if has_trash { "work:Bin" } else { "aside:trash" };
        assert_eq!(crate::fixture::marks(&home, trash), ["ticked"]);
    }
}
