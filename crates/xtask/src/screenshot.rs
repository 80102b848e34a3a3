//! The pictures in the README: the real program on invented mail, drawn cell by cell.

use std::fmt::Write;

use topi_testkit::{Home, Screen};
use vt100::{Cell, Color};

const CELL_WIDTH: f32 = 8.4;
const CELL_HEIGHT: f32 = 17.0;
const BACKGROUND: &str = "#1c1f26";
const FOREGROUND: &str = "#d8dce3";
const PALETTE: [&str; 8] =
    [BACKGROUND, "#ef7a85", "#98c379", "#e5c07b", "#61afef", "#d19ae6", "#62c4d2", FOREGROUND];

const REPLY: &str = "Bo Lindqvist wrote:
> > The ring is never freed when setup fails half way.
> Is that the leak that the nightly run has been reporting?

It is. With this, the report comes back clean:

--- a/src/ring.c
+++ b/src/ring.c
@@ -41,3 +41,3 @@ int ring_setup(struct ring *ring)
 \tif (!ring->slots)
-\t\treturn -ENOMEM;
+\t\tgoto free_ring;
 \treturn 0;

-- \nMei
";

/// Group, flags, author, parent's number, subject.
const MAIL: [(&str, &str, &str, usize, &str); 7] = [
    ("INBOX", "S", "Noor Haddad", 0, "Roof leak: the builder can come on Friday"),
    ("INBOX", "RS", "Jürgen Weiß", 1, "Re: Roof leak: the builder can come on Friday"),
    ("dev", "FS", "Ann Lee", 0, "[PATCH 0/2] ring: fix a leak on the error path"),
    ("dev", "S", "Ann Lee", 3, "[PATCH 1/2] ring: free the ring when setup fails"),
    ("dev", "S", "Bo Lindqvist", 4, "Re: [PATCH 1/2] ring: free the ring when setup fails"),
    ("dev", "", "Mei Tanaka", 5, "Re: [PATCH 1/2] ring: free the ring when setup fails"),
    ("dev", "", "Ann Lee", 3, "[PATCH 2/2] ring: test for the leak"),
];

/// Folder, flags, author, parent's number, subject, text. The newest is the last.
const INBOX: [(&str, &str, &str, usize, &str, &str); 12] = [
    (
        "home/INBOX",
        "S",
        "City Library",
        0,
        "Your book is ready",
        "Collect it at the desk within a week.",
    ),
    (
        "work/INBOX",
        "S",
        "Priya Nair",
        0,
        "Notes from the planning day",
        "Here is what we agreed, with owners and dates.",
    ),
    (
        "home/INBOX",
        "FS",
        "Night Trains",
        0,
        "Your tickets to Vienna",
        "Coach 14, berths 31 and 32. Have a good journey.",
    ),
    ("home/INBOX", "S", "Noor Haddad", 0, "Roof: the builder can come on Friday", "Is anybody in?"),
    (
        "home/INBOX",
        "RS",
        "Jürgen Weiß",
        4,
        "Re: Roof: the builder can come on Friday",
        "I can let him in at eight, if you leave the key.",
    ),
    ("work/INBOX", "S", "Bo Lindqvist", 0, "Budget for the second quarter", "Figures are due."),
    ("work/INBOX", "S", "Ann Lee", 6, "Re: Budget for the second quarter", "Which ones?"),
    (
        "work/INBOX",
        "",
        "Mei Tanaka",
        7,
        "Re: Budget for the second quarter",
        "Travel is in the sheet now. Could you check line 12?",
    ),
    (
        "home/INBOX",
        "",
        "Sam Okafor",
        0,
        "Climbing on Saturday?",
        "The forecast is dry, and I have a spare rope.",
    ),
    ("work/Projects", "", "Priya Nair", 0, "Roadmap", "A draft."),
    ("home/Receipts", "S", "Night Trains", 0, "Receipt", "Paid."),
    (
        "work/INBOX",
        "",
        "Tomás Rivera",
        0,
        "Signed contract",
        "Here it is, with the changes that you asked for.",
    ),
];
const WITH_ATTACHMENT: [usize; 2] = [3, 12];

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Scene {
    /// The mail preset, with two accounts
    Inbox,
    /// Search results with a patch open, with the keys of Gnus
    Lists,
}

pub fn take(home: &Home, scene: Scene) -> String {
    svg(&match scene {
        Scene::Inbox => inbox(home),
        Scene::Lists => lists(home),
    })
}

fn inbox(home: &Home) -> vt100::Screen {
    let mut config = "screen.preset = 'mail'\nsummary.preview = true\n".to_owned();
    for account in ["home", "work"] {
        config += &format!(
            "[server.{account}]\ntype = 'maildir'\npath = '{account}'\naddress = 'ann@example.org'\n"
        );
        for folder in ["Drafts", "Sent", "Archive", "Trash"] {
            std::fs::create_dir_all(home.path(format!("{account}/{folder}/cur"))).unwrap();
        }
    }
    home.write("config.toml", config);
    for ((folder, flags, name, parent, subject, text), number) in INBOX.into_iter().zip(1..) {
        let address = name[..name.find(' ').unwrap()].to_lowercase();
        let mut message = format!(
            "From: {name} <{address}@example.org>\nTo: ann@example.org\nSubject: {subject}\n\
             Date: {number} Mar 2025 10:00 +0000\nMessage-ID: <{number}@example.org>\n"
        );
        if parent > 0 {
            message += &format!("References: <{parent}@example.org>\n");
        }
        message += &if WITH_ATTACHMENT.contains(&number) {
            format!(
                "Content-Type: multipart/mixed; boundary=b\n\n--b\n\n{text}\n--b\n\
                 Content-Type: application/pdf; name=a.pdf\n\nx\n--b--\n"
            )
        } else {
            format!("\n{text}\n")
        };
        home.write(format!("{folder}/cur/{number:02}:2,{flags}"), message);
    }
    home.output(&["sync"]);
    home.output(&["tag", "travel", "--query", "subject:tickets"]);
    let mut screen = Screen::start(&home.command(&[]), 112, 19);
    screen.see("Collect it").press("j").see_cursor_on("Climbing").see("? help");
    screen.snapshot()
}

fn lists(home: &Home) -> vt100::Screen {
    home.write("config.toml", "[server.mail]\ntype = 'maildir'\npath = 'mail'\n");
    for ((group, flags, name, parent, subject), number) in MAIL.into_iter().zip(1..) {
        let address = name[..name.find(' ').unwrap()].to_lowercase();
        let head = format!(
            "From: {name} <{address}@example.org>\nTo: {group}@example.org\nSubject: {subject}\n\
             Date: {} Mar 2025 10:00 +0000\nMessage-ID: <{number}@example.org>\nReferences: <{parent}@example.org>",
            number + 3
        );
        home.write(format!("mail/{group}/cur/{number}:2,{flags}"), format!("{head}\n\n{REPLY}"));
    }
    home.output(&["sync"]);
    let mut screen = Screen::start(&home.command(&[]), 92, 32);
    screen
        .see("mail:dev")
        .press("G A subject:leak SPC thread:t RET")
        .see("A W")
        .press("n")
        .see("free_ring")
        .see("F1 help");
    screen.snapshot()
}

fn svg(screen: &vt100::Screen) -> String {
    let (lines, columns) = screen.size();
    let (lines, columns) = (u16::from(lines), u16::from(columns));
    let (width, height) = (f32::from(columns + 2) * CELL_WIDTH, f32::from(lines + 1) * CELL_HEIGHT);
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {width:.0} {height:.0}' width='{width:.0}' \
         font-family='DejaVu Sans Mono, Menlo, Consolas, monospace' font-size='14'>\n\
         <rect width='100%' height='100%' rx='8' fill='{BACKGROUND}'/>\n"
    );
    let look = |cell: &Cell| (cell.fgcolor(), cell.bold(), cell.dim(), cell.inverse());
    for row in 0..lines {
        let cells: Vec<(u16, &Cell)> =
            (0..columns).filter_map(|column| Some((column, screen.cell(row, column)?))).collect();
        let (x, y) = (
            |column: u16| f32::from(column + 1) * CELL_WIDTH,
            (f32::from(row) + 0.5) * CELL_HEIGHT,
        );
        for run in cells.chunk_by(|a, b| look(a.1) == look(b.1)) {
            let (colour, bold, dim, inverse) = look(run[0].1);
            let mut fill = if let Color::Idx(index) = colour {
                PALETTE[usize::from(index) % 8]
            } else {
                FOREGROUND
            };
            if inverse {
                let width = run.len() as f32 * CELL_WIDTH;
                writeln!(svg, "<rect x='{:.1}' y='{y}' width='{width:.1}' height='{CELL_HEIGHT}' fill='{fill}'/>", x(run[0].0)).unwrap();
                fill = BACKGROUND;
            }
            // Each word is placed by itself, so that the columns hold in any font.
            let words = run
                .split(|(_, cell)| cell.contents().trim().is_empty())
                .filter(|word| !word.is_empty());
            let style = [(bold, " font-weight='bold'"), (dim, " opacity='.55'")]
                .map(|(on, style)| if on { style } else { "" });
            for word in words {
                let text: String = word.iter().map(|(_, cell)| cell.contents()).collect();
                let text = text.replace('&', "&amp;").replace('<', "&lt;");
                writeln!(
                    svg,
                    "<text x='{:.1}' y='{}' fill='{fill}'{}>{text}</text>",
                    x(word[0].0),
                    y + 13.0,
                    style.concat()
                )
                .unwrap();
            }
        }
    }
    svg + "</svg>\n"
}
