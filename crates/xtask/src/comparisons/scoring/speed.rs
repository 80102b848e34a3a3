//! What 1,000 header rules cost, in topi and in Gnus.

use std::collections::BTreeSet;

use topi_lisp::{Sexp, quote};
use topi_testkit::{Home, gnus};

use super::{MBOX, by_topi};
use crate::measure::{first_screen, median, verdict};

const RUNS: usize = 15;
const RULES: &str = "rules.SCORE";

/// `count` different texts from all over the list, or as many as there are.
fn spread(texts: impl Iterator<Item = String>, count: usize) -> Vec<String> {
    let all: BTreeSet<String> = texts.collect();
    let step = (all.len() / count).max(1);
    all.into_iter().step_by(step).take(count).collect()
}

/// Rules made from the mail itself, so that they match, and how many there are.
fn rules(home: &Home) -> (String, usize) {
    let rows = home.json(&["list", MBOX, "--all"]);
    let column = |path: &'static str| {
        rows.iter().filter_map(move |row| Some(row.pointer(path)?.as_str()?.to_owned()))
    };
    let words = || {
        let subjects = column("/subject");
        let all = subjects.flat_map(|it| {
            Vec::from_iter(it.split(|c: char| !c.is_ascii_alphabetic()).map(String::from))
        });
        all.filter(|word| word.len() > 3)
    };
    let simple = column("/subject").map(|subject| topi_rules::score::simplify(&subject, &[]));
    let regexp = |(index, word): (usize, String)| match index % 3 {
        0 => format!(r"\<{word}\>"),
        1 => format!("^\\[[^]\n]*\\].*{word}s?"),
        _ => format!(r"{word}\(ed\|ing\)? [a-z_]+"),
    };
    let domain = |address: String| Some(format!("@.*{}>?$", quote(address.split_once('@')?.1)));
    let kinds = [
        ("from", "s", spread(column("/from/address").filter(|it| !it.is_empty()), 300)),
        ("from", "r", spread(column("/from/address").filter_map(domain), 50)),
        ("subject", "s", spread(words(), 300)),
        ("subject", "r", spread(words(), 100).into_iter().enumerate().map(regexp).collect()),
        ("subject", "e", spread(column("/subject").filter(|it| !it.is_empty()), 50)),
        ("subject", "f", spread(simple.filter(|it| !it.is_empty()), 100)),
        ("references", "s", spread(column("/parent"), 70)),
        ("message-id", "s", spread(column("/message_id"), 30)),
    ];
    let (mut text, mut count) = ("((mark -1000000)".to_owned(), 0);
    // Gnus reads only the first rule for each header.
    for same_header in kinds.chunk_by(|a, b| a.0 == b.0) {
        text += &format!("\n (\"{}\"", same_header[0].0);
        for (_, kind, sought) in same_header {
            for sought in sought {
                count += 1;
                text += &format!(
                    "\n  ({} {} nil {kind})",
                    Sexp::string(sought),
                    count as i64 % 199 - 90
                );
            }
        }
        text += ")";
    }
    (text + ")\n", count)
}

pub fn measure(home: &Home) {
    let (text, count) = rules(home);
    home.write(RULES, &text);
    home.write("config.toml", "[summary]\nline-format = 'score %i'");
    let open = || {
        median(RUNS, || (first_screen(&home.command(&[MBOX]), "score ", "C-x C-c"), ())).0.seconds
    };
    let plain = open();
    home.write("scores/all.SCORE", &text);
    let scored = open();

    let file = home.path(RULES);
    let gnus::Scores { articles: theirs, seconds: gnus } = gnus::scores(&home.path(MBOX), &file);
    let same = by_topi(home, &file).iter().zip(&theirs).filter(|(topi, gnus)| topi == gnus).count();
    println!("{count} rules; the same score for {same} of {} articles.\n", theirs.len());
    println!("| Work | Wall s |\n|---|--:|");
    println!(
        "| topi, first screen without rules | {plain:.3} |\n| topi, first screen with them | {scored:.3} |"
    );
    println!("| Gnus, the scoring alone | {gnus:.3} |\n\n| Target | Measured | |\n|---|---|---|");
    let added = (scored - plain).max(0.001);
    let (times, share) = (gnus / added, 100.0 * added / plain);
    verdict(
        "Scoring at least 30 times faster than Gnus",
        format!("{times:.0} times"),
        times >= 30.0,
    );
    verdict("Rules add at most 100% to opening", format!("{share:.0}%"), share <= 100.0);
}
