//! The keys for fetching, respooling and expiry.

use topi_testkit::eventually;

use super::*;
use crate::fixture::marks;
use crate::trash::let_days_pass;

#[test]
fn mail_is_fetched_explained_and_respooled() {
    let home = home_with(&format!("{SPOOL}[split]\nfancy-file = 'rules'"));
    home.write("rules", "\"inbox\"");
    home.write("spool", mbox(&[to("First", "list-a")]));
    let mut screen = home.open(&[]);
    screen.see("1 group, 1 unread");
    home.write("spool", mbox(&[to("Second", "me")]));
    screen.press("g").see("1 group, 2 unread");

    home.write("rules", "(|\n (to \"list-\\\\(.\\\\)\" \"list.\\\\1\"))");
    screen.see_cursor_on("mail:inbox").press("RET").see_cursor_on("First");
    screen.press("B q").see("It would go to list.a");
    screen
        .press("B t")
        .see("line 2 To has \"list-a\"")
        .see("→ list.a")
        .press("q")
        .see_cursor_on("First");
    screen
        .press("B r")
        .see("Respool 1 article on server")
        .press("RET")
        .see("Respooled 1 article to list.a");
    assert_eq!(filed(&home), ["inbox:Second", "list.a:First"]);
    screen
        .press("M-x split-history RET")
        .see("Split history")
        .see("list.a First")
        .see("inbox Second");
}

#[test]
fn reading_marks_expirable_and_leaving_expires() {
    let home = home_with("[[parameters]]\ngroups = ['auto']\nauto-expire = true");
    for (subject, days) in [("Aged", 9.0), ("Byhand", 9.0), ("Caught", 0.0), ("Dear", 9.0)] {
        put(&home, "auto", subject, if subject == "Dear" { "F" } else { "" }, days);
    }
    let mut screen = home.open(&["auto"]);
    screen
        .see_cursor_on("Aged")
        .press("RET")
        .see("The text of Aged")
        .press("Q y")
        .see("mail:auto")
        .quit("q");
    assert_eq!(marks(&home, "auto"), ["", "", "", "ticked"]);

    let mut screen = home.open(&["auto"]);
    screen.see_cursor_on("Aged").press("RET").see("The text of Aged");
    screen
        .press("M-> RET")
        .see("The text of Dear")
        .press("M-< C-n")
        .see_cursor_on("Byhand")
        .press("d");
    screen.press("c y").see("mail:auto").quit("q");
    let_days_pass(&home, 8.0);
    home.open(&["auto"]).see("Dear").press("q").see("Expired 1 article to the trash").quit("q");
    assert_eq!(filed(&home), ["auto:Byhand", "auto:Caught", "auto:Dear"]);
    assert_eq!(marks(&home, "auto"), ["read", "read+expirable", "read+ticked"]);
}

#[test]
fn the_keys_expire_a_summary_a_group_or_all() {
    let home = home_with("[expiry]\non-exit = false\ntarget = 'old'");
    for group in ["a", "b", "c"] {
        put(&home, group, &format!("Due-{group}"), "", 9.0);
    }
    put(&home, "a", "Fresh", "", 0.0);
    put(&home, "d", "Due-d", "", 9.0);
    home.output(&["mark", "expirable", "--query", "from:ann"]);
    let_days_pass(&home, 8.0);
    let mut screen = home.open(&["a"]);
    screen.see("Fresh").press("q").see_cursor_on("mail:a").press("RET").see("Due-a");
    screen.press("B e").see("Expired 1 article to mail:old").press("B e").see("Nothing is due");
    screen.press("B C-M-e").see("Expire “Fresh” to mail:old now?").press("y").see("Expired 1");
    assert_eq!(filed(&home), ["b:Due-b", "c:Due-c", "d:Due-d", "old:Due-a", "old:Fresh"]);
    screen
        .press("q")
        .see_cursor_on("mail:a")
        .press("C-n")
        .see_cursor_on("mail:b")
        .press("C-c C-x")
        .see("Expired 1");
    assert_eq!(filed(&home)[..2], ["c:Due-c", "d:Due-d"]);
    screen.press("C-c C-M-x").see("Expired 2 articles");
    assert!(filed(&home).iter().all(|it| it.starts_with("old:")));
}

#[test]
fn leaving_search_results_or_quitting_expires_in_the_real_groups() {
    let home = home_with("[[parameters]]\ngroups = ['*']\nauto-expire = true\nexpiry-wait = 0");
    [("a", "Hit"), ("b", "Other"), ("b", "Quit")]
        .iter()
        .for_each(|(group, it)| put(&home, group, it, "", 9.0));
    home.output(&["mark", "expirable", "--query", "subject:other"]);
    home.output(&["search", "subject:quit", "--save", "later"]);
    let mut screen = home.open(&[]);
    screen.see("mail:b").press("/").type_text("subject:hit").press("RET").see_cursor_on("Hit");
    screen.press("RET").see("The text of Hit").press("q");
    eventually("the hit to expire", || filed(&home) == ["b:Other", "b:Quit"]);
    screen.quit("q");

    let mut screen = home.open(&["search:later"]);
    screen.see_cursor_on("Quit").press("RET").see("The text of Quit").quit("C-x C-c");
    assert_eq!(filed(&home), ["b:Other"]);
}
