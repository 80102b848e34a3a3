use super::in_dev;
use crate::fixture::{CONFIG, home, marks};

#[test]
fn moving_among_articles() {
    let home = home();
    let mut screen = in_dev(&home);
    screen
        .press("n")
        .see("article 3")
        .press("n N")
        .see("article 5")
        .press("p")
        .see("article 2")
        .press("l")
        .see("article 5");
    screen
        .press("P")
        .see("article 4")
        .press(".")
        .see("article 6")
        .press("j 1 RET")
        .see("The ring leaks memory.");
    screen
        .press("j 8@example.org RET")
        .see("Soup on Friday?")
        .press("j 99 RET")
        .see("There is no article 99");
    screen
        .press("C-g M-^ 6@example.org RET")
        .see("article 6")
        .press("n")
        .see("No more unread articles; q leaves");
}

#[test]
fn marks_take_a_count_and_q_takes_the_visit_back() {
    let home = home();
    let mut screen = in_dev(&home);
    screen
        .press("2 d E u ?")
        .see("r 2024-03-03")
        .see("E 2024-03-04")
        .see("? 2024-03-06")
        .press("Z s")
        .see("Every mark is saved");
    let kept = ["read", "read", "read", "read+expirable", "read+ticked", "read+dormant"];
    assert_eq!(marks(&home, "dev"), kept);
    screen
        .press("<home> 5 M-u")
        .see("5 unread of 6")
        .press("C-_")
        .see("0 unread")
        .press("<home> M-u M-u Q");
    screen.see("Take back the marks of this visit?").press("y").see("2 groups").quit("q");
    assert_eq!(marks(&home, "dev"), kept);
}

#[test]
fn killing_and_catching_up() {
    let home = home();
    let mut screen = in_dev(&home);
    screen
        .press("k")
        .see("K 2024-03-03")
        .see("article 4")
        .press("= C-k")
        .see("K 2024-03-05")
        .see_cursor_on("Build broken");
    screen
        .press("<home> C-u T k")
        .see("3 unread")
        .press("T k")
        .see("[+1] Re: Ring leak")
        .see("1 unread");
    screen
        .press("<home> T s 5 M-u <up> M h")
        .see("3 unread")
        .press("<up> M H")
        .see("1 unread")
        .press("M-n M-p M C")
        .see("0 unread");
    screen
        .press("! M-u c")
        .see("Mark 1 article read and leave?")
        .press("y")
        .see("2 groups")
        .quit("q");
    assert_eq!(marks(&home, "dev"), ["read", "read", "read", "read+ticked", "read", "read"]);
}

#[test]
fn process_marks_choose_articles_for_marking_saving_and_moving() {
    let home = home();
    let mut screen = in_dev(&home);
    screen
        .press("M P b")
        .see("5 marked")
        .press("M-#")
        .see("4 marked")
        .press("M P U <home> T # <end> #")
        .see("3 marked");
    screen.press("o saved.mbox RET").see("Saved 3 articles").see("S 2024-03-06").see_no("marked");
    assert_eq!(
        home.column(&["list", "saved.mbox"], "message_id"),
        ["<2@example.org>", "<3@example.org>", "<6@example.org>"]
    );
    screen
        .press("<home> 2 # M-& !")
        .see("3 unread")
        .press("B c INBOX RET")
        .see("Copied 1 article to mail:INBOX");
    screen.press("2 B m INBOX RET").see("Moved 2 articles").see("G 2024-03-05").quit("q q");
    assert_eq!(home.column(&["groups"], "total"), ["5", "4"]);
}

#[test]
fn limits_stack_and_old_articles_come_back() {
    let home = home();
    let mut screen = in_dev(&home);
    screen
        .press("/ o")
        .see("O 2024-03-01")
        .press("/ / ring|plan RET")
        .see("limited to 5")
        .press("C-u / a ann RET")
        .see("limited to 3");
    screen
        .press("/ q machine RET")
        .see("limited to 1")
        .press("/ w")
        .see("limited to 3")
        .press("C-u / w")
        .see_no("limited");
    screen
        .press("/ R ( RET")
        .see("bad regexp")
        .press("DEL nobody RET")
        .see("No articles match")
        .press("C-g");
    screen
        .press("x")
        .see("limited to 5")
        .press("? / d")
        .see("limited to 4")
        .press("M-g")
        .see_no("limited")
        .see("Cy └─");
    screen.press("C-u M-g").see("O 2024-03-01");
}

#[test]
fn threads_fold_and_sort_and_the_parent_is_fetched() {
    let home = home();
    let mut screen = in_dev(&home);
    screen
        .press("T n")
        .see_cursor_on("Release plan")
        .press("T h")
        .see("[+1] Release plan")
        .press("T s T d")
        .see_cursor_on("2024-03-05");
    screen
        .press("T p")
        .see_cursor_on("2024-03-02")
        .press("T H")
        .see_no("└─")
        .press("n")
        .see_cursor_on("2024-03-03")
        .press("T S = T o");
    screen
        .see_cursor_on("2024-03-02")
        .press("^")
        .see("The ring leaks memory.")
        .press("= <down> <down> T u")
        .see_cursor_on("2024-03-02");
    screen
        .press("T T")
        .see_no("└─")
        .press("T T C-u C-c C-s C-d <home>")
        .see_cursor_on("Build broken");
    screen
        .press("C-c C-s C-a <home>")
        .see_cursor_on("Ann Ring leak")
        .press("C-c C-s C-s <home>")
        .see_cursor_on("Build broken");
    screen
        .press("q j dev RET 1 RET")
        .see_cursor_on("Build broken")
        .see_no("Release")
        .press("q j dev RET -2 RET")
        .see("Ring leak");
    screen.see_no("2024-03-03").press("A T").see("Added 1 article").see("2024-03-03");
}

#[test]
fn line_formats_and_threading_come_from_the_configuration() {
    let home = home();
    let settings = "[identity]\naddress = 'bo@example.org'\n[groups]\nline-format = '%G has %y of %t'\n[summary]\n\
                    line-format = '%U%R%z%I%(%[%4L: %-23,23f%]%) %s\\n'\nsort = '-date'";
    home.write("config.toml", format!("{CONFIG}{settings}"));
    let mut screen = home.open(&["dev"]);
    screen
        .see_cursor_on(". [ 1: Cy ] Build broken")
        .see("[ 1: -> list@example.org ] Re: Ring leak")
        .press("q")
        .see("dev has 5 of 6");
}
