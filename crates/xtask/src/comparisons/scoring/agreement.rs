//! Where topi's scores differ from Gnus', and why.
//!
//! A file that gives other scores is taken apart. Without the entries on which Gnus has known
//! faults it must agree exactly, and each of those, tried alone, may differ only by its fault.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use topi_lisp::Sexp;
use topi_mime::Message;
use topi_testkit::Home;
use topi_testkit::gnus::{self, Scored};

use super::{MBOX, by_topi};

const BUILT_IN: [(&str, &str); 3] = [
    ("regexps.SCORE", include_str!("regexps.SCORE")),
    ("logic.SCORE", include_str!("logic.SCORE")),
    // Gnus looks for orphans only if there is some entry.
    ("orphans.SCORE", r#"(("xref" ("absent")) (orphan -70) (mark-and-expunge -60))"#),
];
const UNEXPLAINED: &str = "unexplained";

struct Comparison<'a> {
    home: &'a Home,
    tally: BTreeMap<&'static str, usize>,
}

pub fn compare(home: &Home, files: &[PathBuf]) {
    for (name, text) in BUILT_IN {
        home.write(name, text);
    }
    let given = files.iter().map(|file| file.canonicalize().unwrap());
    let mut is_explained = true;
    for file in given.chain(BUILT_IN.iter().map(|(name, _)| home.path(name))) {
        let mut comparison = Comparison { home, tally: BTreeMap::new() };
        let pairs = comparison.both(&file);
        let same = pairs.iter().filter(|(topi, gnus)| topi == gnus).count();
        let scored = pairs.iter().filter(|(topi, _)| topi.score != 0).count();
        let name = file.file_name().unwrap().display();
        println!(
            "{name}: {same} of {} the same in score, mark and visibility ({scored} scored)",
            pairs.len()
        );
        if same < pairs.len() {
            comparison.take_apart(&file, &pairs);
        }
        for (why, count) in &comparison.tally {
            println!("{count:6}  {why}");
        }
        is_explained &= !comparison.tally.contains_key(UNEXPLAINED);
    }
    assert!(is_explained);
}

impl Comparison<'_> {
    /// For each article, topi's result and then Gnus'.
    fn both(&self, file: &Path) -> Vec<(Scored, Scored)> {
        let topi = by_topi(self.home, file);
        let gnus = gnus::scores(&self.home.path(MBOX), file).articles;
        assert_eq!(topi.len(), gnus.len());
        topi.into_iter().zip(gnus).collect()
    }

    fn both_of(&self, elements: Vec<Sexp>) -> Vec<(Scored, Scored)> {
        self.home.write("part.SCORE", Sexp::list(elements).to_string());
        self.both(&self.home.path("part.SCORE"))
    }

    fn note(&mut self, index: usize, why: &'static str, pair: (Scored, Scored)) {
        if why == UNEXPLAINED && self.tally.get(why).is_none_or(|&count| count < 10) {
            eprintln!("article {}: topi has {:?}, Gnus {:?}", index + 1, pair.0, pair.1);
        }
        *self.tally.entry(why).or_default() += 1;
    }

    fn take_apart(&mut self, file: &Path, whole: &[(Scored, Scored)]) {
        let (sound, faulty) =
            divide(&topi_lisp::read(&std::fs::read_to_string(file).unwrap()).unwrap());
        let pairs = self.both_of(sound);
        for (index, &pair) in pairs.iter().enumerate().filter(|(_, pair)| pair.0 != pair.1) {
            self.note(index, UNEXPLAINED, pair);
        }
        let mut sums: Vec<i64> = pairs.iter().map(|pair| pair.0.score).collect();
        // What Gnus loses where it finds only the articles that no other entry has scored.
        let mut followups = vec![0; sums.len()];
        let mut is_off_alone = vec![false; sums.len()];
        for (header, rule) in faulty {
            for (index, pair) in self.both_of(vec![rule]).into_iter().enumerate() {
                sums[index] += pair.0.score;
                followups[index] +=
                    if header == "followup" || header == "thread" { pair.0.score } else { 0 };
                if pair.0.score != pair.1.score {
                    is_off_alone[index] = true;
                    self.note(index, self.fault(&header, index, pair), pair);
                }
            }
        }
        for (index, &(topi, gnus)) in whole.iter().enumerate() {
            if topi.score != sums[index] {
                self.note(index, UNEXPLAINED, (topi, gnus));
            } else if topi.score != gnus.score && !is_off_alone[index] {
                let is_skipped = followups[index] != 0;
                self.note(
                    index,
                    if is_skipped {
                        "Gnus skips a follow-up that has another score"
                    } else {
                        UNEXPLAINED
                    },
                    (topi, gnus),
                );
            } else if topi.score == gnus.score && topi != gnus {
                self.note(
                    index,
                    "marked or hidden with a thread whose total differs so",
                    (topi, gnus),
                );
            }
        }
    }

    fn fault(&self, header: &str, index: usize, (topi, gnus): (Scored, Scored)) -> &'static str {
        let is_multiple =
            topi.score != 0 && gnus.score % topi.score == 0 && gnus.score / topi.score > 1;
        match header {
            "body" | "all" if self.is_encoded(index) => "Gnus does not decode the body",
            "followup" | "thread" if is_multiple => "Gnus counts a follow-up twice",
            "followup" | "thread" if gnus.score == 0 => {
                "Gnus misses a follow-up whose References are cut short"
            }
            "subject" if is_multiple => "Gnus counts each occurrence of a word",
            _ => UNEXPLAINED,
        }
    }

    fn is_encoded(&self, index: usize) -> bool {
        let raw = self.home.output(&["show", MBOX, &(index + 1).to_string(), "--raw"]);
        let message = Message::parse(raw.into(), None);
        let mut encodings =
            message.parts().filter_map(|part| part.head().text("content-transfer-encoding"));
        encodings.any(|name| ["base64", "quoted-printable"].contains(&name.to_lowercase().as_str()))
    }
}

/// The elements that Gnus gets right, and the other rules with their headers.
fn divide(file: &Sexp) -> (Vec<Sexp>, Vec<(String, Sexp)>) {
    let (mut sound, mut faulty) = (Vec::new(), Vec::new());
    for element in file.as_list().unwrap() {
        let (first, entries) = element.as_list().unwrap().split_first().unwrap();
        let header = first.as_str().unwrap_or_default().to_lowercase();
        let rule = |entries: Vec<Sexp>| Sexp::list([vec![first.clone()], entries].concat());
        let is_word =
            |entry: &Sexp| entry.as_list().unwrap().get(3).is_some_and(|it| it.is_symbol("w"));
        match header.as_str() {
            "body" | "all" | "followup" | "thread" => faulty.push((header, element.clone())),
            "subject" => {
                let (words, others): (Vec<_>, Vec<_>) = entries.iter().cloned().partition(is_word);
                sound.push(rule(others));
                faulty.extend(words.into_iter().map(|word| (header.clone(), rule(vec![word]))));
            }
            _ => sound.push(element.clone()),
        }
    }
    (sound, faulty)
}
