//! topi beside its peers, on the same Maildirs, in one run.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use topi_testkit::Home;

use crate::measure::{
    Cost, TARGETS, at_least, at_most, command, cost, first_screen, median, medians, mib_on_disk,
    remove_state, timed, unpack,
};

pub const LISTS: [&str; 2] = ["io-uring", "linux-man"];
const THREAD: &str = "20250827220141.262669-1-david@redhat.com";
/// Remembered words, a slip, a question, and words that most of the mail has.
pub const FUZZY_QUERIES: [&str; 4] = [
    "huge pages punching holes",
    "tcp user timout connect",
    "why is only the first waiter woken when there are enough completions",
    "io_uring patch review",
];

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder with io-uring.mbox.zst and linux-man.mbox.zst
    corpus: PathBuf,
}

/// A Maildir for each list, and topi's configuration for them. Gives how many messages each has.
fn lay_out_mail(home: &Home, corpus: &Path) -> [usize; 2] {
    home.write("config.toml", "[server.lists]\ntype = 'maildir'\npath = 'mail'\n");
    LISTS.map(|list| unpack(home, corpus, list, &format!("mail/{list}"), usize::MAX))
}

fn set_up(home: &Home, corpus: &Path) {
    for (list, count) in LISTS.into_iter().zip(lay_out_mail(home, corpus)) {
        println!("{list}: {count} messages");
    }
    for name in ["nm", "hc"] {
        fs::create_dir(home.path(name)).unwrap();
    }
    let root = home.path("").display().to_string();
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
    let cold = screens(home, "no cache", 3, || remove_state(home), "muttrc");
    let [topi, mairix, notmuch, mu] = index(home);
    let worst_query = queries(home);
    let worst_fuzzy = fuzzy_queries(home);
    let warm = screens(home, "warm cache", 11, || {}, "muttrc-cached");
    let gnus = gnus(home);
    let others = [("aerc".into(), aerc(home)), ("Gnus, warm cache".into(), gnus)];
    println!("\n| First screen of io-uring, threaded | Wall s | Peak MiB |\n|---|--:|--:|");
    for (name, cost) in cold.iter().chain(&warm).chain(&others) {
        println!("| {name} | {:.3} | {:.0} |", cost.seconds, cost.peak_mib);
    }
    let [own_news, notmuch_news] = new_mail(home);
    println!(
        "\n100 new messages: topi {:.0} ms, notmuch {:.0} ms",
        own_news * 1e3,
        notmuch_news * 1e3
    );
    let [few, many] = many_groups(home);

    println!("{TARGETS}");
    for (name, wanted, peer) in
        [("notmuch", 20.0, &notmuch), ("mu", 15.0, &mu), ("mairix", 1.0, &mairix)]
    {
        at_least(
            &format!("First sync, faster than {name}"),
            wanted,
            peer.first.seconds / topi.first.seconds,
            "×",
        );
    }
    at_most(
        "First sync, share of notmuch's memory",
        1.0,
        topi.first.peak_mib / notmuch.first.peak_mib,
        "×",
    );
    at_most("Disk, share of notmuch's", 0.2, topi.mib / notmuch.mib, "×");
    at_least("Sync with nothing new, faster than mu", 20.0, mu.again / topi.again, "×");
    at_least("Sync of 100 new messages, faster than notmuch", 1.0, notmuch_news / own_news, "×");
    at_least("Worst query, faster than the faster of notmuch and mu", 1.0, worst_query, "×");
    at_least("Worst fuzzy query with snippets, faster than notmuch's OR", 1.0, worst_fuzzy, "×");
    at_least(
        "Warm first screen, faster than NeoMutt",
        5.0,
        warm[1].1.seconds / warm[0].1.seconds,
        "×",
    );
    at_least("Warm first screen, faster than Gnus", 100.0, gnus.seconds / warm[0].1.seconds, "×");
    at_most(
        "Warm first screen, share of NeoMutt's memory",
        0.5,
        warm[0].1.peak_mib / warm[1].1.peak_mib,
        "×",
    );
    at_least(
        "Cold first screen, faster than NeoMutt",
        2.0,
        cold[1].1.seconds / cold[0].1.seconds,
        "×",
    );
    at_most("Start with 2,000 groups, against 10", 2.0, many / few, "×");
}

struct Indexing {
    first: Cost,
    /// The seconds of a second run, with nothing new.
    again: f64,
    mib: f64,
}

fn index(home: &Home) -> [Indexing; 4] {
    let indexers = [
        ("topi", "topi|sync", &["data", "cache"][..]),
        ("mairix", "mairix", &["mairix.db"]),
        ("notmuch", "notmuch|new|--quiet", &["nm"]),
        ("mu", "mu|index|--muhome=mu|--quiet", &["mu"]),
    ];
    timed(
        command(home, "mu|init|--muhome=mu")
            .arg(format!("--maildir={}", home.path("mail").display())),
    );
    println!(
        "\n| First index | Wall s | CPU s | Peak MiB | On disk MiB | Again with nothing new, ms |\n|---|--:|--:|--:|--:|--:|"
    );
    // The quick two take turns, so that a noisy moment does not decide between them.
    let quick_rounds = [(); 5].map(|()| {
        remove_state(home);
        fs::remove_file(home.path("mairix.db")).ok();
        [0, 1].map(|index| cost(home, &command(home, indexers[index].1)))
    });
    let mut quick = medians(&quick_rounds).into_iter();
    indexers.map(|(name, line, folders)| {
        let first = quick.next().unwrap_or_else(|| cost(home, &command(home, line)));
        let mib: f64 = folders.iter().map(|folder| mib_on_disk(&home.path(folder))).sum();
        let again = median(5, || timed(&mut command(home, line))).0.seconds;
        println!(
            "| {name} | {:.1} | {:.1} | {:.0} | {mib:.0} | {:.1} |",
            first.seconds,
            first.cpu_seconds,
            first.peak_mib,
            again * 1e3
        );
        Indexing { first, again, mib }
    })
}

/// The seconds that topi and notmuch take for 100 new messages.
fn new_mail(home: &Home) -> [f64; 2] {
    let rounds = [0, 1, 2, 3, 4].map(|round| {
        for number in round * 100..round * 100 + 100 {
            let old =
                fs::read(home.path(format!("mail/io-uring/cur/{number:06}.bench:2,"))).unwrap();
            home.write(
                format!("mail/io-uring/new/fresh{number}"),
                crate::bench::scale::renewed(&old, 1, 1_800_000_000),
            );
        }
        ["topi|sync", "notmuch|new|--quiet"].map(|line| timed(&mut command(home, line)).0)
    });
    medians(&rounds).map(|cost| cost.seconds)
}

/// Seconds from the start to the group list, with 10 Maildirs of one message and with 2,000.
fn many_groups(home: &Home) -> [f64; 2] {
    let topi = |groups: usize, line| {
        let mut topi = command(home, line);
        topi.env("TOPI_HOME", home.path(format!("groups-{groups}")));
        topi
    };
    let sizes = [10, 2000];
    for groups in sizes {
        let write = |name: &str, text| home.write(format!("groups-{groups}/{name}"), text);
        for group in 0..groups {
            write(&format!("mail/list{group:04}/cur/1:2,"), "Subject: x\n\nx\n");
        }
        write("config.toml", "[server.many]\ntype = 'maildir'\npath = 'mail'\n");
        timed(&mut topi(groups, "topi|sync"));
    }
    timed(&mut command(home, "sync"));
    println!("\n| Maildirs, ms | 10 | 2,000 |\n|---|--:|--:|");
    let row = |name: &str, run: &dyn Fn(usize) -> Cost| {
        let [few, many] = medians(&[(); 41].map(|()| sizes.map(run))).map(|cost| cost.seconds);
        println!("| {name} | {:.1} | {:.1} |", few * 1e3, many * 1e3);
        [few, many]
    };
    row("`topi search`", &|groups| timed(&mut topi(groups, "topi|search|--limit=5|x")).0);
    row("Start to the group list", &|groups| {
        first_screen(&topi(groups, "topi"), "many:list0009", "q")
    })
}

/// The cost of entering io-uring in Gnus at its quickest: on nnml, with its overviews made, and drawing nothing.
fn gnus(home: &Home) -> Cost {
    for (name, number) in home.files("mail/io-uring/cur").iter().zip(1..) {
        fs::create_dir_all(home.path("nnml/io-uring")).unwrap();
        fs::hard_link(
            home.path("mail/io-uring/cur").join(name),
            home.path(format!("nnml/io-uring/{number}")),
        )
        .unwrap();
    }
    let emacs = |first: &str| {
        let program = format!(
            r#"(progn (setq gnus-select-method '(nnnil "") gnus-agent nil gnus-large-newsgroup nil
             gnus-use-dribble-file nil gnus-check-new-newsgroups nil g "nnml+m:io-uring"
             gnus-secondary-select-methods '((nnml "m" (nnml-directory "~/nnml/")
               (nnml-active-file "~/nnml/active") (nnml-get-new-mail nil))))
           (gnus) {first} (gnus-subscribe-group g) (gnus-activate-group g 'scan)
           (gnus-group-read-group t t g) (kill-emacs (if (> (length gnus-newsgroup-data) 33000) 0 1)))"#
        );
        cost(home, &home.other_command("emacs", &["-Q", "--batch", "--eval", &program]))
    };
    emacs("(nnml-generate-nov-databases \"m\")");
    emacs("")
}

/// aerc keeps no cache of a Maildir, so every start is alike.
fn aerc(home: &Home) -> Cost {
    let account = "[lists]\nsource=maildir://~/mail\ndefault=io-uring\nfrom=ann@example.org\n";
    home.write(".config/aerc/accounts.conf", account);
    home.write(
        ".config/aerc/aerc.conf",
        "[general]\nunsafe-accounts-conf=true\n[ui]\nthreading-enabled=true\nindex-format=ROW %s\n",
    );
    let round = |()| [first_screen(&command(home, "aerc"), "ROW", ":quit RET")];
    let [cost] = medians(&[(); 3].map(round));
    cost
}

/// The lines of a list, or the ids in what `notmuch show` prints.
fn hits(output: &str) -> Vec<&str> {
    if !output.starts_with("[[[") {
        return output.lines().collect();
    }
    output.split("{\"id\": \"").skip(1).filter_map(|rest| rest.split('"').next()).collect()
}

/// Of the messages that either finds, the share that topi and notmuch both do.
fn agreement(home: &Home, topi: &str, notmuch: &str) -> f64 {
    let topi = format!("{}|--line-format=%M", topi.replace("|--count", ""));
    let notmuch = notmuch.replace("count", "search|--output=messages");
    let [own, theirs] = [topi, notmuch].map(|line| {
        let output = timed(&mut command(home, &line)).1;
        let bare = |id: &str| id.trim_start_matches("id:").trim_matches(['<', '>', '"']).to_owned();
        hits(&output).into_iter().map(bare).collect::<HashSet<_>>()
    });
    own.intersection(&theirs).count() as f64 / own.union(&theirs).count() as f64
}

/// Each query's name, and its command lines for topi, notmuch and mu. The last is the thread again.
fn query_table() -> [(&'static str, [String; 3]); 7] {
    let (topi, notmuch, mu) =
        ("topi|search", "notmuch|search|--output=messages", "mu|find|--muhome=mu");
    let everywhere = |query: &str| [topi, notmuch, mu].map(|program| format!("{program}|{query}"));
    const SHOW: &str = "notmuch|show|--entire-thread=true|--body=false|--format=json";
    let thread = |by_notmuch| {
        [format!("{topi}|id:{THREAD}|thread:t"), by_notmuch, format!("{mu}|-r|-t|msgid:{THREAD}")]
    };
    [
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
        ("A thread", thread(format!("{SHOW}|id:{THREAD}"))),
        (
            "The same, with only ids from notmuch",
            thread(format!("{notmuch}|thread:{{id:{THREAD}}}")),
        ),
    ]
}

/// How many times faster topi is than the faster peer, on the query where it does worst.
fn queries(home: &Home) -> f64 {
    // No query should pay for the indexers' unwritten pages.
    timed(&mut command(home, "sync"));
    println!(
        "\n| Query, ms (hits) | topi | notmuch | mu | Same hits as notmuch |\n|---|--:|--:|--:|--:|"
    );
    let gain = |(name, lines): (&str, [String; 3])| {
        let same = agreement(home, &lines[0], &lines[1]);
        let run = |line: &String| timed(&mut command(home, line));
        let outputs = lines.each_ref().map(|line| run(line).1);
        let hits = outputs.map(|output| output.trim().parse().unwrap_or(hits(&output).len()));
        let rounds = [(); 61].map(|()| lines.each_ref().map(|line| run(line).0));
        let [own, notmuch, mu] = medians(&rounds).map(|cost| cost.seconds * 1e3);
        println!(
            "| {name} | {own:.1} ({}) | {notmuch:.1} ({}) | {mu:.1} ({}) | {:.0}% |",
            hits[0],
            hits[1],
            hits[2],
            same * 100.0
        );
        assert!(
            same >= 0.9 && hits[2].abs_diff(hits[0]) * 10 <= hits[0],
            "the hits do not correspond"
        );
        notmuch.min(mu) / own
    };
    query_table().into_iter().map(gain).fold(f64::INFINITY, f64::min)
}

/// The command for 50 fuzzy hits with their snippets, after a check that it gives them.
pub fn fuzzy_search(home: &Home, query: &str) -> String {
    let line = format!("topi|search|--fuzzy|--snippets|--limit=50|{query}");
    let output = timed(&mut command(home, &format!("{line}|--format=json"))).1;
    assert_eq!(output.matches("\"snippet\":").count(), 50, "{query}");
    line
}

/// How many times faster topi's fuzzy search is than notmuch's summary of the first 50 threads
/// with any of the words, on the query where it does worst.
fn fuzzy_queries(home: &Home) -> f64 {
    println!(
        "\n| Fuzzy query, 50 hits, ms | topi, with snippets | notmuch, with OR |\n|---|--:|--:|"
    );
    let gain = |query: &str| {
        let any = query.replace(' ', " OR ");
        let lines = [fuzzy_search(home, query), format!("notmuch|search|--limit=50|{any}")];
        let rounds =
            [(); 21].map(|()| lines.each_ref().map(|line| timed(&mut command(home, line)).0));
        let [own, notmuch] = medians(&rounds).map(|cost| cost.seconds * 1e3);
        println!("| {query} | {own:.1} | {notmuch:.1} |");
        notmuch / own
    };
    FUZZY_QUERIES.into_iter().map(gain).fold(f64::INFINITY, f64::min)
}

fn screens(
    home: &Home,
    state: &str,
    runs: usize,
    before_topi: impl Fn(),
    muttrc: &str,
) -> [(String, Cost); 2] {
    let neomutt = command(home, &format!("neomutt|-n|-F|{muttrc}|-R|-f|mail/io-uring"));
    // The first run fills NeoMutt's cache.
    first_screen(&neomutt, "ROW", "x");
    let round = |_| {
        before_topi();
        let own = first_screen(&command(home, "topi|io-uring"), "└─", "q q");
        [own, first_screen(&neomutt, "ROW", "x")]
    };
    let [topi, neomutt] = medians(&Vec::from_iter((0..runs).map(round)));
    [(format!("topi, {state}"), topi), (format!("NeoMutt, {state}"), neomutt)]
}
