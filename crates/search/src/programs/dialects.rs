//! What each program is asked, and how its answer is read.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use topi_query::{Phrase, Term, WordPattern, Zone};

use super::Dialect::{self, Mairix, Mu, Namazu, Notmuch, SwishE, SwishPlus};
use super::{Output, Program};
use crate::{Error, Result};

const OPERATORS: [&str; 6] = ["and", "or", "not", "near", "xor", "adj"];
/// Longer words are cut or left out of some indexes.
const MAX_WORD: usize = 20;

fn phrases(term: &Term) -> Vec<(Zone, &Phrase)> {
    match term {
        Term::Words(zone, phrase) => vec![(*zone, phrase)],
        Term::Near(zone, a, b) => vec![(*zone, a), (*zone, b)],
        _ => Vec::new(),
    }
}

impl Dialect {
    pub fn name(self) -> &'static str {
        match self {
            Notmuch => "notmuch",
            Mu => "mu",
            Mairix => "mairix",
            Namazu => "namazu",
            SwishE => "swish-e",
            SwishPlus => "swish++",
        }
    }

    pub(super) fn program(self) -> &'static str {
        if self == SwishPlus { "search++" } else { self.name() }
    }

    /// Only plain words, since each program splits and folds the rest in a way of its own.
    pub fn takes(self, term: &Term) -> bool {
        let has_numbers = matches!(self, Notmuch | Mu | Mairix);
        let is_plain =
            |c: char| c == ' ' || c.is_ascii_alphabetic() || (has_numbers && c.is_ascii_digit());
        let is_sendable = |word: &WordPattern| {
            let text = word.text.as_str();
            let is_operator = OPERATORS.contains(&text) || text.starts_with("near");
            !word.open_start && !is_operator && (2..=MAX_WORD).contains(&text.len())
        };
        let is_taken = |(zone, phrase): &(Zone, &Phrase)| {
            matches!(zone, Zone::Body | Zone::Text)
                && phrase.typed().chars().all(is_plain)
                && phrase.words().iter().all(is_sendable)
        };
        let phrases = phrases(term);
        matches!(term, Term::Raw(_)) || (!phrases.is_empty() && phrases.iter().all(is_taken))
    }

    fn spell(self, zone: Zone, word: &WordPattern) -> String {
        let (text, star) = (&word.text, if word.open_end { "*" } else { "" });
        let field = if zone == Zone::Body { "body:" } else { "" };
        match self {
            // In quotes it is not stemmed.
            Notmuch if !word.open_end => format!("{field}\"{text}\""),
            Notmuch | Mu => format!("{field}{text}{star}"),
            Mairix => {
                let fields = if zone == Zone::Body { "b" } else { "bstcfn" };
                if word.open_end {
                    format!("{fields}:^{text}=")
                } else {
                    format!("{fields}:{text}")
                }
            }
            Namazu | SwishE | SwishPlus => format!("{text}{star}"),
        }
    }

    /// The arguments that ask for all of `terms`.
    pub(super) fn query(self, terms: &[&Term]) -> Result<Vec<String>> {
        let mut parts = Vec::new();
        for term in terms {
            match term {
                Term::Raw(text) if self == Mairix => {
                    parts.extend(text.split_whitespace().map(String::from))
                }
                Term::Raw(text) => parts.push(text.clone()),
                Term::Words(zone, phrase) if self == Notmuch && phrase.words().len() > 1 => {
                    parts.push(format!(
                        "{}\"{}\"",
                        if *zone == Zone::Body { "body:" } else { "" },
                        phrase.typed()
                    ));
                }
                _ => parts.extend(phrases(term).into_iter().flat_map(|(zone, phrase)| {
                    phrase.words().iter().map(move |word| self.spell(zone, word))
                })),
            }
        }
        if self != Mairix {
            // The space keeps a leading dash from making it an option.
            return Ok(vec![format!(" {}", parts.join(" and "))]);
        }
        match parts.iter().find(|part| part.starts_with('-')) {
            Some(part) => Err(Error::Outside(format!("mairix would take {part} for an option"))),
            None => Ok(parts),
        }
    }

    /// `None` if it failed.
    pub(super) fn files(self, output: &Output) -> Option<Option<Vec<PathBuf>>> {
        let lines = || output.stdout.split(|&byte| byte == if self == Notmuch { 0 } else { b'\n' });
        let has_no_hits = match self {
            Mu => {
                output.status == Some(4)
                    || output.stderr.windows(10).any(|text| text == b"no matches")
            }
            Mairix => output.status == Some(1) && output.stderr.is_empty(),
            _ => false,
        };
        let is_declined = match self {
            SwishE => lines().any(|line| {
                line.starts_with(b"err:") && line.windows(10).any(|text| text == b"too common")
            }),
            SwishPlus => lines().any(|line| line.starts_with(b"# ignored")),
            _ => false,
        };
        let file = |line: &[u8]| {
            let is_remark = line.is_empty()
                || line == b"."
                || line.starts_with(b"#")
                || line.starts_with(b"err:");
            let path =
                if self == SwishPlus { line.split(|&byte| byte == b'\t').nth(1)? } else { line };
            (!is_remark).then(|| PathBuf::from(OsStr::from_bytes(path)))
        };
        (output.status == Some(0) || has_no_hits || is_declined)
            .then(|| (!is_declined).then(|| lines().filter_map(file).collect()))
    }
}

pub(super) fn words<const N: usize>(words: [&str; N]) -> Vec<OsString> {
    words.map(OsString::from).into()
}

/// `flag` and the path; in one word if the flag ends in `=`.
pub(super) fn option<'a>(
    flag: &str,
    paths: impl IntoIterator<Item = &'a PathBuf>,
) -> Vec<OsString> {
    let one = |path: &PathBuf| match flag.ends_with('=') {
        true => vec![OsString::from_iter([flag.as_ref(), path.as_os_str()])],
        false => vec![flag.into(), path.into()],
    };
    paths.into_iter().flat_map(one).collect()
}

impl Program {
    pub(super) fn search_arguments(&self, query: Vec<String>) -> Result<Vec<OsString>> {
        let (config, index) = (&self.config_file, &self.index);
        // It would find nothing, and not say why.
        if let Some(folder) = index
            .iter()
            .find(|folder| !folder.join("NMZ.i").exists())
            .filter(|_| self.dialect == Namazu && self.command.is_none())
        {
            return Err(Error::Outside(format!("namazu has no index in {}", folder.display())));
        }
        let before = match self.dialect {
            Notmuch => [
                option("--config=", config),
                words(["search", "--output=files", "--format=text0", "--exclude=false"]),
            ]
            .concat(),
            Mu => [words(["find", "--nocolor", "--fields=l"]), option("--muhome=", index)].concat(),
            Mairix => [option("-f", config), words(["-r"])].concat(),
            Namazu => [option("-f", config), words(["-q", "-a", "-l", "-U"])].concat(),
            SwishE => [option("-f", index), words(["-H0", "-x", "%p\\n"])].concat(),
            SwishPlus => {
                [option("-c", config), option("-i", index), words(["-m", "2000000000", "-R", "\t"])]
                    .concat()
            }
        };
        let mut all = before;
        all.extend(self.switches.iter().map(OsString::from));
        all.extend((self.dialect == SwishE).then(|| "-w".into()));
        all.extend(query.into_iter().map(OsString::from));
        all.extend(index.iter().filter(|_| self.dialect == Namazu).map(OsString::from));
        Ok(all)
    }

    pub(super) fn indexer(&self, root: &Path) -> (Vec<String>, Vec<OsString>) {
        let (config, index, root) =
            (&self.config_file, self.index.first(), vec![OsString::from(root)]);
        let own = self.command();
        match self.dialect {
            Notmuch => (own, [option("--config=", config), words(["new", "--quiet"])].concat()),
            Mu => (own, [words(["index", "--quiet"]), option("--muhome=", index)].concat()),
            Mairix => (own, option("-f", config)),
            Namazu => (
                vec!["mknmz".into()],
                [words(["--mailnews", "--quiet"]), option("-O", index), root].concat(),
            ),
            SwishE => {
                (own, [option("-c", config), option("-f", index), words(["-i"]), root].concat())
            }
            SwishPlus => (
                vec!["index++".into()],
                [option("-c", config), words(["-e", "mail:*"]), option("-i", index), root].concat(),
            ),
        }
    }
}
