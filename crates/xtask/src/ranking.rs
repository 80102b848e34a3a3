//! How often a half-remembered query finds its message among the first ten threads.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use topi_mime::Message;
use topi_model::IdHash;
use topi_testkit::Home;

use crate::measure::{TARGETS, at_least, at_most, command, timed, unpack};

const THREADS: usize = 10;

#[derive(clap::Args)]
pub struct Arguments {
    /// A folder of lists, each as NAME.mbox.zst. They are searched together
    corpus: PathBuf,
    /// Lines of tab-separated values under a heading, with `query`, `message_id`, and perhaps `kind`
    /// and `thread_ids` (the Message-IDs that count as found, with spaces between)
    queries: PathBuf,
    /// Measure the exact hits of `--sort relevance`, in place of `--fuzzy`
    #[arg(long)]
    exact: bool,
    /// Also print each query that fails
    #[arg(long)]
    misses: bool,
}

/// Messages that are joined by their references.
#[derive(Default)]
struct Threads {
    /// For an id, another of its thread. Following these ends at one for the whole thread.
    others: HashMap<IdHash, IdHash>,
}

impl Threads {
    fn root(&self, mut id: IdHash) -> IdHash {
        while let Some(&other) = self.others.get(&id) {
            id = other;
        }
        id
    }

    fn add(&mut self, message: &Message) {
        let overview = message.overview(0);
        let roots = Vec::from_iter(overview.thread_links().map(|id| self.root(id)));
        self.others.extend(roots.iter().filter(|&&it| it != roots[0]).map(|&it| (it, roots[0])));
    }

    /// The place, from 1, of the first thread of `hits` in which a hit is `wanted`.
    fn rank(&self, hits: &str, wanted: impl Fn(&str) -> bool) -> Option<usize> {
        let mut places = HashMap::new();
        let ranks = hits.lines().map(|line| line.trim_start_matches(['~', ' '])).filter_map(|id| {
            let next = places.len() + 1;
            let place = *places.entry(self.root(IdHash::of(id))).or_insert(next);
            wanted(id).then_some(place)
        });
        ranks.min()
    }
}

/// Makes a Maildir of each list.
fn lay_out(home: &Home, corpus: &Path) -> Threads {
    home.write("config.toml", "[server.lists]\ntype = 'maildir'\npath = 'mail'\n");
    let mut threads = Threads::default();
    for entry in fs::read_dir(corpus).unwrap_or_else(|it| panic!("{}: {it}", corpus.display())) {
        let name = entry.unwrap().file_name();
        let Some(list) = name.to_str().and_then(|it| it.strip_suffix(".mbox.zst")) else {
            continue;
        };
        let maildir = format!("mail/{list}");
        println!("{list}: {} messages", unpack(home, corpus, list, &maildir, usize::MAX));
        for file in fs::read_dir(home.path(maildir).join("cur")).unwrap() {
            threads.add(&Message::parse(fs::read(file.unwrap().path()).unwrap(), None));
        }
    }
    assert!(home.path("mail").exists(), "{} has no NAME.mbox.zst", corpus.display());
    timed(&mut command(home, "topi|sync"));
    threads
}

#[derive(Default)]
struct Tally {
    queries: u32,
    found: u32,
    first: u32,
    reciprocal_ranks: f64,
    empty: u32,
}

impl Tally {
    fn add(&mut self, rank: Option<usize>, hits: &str) {
        self.queries += 1;
        self.found += u32::from(rank.is_some_and(|rank| rank <= THREADS));
        self.first += u32::from(rank == Some(1));
        self.reciprocal_ranks += rank.map_or(0.0, |rank| 1.0 / rank as f64);
        self.empty += u32::from(hits.is_empty());
    }

    fn print(&self, kind: &str) {
        let Self { queries, found, first, reciprocal_ranks, empty } = self;
        let mean = reciprocal_ranks / f64::from(*queries);
        println!("| {kind} | {queries} | {found} | {first} | {mean:.2} | {empty} |");
    }
}

pub fn run(home: &Home, Arguments { corpus, queries, exact, misses }: &Arguments) {
    let text =
        fs::read_to_string(queries).unwrap_or_else(|it| panic!("{}: {it}", queries.display()));
    let mut lines = text.lines().filter(|line| !line.trim().is_empty());
    let heading = Vec::from_iter(lines.next().unwrap_or_default().split('\t'));
    let threads = lay_out(home, corpus);
    let (mut all, mut kinds) = (Tally::default(), BTreeMap::<&str, Tally>::new());
    for line in lines {
        let row = HashMap::<&str, &str>::from_iter(heading.iter().copied().zip(line.split('\t')));
        let (Some(query), Some(id)) = (row.get("query"), row.get("message_id")) else {
            panic!("{} has a line without query and message_id: {line}", queries.display());
        };
        let listed = row.get("thread_ids").map(|ids| HashSet::<&str>::from_iter(ids.split(' ')));
        let is_wanted = |hit: &str| match &listed {
            Some(ids) => ids.contains(hit),
            None => threads.root(IdHash::of(hit)) == threads.root(IdHash::of(id)),
        };
        let mode = if *exact { "--sort=relevance" } else { "--fuzzy" };
        // A query that topi refuses counts as one with an empty answer.
        let hits = home.run(&["search", mode, "--line-format=%M", "--", query]).stdout;
        let rank = threads.rank(&hits, is_wanted);
        if *misses && rank.is_none_or(|rank| rank > THREADS) {
            println!("{}\t{query}", rank.map_or("-".into(), |rank| rank.to_string()));
        }
        all.add(rank, &hits);
        if let Some(kind) = row.get("kind") {
            kinds.entry(kind).or_default().add(rank, &hits);
        }
    }
    println!(
        "\n| Kind | Queries | In the first ten threads | First | Mean reciprocal rank | Empty |"
    );
    println!("|---|--:|--:|--:|--:|--:|");
    kinds.iter().for_each(|(kind, tally)| tally.print(kind));
    all.print("All");
    println!("{TARGETS}");
    let share = f64::from(100 * all.found) / f64::from(all.queries);
    at_least("Half-remembered queries found in ten threads", 82.0, share, "%");
    at_most("Half-remembered queries with an empty answer", 0.0, all.empty.into(), "");
}
