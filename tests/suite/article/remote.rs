//! What a message may not make a browser load, or a terminal do.

use super::*;

const PAGE: &str = r#"Content-Type: text/html; charset=utf-8

<head><meta http-equiv="refresh" content="0;url=https://far.example.org/">
<base href="https://far.example.org/"><link rel="prefetch" href="https://far.example.org/">
<style>@import "https://far.example.org/"; p { color: red; background: URL( //far.example.org/a) }
b { background: \75rl(https://far.example.org/) }</style></head>
<body background="https://far.example.org/"><p style="background: image-set('https://far.example.org/')">
Küche <a href="https://link.example.org/" ping="https://far.example.org/">soup</a>
<img src="https://far.example.org/p.gif" srcset="https://far.example.org/"><img src="//far.example.org/">
<svg><image href="https://far.example.org/"/></svg><iframe src="https://far.example.org/"></iframe>
<video poster="https://far.example.org/"></video><script>fetch("https://far.example.org/")</script>
"#;

#[test]
fn a_browser_gets_nothing_to_load_unless_asked() {
    let home = home_with("[article]\nbrowser = ['keep']\n", &[PAGE]);
    install(&home, "keep", "cat \"$1\" > new; mv new page");
    home.write("mailcap", "text/html; keep %s\n");
    let mut screen = open(&home, 80, 24);
    show(&mut screen, 1);
    let mut page = |keys: &str| {
        screen.press(keys);
        wait_for_file(&home, "page", "<a href=\"https://link.example.org/\">soup");
        screen.wait_until("the reader", vt100::Screen::alternate_screen).see("article 1 ");
        let page = home.read("page");
        fs::remove_file(home.path("page")).unwrap();
        page
    };
    for (keys, word) in [("K H", "Küche"), ("1 K e", "K&#252;che")] {
        let page = page(keys);
        assert!(
            !page.contains("far.") && page.contains("color: red") && page.contains(word),
            "{page}"
        );
    }
    let page = page("C-u C-u K H");
    assert!(page.contains("<img src=\"https://far.example.org/p.gif\">"), "{page}");
    assert!(!page.contains("refresh") && !page.contains("fetch("), "{page}");
}

#[test]
fn no_direction_control_reaches_the_terminal() {
    let controls = "\u{61c}\u{200e}\u{200f}\u{202a}\u{202b}\u{202c}\u{202d}\u{202e}\u{2066}\u{2067}\u{2068}\u{2069}";
    let message =
        format!("From: A{controls}n <a@example.org>\nSubject: a{controls}z\n\nb{controls}y end\n");
    let home = home_with("", &[message]);
    let printed = [home.output(&["list", "INBOX"]), home.output(&["show", "INBOX", "1"])];
    for text in printed.into_iter().chain([written_to("xterm", &home, "y end")]) {
        assert!(text.contains('\u{fffd}') && !text.contains(|c| controls.contains(c)), "{text:?}");
    }
}
