//! Big mboxes and many feeds.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use topi_testkit::Home;
use topi_testkit::web::Web;

use crate::measure::{Cost, command, cost, medians, remove_state, timed, verdict};

const RUNS: usize = 9;

#[derive(clap::Subcommand)]
pub enum Task {
    /// Time opening a big mbox beside a plain read of it, and opening it again after an append
    BenchMbox {
        /// The mbox's size in MiB
        #[arg(default_value_t = 2048)]
        mib: u64,
    },
    /// Time fetching feeds from a local server that is slow to answer
    BenchFeeds {
        #[arg(default_value_t = 200)]
        feeds: usize,
        /// How long the server takes, in milliseconds
        #[arg(long, default_value_t = 200)]
        delay: u64,
    },
}

pub fn run(home: &Home, task: Task) {
    match task {
        Task::BenchMbox { mib } => mbox(home, mib),
        Task::BenchFeeds { feeds, delay } => self::feeds(home, feeds, Duration::from_millis(delay)),
    }
}

/// An mbox entry with the headers of list mail.
fn message(number: u64, body: &str) -> String {
    let relay = "Received: from relay.example.org (relay.example.org [192.0.2.1])\n\
        \tby lists.example.org with ESMTPS id 4XyZ; Tue, 5 Mar 2024 09:07:00 +0000\n";
    format!(
        "From ann@example.org Tue Mar  5 09:07:00 2024\n{}From: Ann Lee <ann@example.org>\n\
         To: list@example.org\nSubject: [PATCH] change number {number}\nDate: Tue, 5 Mar 2024 09:07:00 +0000\n\
         Message-ID: <{number}@example.org>\nReferences: <{}@example.org>\nList-Id: <list.example.org>\n\
         MIME-Version: 1.0\nContent-Type: text/plain; charset=utf-8\n\n{body}\n",
        relay.repeat(8),
        number / 8 * 8
    )
}

fn write_mbox(home: &Home, messages: u64, bytes_each: usize) {
    let line = "A line of the text, from which nothing much can be learnt, and so it goes on.\n";
    let body = line.repeat((bytes_each - message(0, "").len()) / line.len());
    let mut file = BufWriter::new(File::create(home.path("big")).unwrap());
    for number in 0..messages {
        file.write_all(message(number, &body).as_bytes()).unwrap();
    }
    file.into_inner().unwrap().sync_all().unwrap();
}

fn drop_from_page_cache(home: &Home) {
    timed(&mut command(home, "dd|if=big|iflag=nocache|count=0"));
}

/// What a command reads by system calls, as its parent is told by the kernel.
fn bytes_read(home: &Home, line: &str) -> f64 {
    let so_far = || {
        let counters = fs::read_to_string("/proc/self/io").unwrap();
        counters.lines().find_map(|line| line.strip_prefix("rchar: ")?.parse::<f64>().ok()).unwrap()
    };
    let before = so_far();
    timed(&mut command(home, line));
    so_far() - before
}

fn mbox(home: &Home, mib: u64) {
    const OPEN: &str = "topi|list|old:INBOX|--limit|20";
    home.write("config.toml", "[server.old]\ntype = 'mbox'\npath = 'big'\n");
    println!(
        "| Messages | File | Plain read | First opening | Ratio | Peak memory |\n|---|---|--:|--:|--:|--:|"
    );
    let mut results: Vec<(String, f64, Cost)> = Vec::new();
    for kib_each in [80, 8] {
        let messages = (mib << 10) / kib_each;
        write_mbox(home, messages, (kib_each << 10) as usize);
        for (state, is_cold) in [("on disk", true), ("in the page cache", false)] {
            let measure = |line: &str| {
                remove_state(home);
                // No run should pay for the unwritten pages of the run before it.
                timed(&mut command(home, "sync"));
                is_cold.then(|| drop_from_page_cache(home));
                cost(home, &command(home, line))
            };
            let round = |()| ["dd|if=big|of=/dev/null|bs=128K", OPEN].map(measure);
            let [Cost { seconds: plain, .. }, open] = medians(&[(); RUNS].map(round));
            let ratio = open.seconds / plain;
            println!(
                "| {messages} of {kib_each} KiB | {state} | {plain:.2} s | {:.2} s | {ratio:.1} | {:.0} MiB |",
                open.seconds, open.peak_mib
            );
            results.push((format!("{kib_each} KiB messages, {state}"), ratio, open));
        }
    }
    let again = cost(home, &command(home, OPEN)).seconds;
    let append = |number| {
        let mut file = File::options().append(true).open(home.path("big")).unwrap();
        file.write_all(message(number, "Late.\n").as_bytes()).unwrap();
    };
    append(u64::MAX);
    let appended = cost(home, &command(home, OPEN)).seconds;
    append(u64::MAX - 1);
    let read = bytes_read(home, OPEN) / f64::from(1 << 20);
    let shown = timed(&mut command(home, OPEN)).1;
    assert!(shown.contains(&(u64::MAX - 1).to_string()), "{shown}");

    println!("\n| Target | Measured | |\n|---|---|---|");
    for (case, ratio, _) in &results {
        verdict(
            &format!("{mib} MiB opens within 3 plain reads: {case}"),
            format!("{ratio:.1}"),
            *ratio <= 3.0,
        );
    }
    let [few, many] = [1, 3].map(|row| results[row].2.peak_mib);
    let memory = format!("{few:.0} MiB; {many:.0} MiB with ten times the messages");
    verdict("Memory follows the messages, not the bytes", memory, few < mib as f64 / 10.0);
    let after = format!(
        "{read:.0} MiB read, topi's own files included; {appended:.2} s, and {again:.2} s unchanged"
    );
    verdict("After an append only the new part is read", after, read < mib as f64 / 10.0);
}

fn feeds(home: &Home, count: usize, delay: Duration) {
    let [waiting, most, unchanged] = [(); 3].map(|()| Arc::new(AtomicUsize::new(0)));
    let (peak, not_modified) = (most.clone(), unchanged.clone());
    let answer = Arc::new(move |request: &topi_testkit::web::Request| {
        peak.fetch_max(waiting.fetch_add(1, SeqCst) + 1, SeqCst);
        std::thread::sleep(delay);
        waiting.fetch_sub(1, SeqCst);
        if request.header("If-None-Match").is_some() {
            not_modified.fetch_add(1, SeqCst);
            return (304, Vec::new(), Vec::new());
        }
        let text = "&lt;p&gt;A paragraph of news, with &lt;b&gt;little&lt;/b&gt; in it.&lt;/p&gt;"
            .repeat(10);
        let item = |number| {
            format!(
                "<item><guid>{number}</guid><title>Item {number}</title><description>{text}</description></item>"
            )
        };
        let items: String = (0..20).map(item).collect();
        let feed = format!(
            "<rss version=\"2.0\"><channel><title>{}</title>{items}</channel></rss>",
            request.path
        );
        (200, vec!["ETag: \"1\"".into()], feed.into())
    });
    // Each port counts as a host, and gets only a few requests at once.
    let hosts = [(); 20].map(|()| {
        let answer = answer.clone();
        Web::start(move |request| answer(request))
    });
    let url = |number: usize| hosts[number % hosts.len()].url(&number.to_string());
    let lines: String = (0..count).map(|it| format!("feed-{it} = '{}'\n", url(it))).collect();
    home.write(
        "config.toml",
        format!("[server.feeds]\ntype = 'feed'\n[server.feeds.feeds]\n{lines}"),
    );
    let (first, report) = timed(&mut command(home, "topi|sync"));
    assert!(report.contains(&format!("{} new articles", count * 20)), "{report}");
    let second = timed(&mut command(home, "topi|sync")).0;
    let in_turn = delay.as_secs_f64() * count as f64;
    println!("| Target | Measured | |\n|---|---|---|");
    verdict(
        &format!(
            "{count} feeds of 20 items are fetched concurrently ({in_turn:.0} s of waiting if in turn)"
        ),
        format!("{:.2} s with indexing, {} requests at once", first.seconds, most.load(SeqCst)),
        most.load(SeqCst) > 1,
    );
    let unchanged = unchanged.load(SeqCst);
    verdict(
        "Unchanged feeds are not sent again",
        format!("{:.2} s, {unchanged} answers of 304", second.seconds),
        unchanged == count,
    );
}
