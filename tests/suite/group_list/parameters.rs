use topi_testkit::Home;

use super::topics::with_topics;
use super::{open, orchard, topi};
use crate::fixture::marks;

/// Each as `name=value@source`.
fn in_force(home: &Home, target: &[&str]) -> String {
    let row = |row: &serde_json::Value| {
        format!(
            "{}={}@{}",
            row["name"].as_str().unwrap(),
            row["value"],
            row["source"].as_str().unwrap()
        )
    };
    let rows = home.json(&[&["parameters", "show"], target].concat());
    rows.iter().map(row).collect::<Vec<_>>().join(" ").replace('"', "")
}

#[test]
fn the_nearest_setting_wins_and_posting_styles_merge() {
    let home = with_topics(
        "[[parameters]]\ngroups = ['*']\ncomment = 'any'\nto-list = 'x'\nbanner = '(a)\\1'\n\
         [[parameters]]\ngroups = ['/^MAIL:(b.*)/']\nto-list = '\\1@example.org'\n",
    );
    for line in [
        "--topic All comment root",
        "--topic All expiry-wait 0.5",
        "--topic Work expiry-wait never",
        "--topic Work posting-style {name='Ann',organization='Work'}",
        "--topic Work subscribe work.*",
        "berry posting-style {name='Bo'}",
    ] {
        topi(&home, &format!("parameters set {line}"));
    }
    assert_eq!(
        in_force(&home, &["berry"]),
        "banner=(a)\\\\1@configuration comment=root@topic All expiry-wait=never@topic Work \
         posting-style={name:Bo,organization:Work}@group to-list=berry@example.org@configuration"
    );
    topi(&home, "parameters unset --topic All comment");
    assert_eq!(
        in_force(&home, &["date"]),
        "banner=(a)\\\\1@configuration comment=any@configuration expiry-wait=0.5@topic All to-list=x@configuration"
    );
}

#[test]
fn a_group_in_two_topics_inherits_from_the_one_it_is_entered_by() {
    let home = with_topics("");
    topi(&home, "topics add Fun apple --copy");
    topi(&home, "parameters set --topic Work comment first");
    topi(&home, "parameters set --topic Fun comment second");
    let mut screen = open(&home);
    screen.press("<end> RET").see("apple 2").press("H d").see("mail:apple: second");
    screen.press("q T j Work RET N RET").see("apple 2").press("C-c C-d").see("mail:apple: first");
}

#[test]
fn mistakes_are_refused_with_their_place() {
    let home = orchard("");
    for (line, status, reason) in [
        ("apple to-lsit x", 2, "unknown parameter \"to-lsit\"; did you mean \"to-list\"?"),
        ("apple visible maybe", 2, "visible takes true or false, not \"maybe\""),
        ("apple expiry-wait -1", 2, "a number of days"),
        ("apple charset klingon", 2, "the name of a charset"),
        ("apple display (x", 2, "in display: "),
        ("apple summary {thread=false}", 2, "in summary: "),
        ("apple posting-style {name=1}", 2, "in posting-style: "),
        ("apple agent-predicate (or", 2, "in agent-predicate: "),
        ("apple subscribe x", 2, "only for topics"),
        ("--topic All subscribe /(/", 2, "a glob or /regexp/"),
        ("--topic Al comment x", 1, "did you mean \"All\"?"),
        ("aple comment x", 1, "did you mean \"apple\"?"),
    ] {
        let ran = home.run(&format!("parameters set {line}").split(' ').collect::<Vec<_>>());
        assert!(ran.status == status && ran.stderr.contains(reason), "{line}: {ran:?}");
    }
    for (rule, reason) in [("totl-expire = true", "did you mean"), ("visible = 1", "true or false")]
    {
        home.write("config.toml", format!("[[parameters]]\ngroups = ['*']\n{rule}\n"));
        let ran = home.run(&["groups"]);
        assert!(ran.stderr.contains("line 3") && ran.stderr.contains(reason), "{ran:?}");
    }
}

#[test]
fn parameters_are_edited_as_text_reviewed_and_undone() {
    let home = with_topics("");
    let mut screen = open(&home);
    home.write("edit.sed", "1a coment = 'Typed'");
    screen.press("T j Work RET G p").see("line 2: unknown parameter \"coment\"").see("again?");
    home.write("edit.sed", "s/coment/comment/");
    screen.press("y").see("Parameters of topic Work").see("+ comment = 'Typed'");
    home.write("edit.sed", "s/Typed/Retyped/");
    screen.press("e").see("Retyped").press("C-c C-c").see("Saved the parameters");
    home.write("edit.sed", "1a visible = false");
    screen.press("N G p").see("+ visible").press("q").see("Nothing changed");
    assert!(home.read("edited").contains("# From the topic Work: comment = \"Retyped\""));
    screen
        .press("t G p")
        .see("+ visible")
        .press("C-c C-c")
        .see("Saved")
        .press("RET")
        .see("apple 2");
    home.write("edit.sed", "s/false/true/");
    screen.press("C-M-e").see("- visible = false\n + visible = true").press("C-c C-c").see("Saved");
    screen.quit("q C-_ q");
    assert_eq!(in_force(&home, &["apple"]), "comment=Retyped@topic Work visible=false@group");
}

#[test]
fn parameters_are_set_one_at_a_time() {
    let home = with_topics("");
    topi(&home, "parameters set --topic Work expiry-wait 3");
    let mut screen = open(&home);
    screen.press("j apple RET G c").see_cursor_on("expiry-wait 3 from the topic Work");
    screen
        .press("RET x RET")
        .see("takes a number of days")
        .press("DEL 0 RET")
        .see_no("from the topic");
    screen.see_cursor_on("expiry-wait 30").press("d").see_cursor_on("3 from the topic Work");
    screen.press("n n p RET 12 RET").see_cursor_on("comment 12");
    screen
        .press("j total-e TAB RET RET")
        .see_cursor_on("total-expire true")
        .press("C-_")
        .see("2 set");
    home.write("edit.sed", "s/12/13/");
    screen.press("e").see("+ comment").press("C-c C-c q RET").see("apple 2");
    screen.press("C-M-a").see_cursor_on("comment 13").quit("q q q");
    assert_eq!(in_force(&home, &["apple"]), "comment=13@group expiry-wait=3@topic Work");
}

#[test]
fn all_that_is_known_of_a_group_is_edited_in_one_step() {
    let home = orchard("[groups]\nline-format = '%L %&score; %y %C'\n");
    let mut screen = open(&home);
    home.write("edit.sed", "s/^read = .*/read = '3-2'/");
    screen.press("G E").see("line 7: article numbers are written as");
    assert!(home.read("edited").contains("read = \"1\"\n"));
    let edits = "s/3-2/2-3, 90-4000000000/;s/^level.*/level = 1/;s/^score.*/score = -4/\n$a comment = 'Mine'";
    home.write("edit.sed", edits);
    screen
        .press("y")
        .see("+ level = 1")
        .press("C-c C-c")
        .see("1 -4 2 Mine")
        .press("s")
        .see("saved");
    assert_eq!(marks(&home, "apple"), ["", "read", "read", ""]);
    screen.press("C-_").see("3 0 3 mail:apple");
}
