//! How costs grow from a hundred thousand messages to a million, and the extremes of shape.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use topi_model::mail::{header_name, split_head};
use topi_testkit::{Dovecot, Home, Inn, Proxy, Screen, eventually};

use crate::bench::keys::FRAME_MS;
use crate::bench::local::{FUZZY_QUERIES, LISTS, fuzzy_search};
use crate::bench::{scale_keys as keys, scale_stalls as stalls};
use crate::measure::{
    Cost, TARGETS, at_most, command, cost, first_screen, median, medians, messages, mib_on_disk,
    peak_mib, remove_state, timed,
};

const UNREAD: usize = 200;
/// How many of the newest messages are the same at every size, so that the screens are alike.
const SAME_AT_END: usize = 1000;
const ROUND_AT_END: usize = 9999;
pub const LATEST_DATE: i64 = 1_780_000_000;
const FUZZY_TARGET: &str = "A million: worst fuzzy query with snippets";
const CONFIG: &str = "[server.big]\ntype = 'mbox'\npath = 'big.mbox'\nread-only = true\n";
const SEPARATOR: &str = "From bench@example.org Tue Mar  5 09:07:00 2024\n";

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder with io-uring.mbox.zst and linux-man.mbox.zst
    corpus: PathBuf,
    /// The larger size. A million takes 11 GB in the temporary folder
    #[arg(long, default_value_t = 1_000_000)]
    messages: usize,
    /// Only the extreme shapes, and the large group on Dovecot
    #[arg(long)]
    extremes: bool,
    /// Only the fuzzy queries, after one sync
    #[arg(long, conflicts_with = "extremes")]
    fuzzy: bool,
    /// Only the memory of listing, the first screen of a large search, and the keys that act on a
    /// whole summary, after one sync
    #[arg(long, conflicts_with_all = ["extremes", "fuzzy"])]
    summaries: bool,
}

/// A copy of a message with ids, a subject and a few words of its own, written at `date`.
pub fn renewed(message: &[u8], round: usize, date: i64) -> Vec<u8> {
    let (head, body) = split_head(message);
    let written = jiff::Timestamp::from_second(date).unwrap().strftime("%a, %d %b %Y %T +0000");
    let mut copy = format!("Date: {written}\n").into_bytes();
    let mut name = String::new();
    for line in
        head.split_inclusive(|&byte| byte == b'\n').filter(|line| !line.trim_ascii().is_empty())
    {
        let starts = header_name(line).inspect(|own| name = own.to_lowercase()).is_some();
        match name.as_str() {
            "date" | "status" | "content-length" => {}
            "message-id" | "references" | "in-reply-to" => copy
                .extend(String::from_utf8_lossy(line).replace('<', &format!("<{round}.")).bytes()),
            "subject" if starts => {
                copy.extend([line.trim_ascii_end(), format!(" r{round}\n").as_bytes()].concat())
            }
            _ => copy.extend(line),
        }
    }
    let mut random = fastrand::Rng::with_seed(date as u64);
    let words: Vec<String> = (0..3).map(|_| (0..7).map(|_| random.lowercase()).collect()).collect();
    [&copy, &b"\n"[..], body, b"\n", words.join(" ").as_bytes(), b"\n"].concat()
}

pub fn write_mbox(path: &Path, messages: impl Iterator<Item = Vec<u8>>) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    let mut file = BufWriter::with_capacity(1 << 20, File::create(path).unwrap());
    for message in messages {
        file.write_all(SEPARATOR.as_bytes()).unwrap();
        for line in message.split_inclusive(|&byte| byte == b'\n') {
            let is_like_separator =
                line[line.iter().take_while(|&&byte| byte == b'>').count()..].starts_with(b"From ");
            file.write_all(if is_like_separator { b">" } else { b"" }).unwrap();
            file.write_all(line).unwrap();
        }
        file.write_all(b"\n").unwrap();
    }
    file.into_inner().unwrap().sync_all().unwrap();
}

/// Makes `messages` the only group, `big:INBOX`.
fn store(home: &Home, messages: impl Iterator<Item = Vec<u8>>) {
    remove_state(home);
    write_mbox(&home.path("big.mbox"), messages);
    home.write("config.toml", CONFIG);
}

/// The time from pressing `keys` until `text` is on the screen.
fn response(screen: &mut Screen, keys: &str, text: &str) -> Cost {
    let started = Instant::now();
    screen.press(keys).see(text);
    Cost {
        seconds: started.elapsed().as_secs_f64(),
        cpu_seconds: f64::NAN,
        peak_mib: peak_mib(screen),
    }
}

fn at_group_list(home: &Home) -> Screen {
    let mut screen = Screen::start(&command(home, "topi"), 120, 40);
    screen.see("big:INBOX");
    screen
}

/// A store of one size. The two sizes take turns at each measurement, and so meet the same noise.
struct Size {
    home: Home,
    count: usize,
}

impl Size {
    fn new(program: &OsStr, corpus: &[Vec<u8>], count: usize) -> Self {
        let message = |index: usize| {
            let status: &[u8] = if index + UNREAD < count { b"Status: RO\n" } else { b"" };
            let date = LATEST_DATE - (count - index) as i64 * 300;
            let (at, round) = match (index + SAME_AT_END).checked_sub(count) {
                Some(at) => (at, ROUND_AT_END),
                None => (index % corpus.len(), index / corpus.len()),
            };
            [status, &renewed(&corpus[at], round, date)].concat()
        };
        let home = Home::new(program);
        store(&home, (0..count).map(message));
        Self { home, count }
    }

    fn title(&self) -> String {
        format!("{UNREAD} unread of {}", self.count)
    }

    fn list_all(&self) -> (Cost, Screen) {
        let mut screen = at_group_list(&self.home);
        (response(&mut screen, "C-u RET", &self.title()), screen)
    }

    /// With `keep-read` the newest articles show first. This waits until the rest have joined them.
    fn fill(&self) -> Cost {
        self.home.write("config.toml", format!("{CONFIG}[summary]\nkeep-read = true\n"));
        let (mut screen, started) = (at_group_list(&self.home), Instant::now());
        screen.press("RET").see(&self.title());
        let all = format!("{} marked", self.count);
        eventually(&all, || screen.press("M P b").text().contains(&all));
        let seconds = started.elapsed().as_secs_f64();
        // The new articles are scored once they are listed.
        std::thread::sleep(Duration::from_millis(500));
        self.home.write("config.toml", CONFIG);
        Cost { seconds, cpu_seconds: f64::NAN, peak_mib: peak_mib(&screen) }
    }

    /// This changes the marks, so nothing can be measured after it.
    fn longest_stall(&self) -> f64 {
        stalls::measure(&mut self.list_all().1, self.count)
    }
}

/// Prints and gives the median for each size.
fn row(name: &str, sizes: &[Size; 2], runs: usize, run: impl Fn(&Size) -> Cost) -> [Cost; 2] {
    let costs = medians(&Vec::from_iter((0..runs).map(|_| sizes.each_ref().map(&run))));
    let [small, large] = costs.map(|Cost { seconds, peak_mib, .. }| {
        let time = if seconds < 1.0 {
            format!("{:.1} ms", seconds * 1e3)
        } else {
            format!("{seconds:.1} s")
        };
        if peak_mib.is_nan() { time } else { format!("{time}, {peak_mib:.0} MiB") }
    });
    println!("| {name} | {small} | {large} |");
    costs
}

/// Prints a row for each fuzzy query, and gives the longest time at the larger size, in ms.
fn slowest_fuzzy(sizes: &[Size; 2]) -> f64 {
    let fuzzy = FUZZY_QUERIES.map(|query| {
        row(&format!("Fuzzy, 50 hits with snippets: {query}"), sizes, 11, |it| {
            timed(&mut command(&it.home, &fuzzy_search(&it.home, query))).0
        })
    });
    fuzzy.iter().map(|[_, large]| large.seconds * 1e3).fold(0.0, f64::max)
}

/// The costs of large summaries, at each size.
struct Summaries {
    listed: [Cost; 2],
    filled: [Cost; 2],
    printed: [Cost; 2],
    searched: [Cost; 2],
}

impl Summaries {
    fn measure(sizes: &[Size; 2]) -> Self {
        let listed = row("Listing all, threaded", sizes, 11, |it| it.list_all().0);
        let filled = row("The same with `keep-read`", sizes, 3, Size::fill);
        let list = |it: &Size| command(&it.home, "topi|list|INBOX|--all");
        for size in sizes.iter() {
            assert_eq!(timed(&mut list(size)).1.lines().count(), size.count);
        }
        let printed = row("The same with `topi list`", sizes, 11, |it| cost(&it.home, &list(it)));
        let hits = |it: &Size| timed(&mut command(&it.home, "topi|search|--count|patch")).1;
        let search =
            |it: &Size, text: &str| response(&mut at_group_list(&it.home), "G A patch RET", text);
        let [small, large] = sizes.each_ref().map(hits);
        let name =
            format!("First screen of a search with {} and {} hits", small.trim(), large.trim());
        let searched = row(&name, sizes, 11, |it| search(it, "A W to its group"));
        row("Until all its hits are listed", sizes, 3, |it| {
            search(it, &format!("{} hits in", hits(it).trim()))
        });
        Self { listed, filled, printed, searched }
    }

    /// `stall` is the longest that a key has held up the screen, in ms.
    fn judge(&self, stall: f64) {
        let Self { listed, filled, printed, searched } = self;
        let growth = |[small, large]: &[Cost; 2]| large.seconds / small.seconds;
        let memory = listed[1].peak_mib.max(filled[1].peak_mib);
        at_most("Tenfold mail: listing all", 12.0, growth(listed), "×");
        at_most("A million: memory of listing all", 200.0, memory, " MiB");
        at_most("Tenfold mail: printing all", 12.0, growth(printed), "×");
        at_most("A million: memory of printing all", 600.0, printed[1].peak_mib, " MiB");
        let first_screen = searched[1].seconds * 1e3;
        at_most("A million: first screen of a search that most match", 200.0, first_screen, " ms");
        at_most("A million: longest stall of a key, in frames", 2.0, stall / FRAME_MS, "×");
    }
}

fn growth(sizes: [Size; 2]) {
    let sizes = &sizes;
    println!("| Messages | {} | {} |\n|---|--:|--:|", sizes[0].count, sizes[1].count);
    let indexing = row("First sync", sizes, 3, |it| {
        remove_state(&it.home);
        cost(&it.home, &command(&it.home, "topi|sync"))
    });
    let [small, large] = sizes
        .each_ref()
        .map(|it| mib_on_disk(&it.home.path("data")) + mib_on_disk(&it.home.path("cache")));
    println!("| State and caches | {small:.0} MiB | {large:.0} MiB |");
    let newest = row("Newest 50 hits", sizes, 21, |it| {
        let (cost, lines) = timed(&mut command(&it.home, "topi|search|--limit=50|patch"));
        assert_eq!(lines.lines().count(), 50);
        cost
    });
    let fuzzy = slowest_fuzzy(sizes);
    let unread = row("First screen, 200 unread", sizes, 21, |it| {
        first_screen(&command(&it.home, "topi|INBOX"), &it.title(), "q q")
    });
    let summaries = Summaries::measure(sizes);
    row("The same with `topi search`, as JSON", sizes, 3, |it| {
        cost(&it.home, &command(&it.home, "topi|search|--format=json|patch"))
    });
    let key_ratios = keys::measure(|| sizes.each_ref().map(|size| size.list_all().1));
    let stall = sizes[1].longest_stall();

    println!("{TARGETS}");
    let growth = |[small, large]: [Cost; 2]| large.seconds / small.seconds;
    at_most("Tenfold mail: indexing time per message", 1.5, growth(indexing) / 10.0, "×");
    at_most("A million: memory of indexing", 1024.0, indexing[1].peak_mib, " MiB");
    at_most("Tenfold mail: newest 50 hits", 3.0, growth(newest), "×");
    at_most(FUZZY_TARGET, 100.0, fuzzy, " ms");
    at_most("Tenfold mail: first screen with 200 unread", 2.0, growth(unread), "×");
    summaries.judge(stall);
    keys::judge(key_ratios);
}

/// A short message in reply to another.
fn reply(number: usize, parent: usize) -> Vec<u8> {
    let author = number % 5000;
    format!(
        "From: User {author} <u{author}.x@example.org>\nSubject: Re: Topic {}\nDate: 5 Mar 2024 09:07:00 +0000\n\
         Message-ID: <{number}@example.org>\nIn-Reply-To: <{parent}@example.org>\n\nword{author}x\n",
        number / 10
    )
    .into_bytes()
}

fn shapes(home: &Home) {
    println!("\n| Shape, cached | First screen s | Peak MiB |\n|---|--:|--:|");
    let row = |name: &str, cost: Cost| {
        println!("| {name} | {:.3} | {:.0} |", cost.seconds, cost.peak_mib)
    };
    for (name, count, is_deep) in
        [("A thread 10,000 deep", 10_000, true), ("A thread 50,000 wide", 50_000, false)]
    {
        store(home, (1..=count).map(|number| reply(number, if is_deep { number - 1 } else { 1 })));
        timed(&mut command(home, "topi|sync"));
        row(
            name,
            median(5, || (first_screen(&command(home, "topi|INBOX"), "unread of", "q q"), ())).0,
        );
    }
    let names: Vec<String> = (0..100_000).map(|number| format!("test.g{number:06}")).collect();
    let inn = Inn::start(&Vec::from_iter(names.iter().map(String::as_str)));
    remove_state(home);
    home.write(
        "config.toml",
        format!("[server.news]\ntype = 'nntp'\nhost = '127.0.0.1:{}'\n", inn.port),
    );
    let mut screen = Screen::start(&command(home, "topi"), 120, 40);
    screen.see("topi");
    row("100,000 groups on INN, fetched", response(&mut screen, "B news RET", "test.g000020"));
    screen.press("q").see_no("test.g000020");
    row("The same, from the cache", response(&mut screen, "B news RET", "test.g000020"));
}

fn far_away(home: &Home, count: usize) {
    let dovecot = Dovecot::start("mail_location = mbox:~/mail:INBOX=~/inbox");
    write_mbox(
        &dovecot.folder.path("home/alice/inbox"),
        (1..=count).map(|number| reply(number, number / 10 * 10)),
    );
    timed(&mut command(&dovecot.folder, "chown|-R|--reference=home|home"));
    let proxy = Proxy::counting(dovecot.port);
    remove_state(home);
    home.write("config.toml", format!(
        "[server.far]\ntype = 'imap'\nhost = '127.0.0.1:{}'\ntls = 'none'\ncompress = false\nwindow = 5000\n\
         timeout = 900\nuser = 'alice'\npassword-command = ['echo', 'pw']\n", proxy.port));
    println!("\n| {count} articles on Dovecot | Lines printed | KiB received |\n|---|--:|--:|");
    for (name, line) in [
        ("First sync", "topi|sync"),
        ("Sync with nothing new", "topi|sync"),
        ("Listing the newest 200", "topi|list|INBOX|--limit=200"),
        ("Search by sender", "topi|search|from:u77.x@"),
        ("Search for a word", "topi|search|body:word78x"),
    ] {
        let lines = timed(&mut command(home, line)).1.lines().count();
        println!("| {name} | {lines} | {} |", proxy.take_traffic().1.div_ceil(1024));
    }
}

fn sizes(home: &Home, corpus: &Path, count: usize) -> [Size; 2] {
    let corpus = LISTS.map(|list| messages(home, corpus, list)).concat();
    let topi = command(home, "topi");
    [count / 10, count].map(|count| Size::new(topi.get_program(), &corpus, count))
}

pub fn run(
    home: &Home,
    Arguments { corpus, messages: count, extremes, fuzzy, summaries }: Arguments,
) {
    if fuzzy || summaries {
        let sizes = sizes(home, &corpus, count);
        row("First sync", &sizes, 1, |it| cost(&it.home, &command(&it.home, "topi|sync")));
        if summaries {
            let figures = Summaries::measure(&sizes);
            let stall = sizes[1].longest_stall();
            println!("{TARGETS}");
            return figures.judge(stall);
        }
        let slowest = slowest_fuzzy(&sizes);
        println!("{TARGETS}");
        return at_most(FUZZY_TARGET, 100.0, slowest, " ms");
    }
    if !extremes {
        growth(sizes(home, &corpus, count));
    }
    shapes(home);
    far_away(home, count);
}
