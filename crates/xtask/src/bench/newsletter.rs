//! A large newsletter: from the start to the screen, and into the index.

use topi_testkit::Home;

use crate::measure::{TARGETS, at_most, command, first_screen, median, remove_state, timed};

const BYTES: usize = 500_000;
const STARTS: usize = 21;
/// So many letters of a tenth of that size are indexed.
const INDEXED: usize = 200;
const HEADING: &str = "Story 0 of the week";

/// As the tools for newsletters write it: nested tables, inline styles and tracked links.
fn story(number: usize) -> String {
    let url = format!("https://click.example.org/ls/click?upn={number}{}", "dHJhY2tlcg".repeat(16));
    let table = "<table role=\"presentation\" width=\"100%\" cellpadding=\"0\" border=\"0\">";
    let font = "font-family:Helvetica,Arial,sans-serif;font-size:15px;line-height:22px;color:#333";
    format!(
        "<tr><td class=\"section s{}\" style=\"font-size:0;padding:20px 0\">{table}<tr>\n\
         <td width=\"180\"><a href=\"{url}\"><img src=\"https://example.org/{number}.png\" alt=\"A tree\"></a></td>\n\
         <td class=\"text\" style=\"{font}\"><h2>Story {number} of the week</h2>\n\
         <div class=\"phone\">Only for telephones</div>\n\
         <p style=\"{font}\">Cities plant more trees than ever, but <b>one in three</b> dies young. We asked \
         four arborists what works, what it costs, and why watering matters more than saplings&nbsp;do.</p>\n\
         {table}<tr><td>Oak</td><td>12</td><td>€7.50</td></tr><tr><td>Lime</td><td></td><td>€2.10</td></tr></table>\n\
         <a href=\"{url}\" style=\"display:inline-block;{font}\">Read more →</a></td></tr></table></td></tr>\n",
        number % 200
    )
}

fn newsletter(id: usize, bytes: usize) -> String {
    let rules = (0..200).map(|number| format!(".s{number} .text p {{ margin: 0 0 12px }}\n"));
    let mut letter = format!(
        "From: news@example.org\nSubject: Trees\nDate: 5 Mar 2024 10:00:00 +0000\n\
         Message-ID: <{id}@example.org>\nContent-Type: text/html; charset=utf-8\n\n\
         <style>{}.phone {{ display: none }}</style><table role=\"presentation\">",
        String::from_iter(rules)
    );
    for number in 0.. {
        if letter.len() >= bytes {
            break;
        }
        letter += &story(number);
    }
    letter + "</table>\n"
}

pub fn run(home: &Home) {
    println!("| A newsletter of | Start to the screen, ms | `topi show`, ms |\n|---|--:|--:|");
    let [_, usual, _] = [BYTES / 10, BYTES, BYTES * 10].map(|bytes| {
        let file = format!("{bytes}.eml");
        home.write(&file, newsletter(0, bytes));
        let reader = command(home, &format!("topi|{file}"));
        let (screen, ()) = median(STARTS, || (first_screen(&reader, HEADING, "C-x C-c"), ()));
        let (show, text) =
            median(STARTS, || timed(&mut command(home, &format!("topi|show|{file}"))));
        assert!(text.contains(HEADING));
        let [screen, show] = [screen, show].map(|cost| cost.seconds * 1e3);
        println!("| {} kB | {screen:.0} | {show:.0} |", bytes / 1000);
        screen
    });

    home.write("config.toml", "[server.mail]\ntype = 'maildir'\npath = 'mail'\n");
    for id in 0..INDEXED {
        home.write(format!("mail/cur/{id}:2,"), newsletter(id, BYTES / 10));
    }
    for folder in ["mail/new", "mail/tmp"] {
        std::fs::create_dir(home.path(folder)).unwrap();
    }
    let (indexing, told) = median(3, || {
        remove_state(home);
        timed(&mut command(home, "topi|sync"))
    });
    assert!(told.contains(&format!(" {INDEXED} indexed")), "{told}");
    println!("\nIndexing {INDEXED} of {} kB: {:.0} ms", BYTES / 10_000, indexing.seconds * 1e3);
    println!("{TARGETS}");
    at_most("A 500 kB newsletter on the screen", 100.0, usual, " ms");
}
