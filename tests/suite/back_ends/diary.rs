//! The diary.

use super::{complaint, home_with, listing};
use crate::fixture::marks;

const DIARY: &str = "[server.diary]\ntype = 'diary'\npath = 'diary'\nreminders = ['1 day']";

#[test]
fn events_are_listed_by_their_next_occurrence_and_a_bad_one_is_refused() {
    let home = home_with(DIARY);
    assert_eq!(
        home.output(&["diary", "add", "2099-03-14 18:30", "Küche"]),
        "Added to diary:events, for Sat 2099-03-14 18:30\n"
    );
    home.output(&["diary", "add", "0 9 29 2 2090-2099 * CET", "Leap"]);
    assert_eq!(home.column(&["diary"], "next"), ["2092-02-29T08:00:00Z", "2099-03-14T18:30:00Z"]);
    assert_eq!(
        home.column(&["list", "diary:events"], "date"),
        ["2099-03-14T18:30:00Z", "2092-02-29T08:00:00Z"]
    );
    for (arguments, status, reason) in [
        (&["diary", "add", "0 24 * * *", "x"][..], 2, "X-Diary-Hour is \"24\""),
        (&["diary", "add", "2099-02-30", "x"], 2, "there is no such time"),
        (&["diary", "add", "2020-01-01", "x"], 2, "does not come any more"),
        (&["move", "diary:events", "-g", "dev", "1"], 3, "needs the header X-Diary-Minute"),
    ] {
        assert!(complaint(&home, arguments, status).contains(reason), "{arguments:?}");
    }
    assert_eq!(listing(&home, "diary:events"), ["1 Küche", "2 Leap"]);
}

#[test]
fn a_reminder_makes_an_event_unread_and_only_a_past_one_expires() {
    let home = home_with(&format!(
        "{DIARY}\n[[parameters]]\ngroups = ['diary:*']\nexpiry-wait = 'immediate'"
    ));
    for (when, subject) in [("0 9 * * *", "Daily"), ("2099-03-14", "Far"), ("2098-03-14", "Over")] {
        home.output(&["diary", "add", when, subject]);
    }
    home.write("diary/events/3", home.read("diary/events/3").replace("2098", "2020"));
    home.output(&["mark", "read", "-g", "diary:events", "1-3"]);
    home.output(&["sync"]);
    assert_eq!(marks(&home, "diary:events"), ["read"; 3]);
    let last_check = format!("data/diary/{}", home.files("data/diary")[0]);
    home.write(last_check, "2024-03-05T09:07:00Z");
    home.output(&["sync"]);
    assert_eq!(marks(&home, "diary:events"), ["", "read", "read"]);

    home.output(&["mark", "expirable", "-g", "diary:events", "1-3"]);
    home.output(&["expire"]);
    assert_eq!(listing(&home, "diary:events"), ["1 Daily", "2 Far"]);
}
