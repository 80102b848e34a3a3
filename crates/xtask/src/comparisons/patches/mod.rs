//! public-inbox's keys for patches: topi's hits beside those of the real thing, and their times.

mod archive;
mod kinds;

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fs::File;
use std::path::PathBuf;
use std::time::Instant;

use topi_mime::Message;
use topi_testkit::Home;

use self::archive::Archive;
use self::kinds::Finder;
use crate::measure::{TARGETS, at_most, command, timed, unpack};

const KEYS: [&str; 11] =
    ["dfn", "dfhh", "dfa", "dfb", "dfctx", "dfpre", "dfpost", "dfblob", "patchid", "nq", "q"];
const ROUNDS: usize = 3;

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder with io-uring.mbox.zst
    corpus: PathBuf,
    /// Where public-inbox keeps the list. The first run fills it, which takes ten minutes
    archive: PathBuf,
    /// How many values to try for each key
    #[arg(long, default_value_t = 30)]
    values: usize,
    /// Chooses the values
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

/// What could be asked for under `key` in this text. topi's own reading of diffs has no part in it.
fn values_in(home: &Home, key: &str, text: &str) -> Vec<String> {
    if key == "patchid" {
        home.write("patch", text);
        let mut git = command(home, "git|patch-id|--stable");
        let (_, output) = timed(git.stdin(File::open(home.path("patch")).unwrap()));
        return output.lines().map(|line| line[..40].into()).collect();
    }
    let words = |line: &str| {
        let words = line.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        let is_fit = |word: &&str| {
            (6..40).contains(&word.len()) && !word.starts_with(|c: char| c.is_ascii_digit())
        };
        Vec::from_iter(words.filter(is_fit).map(String::from))
    };
    let of_line = |line: &str| {
        let blobs =
            line.strip_prefix("index ").and_then(|it| it.split(' ').next()?.split_once(".."));
        let blobs =
            blobs.filter(|(before, after)| before.len() >= 7 && before.len() == after.len());
        Some(match key {
            "dfn" => {
                let path = line.strip_prefix("+++ b/")?.split_whitespace().next()?;
                let (folder, name) = path.rsplit_once('/')?;
                vec![path.into(), path.into(), name.into(), format!("{folder}/")]
            }
            "dfhh" => words(line.strip_prefix("@@ -")?),
            "dfa" => words(line.strip_prefix("-\t")?),
            "dfb" => words(line.strip_prefix("+\t")?),
            "dfctx" => words(line.strip_prefix(" \t")?),
            "dfpre" => vec![blobs?.0.into()],
            "dfpost" => vec![blobs?.1.into()],
            "dfblob" => vec![blobs?.0[..7].into(), blobs?.1.into()],
            "q" => words(line.strip_prefix('>')?),
            _ => words(Some(line).filter(|line| line.starts_with(char::is_alphabetic))?),
        })
    };
    text.lines().filter_map(of_line).flatten().collect()
}

struct Corpus<'a> {
    home: &'a Home,
    /// The numbers of the files that have each Message-ID.
    files: HashMap<String, Vec<usize>>,
    count: usize,
}

impl Corpus<'_> {
    fn message(&self, number: usize) -> Message {
        let path = self.home.path(format!("mail/cur/{number:06}.bench:2,"));
        Message::parse(std::fs::read(path).unwrap(), None)
    }

    fn choose(&self, key: &str, count: usize, random: &mut fastrand::Rng) -> Vec<String> {
        let mut chosen = BTreeSet::new();
        while chosen.len() < count {
            let text = self.message(random.usize(..self.count)).searchable_texts().join("\n");
            chosen.extend(random.choice(values_in(self.home, key, &text)));
        }
        chosen.into_iter().collect()
    }
}

/// For each kind of difference and the one who alone finds it, the keys and how often.
type Differences = BTreeMap<(&'static str, &'static str), (BTreeSet<&'static str>, usize)>;

/// Prints the key's row, and gives the differences that are of no kind.
fn compare(
    corpus: &Corpus,
    archive: &Archive,
    key: &'static str,
    values: &[String],
    differences: &mut Differences,
) -> Vec<String> {
    let queries = Vec::from_iter(values.iter().map(|value| format!("{key}:{value}")));
    let quoted = Vec::from_iter(values.iter().map(|value| format!("{key}:\"{value}\"")));
    let answers = archive.search(&queries).into_iter().zip(archive.search(&quoted));
    let (mut same, mut same_unstemmed, mut counts, mut unexplained) = (0, 0, [0; 3], Vec::new());
    for ((query, value), (theirs, unstemmed)) in queries.iter().zip(values).zip(answers) {
        let [theirs, unstemmed] = [theirs.ids, unstemmed.ids].map(BTreeSet::from_iter);
        let ours = BTreeSet::from_iter(corpus.home.column(&["search", query], "message_id"));
        same += usize::from(ours == theirs);
        same_unstemmed += usize::from(ours == unstemmed);
        counts[0] += ours.intersection(&theirs).count();
        for id in ours.symmetric_difference(&theirs) {
            let (finder, name, column) = if ours.contains(id) {
                (Finder::Topi, "topi", 1)
            } else {
                (Finder::Archive, "public-inbox", 2)
            };
            counts[column] += 1;
            let kind = match corpus.files.get(id).map(Vec::as_slice) {
                _ if finder == Finder::Archive && !unstemmed.contains(id) => Some(kinds::STEMMED),
                Some(&[only]) => kinds::kind(key, value, finder, &corpus.message(only)),
                _ => Some(kinds::REUSED_ID),
            };
            match kind {
                Some(kind) => {
                    let (keys, count) = differences.entry((kind, name)).or_default();
                    keys.insert(key);
                    *count += 1;
                }
                None => unexplained.push(format!("{query}: only {name} finds {id}")),
            }
        }
    }
    let [both, topi, theirs] = counts;
    println!(
        "| `{key}:` | {} | {same} | {same_unstemmed} | {both} | {topi} | {theirs} |",
        values.len()
    );
    unexplained
}

fn median(mut seconds: Vec<f64>) -> f64 {
    seconds.sort_by(f64::total_cmp);
    seconds[seconds.len() / 2]
}

fn time_file_names(home: &Home, archive: &Archive, values: &[String]) {
    let queries = Vec::from_iter(values.iter().map(|value| format!("dfn:{value}")));
    let (server, mut times) = (archive.serve(), [const { Vec::new() }; 5]);
    for _ in 0..ROUNDS {
        for (query, answer) in queries.iter().zip(archive.search(&queries)) {
            let topi = |more: &str| {
                timed(&mut command(home, &format!("topi|search|{query}{more}"))).0.seconds
            };
            let started = Instant::now();
            archive.search(std::slice::from_ref(query));
            let process = started.elapsed().as_secs_f64();
            let page = server.seconds_for(query);
            let round = [topi(""), process, topi("|--limit|200"), page, answer.seconds];
            for (all, seconds) in times.iter_mut().zip(round) {
                all.push(seconds * 1000.0);
            }
        }
    }
    println!("\n| `dfn:`, ms | Median | Mean |\n|---|--:|--:|");
    let names = [
        "topi, all hits, as a whole process",
        "public-inbox's library, all hits, as a whole process",
        "topi, the newest 200, as a whole process",
        "public-inbox's running web server, the newest 200",
        "public-inbox's library with its index open, all hits",
    ];
    for (name, all) in names.iter().zip(&times) {
        println!(
            "| {name} | {:.1} | {:.1} |",
            median(all.clone()),
            all.iter().sum::<f64>() / all.len() as f64
        );
    }
    let [all, process, newest, page, _] = times.map(median);
    println!("{TARGETS}");
    at_most("`dfn:`, time against public-inbox, each as a process", 1.0, all / process, "×");
    at_most("`dfn:`, time against public-inbox's running server", 1.0, newest / page, "×");
}

pub fn run(home: &Home, arguments: &Arguments) {
    let count = unpack(home, &arguments.corpus, "io-uring", "mail", usize::MAX);
    home.write("config.toml", "[server.lists]\ntype = 'maildir'\npath = 'mail'\n");
    timed(&mut command(home, "topi|sync"));
    let archive = Archive::open(home, &arguments.archive, &home.path("mail/cur"));
    let mut corpus = Corpus { home, files: HashMap::new(), count };
    for number in 0..count {
        let id = corpus.message(number).overview(0).message_id().to_owned();
        corpus.files.entry(id).or_default().push(number);
    }
    let mut random = fastrand::Rng::with_seed(arguments.seed);
    let values = KEYS.map(|key| corpus.choose(key, arguments.values, &mut random));

    println!(
        "| Key | Values | With the same hits | The same in quotes | Hits of both | Only topi | Only public-inbox |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|");
    let (mut differences, mut unexplained) = (Differences::new(), Vec::new());
    for (key, values) in KEYS.into_iter().zip(&values) {
        unexplained.append(&mut compare(&corpus, &archive, key, values, &mut differences));
    }
    println!("\n| Kind of difference | Found only by | Keys | Hits |\n|---|---|---|--:|");
    for ((kind, finder), (keys, count)) in differences {
        println!("| {kind} | {finder} | {} | {count} |", Vec::from_iter(keys).join(", "));
    }
    time_file_names(home, &archive, &values[0]);
    assert!(unexplained.is_empty(), "differences of no known kind:\n{}", unexplained.join("\n"));
}
