//! Spools, directories, Maildirs and commands; washing and duplicates.

use std::fs::{self, File};
use std::os::unix::fs::PermissionsExt;

use topi_testkit::eventually;

use super::*;
use crate::fixture::marks;

#[test]
fn a_spool_is_emptied_and_no_byte_changes() {
    let home = home_with(SPOOL);
    let odd = "Subject:   odd\t\r\nStatus: RO\r\nX: Küche\r\n\r\nno id\r\n";
    let quoted = mail("quoted", "") + ">From here\n>>From there\n";
    receive(&home, &[mail("one", ""), odd.into(), odd.into(), quoted.clone()]);
    let texts = Vec::from_iter(stored(&home).into_iter().map(|(_, text)| text));
    assert_eq!(texts, [&mail("one", ""), odd, odd, &quoted.replace(">From", "From")]);
    assert_eq!(home.read("spool"), "");
    assert!(!home.path("spool.lock").exists());
    assert_eq!(marks(&home, "mail:mail.misc"), [""; 4]);

    let kept = home.files("data/incoming/spool/kept");
    let mode =
        home.path("data/incoming/spool/kept").join(&kept[0]).metadata().unwrap().permissions();
    assert_eq!((kept.len(), mode.mode() & 0o777), (4, 0o600));
    configure(&home, &format!("{SPOOL}[split]\nkeep-incoming = 'immediate'"));
    home.output(&["sync"]);
    assert_eq!((home.files("data/incoming").len(), stored(&home).len()), (0, 4));
}

#[test]
fn nothing_is_fetched_without_a_source_or_by_merely_looking() {
    let home = home_with("");
    home.write("spool", mbox(&[mail("one", "")]));
    let ran = topi_testkit::Ran::of(home.command(&["sync"]).env("MAIL", home.path("spool")));
    assert_eq!(ran.status, 0);
    configure(&home, "[source.spool]\ntype = 'file'");
    home.output(&["groups"]);
    home.output(&["split", "--dry-run", "./spool"]);
    assert_eq!((home.read("spool"), filed(&home)), (mbox(&[mail("one", "")]), vec![]));
    assert!(
        home.command(&["sync"]).env("MAIL", home.path("spool")).output().unwrap().status.success()
    );
    assert_eq!(filed(&home), ["mail.misc:one"]);
}

#[test]
fn a_locked_spool_waits_and_a_forgotten_lock_does_not() {
    let home = home_with(&format!("{SPOOL}timeout = 1"));
    home.write("spool", mbox(&[mail("one", "")]));
    home.write("spool.lock", std::process::id().to_string());
    assert!(complaint(&home, &["sync"], 3).contains("locked"));
    fs::remove_file(home.path("spool.lock")).unwrap();
    let held = File::open(home.path("spool")).unwrap();
    held.lock().unwrap();
    assert!(complaint(&home, &["sync"], 3).contains("locked"));
    held.unlock().unwrap();
    assert!(filed(&home).is_empty());

    let an_hour_ago = SystemTime::now() - Duration::from_secs(3600);
    File::create(home.path("spool.lock")).unwrap().set_modified(an_hour_ago).unwrap();
    home.output(&["sync"]);
    assert_eq!(filed(&home), ["mail.misc:one"]);
}

#[test]
fn mail_stays_where_it_is_if_it_cannot_go_on() {
    let home = home_with(SPOOL);
    home.write("spool", "not mail at all\n");
    assert!(complaint(&home, &["sync"], 3).contains("spool is not a mail file"));
    assert_eq!(home.read("spool"), "not mail at all\n");

    let spool = mbox(&[mail("one", "")]);
    home.write("spool", &spool);
    for (settings, reason) in [
        (format!("read-only = true\n{SPOOL}server = 'mail'"), "the server mail is read-only"),
        (format!("{SPOOL}server = 'meil'"), "did you mean \"mail\"?"),
        (format!("[server.b]\ntype = 'maildir'\npath = 'mail'\n{SPOOL}"), "set split.server"),
        (
            format!("{SPOOL}prescript = ['sh', '-c', 'echo no line >&2; false']"),
            "sh failed: no line",
        ),
    ] {
        configure(&home, &settings);
        assert!(complaint(&home, &["sync"], 3).contains(reason), "{reason}");
        assert_eq!(home.read("spool"), spool);
    }

    // A file stands where the only group's folder, and the fallback's, would be.
    configure(&home, SPOOL);
    ["mail/mail.misc", "mail/bogus"].iter().for_each(|path| home.write(path, ""));
    assert!(complaint(&home, &["sync"], 3).contains("1 message left for next time in"));
    assert_eq!(home.column(&["list", "./data/incoming/spool/cur/"], "subject").len(), 1);
    fs::remove_file(home.path("mail/mail.misc")).unwrap();
    fs::remove_file(home.path("mail/bogus")).unwrap();
    home.output(&["sync"]);
    assert_eq!(filed(&home), ["mail.misc:one"]);
}

#[test]
fn mistakes_in_the_settings_name_their_line() {
    let home = empty_home();
    for (settings, reason) in [
        ("[source.a]\ntype = 'pip'", "line 2: unknown value \"pip\"; did you mean \"pop\"?"),
        (
            "\n[source.a]\ntype = 'file'\nleave = true",
            "line 2: leave is not a setting of this type",
        ),
        ("[source.a]\ntype = 'pop'", "line 1: this source needs either a host or a tunnel"),
        ("[source.a]\ntype = 'pop'\nhost = 'h'\nleave = -1", "leave is true, false or a number"),
        ("[split]\nmethods = [['a', '\\(']]", "line 2: bad regexp"),
        ("[expiry]\nwait = 'soon'", "line 2: expected a number of days"),
        ("[expiry]\nfancy-targets = [['to', 'a', 'b%']]", "line 2: bad date code"),
    ] {
        home.write("config.toml", settings);
        let said = complaint(&home, &["sync"], 2);
        assert!(said.contains(reason), "{said}");
    }
}

#[test]
fn a_directory_has_a_spool_for_each_group() {
    let source = "[source.procmail]\ntype = 'directory'\npath = 'in'\npredicate = 'wanted'\n";
    let home = home_with(source);
    home.write("init.lua", "function wanted(path) return not path:find('skip') end");
    for name in ["a.b.spool", "c.spool", "skip.spool", "other.txt"] {
        home.write(format!("in/{name}"), mbox(&[mail(name, "")]));
    }
    home.write("in/broken.spool", "what?");
    assert!(complaint(&home, &["sync"], 3).contains("broken.spool is not a mail file"));
    assert_eq!(filed(&home), ["a.b:a.b.spool", "c:c.spool"]);
    assert!(home.read("in/c.spool").is_empty() && !home.read("in/skip.spool").is_empty());

    configure(&home, &format!("{source}suffix = '.txt'\nresplit = true"));
    home.output(&["sync"]);
    assert!(filed(&home).contains(&"mail.misc:other.txt".into()));
}

#[test]
fn a_maildir_is_emptied_and_its_flags_come_along() {
    let source = "[source.drop]\ntype = 'maildir'\npath = 'drop'\n";
    let home = home_with(&format!("{source}group = 'all'\nsubdirs = ['new']"));
    home.write("drop/new/1", mail("new", ""));
    home.write("drop/cur/2:2,FS", mail("old", ""));
    home.write("drop/tmp/3", "half");
    home.output(&["sync"]);
    assert_eq!(filed(&home), ["all:new"]);
    configure(&home, &format!("{source}[[parameters]]\ngroups = ['all']\nmail-source = 'drop'"));
    home.output(&["sync"]);
    assert_eq!(marks(&home, "all"), ["", "read+ticked"]);
    assert_eq!(home.files("drop"), ["tmp/3"]);
}

#[test]
fn a_command_prints_mail_or_writes_it_to_a_file() {
    let home = home_with(
        "[source.printing]\ntype = 'command'\ncommand = ['sh', '-c', 'cat a; echo gave up >&2; false']\n\
         [source.writing]\ntype = 'command'\ncommand = ['mv', 'b', '%t']\n\
         prescript = ['cp', 'c', 'b']\npostscript = ['rm', 'c']",
    );
    home.write("a", mbox(&[mail("one", ""), mail("two", "")]));
    home.write("c", mail("lone", ""));
    home.output(&["sync", "--unplugged"]);
    assert!(filed(&home).is_empty());
    assert!(complaint(&home, &["sync"], 3).contains("source printing: sh failed: gave up"));
    assert_eq!(filed(&home), ["mail.misc:lone", "mail.misc:one", "mail.misc:two"]);
    assert!(!home.path("c").exists());
}

#[test]
fn a_command_that_outlives_topi_loses_nothing() {
    let script = "[ -e started ] && exit; head -2 a; touch started; read line <go; tail -n +3 a";
    let home =
        home_with(&format!("[source.slow]\ntype = 'command'\ncommand = ['sh', '-c', '{script}']"));
    home.write("a", mail("one", ""));
    assert!(home.other_command("mkfifo", &["go"]).status().unwrap().success());
    let mut topi = home.command(&["sync"]).spawn().unwrap();
    eventually("the command to start", || home.path("started").exists());
    topi.kill().unwrap();
    topi.wait().unwrap();
    let while_running = home.run(&["sync"]);
    home.write("go", "on\n");
    assert!(while_running.stderr.contains("still running"), "{while_running:?}");
    eventually("the command to end", || home.run(&["sync"]).status == 0);
    assert_eq!(stored(&home), [("mail.misc".into(), mail("one", ""))]);
}

#[test]
fn incoming_mail_may_be_babyl_or_mmdf() {
    let home = home_with(SPOOL);
    let babyl = |subject| format!("\x0c\n0, unseen,,\n*** EOOH ***\n{}\x1f", mail(subject, ""));
    home.write("spool", format!("BABYL OPTIONS:\nVersion: 5\n\x1f{}{}", babyl("a"), babyl("b")));
    home.output(&["sync"]);
    let mmdf = |subject| format!("\x01\x01\x01\x01\n{}\x01\x01\x01\x01\n", mail(subject, ""));
    home.write("spool", mmdf("c") + &mmdf("d"));
    home.output(&["sync"]);
    assert_eq!(filed(&home), ["mail.misc:a", "mail.misc:b", "mail.misc:c", "mail.misc:d"]);
}

#[test]
fn washing_and_hooks_change_what_is_stored() {
    let home =
        home_with(&format!("{SPOOL}[split.wash]\nstrip-cr = true\nlist-identifiers = ['\\[dev]']"));
    home.write(
        "init.lua",
        "local function log(text) io.open('log', 'a'):write(text, '\\n'):close() end
         topi.on('before-fetch', function() log('before') end)
         topi.on('wash-incoming', function(text) return (text:gsub('The text', 'A text')) end)
         topi.on('after-split', function(it) log(it.subject .. ' in ' .. it.groups[1]) end)
         topi.on('after-fetch', function(count) log('got ' .. count) end)",
    );
    receive(&home, &["Subject: Re: [dev] plan\r\n\r\nThe text\r\n".into()]);
    assert_eq!(stored(&home)[0].1, "Subject: Re: plan\n\nA text\n");
    assert_eq!(home.read("log"), "before\nRe: plan in mail.misc\ngot 1\n");
}

#[test]
fn duplicates_are_kept_marked_or_dropped() {
    let rules = "fancy = '(| (\"gnus-warning\" \"duplicate\" \"twice\") \"once\")'";
    let home = home_with(&format!("{SPOOL}[split]\n{rules}"));
    let without_id = "Subject: none\n\nx\n".to_owned();
    receive(&home, &[mail("a", ""), mail("a", ""), without_id.clone(), without_id]);
    assert_eq!(filed(&home), ["once:a", "once:none", "once:none", "twice:a"]);
    assert!(stored(&home).iter().all(|(_, text)| !text.contains("Gnus")));

    home.write(
        "init.lua",
        "function treat(id) if id == '<b@example.org>' then return 'warn' end end",
    );
    let settings = "duplicates = 'delete'\nduplicates-function = 'treat'";
    configure(&home, &format!("{SPOOL}[split]\n{rules}\n{settings}"));
    receive(&home, &[mail("a", ""), mail("b", ""), mail("b", "")]);
    assert_eq!(filed(&home), ["once:a", "once:b", "once:none", "once:none", "twice:a", "twice:b"]);
    let warning = "Gnus-Warning: This is a duplicate of message <b@example.org>\n";
    assert_eq!(stored(&home).pop().unwrap().1, mail("b", warning));
    let history = home.column(&["split", "--history", "3"], "groups");
    assert_eq!(history, ["[]", "[\"once\"]", "[\"twice\"]"]);
}

#[test]
fn a_function_fetches_and_what_it_wrote_before_failing_is_filed() {
    let home = home_with("[source.own]\ntype = 'command'\nfunction = 'fetch'");
    home.write("waiting", mail("a", ""));
    home.write(
        "init.lua",
        "function fetch(target)\n  os.rename('waiting', target)\n  error('the line dropped')\nend",
    );
    assert!(complaint(&home, &["sync"], 3).contains("init.lua:3: the line dropped"));
    assert_eq!(filed(&home), ["mail.misc:a"]);
}
