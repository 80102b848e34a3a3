use topi_testkit::Screen;
use vt100::Color;

use super::{click, home_with, open, show};

/// The treatments that are usually on, so that their keys have something to do.
const UNTREATED: &str = "[article.treat]\noverstrike = false\nansi-sequences = false\nemphasize = false\n\
    strip-banner = false\nstrip-list-identifiers = false\nfold-newsgroups = false\nbuttonize = false\n\
    buttonize-head = false\nhighlight-headers = false\nhighlight-citation = false\nhighlight-signature = false\n\
    strip-leading-blank-lines = false\nstrip-trailing-blank-lines = false\n";

/// Each case is keys, a message, what is shown before them, and what is shown after.
fn run_cases(settings: &str, cases: &[(&str, &str, &str, &str)]) {
    let home = home_with(settings, &Vec::from_iter(cases.iter().map(|case| case.1)));
    let mut screen = open(&home, 100, 40);
    for ((keys, _, before, after), number) in cases.iter().zip(1..) {
        let has = |screen: &vt100::Screen, text: &str| {
            screen
                .rows(0, 100)
                .map(|row| row.trim_end().to_owned() + "\n")
                .collect::<String>()
                .contains(text)
        };
        show(&mut screen, number)
            .wait_until(&format!("{before:?} alone"), |it| has(it, before) && !has(it, after));
        screen.press(keys).wait_until(&format!("{keys} to give {after:?}"), |it| has(it, after));
    }
}

#[test]
fn each_wash_of_the_text_has_its_effect() {
    let settings =
        format!("[article]\ntranslate-command = ['sed', 's/Suppe/soup/; s/$/|/']\n{UNTREATED}");
    let broken = "> This line was just a little too long for the program that\nsent\n> it.";
    let original = "\nYes.\n\n-----Original Message-----\nFrom: Bo <bo@example.org>\n\nLunch?";
    run_cases(
        &settings,
        &[
            ("12 W w", "\n> one\n> two three four", "> one\n", "> one two\n > three four"),
            ("9 W Q", "\none\ntwo three four", "two three four", "one\n two three\n four"),
            ("W r", "\nUryyb", "Uryyb", "Hello"),
            ("W m", "\n..../..", "..../..", " hi\n"),
            ("W o", "\no\x08ok\x08k", "o␈o", " ok\n"),
            ("W A", "\na \x1b[31mred", "␛[31m", "a red"),
            ("W d", "\n“so”", "“so”", "\"so\""),
            ("W U", "\nKüche", "Küche", "Kuche"),
            ("W C", "\nso. and", "so. and", "So. And"),
            ("W c", "\none\rtwo", "one␍two", "one\n two"),
            ("W q", "\nK=C3=BCche", "K=C3", "Küche"),
            ("C-u W q koi8-r RET", "\n=C4=C1", "=C4", "да"),
            ("W 6", "\nc291cA==", "c291", "soup"),
            ("W h", "\n<ul><li>soup", "<li>", "• soup"),
            ("W Z", "\n~{VPND~}", "VPND", "中文"),
            ("W M w", "\n=?utf-8?q?K=C3=BCche?=", "=?utf", "Küche"),
            (
                "W M c latin1 RET",
                "Content-Type: text/plain; charset=utf-8\n\nKüche",
                "Küche",
                "KÃ¼che",
            ),
            ("W u", "\nhttp://example.org/a\nb.html", "/a\n", "/ab.html"),
            ("W a", "\nX-Old: 1\n\nsoup", "X-Old", "+0100\n\n soup"),
            ("W Y u", &format!("\n{broken}"), "that\n", "that sent\n"),
            ("W Y a", original, "Original", "Yes.\n\n Bo wrote:\n > Lunch?"),
            ("W Y c", "\nYes.\nBo wrote:\n> Lunch?", "Yes.\n Bo", "> Lunch?\n\n Yes."),
            ("W Y f", original, "Original", "Bo wrote:\n > Lunch?\n\n Yes."),
            ("A t", "\nSuppe", "Suppe", "soup|"),
            ("W l", "\none\n\x0ctwo", "next page", "one\n ␌two"),
            ("W e", "\na *big* one", "*big*", "a big one"),
            ("W g", "\nfine :-)", ":-)", "fine 🙂"),
            ("W E l", "\n\n\nsoup", "\n\n\n soup", "+0100\n\n soup"),
            ("W E m", "\na\n\n\n\nb", "a\n\n\n", "a\n\n b"),
            ("W E a", "\n\n\na\n\n\nb", "a\n\n\n", "+0100\n\n a\n\n b"),
            ("W E A", "\na\n\nb", "a\n\n", "a\n b"),
            ("W E s", "\na\n    b", "    b", "a\n b"),
            ("W E t", &super::multipart("mixed", &["\na\n\n\n\n", "\nb"]), "a\n\n\n", "a\n\n b"),
        ],
    );
}

#[test]
fn hiding_and_each_wash_of_the_head_have_their_effect() {
    let settings = format!(
        "[article]\ndate-format = '%Y week %V'\nlist-identifiers = ['\\[dev\\]']\n\
         banners = {{ ad = '^Sent by .*' }}\naddress-banners = [['^ann@', 'ad']]\n{UNTREATED}"
    );
    let many: String = (1..=20).map(|number| format!("person{number}@example.org, ")).collect();
    let (crowded, quotes) =
        (format!("To: {many}\n\n"), format!("\n{}yes\n-- \nAnn", "> q\n".repeat(11)));
    let pem = "\n-----BEGIN PRIVACY-ENHANCED MESSAGE-----\nProc-Type: 4\n\nsoup\n-----END PRIVACY-ENHANCED MESSAGE-----";
    run_cases(
        &settings,
        &[
            ("W W h", "X-Mood: fine\n\n", "Date:", "X-Mood: fine"),
            ("W W b", "Reply-To: ann@example.org\n\n", "Reply-To", "Case 2.\n Date:"),
            ("W W l", "Subject: Re: [dev] soup\n\n", "Subject: Re: [dev]", "Subject: Re: soup"),
            ("W W P", pem, "Proc-Type", "+0100\n\n soup\n\n"),
            ("W W B", "\na\nSent by pigeon\nb", "pigeon", "a\n\n b"),
            ("W W C-c", &quotes, "> q", "[11 quoted lines]\n yes\n --"),
            ("W W a", &quotes, "> q", "[11 quoted lines]\n yes\n [2 signature lines]"),
            ("W W C", "References: <0@example.org>\n\n> q\nyes", "> q", "[1 quoted line]"),
            ("W G u", &crowded, " …", "person20@"),
            ("W G f", &crowded, " …", "person11@example.org,\n"),
            ("W G n", "Newsgroups: a.b,c.d\n\n", "a.b,c.d", "a.b, c.d"),
            ("W E w", "\n", "From:    Ann", "From: Ann"),
            ("W i", "To: bo@xn--bcher-kva.example\n\n", "xn--", "bo@bücher.example"),
            ("W T u", "\n", "+0100", "Sat, 02 Mar 2024 11:00:00 +0000"),
            ("W T l", "\n", "+0100", "Sat, 02 Mar 2024 11:00:00 +0000"),
            ("W T i", "\n", "+0100", "2024-03-02T11:00:00+00:00"),
            ("W T p", "\n", "+0100", "the 2nd of March 2024 at 11:00"),
            ("W T s", "\n", "+0100", "2024 week 09"),
            ("W T e", "\n", "+0100", " ago\n"),
            ("C-u C-u g", "X-Mood: =?utf-8?q?sch=C3=B6n?=\n\n", "Date:", "X-Mood: schön"),
            ("C-u g", "X-Mood: =?utf-8?q?sch=C3=B6n?=\n\n", "Date:", "X-Mood: =?utf-8"),
            (
                "1 g latin1 RET",
                "Content-Type: text/plain; charset=utf-8\n\nKüche",
                "Küche",
                "KÃ¼che",
            ),
        ],
    );
}

#[test]
fn some_changes_last_and_some_are_taken_back() {
    let settings = "[article]\ndate-headers = ['iso8601', 'lapsed']\ncited-lines-visible = [1, 0]\ntranslate-command = ['sed', 's/$/|/']\n";
    let home =
        home_with(settings, &["X-Mood: fine\n\n> a\n> b\n> c\nyes  \nno", "X-Mood: good\n\n"]);
    let mut screen = open(&home, 100, 40);
    show(&mut screen, 1)
        .see("2024-03-02T11")
        .see(" ago")
        .press("W T o")
        .see("12:00:00 +0100")
        .see_no(" ago");
    screen.press("W W c").see("> a\n [2 quoted lines]");
    click(&mut screen, "[2 quoted").see("> a\n [-]\n > b");
    click(&mut screen, "[-]").see_no("> b").press("- W W c").see("> a\n > b");
    screen.press("A t").see("yes |").press("A t W E e").see("On: strip-trailing-space");
    screen.press("C-u s yes$ RET");
    screen.wait_until("the match", |screen| {
        (0..40).any(|row| screen.cell(row, 1).unwrap().underline())
    });
    screen
        .press("W v")
        .see("X-Mood: fine")
        .press("n")
        .see("X-Mood: good")
        .press("W v")
        .see_no("X-Mood");
}

type CellTest = fn(&vt100::Cell) -> bool;

fn wait_for_style(screen: &mut Screen, text: &str, holds: CellTest) {
    screen.wait_until(&format!("the style of {text:?}"), |screen| {
        screen.rows(0, 100).zip(0..).any(|(line, row)| {
            line.find(text).is_some_and(|at| holds(screen.cell(row, at as u16).unwrap()))
        })
    });
}

#[test]
fn highlighting_is_switched_on_piece_by_piece_or_all_at_once() {
    let message =
        "Summary: https://example.org/head\n\n> asked\nhttps://example.org/body\n-- \nsigned";
    let home = home_with(UNTREATED, &[message]);
    let mut screen = open(&home, 100, 40);
    let is_coloured = |cell: &vt100::Cell| cell.fgcolor() != Color::Default;
    let pieces: [(&str, &str, CellTest); 5] = [
        ("W H h", "From:", is_coloured),
        ("W H c", "> asked", is_coloured),
        ("W H s", "signed", |cell| cell.dim()),
        ("W b", "https://example.org/body", |cell| cell.underline()),
        ("W B", "https://example.org/head", |cell| cell.underline()),
    ];
    for (keys, text, holds) in pieces {
        assert!(!holds(&screen.cell_at(text)), "{text}");
        wait_for_style(screen.press(keys), text, holds);
    }
    wait_for_style(screen.press("g"), "signed", |cell| !cell.dim());
    screen.press("W H a");
    pieces.iter().for_each(|(_, text, holds)| wait_for_style(&mut screen, text, *holds));
}

#[test]
fn looks_and_changed_words_show_without_a_key() {
    let settings = "[[article.header-style]]\nregexp = '^from:.*ann@'\nstyle = 'italic'\n\
        [[parameters]]\ngroups = ['INBOX']\nhighlight-words = ['leak\\w*']\n";
    let body = "\nBo wrote:\n> @@ -1 +1 @@\n> -free(old);\n> +free(new);\n\nit *really* Leaks\n\x1b[35mpink\x1b[m _\x08u_\x08n_\x08d";
    let home = home_with(settings, &[body]);
    let mut screen = open(&home, 100, 40);
    assert_eq!(screen.cell_at("Bo wrote").fgcolor(), screen.cell_at("> @@").fgcolor());
    assert_eq!(
        ["-free", "+free", "pink"].map(|it| screen.cell_at(it).fgcolor()),
        [1, 2, 5].map(Color::Idx)
    );
    assert_eq!(
        ["old)", "new)", "free("].map(|it| screen.cell_at(it).inverse()),
        [true, true, false]
    );
    assert!(screen.cell_at("really Leaks").bold() && screen.cell_at("Leaks").bold());
    assert!(screen.cell_at("und").underline() && screen.cell_at("Ann <ann").italic());
}

#[test]
fn settings_parameters_and_lua_decide_how_each_part_is_treated() {
    let settings = "[article]\nheaders = ['Subject', '*']\nignored-headers = ['^(date|message|content)']\n\
        signature-limit = { lines = 1 }\n\
        [article.treat]\nrot13 = { and = ['last', { not = 5 }, ['INBOX']] }\nhide-signature = true\n\
        capitalize-sentences = { function = 'is_shouted' }\n\
        [[parameters]]\ngroups = ['INBOX']\ncharset = 'koi8-r'\nignored-charsets = ['ISO-8859-1']\n\
        banner = 'ADVERT'\ntreat = { non-ascii = 'first' }\n";
    let parts = super::multipart(
        "mixed",
        &["\ncafé ADVERT\n-- \ntoo\nlong", "Content-Type: text/x-c\n\n*p* = 1", "\nfbhc gbb"],
    );
    let mislabelled = b"X-Shout: yes\nContent-Type: text/plain; charset=iso-8859-1\n\n\xc4\xc1";
    let home = home_with(settings, &[parts.as_bytes(), mislabelled]);
    home.write(
        "init.lua",
        "function is_shouted(message) return message.headers['x-shout'] end\n\
         topi.on('wash', function(text, message, part) return (text:gsub('too', part.group)) end)",
    );
    let mut screen = open(&home, 100, 40);
    show(&mut screen, 1)
        .see("Case 1.\n From: Ann <ann@example.org>\n\n cafe\n --\n mail:INBOX\n long");
    screen.see("*p* = 1").see("soup too");
    show(&mut screen, 2).see("Да");
}

#[test]
fn mistakes_in_the_settings_are_named() {
    for (settings, reason) in [
        ("[article.treat]\nemphasise = true", "did you mean \"emphasize\""),
        ("[article.treat]\nrot13 = 'sometimes'", "a treatment is true, false"),
        ("[article]\nlist-identifiers = ['(']", "bad regexp"),
        ("[article]\ndate-format = '%'", "bad date format"),
        ("[article]\nnumbered-charsets = ['klingon']", "no charset"),
        ("[article]\ngravatar-url = 'http://example.org/'", "https://"),
        ("[[article.link]]\nregexp = 'x'", "either a url or a function"),
    ] {
        let ran = home_with(settings, &["\n"]).run(&["groups"]);
        assert!(
            ran.status == 2 && ran.stderr.contains(reason) && ran.stderr.contains("line"),
            "{ran:?}"
        );
    }
}

#[test]
fn pages_searches_and_boring_tails_move_the_view() {
    let numbered =
        |word: &str| (1..=40).map(|line| format!("{word} {line}.\n")).collect::<String>();
    let paged = format!("\n{}\x0c\nsecond page\n", numbered("step"));
    let home = home_with(
        "[article]\nskip-boring = true\n",
        &[paged, format!("\nyes\n{}", numbered("> old")), "\nthird".into()],
    );
    let mut screen = open(&home, 80, 24);
    show(&mut screen, 1)
        .press("s STEP")
        .see("No further match")
        .press("C-u step SPC 3")
        .see_no("No further match")
        .see("From:");
    screen
        .press("C-s")
        .see("step 30.")
        .see_no("step 3.")
        .press("RET h C-r step SPC 2. RET")
        .see("step 2.");
    screen.press("C-s step SPC 40 RET").see("[SPC for the next page]").see_no("second page");
    screen.press("SPC").see("second page").see_no("step").press("DEL").see("step 40.");
    screen.press("h SPC SPC").see("> old 1.").press("SPC").see("third");
}
