//! The registry.

use serde_json::json;

use super::*;
use crate::fixture::{hits, home};

const ON: &str = "[registry]\nenabled = true\n";

#[test]
fn marks_and_data_follow_a_message_and_spare_it_from_pruning() {
    let home = home();
    let off = home.run(&["registry", "show", "1@example.org"]);
    assert!(off.status == 2 && off.stderr.contains("the registry is off"), "{off:?}");
    configure(&home, ON);
    home.output(&["registry", "mark", "work", "1@example.org", "<2@example.org>"]);
    home.output(&["registry", "unmark", "Work", "2@example.org"]);
    for value in [["due", "[3, \"May\"]"], ["note", "ask Bo"], ["gone", "1"], ["gone", "null"]] {
        home.output(&[&["registry", "set", "1@example.org"], &value[..]].concat());
    }
    assert!(home.run(&["registry", "mark", "Wrok", "1@example.org"]).stderr.contains("\"Work\"?"));
    home.output(&["move", "INBOX", "-g", "dev", "1"]);
    home.output(&["sync"]);
    assert_eq!(home.column(&["search", "tag:work"], "group"), ["mail:INBOX"]);
    assert!(!home.files("mail").iter().any(|file| file.contains("keywords")));

    home.write("mail/dev/new/7.a", message(7, &[], "Di", "New", "Text."));
    configure(&home, &format!("{ON}max-entries = 2\n"));
    let entries =
        home.json(&["registry", "show", "1@example.org", "7@example.org", "8@example.org"]);
    let data = json!({ "due": [3, "May"], "note": "ask Bo" });
    assert_eq!(
        entries[0],
        json!({ "message_id": "<1@example.org>", "groups": ["mail:INBOX"], "marks": ["Work"], "data": data })
    );
    assert_eq!(
        [&entries[1]["groups"], &entries[2]["groups"]],
        [&json!([]), &json!(["mail:INBOX"])]
    );
}

#[test]
fn mail_is_split_to_where_its_kin_went() {
    let home = home_with(ON);
    let to = |list: &str, text: String| text.replace("list@", &format!("{list}@"));
    put(
        &home,
        "boats",
        [
            to("sail", message(1, &[], "Ann", "New rigging", "")),
            to("me", message(2, &[1], "Bo", "Hi", "")),
        ],
    );
    put(&home, "cars", [to("me", message(3, &[], "Cy", "Tyres", ""))]);
    put(&home, "archive", [to("me", message(4, &[], "Di", "Old", ""))]);
    let arrivals = [
        to("me", message(10, &[3], "Ann", "Re: New rigging", "")),
        to("me", message(11, &[], "Cy", "Re: new rigging", "")),
        to("me", message(12, &[], "Cy", "Hi", "")),
        to("sail", message(13, &[], "Ed", "Knots", "")),
        to("me", message(14, &[4], "Ed", "Tyres", "")),
        to("me", message(15, &[1, 2, 3], "Ed", "Both", "")),
    ];
    put(&home, "INBOX", arrivals);
    let split =
        || split(&home, "INBOX", "(| (: gnus-registry-split-fancy-with-parent) \"x\")").join(" ");
    assert_eq!(split(), "cars boats cars boats x x");
    for (settings, expected) in [
        ("split-strategy = 'first'", "cars boats cars boats x cars"),
        ("split-strategy = 'majority'\ntrack-extra = []", "cars x x x x boats"),
        (
            "unfollowed-groups = ['INBOX']\nignored-groups = ['boats']",
            "cars cars cars x archive cars",
        ),
    ] {
        configure(&home, &format!("{ON}{settings}"));
        assert_eq!(split(), expected, "{settings}");
    }
    configure(&home, ON);
    home.output(&["move", "boats", "-g", "cars", "1"]);
    assert_eq!(split(), "boats boats boats boats x boats");
}

#[test]
fn keys_set_and_remove_marks() {
    let home = home();
    configure(&home, &format!("{ON}[summary]\nline-format = '%U [%&registry-marks;] %f %s'"));
    let mut screen = home.open(&["dev"]);
    screen.see_cursor_on("[] Bo");
    for (key, name) in
        [("i", "Important"), ("w", "Work"), ("p", "Personal"), ("t", "To-Do"), ("l", "Later")]
    {
        screen.press(&format!("M M {key}")).see_cursor_on(&format!("[{key}] Bo"));
        assert_eq!(hits(&home, &[&format!("tag:{name}")]), [2]);
        screen.press(&format!("M M {}", key.to_uppercase())).see_cursor_on("[] Bo");
        assert_eq!(hits(&home, &[&format!("tag:{name}")]), [0; 0]);
    }
    screen.press("2 M M m").see("To-Do").press("t").see("Marked 2 articles To-Do").see("[t] Cy");
    screen.press("M M m T").see_cursor_on("[] Bo").press("C-M-_").see_cursor_on("[t] Bo");
    screen.press("M M v").see("Groups: mail:dev").see("Marks: To-Do");
}
