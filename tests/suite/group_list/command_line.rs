use serde_json::json;

use super::topi;
use super::topics::with_topics;

#[test]
fn topics_are_listed_and_changed() {
    let home = with_topics("");
    for line in ["nest Fun Deep", "rename Fun Play", "add Play apple --copy", "remove Deep berry"] {
        topi(&home, &format!("topics {line}"));
    }
    assert_eq!(
        topi(&home, "topics"),
        "      10  [All]
       1    mail:berry
       0    mail:date
       4    box:elder
       5    [Work]
       3      mail:apple
       5      [Deep]
       5        [Play]
       2          mail:cherry
       3          mail:apple
"
    );
    for (line, reason) in [
        ("nest Work Play", "cannot go under itself"),
        ("delete All", "is the root topic"),
        ("create Deep", "already"),
        ("remove Work berry", "was not put in Work"),
        ("add Wrok apple", "did you mean \"Work\"?"),
    ] {
        let ran = home.run(&format!("topics {line}").split(' ').collect::<Vec<_>>());
        assert!(ran.status != 0 && ran.stderr.contains(reason), "{line}: {ran:?}");
    }
    topi(&home, "topics delete Deep");
    assert_eq!(
        home.json(&["topics"])[1..],
        [
            json!({ "topic": "Work", "parent": "All", "depth": 1, "unread": 3, "groups": ["mail:apple"] })
        ]
    );
}

#[test]
fn the_manual_has_every_parameter() {
    let manual = include_str!("../../../docs/settings.md");
    let documented = manual.split_once("## `[[parameters]]`").unwrap().1.lines();
    let documented = documented.take_while(|line| !line.starts_with('#'));
    // The first row is the rule's own `groups`.
    let documented: Vec<_> =
        documented.filter_map(|line| line.strip_prefix("| `")?.split('`').next()).skip(1).collect();
    assert_eq!(crate::fixture::empty_home().column(&["parameters", "known"], "name"), documented);
}

#[test]
fn changes_made_at_the_same_time_are_all_kept() {
    let home = with_topics("");
    let start = |n| home.command(&["topics", "create", &format!("T{n}")]).spawn().unwrap();
    for mut child in Vec::from_iter((0..6).map(start)) {
        assert!(child.wait().unwrap().success());
    }
    assert_eq!(home.json(&["topics"]).len(), 10);
}
