use super::{click, home_with, install, open, show, wait_for_file, written_to};

const IDENTITY: &str = "[identity]\naddress = 'me@example.org'\n";

#[test]
fn links_are_followed_by_key_and_by_mouse() {
    let settings = "[article]\nbrowser = ['browse']\n\
        [[article.link]]\nregexp = 'bug (\\d+)'\nurl = 'https://bugs.example.org/$1'\n\
        [[article.link]]\nregexp = 'T-(\\d+)'\nheader = 'subject'\nfunction = 'ticket'\n";
    let long = format!("https://example.org/{}end", "a".repeat(80));
    let text = format!(
        "Subject: T-5\n\nSee https://example.org/one, Bug 7, ls(1) and (info \"(sed)Top\").\n{long}\nIn message <2@example.org>"
    );
    let html = "Content-Type: text/html\n\n<a href='https://example.org/real'>the bank</a> <a href='file:///etc/passwd'>file</a>";
    let home = home_with(settings, &[&text, html]);
    home.write(
        "init.lua",
        "function ticket(all, number) return 'https://example.org/t' .. number end",
    );
    for program in ["browse", "man", "info"] {
        install(&home, program, &format!("echo {program} \"$@\" >> followed"));
    }
    let mut screen = open(&home, 80, 30);
    let followed = |screen: &mut topi_testkit::Screen, line: &str| {
        wait_for_file(&home, "followed", &format!("{line}\n"));
        // The program is over once the reader answers a key.
        screen.press("C-x C-_").see("does nothing here").press("C-g").see_no("does nothing here");
    };
    show(&mut screen, 1).press("h TAB").see("RET opens https://example.org/one").press("RET");
    followed(&mut screen, "browse https://example.org/one");
    for line in ["browse https://bugs.example.org/7", "man 1 ls", "info (sed)Top"] {
        followed(screen.press("TAB RET"), line);
    }
    followed(click(&mut screen, "aaaend"), &format!("browse {long}"));
    followed(
        click(&mut screen, "Subject: T-5").press("M-TAB M-TAB M-TAB M-TAB M-TAB M-TAB M-TAB RET"),
        "browse https://example.org/t5",
    );
    click(&mut screen, "2@example.org").see("article 2 ");
    followed(click(&mut screen, "the bank"), "browse https://example.org/real");
    screen.press("TAB").see("RET writes to ann@");
}

#[test]
fn addresses_and_ids_lead_to_mail_and_articles() {
    let first = "\nAsk bo@example.org or a12345@example.org.";
    let home = home_with(IDENTITY, &[first, "Message-ID: <a12345@example.org>\n\nfound it"]);
    let mut screen = open(&home, 100, 30);
    show(&mut screen, 1)
        .press("h C-c ^")
        .see("TAB to a Message-ID")
        .press("TAB TAB C-c ^")
        .see("found it");
    click(show(&mut screen, 1), "a12345@").see("a Message-ID").press("m").see("found it");
    show(&mut screen, 1).press("TAB C-c RET").see("To bo@example.org");
}

#[test]
fn selected_lines_alone_are_quoted() {
    let home = home_with(IDENTITY, &["\none\n*two*\nthree\nfour"]);
    install(&home, "true", "cp \"$1\" draft");
    let mut screen = open(&home, 100, 30);
    screen
        .see("four")
        .press("h")
        .type_text("\0")
        .see("first line")
        .press("<down>")
        .type_text("\0")
        .press("<down>");
    screen.wait_until("two lines", |it| {
        (0..30).filter(|&row| it.cell(row, 90).unwrap().inverse()).count() >= 2
    });
    screen.press("R");
    wait_for_file(&home, "draft", "> *two*\n> three\n");
    assert!(!home.read("draft").contains("one\n") && !home.read("draft").contains("four"));
}

#[test]
fn the_terminal_is_told_of_urls_and_of_nothing_else() {
    let message = "\nhttps://example.org/é\x07x \x1b]8;;https://example.org/forged\x1b\\ the end";
    let written = written_to("xterm", &home_with("", &[message]), "the end");
    assert!(
        written.contains(";https://example.org/%C3%A9%E2%90%87x\x1b\\h\x1b]8;;\x1b\\"),
        "{written:?}"
    );
    assert!(!written.contains("\x1b]8;;https"));
    let silent = home_with("[article]\nhyperlinks = false\n", &[message]);
    assert!(!written_to("xterm", &silent, "the end").contains("\x1b]8"));
}

#[test]
fn a_news_link_enters_its_group() {
    let home = home_with("", &["\nSee news:dev."]);
    home.write("mail/dev/cur/1.a:2,", "Subject: Elsewhere\n\n");
    home.output(&["sync"]);
    click(&mut open(&home, 80, 24), "news:dev").see("mail:dev").see("Elsewhere");
}
