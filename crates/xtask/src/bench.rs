//! topi beside its peers, on the same Maildirs, in one run.

use std::fs;
use std::path::{Path, PathBuf};

use topi_testkit::Home;

use crate::measure::{
    Cost, command, cost, first_screen, forget, median, mib_on_disk, timed, unpack, verdict,
};

const LISTS: [&str; 2] = ["io-uring", "linux-man"];
const THREAD: &str = "20250827220141.262669-1-david@redhat.com";

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder with io-uring.mbox.zst and linux-man.mbox.zst
    corpus: PathBuf,
    /// Leave out notmuch and mu, which take minutes to index
    #[arg(long)]
    quick: bool,
}

fn set_up(home: &Home, corpus: &Path) {
    for list in LISTS {
        println!(
            "{list}: {} messages",
            unpack(home, corpus, list, &format!("mail/{list}"), usize::MAX)
        );
    }
    ["nm", "hc"].iter().for_each(|name| fs::create_dir(home.path(name)).unwrap());
    let root = home.path("").display().to_string();
    home.write("config.toml", "[server.lists]\ntype = 'maildir'\npath = 'mail'\n");
    home.write(".notmuch-config", format!("[database]\npath={root}nm\nmail_root={root}mail\n[new]\ntags=\n[maildir]\nsynchronize_flags=false\n"));
    home.write(
        ".mairixrc",
        format!(
            "base={root}mail\nmaildir={}\nmfolder=out\ndatabase={root}mairix.db\n",
            LISTS.join(":")
        ),
    );
    let muttrc = "set folder=mail sort=threads read_inc=0 mark_old=no index_format=\"ROW %s\"\n";
    home.write("muttrc", muttrc);
    home.write("muttrc-cached", format!("{muttrc}set header_cache=hc/\n"));
    // Otherwise the first program to call fsync pays for writing the corpus.
    timed(&mut command(home, "sync"));
}

pub fn run(home: &Home, arguments: &Arguments) {
    set_up(home, &arguments.corpus);
    let cold = screens(home, "no cache", 3, || forget(home), "muttrc");
    let indexing = index(home, arguments.quick);
    if !arguments.quick {
        queries(home);
    }
    let warm = screens(home, "warm cache", 11, || {}, "muttrc-cached");
    println!("\n| First screen of io-uring, threaded | Wall s | Peak MiB |\n|---|--:|--:|");
    for (name, cost) in cold.iter().chain(&warm) {
        println!("| {name} | {:.3} | {:.0} |", cost.seconds, cost.peak_mib);
    }

    println!("\n| Target | Measured | |\n|---|--:|---|");
    if let [topi, _, notmuch, ..] = indexing[..] {
        let ratio = notmuch.seconds / topi.seconds;
        verdict(
            "First sync at least 10 times faster than notmuch",
            format!("{ratio:.1} times"),
            ratio >= 10.0,
        );
    }
    verdict(
        "First sync under 400 MiB",
        format!("{:.0} MiB", indexing[0].peak_mib),
        indexing[0].peak_mib < 400.0,
    );
    let ratio = warm[1].1.seconds / warm[0].1.seconds;
    verdict(
        "First screen at least twice as fast as NeoMutt, both cached",
        format!("{ratio:.1} times"),
        ratio >= 2.0,
    );
}

fn index(home: &Home, quick: bool) -> Vec<Cost> {
    let indexers = [
        ("topi", "topi|sync", &["data", "cache"][..]),
        ("mairix", "mairix", &["mairix.db"]),
        ("notmuch", "notmuch|new|--quiet", &["nm"]),
        ("mu", "mu|index|--muhome=mu|--quiet", &["mu"]),
    ];
    forget(home);
    if !quick {
        timed(
            command(home, "mu|init|--muhome=mu")
                .arg(format!("--maildir={}", home.path("mail").display())),
        );
    }
    println!(
        "\n| First index | Wall s | CPU s | Peak MiB | On disk MiB | Again with nothing new, ms |\n|---|--:|--:|--:|--:|--:|"
    );
    let measure = |(name, line, folders): &(&str, &str, &[&str])| {
        let first = cost(home, &command(home, line));
        let size: f64 = folders.iter().map(|folder| mib_on_disk(&home.path(folder))).sum();
        let again = median(5, || timed(&mut command(home, line))).0.seconds * 1000.0;
        println!(
            "| {name} | {:.1} | {:.1} | {:.0} | {size:.0} | {again:.1} |",
            first.seconds, first.cpu_seconds, first.peak_mib
        );
        first
    };
    indexers.iter().take(if quick { 2 } else { 4 }).map(measure).collect()
}

fn queries(home: &Home) {
    let (topi, notmuch, mu) =
        ("topi|search", "notmuch|search|--output=messages", "mu|find|--muhome=mu");
    let everywhere = |query: &str| [topi, notmuch, mu].map(|program| format!("{program}|{query}"));
    let table = [
        ("A rare word", everywhere("mseal")),
        (
            "Count of a common word",
            [
                format!("{topi}|--count|patch"),
                "notmuch|count|patch".into(),
                format!("{mu}|--fields=i|patch"),
            ],
        ),
        (
            "Its newest 50",
            [
                format!("{topi}|--limit=50|patch"),
                format!("{notmuch}|--limit=50|patch"),
                format!("{mu}|-s|date|-z|-n|50|patch"),
            ],
        ),
        ("A phrase", everywhere("\"submission queue\"")),
        ("Sender and year", everywhere("from:axboe@kernel.dk|date:2022-01-01..2022-12-31")),
        (
            "A thread",
            [
                format!("{topi}|id:{THREAD}|thread:t"),
                format!("{notmuch}|thread:{{id:{THREAD}}}"),
                format!("{mu}|-r|-t|msgid:{THREAD}"),
            ],
        ),
    ];
    println!("\n| Query, ms (hits) | topi | notmuch | mu |\n|---|--:|--:|--:|");
    for (name, lines) in table {
        let cells = lines.map(|line| {
            let (cost, output) = median(15, || timed(&mut command(home, &line)));
            format!(
                "{:.1} ({})",
                cost.seconds * 1000.0,
                output.trim().parse().unwrap_or(output.lines().count())
            )
        });
        println!("| {name} | {} |", cells.join(" | "));
    }
}

fn screens(
    home: &Home,
    state: &str,
    runs: usize,
    before_topi: impl Fn(),
    muttrc: &str,
) -> [(String, Cost); 2] {
    let topi = median(runs, || {
        before_topi();
        (first_screen(&command(home, "topi|io-uring"), "└─", "q q"), ())
    });
    let neomutt = command(home, &format!("neomutt|-n|-F|{muttrc}|-R|-f|mail/io-uring"));
    // The first run fills its cache.
    first_screen(&neomutt, "ROW", "x");
    let neomutt = median(runs, || (first_screen(&neomutt, "ROW", "x"), ()));
    [(format!("topi, {state}"), topi.0), (format!("NeoMutt, {state}"), neomutt.0)]
}
