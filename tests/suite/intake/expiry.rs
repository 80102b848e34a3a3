//! `topi expire`.

use super::*;
use crate::fixture::marks;
use crate::trash::let_days_pass;

fn mark_expirable(home: &Home, query: &str) {
    home.output(&["mark", "expirable", "--query", query]);
}

#[test]
fn only_what_is_marked_and_old_enough_goes() {
    let home = home_with("");
    for (subject, flags, days) in
        [("due", "", 7.1), ("young", "", 6.9), ("read", "S", 99.0), ("reopened", "", 99.0)]
    {
        put(&home, "a", subject, flags, days);
    }
    mark_expirable(&home, "not subject:read");
    home.output(&["sync"]);
    assert_eq!(home.output(&["expire", "--dry-run"]), "", "the wait starts at the mark");
    let_days_pass(&home, 7.1);
    // Another program makes it unread again.
    std::fs::rename(home.path("mail/a/cur/reopened:2,S"), home.path("mail/a/cur/reopened:2,"))
        .unwrap();
    assert_eq!(home.output(&["expire", "--dry-run"]), "mail:a\t1\tdelete\tdue\n");
    assert_eq!(filed(&home).len(), 4);
    assert_eq!(home.output(&["expire"]), "1 article deleted, 0 moved\n");
    assert_eq!(home.column(&["expire", "--now", "a"], "subject"), ["young"]);
    assert_eq!(filed(&home), ["a:read", "a:reopened"]);
}

#[test]
fn total_expiry_spares_what_is_unread_or_kept() {
    let everywhere =
        "[[parameters]]\ngroups = ['*']\ntotal-expire = true\nexpiry-wait = 'immediate'\n";
    let home = home_with(&format!("[expiry]\nkeep-last-article = true\n{everywhere}"));
    for (subject, flags) in [
        ("dormant", "S"),
        ("draft", "DS"),
        ("read", "S"),
        ("ticked", "FS"),
        ("unread", ""),
        ("zlast", "S"),
    ] {
        put(&home, "a", subject, flags, 0.0);
    }
    home.output(&["mark", "dormant", "-g", "a", "1"]);
    assert_eq!(home.column(&["expire"], "subject"), ["read"]);

    home.write("elsewhere/cur/1:2,S", mail("ad hoc", ""));
    assert!(complaint(&home, &["expire", "./elsewhere"], 1).contains("is read-only"));
    configure(&home, &format!("read-only = true\n{everywhere}"));
    assert!(home.json(&["expire"]).is_empty());
    configure(&home, &format!("{everywhere}read-only = true"));
    assert!(home.json(&["expire"]).is_empty());
}

#[test]
fn the_wait_is_the_group_s_or_a_function_s_or_the_general_one() {
    let home = home_with(
        "[expiry]\nwait = 3\nwait-function = 'wait'\n\
         [[parameters]]\ngroups = ['*']\ntotal-expire = true\n\
         [[parameters]]\ngroups = ['half']\nexpiry-wait = 0.5\n\
         [[parameters]]\ngroups = ['never']\nexpiry-wait = 'never'\n\
         [[parameters]]\ngroups = ['seconds']\nexpire-age = 172800",
    );
    home.write(
        "init.lua",
        "function wait(name) assert(name ~= 'fails', 'no good'); return ({ asked = 1, half = 99 })[name] end",
    );
    for (group, wait) in [("asked", 1.0), ("general", 3.0), ("half", 0.5), ("seconds", 2.0)] {
        put(&home, group, "old", "S", wait + 0.1);
        put(&home, group, "young", "S", wait - 0.1);
    }
    ["never", "fails"].iter().for_each(|group| put(&home, group, "old", "S", 999.0));
    home.output(&["sync"]);
    assert!(home.run(&["expire", "--dry-run"]).stdout.is_empty(), "they were only just seen read");
    let_days_pass(&home, 9.0);
    assert!(complaint(&home, &["expire"], 3).contains("no good"));
    let left =
        ["asked:young", "fails:old", "general:young", "half:young", "never:old", "seconds:young"];
    assert_eq!(filed(&home), left);
}

#[test]
fn targets_are_made_and_a_bad_one_keeps_the_mail() {
    let home = home_with(
        "[identity]\naddress = 'ann@example.org'\n[server.far]\ntype = 'mh'\npath = 'far'\n\
         [expiry]\nwait = 0\ntarget = 'rest'\ntarget-function = 'target'\n\
         fancy-targets = [['subject', 'Fancy', 'old.%Y-%m'], ['to-from', 'bo@', 'bo'], ['X-Tag', '.', 'delete']]\n\
         [[parameters]]\ngroups = ['own']\nexpiry-target = 'far:kept'\n\
         [[parameters]]\ngroups = ['bad']\nexpiry-target = 'nowhere:kept'\n\
         [[parameters]]\ngroups = ['rest']\nexpire-group = 'rest'",
    );
    home.write("init.lua", "function target(message, group) if message.subject == 'asked' then return group .. '-lua' end end");
    for (group, subject) in [
        ("a", "Fancy"),
        ("a", "fancy"),
        ("a", "asked"),
        ("own", "own"),
        ("bad", "bad"),
        ("rest", "stays"),
    ] {
        put(&home, group, subject, "", 1.0);
    }
    std::fs::create_dir(home.path("far")).unwrap();
    home.write("mail/a/cur/to:2,", to("sent", "bo"));
    home.write("mail/a/cur/tag:2,", mail("tagged", "X-Tag: yes\n"));
    mark_expirable(&home, "from:ann");
    assert!(complaint(&home, &["expire"], 3).contains("there is no server \"nowhere\""));
    let left =
        ["a-lua:asked", "bad:bad", "bo:sent", "old.2024-03:Fancy", "rest:fancy", "rest:stays"];
    assert_eq!(filed(&home), left);
    assert_eq!(
        (marks(&home, "far:kept"), marks(&home, "bad")),
        (vec!["read".into()], vec!["read+expirable".into()])
    );
}
