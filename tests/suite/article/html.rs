//! Today's mail as it is shown, quoted and searched.

use base64::Engine;
use topi_testkit::Screen;

use super::{click, home_with, multipart, open, show};
use crate::fixture::{empty_home, hits};

const NEWSLETTER: &str = include_str!("screens/newsletter.eml");
const RECEIPT: &str = include_str!("screens/receipt.eml");
const OUTLOOK: &str = include_str!("screens/outlook.eml");

/// Opens a message, and waits until its pane has exactly the lines of `snapshot`.
#[track_caller]
fn assert_screen(message: &str, snapshot: &str) -> (Screen, topi_testkit::Home) {
    let home = empty_home();
    home.write("a.eml", message);
    let mut screen = Screen::start(home.command(&["a.eml"]).env("TZ", "UTC"), 80, 44);
    screen.wait_until(snapshot, |screen| {
        let rows = screen.rows(0, 80).map(|row| row.trim_end().to_owned() + "\n");
        String::from_iter(rows).contains(&format!("─\n{snapshot}\n\n"))
    });
    (screen, home)
}

#[test]
fn a_newsletter_has_styles_and_keeps_its_urls_until_they_are_selected() {
    let (mut screen, _home) = assert_screen(NEWSLETTER, include_str!("screens/newsletter.txt"));
    assert!(screen.cell_at("Soups for").bold() && screen.cell_at("one in three").bold());
    assert!(screen.cell_at("smoked").italic() && screen.cell_at("Unsubscribe").underline());
    assert!(!screen.cell_at("Cities").bold());
    screen.press("K t").see("does not support HTML").see_no("Soups");
    click(&mut screen, "[Show as HTML]").see("Soups").see_no("does not support HTML");
    // Links stay on their words when the text is washed.
    screen.press("W r").see("Gerrf").press("h TAB").see("click.example.org/ls/click?upn=trees");
}

#[test]
fn a_receipt_and_an_invitation_are_set_in_columns() {
    assert_screen(RECEIPT, include_str!("screens/receipt.txt"));
    assert_screen(include_str!("screens/invitation.eml"), include_str!("screens/invitation.txt"));
}

#[test]
fn the_history_of_outlook_and_gmail_folds_like_a_quote() {
    let (mut screen, _home) = assert_screen(OUTLOOK, include_str!("screens/outlook.txt"));
    assert!(screen.cell_at("Sent:").bold());
    screen.press("W W c").see("[9 quoted lines]").see("Harbour Road").see_no("What do I bring?");

    let gmail = "Content-Type: text/html\n\n<div dir=ltr>At nine.</div><br><div class=gmail_quote>\
        <div class=gmail_attr>On Monday, Bo wrote:<br></div><blockquote class=gmail_quote \
        style='margin:0 0 0 .8ex;border-left:1px solid #ccc'><div>When?</div><div>Bo</div></blockquote></div>";
    let home = home_with("", &[gmail]);
    let mut screen = open(&home, 80, 24);
    show(&mut screen, 1).see("> When?").press("W W c").see("[2 quoted lines]").see("At nine.");
}

#[test]
fn what_is_hidden_is_not_printed_quoted_or_found() {
    let padding = "&#847;&zwnj;&nbsp;".repeat(240);
    let preheader = format!(
        "Content-Type: text/html\n\n<style>.pre{{display:none !important}} \
         @media (max-width:600px){{.desk{{display:none}}}}</style><p class=pre>quince</p>\
         <div style='display:none;max-height:0'>quince {padding}</div><p class=desk>Tulips are in.</p>{padding}"
    );
    let home =
        home_with("[identity]\naddress = 'ann@example.org'\n", &[&*preheader, NEWSLETTER, RECEIPT]);
    assert_eq!(home.column(&["show", "INBOX", "1"], "text"), ["Tulips are in.\n"]);
    let reply = |number| home.output(&["reply", "INBOX", number, "--print"]);
    assert!(reply("1").contains("\n\n> Tulips are in.\n"), "{}", reply("1"));
    let quoted = reply("2");
    assert!(quoted.contains("> Soups") && quoted.contains("example.org/trains"), "{quoted}");
    assert!(!quoted.contains("Open ") && !quoted.contains("upn="), "{quoted}");
    assert!(hits(&home, &["quince"]).is_empty());
    let snippets = home.column(&["search", "--fuzzy", "--snippets", "tulips"], "snippet");
    assert_eq!(snippets, ["Tulips are in."]);

    let receipt = home.output(&["show", "INBOX", "3"]);
    assert!(receipt.contains("\nTwine                         2.10\n"), "{receipt}");
    assert!(receipt.contains("[1]: https://track.example.org/parcel/ZX991"), "{receipt}");
    for query in ["ZX991", "/ZX991/"] {
        assert_eq!(home.output(&["search", query, "--count"]), "1\n");
    }
}

#[test]
fn a_message_packed_by_outlook_or_attached_as_a_file_is_read_and_found() {
    let file = |mime_type: &str, name: &str, encoded: &str| {
        format!(
            "Content-Type: {mime_type}; name={name}\nContent-Transfer-Encoding: base64\n\n{encoded}"
        )
    };
    // It holds the text "The ferry leaves at nine." and the file rota.txt.
    let packed = "eJ8+IgEAAQaQCAAEAAAAAAABAAEAAQeQBgAIAAAA5AQAAAAAAADoAAEIgAcAGAAAAElQTS5NaWNy\n\
        b3NvZnQgTWFpbC5Ob3RlADEIAQyAAgAcAAAAVGhlIGZlcnJ5IGxlYXZlcyBhdCBuaW5lLg0KAA0J\n\
        AgKQBgAOAAAAAQD/////IAAgAAAAAAA9BAIQgAEACQAAAHJvdGEudHh0AEQDAg+ABgANAAAATW9u\n\
        ZGF5OiBLaW0NCvoD";
    let inner = "From: kim@example.org\nTo: bo@example.org\nSubject: A quote for the garden, as promised\n\n\
        The gazebo costs 900.\n";
    let inner = base64::engine::general_purpose::STANDARD.encode(inner);
    let home = home_with(
        "",
        &[
            multipart("mixed", &["\n", &file("application/ms-tnef", "winmail.dat", packed)]),
            multipart(
                "mixed",
                &["\nSee below.", &file("application/octet-stream", "a.eml", &inner)],
            ),
        ],
    );
    let text = home.output(&["show", "INBOX", "1"]);
    assert!(text.contains("\nThe ferry leaves at nine.") && text.contains("rota.txt"), "{text}");
    for query in ["ferry", "attachment:rota", "gazebo"] {
        assert_eq!(home.output(&["search", query, "--count"]), "1\n", "{query}");
    }
    let mut screen = open(&home, 80, 30);
    show(&mut screen, 1).see("The ferry leaves at nine.");
    show(&mut screen, 2).see("See below.").press("K v").see("The gazebo costs 900.");
}
