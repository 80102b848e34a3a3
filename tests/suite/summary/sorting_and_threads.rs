use super::{add, configure, home_with, in_dev, open, play, see_list};
use crate::fixture::message;

#[test]
fn sorting() {
    let home = home_with("article-sort = ['-number', 'author']");
    add(&home, 8, &[2], "Ed", "Re: Ring leak", "");
    let mut screen = open(&home, "dev");
    see_list(&mut screen, ">2 3 8 4 5 6 7");
    play(
        &mut screen,
        &[
            ("C-c C-s RET C-n", ">2 3 8 4 7 5 6"),
            ("5 G J 2 T i <home> 7 G J 3 T i C-c C-s TAB", ">7 5 6 2 3 8 4"),
            ("C-c C-s t", "5 6 >7 2 3 8 4"),
            ("C-c C-s C-o", "2 3 8 4 5 6 >7"),
            ("T T", ">7 5 6 2 3 4 8"),
            ("2 G J T t", ">2 3 8 4"),
            ("/ w T T C-c C-s C-n", ">2 3 4 5 6 7 8"),
        ],
    );
    // Seven articles come out in their old order once in 5040 times.
    topi_testkit::eventually("another order", || {
        let text = screen.press("C-c C-s r").text();
        text.find("8|") < text.find("2|")
    });
}

#[test]
fn chosen_parents_last_and_can_be_taken_back() {
    let home = home_with("");
    let mut screen = in_dev(&home);
    play(
        &mut screen,
        &[
            ("<down> # <end> T ^", "2 3 >7 4 5 6"),
            ("C-_", "2 3 4 5 6 >7"),
            ("<home> # <end> T M-^", "4 5 6 >7 2 3"),
        ],
    );
    screen.press("# <end> T M-^").see("cannot hang under itself or its own reply").quit("q q");
    assert_eq!(home.column(&["list", "dev"], "number"), ["4", "5", "6", "7", "2", "3"]);
    let mut screen = open(&home, "dev");
    see_list(&mut screen, ">4 5 6 7 2 3");
    play(&mut screen, &[("<end> T t", "2 >3 4 5 6 7")]);
}

#[test]
fn lines_that_are_no_articles() {
    let home = home_with("false-root = 'dummy'");
    let mut screen = open(&home, "dev");
    screen.see("| | Re: Ring leak").see_cursor_on("2|");
    screen
        .press("T H")
        .see("[+3] Re: Ring leak")
        .press("RET")
        .see("Body 2.")
        .press("N")
        .see("Body 3.");
    screen.press("= T o T k").see("3 unread").quit("Q y q");
    assert_eq!(home.column(&["list", "dev"], "depth"), ["0", "1", "0", "0", "1", "0"]);

    configure(&home, "sparse-threads = 'some'\nhide-threads = true");
    let mut screen = open(&home, "dev");
    see_list(&mut screen, ">Q 5 7");
    screen.press("B DEL").see("This article is not here");
    play(&mut screen, &[("RET", ">O1 2 3 4 5 7 @1")]);
}

#[test]
fn old_headers_tie_threads_together() {
    let home = home_with("");
    home.output(&["sync"]);
    home.output(&["mark", "read", "-g", "dev", "2", "5"]);
    for (setting, listed) in
        [("all", "O1 O2 >3 4 O5 6 7"), ("some", "O1 O2 >3 4 6 7"), ("invisible", ">3 4 6 7")]
    {
        configure(&home, &format!("old-headers = '{setting}'"));
        let mut screen = open(&home, "dev");
        see_list(&mut screen, listed);
        if setting == "invisible" {
            play(&mut screen, &[("/ T", "O1 O2 >3 4 6 7")]);
        }
        screen.quit("q q");
    }
}

#[test]
fn lua_sorts_formats_highlights_and_hears_of_visits() {
    let home = home_with("");
    let settings = "line-format = '|%U%R%N| %u&shout;'\nsort-function = 'newest'\nmode-line-format = '%uT'\n\
        [[summary.highlight]]\nlook = 'underline'\nfunction = 'is_plan'";
    home.write("config.toml", format!("{}[summary]\n{settings}", crate::fixture::CONFIG));
    home.write(
        "init.lua",
        "function newest(article) return -article.number end
         function shout(article) return article.subject:upper() .. '\\27[2J' end
         function is_plan(article) return article.number == 5 end
         function T(summary) return summary.unread .. ' to go' end
         local function log(word) return function(summary)
           local file = io.open('log', 'a'); file:write(word, summary.group, summary.unread, ' '); file:close()
         end end
         topi.on('summary-enter', log('in')); topi.on('summary-exit', log('out'))",
    );
    let mut screen = open(&home, "dev");
    see_list(screen.see("BUILD BROKEN␛[2J").see("6 to go"), ">7 5 6 2 3 4");
    assert!(screen.cell_at("RELEASE PLAN").underline() && !screen.cell_at("RING").underline());
    add(&home, 8, &[], "Ed", "Fresh", "");
    see_list(screen.see("FRESH"), "8 >7 5 6 2 3 4");
    screen.press("d").see("6 to go").quit("q q");
    assert_eq!(home.read("log"), "inmail:dev6 outmail:dev6 ");
    let listed = home.output(&["list", "dev", "--line-format", "%N %,3u&shout;"]);
    assert!(listed.starts_with("8 FRE\n5 REL\n"), "{listed}");

    home.write("init.lua", "function shout() error('hoarse') end");
    open(&home, "dev").see("| .8|").see("init.lua").see("─ mail:dev");
}

#[test]
fn format_letters_have_gnus_values() {
    let home = home_with("");
    let format = "%N%U%R%z|%n|%a|%c|%k|%L|%i|%V|%t%e|%[%]|%B%s";
    let expected = "2 . |Bo |Bo|9|0.0k|2|0|0|3=|[]|> Re: Ring leak\n\
                    3 . |Cy |Cy|9|0.0k|2|0|0|1 |[]|+-> \n\
                    4 . |Di |Di|9|0.0k|2|0|0|1 |<>|\\-> \n";
    let listed = home.output(&["list", "dev", "--line-format", format]);
    assert!(listed.starts_with(expected), "{listed}");
}

#[test]
fn bad_settings_are_named() {
    let home = home_with("");
    for (settings, reason) in [
        ("sort = ['date', 'colour']", "cannot sort by \"colour\""),
        ("sort = []", "is empty"),
        ("false-root = 'dumy'", "dummy"),
        ("[[summary.highlight]]\nlook = 'bold'\nfrom = '('", "bad regexp"),
        ("[[save.rule]]\nquery = '(x'", "never closed"),
    ] {
        configure(&home, settings);
        let ran = home.run(&["list", "dev"]);
        assert!(ran.status == 2 && ran.stderr.contains(reason), "{ran:?}");
    }
}

#[test]
fn list_tags_are_taken_off_subjects() {
    let home = home_with("[article]\nlist-identifiers = ['\\[dev\\]']");
    add(&home, 7, &[], "Al", "Re: [dev] Build broken", "");
    assert!(home.output(&["list", "dev"]).ends_with(" Re: Build broken\n"));
    in_dev(&home).see("7| Re: Build broken");
}

#[test]
fn sorting_by_recipient_size_and_latest_date() {
    let home = home_with("");
    add(&home, 5, &[], "Ann", "Release plan", &"long ".repeat(99));
    let moved = message(7, &[], "Al", "Build broken", "a\nb\nc").replace("To: list", "To: all");
    home.write("mail/dev/cur/07.a:2,", moved);
    play(
        &mut in_dev(&home),
        &[
            ("C-c C-s C-t", "7 >2 3 4 5 6"),
            ("C-c C-s C-l", ">2 3 4 5 6 7"),
            ("C-c C-s RET C-d", "7 5 6 >2 3 4"),
        ],
    );
    in_dev(&home).press("C-u C-c C-s C-c <home>").see_cursor_on("Release plan");
}
