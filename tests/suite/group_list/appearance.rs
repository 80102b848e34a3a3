//! Whole screens, formats and highlighting.

use topi_testkit::{Home, Screen};

use super::topics::with_topics;
use super::{open, orchard, topi};
use crate::fixture::message;

/// At both sizes, the lines under the title are `body`, and the rest is blank down to `bottom`.
#[track_caller]
fn looks_like(screen: &mut Screen, title: &str, body: &str, hints: &str) {
    for (columns, lines) in [(80, 24), (200, 50)] {
        let rule = "─".repeat(usize::from(columns) - topi_model::text::width(title) - 3);
        let blank = "\n".repeat(usize::from(lines) - 1 - body.lines().count());
        let expected = format!("─ {title} {rule}\n{}{blank}{hints}", body.trim_matches('\n'));
        screen.resize(columns, lines).wait_until(&format!("this screen:\n{expected}\n"), |now| {
            let rows: Vec<String> = now.rows(0, columns).map(|row| row.trim_end().into()).collect();
            rows.join("\n").starts_with(&expected)
        });
    }
}

fn of_many_scripts(more: &str) -> Home {
    let home = with_topics("");
    home.write("config.toml", home.read("config.toml") + more);
    std::fs::create_dir(home.path("empty")).unwrap();
    for (id, name) in (20..).zip(["会議室", "🎉party", "cafe\u{301}"]) {
        home.write(format!("mail/{name}/new/1"), message(id, &[], "Ann", "Hello", ""));
    }
    topi(&home, "topics create 仕事🚀 --under Fun");
    topi(&home, "topics add 仕事🚀 会議室 🎉party cafe\u{301}");
    topi(&home, "mark ticked -g apple 1");
    topi(&home, "sync");
    home
}

#[test]
fn the_list_is_aligned_in_any_script() {
    let home = of_many_scripts("");
    let mut screen = open(&home);
    let hints = " SPC read";
    let by_topic = "    unread   group                             total
        13 ▾ All
         0     mail:date                           1
         4     box:elder                           5
         4   ▾ Work
         3 !     mail:apple                        4
         1     ▸ Deep
         5   ▾ Fun
         2       mail:cherry                       3
         3     ▾ 仕事🚀
         1         mail:会議室                     1
         1         mail:🎉party                    1
         1         mail:cafe\u{301}                       1";
    looks_like(screen.press("T j Deep RET RET"), "topi  8 groups, 13 unread", by_topic, hints);
    let flat = "    unread   group                             total
         3 ! mail:apple                            4
         1   mail:cafe\u{301}                             1
         1   mail:会議室                           1
         1   mail:🎉party                          1";
    looks_like(
        screen.press("t A M (ap|caf|par|会) RET"),
        "topi  4 groups, 6 unread, matching (ap|caf|par|会)",
        flat,
        hints,
    );
    for keys in ["t", "G c", "q J c", "q ^", "RET"] {
        screen.press(keys).resize(3, 2).resize(1, 1).resize(80, 24);
    }
    screen.see("7 groups, * subscribed").quit("C-x C-c");
}

#[test]
fn the_other_screens_are_aligned_too() {
    let home = of_many_scripts(
        "[server.'書庫🎉']\ntype = 'mh'\npath = 'empty'\n\
         [category.'会議']\ngroups = ['🎉*', 'a b']\n[category.\"cafe\\u0301\"]\npredicate = '(not long)'\n",
    );
    let mut screen = open(&home);
    let categories = "  category  groups  predicate   named by
  default        0  short
  会議           0  short       🎉* 'a b'
  cafe\u{301}           0  (not long)";
    looks_like(screen.press("J c"), "Categories  what is held offline", categories, " a add");
    let servers = format!(
        "  server  type     status       address\n  mail    maildir  local        {}\n  \
 box     mh       local        {}\n  書庫🎉  mh       local        {}",
        home.path("mail").display(),
        home.path("box").display(),
        home.path("empty").display()
    );
    looks_like(screen.press("q ^"), "Servers", &servers, " RET browse");
    let browser = "   articles  group
*         4  apple
*         2  berry
*         3  cherry
*         1  date
*         1  cafe\u{301}
*         1  会議室
*         1  🎉party";
    looks_like(screen.press("RET"), "mail  7 groups, * subscribed", browser, " RET enter");
    home.write("edit.sed", "1a comment = '会議 🎉'");
    screen.press("q q j 会議室 RET G p").see("not saved yet");
    looks_like(
        &mut screen,
        "Parameters of mail:会議室  not saved yet",
        " + comment = '会議 🎉'",
        " C-c C-c save",
    );
    screen.press("C-c C-c G c");
    for (columns, lines) in [(80, 24), (200, 50)] {
        let top = "\n  comment                   会議 🎉\n  visible                   Whether it is listed when it has nothing unread\n";
        screen.resize(columns, lines).wait_until(top, |now| {
            let rows: Vec<String> = now.rows(0, columns).map(|row| row.trim_end().into()).collect();
            rows.join("\n").contains(top)
                && rows[rows.len() - 2] == "  A note of your own, which %C shows: a text"
        });
    }
}

#[test]
fn every_letter_of_the_formats_has_its_value() {
    let home = with_topics(
        "[groups]\nserver-line-format = '{%-7h} %n %s%a'\ncategory-line-format = '%c: %g'\n\
         topic-indent = 1\nmode-line-format = 'Gnus: %%b {%M%:%S}'\n\
         line-format = '%P%g|%G|%c|%C|%M%S%p%m%B%o|%L|%y %N %T %I %i %R %U %t|%s %n %z|%uX|%4,4d|%F%D%O'\n\
         topic-line-format = '%i[%n%v] %l %g %G %a %A %u&loud;'\n",
    );
    home.write(
        "init.lua",
        "function X(it) return it.topic .. it.unread end\nfunction loud(it) return it.topic:upper() end",
    );
    topi(&home, "mark ticked -g apple 1");
    topi(&home, "mark dormant -g apple 2");
    topi(&home, "parameters set --topic Work comment ok");
    let mut screen = open(&home);
    screen.resize(120, 24).see("Gnus: topi {maildir:mail}").see("\n [Work] 1 1 2 2 3 WORK\n");
    screen.see("\n  mail:apple|apple|apple|ok| % |3|2 4 1 1 2 2 4 4|maildir mail <maildir:mail>|Work2| |0B");
    let year = jiff::Timestamp::now().strftime("%Y").to_string();
    screen.press("j apple RET RET").see("apple 3").press("d C-x b g");
    screen.see("|ok| * |3|1 3 1 1 2 3 1 4|").see(&format!("|Work1|{year}|"));
    screen.press("T h").see("[Work...]");
    screen.press("J c").see("default: 0").press("q ^").see("{maildir} mail local\n{mh } box local");
}

#[test]
fn titles_servers_and_categories_call_functions_too() {
    let home = with_topics(
        "[groups]\nserver-line-format = '%uS'\ncategory-line-format = '%uC'\n\
         mode-line-format = '%uT'\n",
    );
    home.write(
        "init.lua",
        "function S(it) return it.server .. ' is ' .. it.status end\n\
         function C(it) return it.category .. ' has ' .. it.groups end\n\
         function T(it) return it.unread % 2 == 0 and 'even' or 'odd' end",
    );
    let mut screen = open(&home);
    screen.see("even").press("j berry RET c y").see("odd");
    screen.press("J c").see("default has 0").press("q ^").see("mail is local\nbox is local");
}

#[test]
fn the_first_highlight_rule_that_suits_gives_the_style() {
    let home = orchard(
        "[[groups.highlight]]\nstyle = 'red'\nunread.min = 3\ntype = 'mh'\n\
         [[groups.highlight]]\nstyle = 'green'\nfunction = 'is_pair'\n\
         [[groups.highlight]]\nstyle = 'blue'\ngroups = ['*rry']\nmail = true\nlevel = { min = 3, max = 3 }\n\
         [[groups.highlight]]\nstyle = 'cyan'\nfunction = 'missing'\n",
    );
    home.write("init.lua", "function is_pair(group) return group.unread == 2 end");
    let mut screen = open(&home);
    screen.see("missing");
    for (group, colour) in [("box:elder", 1), ("mail:cherry", 2), ("mail:berry", 4)] {
        assert_eq!(screen.cell_at(group).fgcolor(), vt100::Color::Idx(colour), "{group}");
    }
    assert_eq!(screen.cell_at("mail:date").fgcolor(), vt100::Color::Default);
}
