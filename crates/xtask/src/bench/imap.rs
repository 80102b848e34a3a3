//! topi beside NeoMutt and mbsync, against one Dovecot, in one run.

use std::fs;
use std::path::Path;

use topi_testkit::{Dovecot, Home, Proxy};

use crate::measure::{
    Cost, command, cost, first_screen, median, mib_on_disk, remove_state, timed, unpack, verdict,
};

const RUNS: usize = 3;
const SMALL: usize = 100;

pub fn serve(corpus: &Path, most: usize, extra: &str) -> (Dovecot, usize) {
    let dovecot = Dovecot::start(extra);
    let count = unpack(&dovecot.folder, corpus, "io-uring", "home/alice/Maildir", most);
    timed(&mut command(&dovecot.folder, "chown|-R|--reference=home|home"));
    (dovecot, count)
}

fn configure(home: &Home, port: u16, more: &str) {
    home.write(
        "config.toml",
        format!("[server.work]\ntype = 'imap'\nhost = '127.0.0.1'\nport = {port}\ntls = 'none'\ncompress = false\n\
                 user = 'alice'\npassword-command = ['echo', 'pw']\n{more}\n"),
    );
}

/// Each program gets a run that is not counted, in which Dovecot caches what it asks for.
fn after_warming(home: &Home, clear: impl Fn(), run: impl Fn() -> Cost) -> Cost {
    let once = || {
        clear();
        timed(&mut command(home, "sync"));
        (run(), ())
    };
    once();
    median(RUNS, once).0
}

fn overviews(home: &Home, port: u16) -> [Cost; 2] {
    configure(home, port, "");
    home.write(
        "muttrc",
        "set imap_user=alice imap_pass=pw ssl_starttls=no ssl_force_tls=no header_cache=hc/\n\
         set folder=hc sort=threads read_inc=0 mark_old=no index_format=\"ROW %s\"\n",
    );
    let topi = command(home, "topi|work:INBOX");
    let neomutt =
        command(home, &format!("neomutt|-n|-F|muttrc|-R|-f|imap://127.0.0.1:{port}/INBOX"));
    [
        after_warming(home, || remove_state(home), || first_screen(&topi, "└─", "q q")),
        after_warming(home, || empty(home, "hc"), || first_screen(&neomutt, "ROW", "x")),
    ]
}

fn empty(home: &Home, folder: &str) {
    fs::remove_dir_all(home.path(folder)).ok();
    fs::create_dir(home.path(folder)).unwrap();
}

fn downloads(home: &Home, port: u16, count: usize) -> [Cost; 3] {
    let topi = |more: &str| {
        configure(
            home,
            port,
            &format!("agent = true\n{more}\n[category.all]\ngroups = ['*']\npredicate = 'true'"),
        );
        let cost =
            after_warming(home, || remove_state(home), || cost(home, &command(home, "topi|sync")));
        let held =
            timed(&mut command(home, "topi|--unplugged|search|mark:held|-g|work:INBOX|--count")).1;
        println!(
            "topi holds {} of {count}, in {:.0} MiB",
            held.trim(),
            mib_on_disk(&home.path("data"))
        );
        cost
    };
    let (unindexed, indexed) = (topi("search.engine = 'scan'"), topi(""));
    home.write(
        "mbsyncrc",
        format!(
            "IMAPStore far\nHost 127.0.0.1\nPort {port}\nUser alice\nPass pw\nSSLType None\nAuthMechs LOGIN\n\
             DisableExtensions COMPRESS=DEFLATE\n\nMaildirStore near\nInbox {}\n\n\
             Channel all\nFar :far:\nNear :near:\nCreate Near\nSync Pull\nSyncState *\n",
            home.path("copy/inbox").display()
        ),
    );
    let mbsync = after_warming(
        home,
        || empty(home, "copy"),
        || cost(home, &command(home, "mbsync|-q|-c|mbsyncrc|all")),
    );
    println!("mbsync holds {:.0} MiB", mib_on_disk(&home.path("copy")));
    [unindexed, indexed, mbsync]
}

/// Round trips and bytes of a sync that finds nothing new, logging in included.
fn idle_sync(home: &Home, port: u16) -> (usize, usize) {
    let proxy = Proxy::counting(port);
    configure(home, proxy.port, "");
    remove_state(home);
    timed(&mut command(home, "topi|sync"));
    proxy.take_traffic();
    timed(&mut command(home, "topi|sync"));
    proxy.take_traffic()
}

pub fn run(home: &Home, corpus: &Path) {
    let (mut dovecot, count) = serve(corpus, usize::MAX, "");
    let [topi_screen, neomutt] = overviews(home, dovecot.port);
    let [unindexed, indexed, mbsync] = downloads(home, dovecot.port, count);
    println!("\n| From nothing | Wall s | Peak MiB |\n|---|--:|--:|");
    for (name, cost) in [
        ("First screen, topi", topi_screen),
        ("First screen, NeoMutt", neomutt),
        ("Download, topi", unindexed),
        ("Download and full-text index, topi", indexed),
        ("Download, mbsync", mbsync),
    ] {
        println!("| {name} | {:.1} | {:.0} |", cost.seconds, cost.peak_mib);
    }

    println!("\n| Sync with no changes | Round trips | Bytes received |\n|---|--:|--:|");
    let row = |kind: &str, count: usize, dovecot: &Dovecot| {
        let (trips, bytes) = idle_sync(home, dovecot.port);
        println!("| {kind}, {count} messages | {trips} | {bytes} |");
        trips
    };
    let (small, bare) = (serve(corpus, SMALL, "").0, "imap_capability = IMAP4rev1");
    let full = [row("Dovecot", SMALL, &small), row("Dovecot", count, &dovecot)];
    dovecot.stop();
    dovecot.folder.write("dovecot.conf", dovecot.folder.read("dovecot.conf") + bare + "\n");
    dovecot.resume();
    let plain = [
        row("Bare IMAP4rev1", SMALL, &serve(corpus, SMALL, bare).0),
        row("Bare IMAP4rev1", count, &dovecot),
    ];

    println!("\n| Target | Measured | |\n|---|--:|---|");
    for (target, ratio) in [
        (
            "First sync of overviews as fast as NeoMutt's first open",
            neomutt.seconds / topi_screen.seconds,
        ),
        ("Full download as fast as mbsync", mbsync.seconds / unindexed.seconds),
    ] {
        verdict(target, format!("{ratio:.1} times"), ratio >= 1.0);
    }
    verdict(
        "Round trips of a sync with no changes do not grow with the mailbox",
        format!("{} and {}", full[0], full[1]),
        full[1] <= full[0] && plain[1] <= plain[0],
    );
}
