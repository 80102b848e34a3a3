//! How costs grow from a hundred thousand messages to a million, and the extremes of shape.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use topi_model::mail::{header_name, split_head};
use topi_testkit::{Dovecot, Home, Inn, Proxy, Screen};

use crate::bench::LISTS;
use crate::measure::{
    Cost, TARGETS, at_most, command, cost, first_screen, forget, median, messages, mib_on_disk,
    peak_mib, timed,
};

const UNREAD: usize = 200;
const LATEST_DATE: i64 = 1_780_000_000;
const SEPARATOR: &str = "From bench@example.org Tue Mar  5 09:07:00 2024\n";

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder with io-uring.mbox.zst and linux-man.mbox.zst
    corpus: PathBuf,
    /// The larger size. A million takes 9 GB in the temporary folder
    #[arg(long, default_value_t = 1_000_000)]
    messages: usize,
}

/// A copy with ids, a subject and a few words of its own, written at `date`.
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

fn write_mbox(path: &Path, messages: impl Iterator<Item = Vec<u8>>) {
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
    forget(home);
    write_mbox(&home.path("big.mbox"), messages);
    home.write("config.toml", "[server.big]\ntype = 'mbox'\npath = 'big.mbox'\nread-only = true\n");
}

/// From pressing `keys` until `text` is on the screen.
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

struct Figures {
    indexing: Cost,
    mib_on_disk: f64,
    newest: Cost,
    unread: Cost,
    all: Cost,
    key: Cost,
    search: Cost,
    hits: String,
}

fn measure(home: &Home, corpus: &[Vec<u8>], count: usize) -> Figures {
    let message = |index: usize| {
        let status: &[u8] = if index + UNREAD < count { b"Status: RO\n" } else { b"" };
        let date = LATEST_DATE - (count - index) as i64 * 300;
        [status, &renewed(&corpus[index % corpus.len()], index / corpus.len(), date)].concat()
    };
    store(home, (0..count).map(message));
    let indexing = cost(home, &command(home, "topi|sync"));
    let (newest, lines) = median(21, || timed(&mut command(home, "topi|search|--limit=50|patch")));
    assert_eq!(lines.lines().count(), 50);
    let title = format!("{UNREAD} unread of {count}");
    let unread = median(11, || (first_screen(&command(home, "topi|INBOX"), &title, "q q"), ())).0;
    let (all, key) = median(3, || {
        let mut screen = at_group_list(home);
        let all = response(&mut screen, "C-u RET", &title);
        let mut picked = 0;
        let pick = || {
            picked += 1;
            (response(&mut screen, "#", &format!(" {picked} marked")), ())
        };
        (all, median(51, pick).0)
    });
    let hits = timed(&mut command(home, "topi|search|--count|patch")).1.trim().to_owned();
    let mut screen = at_group_list(home);
    let search = response(&mut screen, "G A patch RET", "A W to its group");
    let mib_on_disk = mib_on_disk(&home.path("data")) + mib_on_disk(&home.path("cache"));
    Figures { indexing, mib_on_disk, newest, unread, all, key, search, hits }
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
    forget(home);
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
    forget(home);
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

pub fn run(home: &Home, Arguments { corpus, messages: count }: Arguments) {
    let corpus = LISTS.map(|list| messages(home, &corpus, list)).concat();
    let [small, large] = [count / 10, count].map(|count| measure(home, &corpus, count));
    println!("| | {} | {count} |\n|---|--:|--:|", count / 10);
    let row = |name: &str, cell: fn(&Figures) -> String| {
        println!("| {name} | {} | {} |", cell(&small), cell(&large))
    };
    fn both(cost: Cost) -> String {
        format!("{:.2} s, {:.0} MiB", cost.seconds, cost.peak_mib)
    }
    row("First sync", |it| both(it.indexing));
    row("State and caches", |it| format!("{:.0} MiB", it.mib_on_disk));
    row("Newest 50 hits", |it| format!("{:.1} ms", it.newest.seconds * 1e3));
    row("First screen, 200 unread", |it| format!("{:.1} ms", it.unread.seconds * 1e3));
    row("Listing all, threaded", |it| both(it.all));
    row("Key to screen there", |it| format!("{:.2} ms", it.key.seconds * 1e3));
    row("A search in the reader", |it| format!("{} hits: {}", it.hits, both(it.search)));
    println!("{TARGETS}");
    let growth = |of: fn(&Figures) -> Cost| of(&large).seconds / of(&small).seconds;
    at_most("Tenfold mail: indexing time per message", 1.5, growth(|it| it.indexing) / 10.0, "×");
    at_most("A million: memory of indexing", 1024.0, large.indexing.peak_mib, " MiB");
    at_most("Tenfold mail: newest 50 hits", 3.0, growth(|it| it.newest), "×");
    at_most("Tenfold mail: first screen with 200 unread", 2.0, growth(|it| it.unread), "×");
    at_most("Tenfold mail: listing all", 12.0, growth(|it| it.all), "×");
    at_most("A million: memory of listing all", 600.0, large.all.peak_mib, " MiB");
    at_most("Tenfold mail: key to screen", 1.0, growth(|it| it.key), "×");
    shapes(home);
    far_away(home, count);
}
