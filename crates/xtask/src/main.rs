//! Chores that need the built program: the benchmark, the comparisons with Gnus, the screenshot.
//!
//! `scripts/xtask` builds and runs this. Any failure is a panic that says what ran.

mod attachments;
mod bench;
mod chart;
mod comparisons;
mod decoding;
mod faults;
mod growth;
mod measure;
mod ranking;
mod screenshot;
mod spam;

use std::path::PathBuf;

use clap::Parser;
use topi_testkit::Home;

#[derive(Parser)]
enum Task {
    /// Time topi and its peers on the corpus, and print Markdown tables
    Bench(bench::local::Arguments),
    /// Time keys, sorting and limiting in topi and NeoMutt
    BenchKeys {
        /// The folder with io-uring.mbox.zst
        corpus: PathBuf,
    },
    /// Time the unified inbox and archiving, with two IMAP accounts of 50,000 messages
    BenchInbox {
        /// The folder with io-uring.mbox.zst and linux-man.mbox.zst
        corpus: PathBuf,
    },
    /// Time showing and indexing large newsletters
    BenchNewsletter,
    /// Time topi on 100,000 and on 1,000,000 messages, and on extreme shapes
    BenchScale(bench::scale::Arguments),
    /// Time feeding one OpenSearch node, and the newest hits from it, at two sizes
    BenchCluster(bench::cluster::Arguments),
    /// Time deleting and undeleting 10,000 local articles, beside moving them
    BenchTrash,
    /// Kill topi, or fill its disk, at seeded points, and check that nothing is lost. Takes root
    Faults(faults::Arguments),
    /// Check that ten times the input costs about ten times the CPU time, and print a table
    Growth(growth::Arguments),
    /// Print a chart of the targets in a Markdown page, as SVG
    Chart { page: PathBuf },
    /// Time topi, NeoMutt and mbsync against Dovecot, and print Markdown tables
    BenchImap {
        /// The folder with io-uring.mbox.zst
        corpus: PathBuf,
    },
    /// Count round trips, and time topi, NeoMutt and mbsync, with 300 folders that are 100 ms away
    BenchSlowLink {
        /// The folder with io-uring.mbox.zst
        corpus: PathBuf,
    },
    /// Time searches of three servers, through notmuch and beside ripgrep
    BenchSearch {
        /// The folder with io-uring.mbox.zst and linux-man.mbox.zst
        corpus: PathBuf,
    },
    /// List, show and index real mail, and compare its decoding with that of Python's `email`
    Decoding(decoding::Arguments),
    /// Count how many of the words that pdftotext and LibreOffice read in files a search finds
    Attachments(attachments::Arguments),
    /// Count the half-remembered queries of a file that find their message in the first ten threads
    Ranking(ranking::Arguments),
    /// Compare the keys for patches with public-inbox's, and time `dfn:` beside its search
    PatchKeys(comparisons::patches::Arguments),
    /// Compare topi's threads with Gnus' for an mbox
    Threads { mbox: PathBuf },
    #[command(flatten)]
    Scoring(comparisons::scoring::Task),
    #[command(flatten)]
    Series(comparisons::series::Task),
    #[command(flatten)]
    Spam(spam::Task),
    #[command(flatten)]
    Splitting(comparisons::splitting::Task),
    #[command(flatten)]
    Stores(bench::stores::Task),
    #[command(flatten)]
    Formats(comparisons::formats::Task),
    #[command(flatten)]
    Sending(bench::sending::Task),
    /// Print a picture of the reader, as SVG
    Screenshot { scene: screenshot::Scene },
}

fn main() {
    let program = std::env::current_exe().unwrap().with_file_name("topi");
    let home = Home::new(&program);
    match Task::parse() {
        Task::Bench(arguments) => bench::local::run(&home, &arguments),
        Task::BenchKeys { corpus } => bench::keys::run(&home, &corpus),
        Task::BenchInbox { corpus } => bench::inbox::run(&home, &corpus),
        Task::BenchNewsletter => bench::newsletter::run(&home),
        Task::BenchScale(arguments) => bench::scale::run(&home, arguments),
        Task::BenchCluster(arguments) => bench::cluster::run(&home, &arguments),
        Task::BenchTrash => bench::trash::run(&home),
        Task::Faults(arguments) => faults::run(&home, arguments),
        Task::Growth(arguments) => growth::run(&program, &arguments),
        Task::Chart { page } => print!("{}", chart::draw(&std::fs::read_to_string(page).unwrap())),
        Task::BenchImap { corpus } => bench::imap::run(&home, &corpus),
        Task::BenchSlowLink { corpus } => bench::slow_link::run(&home, &corpus),
        Task::BenchSearch { corpus } => bench::search::run(&home, &corpus),
        Task::Decoding(arguments) => decoding::run(&home, &arguments),
        Task::Attachments(arguments) => attachments::run(&home, &arguments),
        Task::Ranking(arguments) => ranking::run(&home, &arguments),
        Task::PatchKeys(arguments) => comparisons::patches::run(&home, &arguments),
        Task::Threads { mbox } => comparisons::threads::compare(&home, &mbox),
        Task::Scoring(task) => comparisons::scoring::run(&home, task),
        Task::Series(task) => comparisons::series::run(&home, task),
        Task::Spam(task) => spam::run(&home, task),
        Task::Splitting(task) => comparisons::splitting::run(&home, task),
        Task::Stores(task) => bench::stores::run(&home, task),
        Task::Formats(task) => comparisons::formats::run(&home, task),
        Task::Sending(task) => bench::sending::run(&home, task),
        Task::Screenshot { scene } => print!("{}", screenshot::take(&home, scene)),
    }
}
