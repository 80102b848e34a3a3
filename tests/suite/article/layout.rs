use topi_testkit::Screen;

use super::{home_with, multipart, open};

fn mixed_scripts() -> String {
    let text = "Content-Type: text/plain; charset=utf-8; format=flowed\n\n\
        Bo wrote:\n> 明日の会議室を予約しました。明日の会議室を予約しました。明日の会議室を予約しました。\n\n\
        name\t|\n会議\t|\n🎉\t|\ncafe\u{301}\t|\n\n\
        A paragraph that flows on and on, with a party 🎉 and a cafe\u{301} in it, until it \nhas to be wrapped, also where the screen is wide.";
    let file = "Content-Type: application/pdf; name=\"議事録.pdf\"\n\n%PDF";
    format!(
        "From: 山田 <yamada@example.org>\nSubject: 会議 🎉 cafe\u{301}\n{}",
        multipart("mixed", &[text, file])
    )
}

/// The article's side of the screen, from its divider to its last line.
fn article_of(screen: &mut Screen) -> String {
    let shown = screen.see("議事録").snapshot();
    let cells = (0..50).flat_map(|row| (0..200).map(move |column| (row, column)));
    let starts_divider = |&(row, column): &(u16, u16)| {
        shown.rows(column, 11).nth(row.into()).is_some_and(|text| text == "─ article 1")
    };
    let (top, left) = cells.into_iter().find(starts_divider).unwrap();
    let rows: Vec<String> =
        shown.rows(left, 200).skip(top.into()).map(|row| row.trim_end().into()).collect();
    rows[..rows.len() - 1].join("\n").trim_end().into()
}

#[test]
fn wide_and_combining_characters_line_up_on_a_small_and_a_large_screen() {
    let home = home_with("", &[mixed_scripts()]);
    let small = "\
─ article 1  1 attachment ──────────────────────────────────────────────────────
 From:    山田 <yamada@example.org>
 Subject: 会議 🎉 cafe\u{301}
 Date:    2 Mar 2024 12:00:00 +0100

 Bo wrote:
 > 明日の会議室を予約しました。明日の会議室を予約しました。明日の会議室を予約し
 > ました。

 name    |
 会議    |
 🎉      |
 cafe\u{301}    |

 A paragraph that flows on and on, with a party 🎉 and a cafe\u{301} in it, until it
 has to be wrapped, also where the screen is wide.

 [2. 議事録.pdf, application/pdf, 0.0k]";
    let large = "\
─ article 1  1 attachment ─────────────────────────────────────────────────────────────────────────────
 From:    山田 <yamada@example.org>
 Subject: 会議 🎉 cafe\u{301}
 Date:    2 Mar 2024 12:00:00 +0100

 Bo wrote:
 > 明日の会議室を予約しました。明日の会議室を予約しました。明日の会議室を予約しました。

 name    |
 会議    |
 🎉      |
 cafe\u{301}    |

 A paragraph that flows on and on, with a party 🎉 and a cafe\u{301} in it, until it has to be wrapped,
 also where the screen is wide.

 [2. 議事録.pdf, application/pdf, 0.0k]";
    let shown =
        [(80, 24), (200, 50)].map(|(columns, lines)| article_of(&mut open(&home, columns, lines)));
    assert!(shown == [small, large], "{}\n{}", shown[0], shown[1]);
}

#[test]
fn no_size_of_screen_upsets_an_article() {
    let home = home_with("[article]\nimages = 'blocks'\n", &[mixed_scripts()]);
    let mut screen = open(&home, 80, 24);
    screen.see("議事録").press("h TAB");
    for (columns, lines) in [(1, 1), (3, 5), (9, 4), (12, 30), (300, 3)] {
        screen.resize(columns, lines).press("TAB DEL W t W W c");
    }
    screen.resize(90, 40).see("議事録").press("C-u g").see("raw").quit("C-x C-c");
}

#[test]
fn a_seal_stands_in_the_margin_beside_only_what_it_covers() {
    let keys = topi_testkit::keys::Keys::empty();
    keys.add_pgp_key("Ann <ann@example.org>", "");
    let entity = "Content-Type: text/plain\r\n\r\n✓ Good signature from the bank";
    let signature = keys.gpg_text(&["--armor", "--detach-sign"], entity);
    let signed = |entity: &str| {
        multipart(
            "signed",
            &[entity, &format!("Content-Type: application/pgp-signature\n\n{signature}")],
        )
    };
    let with_footer = multipart("mixed", &[&signed(entity), "\n┃ a footer"]);
    let home = home_with(
        &keys.config(),
        &[signed(entity), with_footer, signed(&entity.replace("bank", "boss"))],
    );
    let mut screen = open(&home, 120, 30);
    screen
        .press("SPC")
        .see("article 1 signed")
        .see("\n✓ Good")
        .see("\n┃ ✓ Good signature from the bank")
        .see_no("pgp-signature");
    screen.press("K d").see("cannot be changed");
    screen.press("n").see("article 2 ").see_no("article 2 signed").see("\n ┃ a footer");
    screen
        .press("n")
        .see("article 3 BAD SIGNATURE")
        .see("\n✗ ")
        .see("\n! ✓ Good signature from the boss");
}

#[test]
fn the_divider_follows_its_format() {
    let home = home_with("[article]\nmode-line-format = '%A [%w]%m'\n", &[mixed_scripts()]);
    open(&home, 80, 24).see("─ 1 [hoe] (2 parts) 1 attachment ─").press("W W c").see("[choe]");
}
