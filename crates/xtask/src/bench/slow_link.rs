//! topi beside NeoMutt and mbsync, against a Dovecot with 300 folders that is 100 ms away.

use std::fs;
use std::path::Path;
use std::time::Duration;

use topi_testkit::{Dovecot, Home, SlowLink, Traffic};

use crate::measure::{
    TARGETS, at_least, at_most, command, first_screen, messages, remove_state, timed,
};

const ROUND_TRIP: Duration = Duration::from_millis(100);
const FOLDERS: usize = 300;
const IN_INBOX: usize = 1000;
const IN_EACH_FOLDER: usize = 20;
const IN_LARGE_FOLDER: usize = 100_000;

fn configure(home: &Home, port: u16, more: &str) {
    home.write(
        "config.toml",
        format!(
            "[server.work]\ntype = 'imap'\nhost = '127.0.0.1'\nport = {port}\ntls = 'none'\n\
             compress = false\nuser = 'alice'\npassword-command = ['echo', 'pw']\n{more}\n"
        ),
    );
}

fn empty(home: &Home, folder: &str) {
    fs::remove_dir_all(home.path(folder)).ok();
    fs::create_dir(home.path(folder)).unwrap();
}

fn serve(home: &Home, corpus: &Path) -> Dovecot {
    let (dovecot, mail) = (Dovecot::start(""), messages(home, corpus, "io-uring"));
    dovecot.fill("INBOX", &mail[..IN_INBOX]);
    for (folder, some) in (1..FOLDERS).zip(mail[IN_INBOX..].chunks(IN_EACH_FOLDER)) {
        dovecot.fill(&format!("f{folder:03}"), some);
    }
    dovecot.hand_over();
    dovecot
}

/// Runs the programs over one link, and gives each one's name, seconds and traffic.
struct Runs<'a> {
    home: &'a Home,
    link: SlowLink,
    rows: Vec<(&'static str, f64, Traffic)>,
}

impl Runs<'_> {
    fn note(&mut self, name: &'static str, seconds: f64) -> (f64, f64) {
        let traffic = self.link.take_traffic();
        self.rows.push((name, seconds, traffic));
        (seconds, traffic.round_trips as f64)
    }

    /// Gives the seconds and the round trips.
    fn command(&mut self, name: &'static str, line: &str) -> (f64, f64) {
        self.link.take_traffic();
        let seconds = timed(&mut command(self.home, line)).0.seconds;
        self.note(name, seconds)
    }

    /// The traffic is that until the program has ended, so the seconds are the figure to go by.
    fn screen(&mut self, name: &'static str, line: &str, text: &str, quit: &str) -> f64 {
        self.link.take_traffic();
        let seconds = first_screen(&command(self.home, line), text, quit).seconds;
        self.note(name, seconds).0
    }
}

fn configure_peers(home: &Home, port: u16) {
    home.write(
        "muttrc",
        "set imap_user=alice imap_pass=pw ssl_starttls=no ssl_force_tls=no header_cache=hc/\n\
         set folder=hc sort=threads read_inc=0 mark_old=no index_format=\"ROW %s\"\n",
    );
    home.write(
        "mbsyncrc",
        format!(
            "IMAPStore far\nHost 127.0.0.1\nPort {port}\nUser alice\nPass pw\nSSLType None\nAuthMechs LOGIN\n\
             DisableExtensions COMPRESS=DEFLATE\n\n\
             MaildirStore near\nPath {0}/\nInbox {0}/inbox\nSubFolders Verbatim\n\n\
             Channel all\nFar :far:\nNear :near:\nPatterns *\nCreate Near\nSync Pull\nSyncState *\n",
            home.path("copy").display()
        ),
    );
    empty(home, "copy");
    empty(home, "hc");
}

/// The bytes of a sync that finds nothing new in a large folder, on a server without CONDSTORE.
fn idle_check(home: &Home) -> usize {
    let dovecot =
        Dovecot::start("imap_capability = IMAP4rev1\nmail_location = mbox:~/mail:INBOX=~/inbox");
    let entry = |number| format!("From a Tue Mar  5 09:07:00 2024\nSubject: {number}\n\nx\n\n");
    dovecot.folder.write("home/alice/inbox", String::from_iter((0..IN_LARGE_FOLDER).map(entry)));
    dovecot.hand_over();
    dovecot.imap(&["SELECT INBOX", "STORE 1:90000 +FLAGS.SILENT (\\Seen)"]);
    let link = SlowLink::before(dovecot.port, ROUND_TRIP);
    configure(home, link.port, "");
    remove_state(home);
    timed(&mut command(home, "topi|sync"));
    link.take_traffic();
    timed(&mut command(home, "topi|sync"));
    link.take_traffic().bytes_down
}

pub fn run(home: &Home, corpus: &Path) {
    let dovecot = serve(home, corpus);
    // Dovecot first makes its indexes and caches what each program asks for, with no delay.
    configure(home, dovecot.port, "");
    configure_peers(home, dovecot.port);
    for line in ["topi|sync", "topi|search|has:attachment|--count", "mbsync|-q|-c|mbsyncrc|all"] {
        timed(&mut command(home, line));
    }
    let neomutt = |port| format!("neomutt|-n|-F|muttrc|-R|-f|imap://127.0.0.1:{port}/INBOX");
    first_screen(&command(home, &neomutt(dovecot.port)), "ROW", "x");

    let link = SlowLink::before(dovecot.port, ROUND_TRIP);
    let port = link.port;
    let mut runs = Runs { home, link, rows: Vec::new() };
    configure(home, port, "");
    configure_peers(home, port);
    remove_state(home);
    let screen = runs.screen("INBOX on the screen, topi", "topi|work:INBOX", "└─", "q q");
    runs.screen("INBOX on the screen, NeoMutt", &neomutt(port), "ROW", "x");
    remove_state(home);
    let (_, inbox) = runs.command("INBOX listed, topi", "topi|list|work:INBOX");
    remove_state(home);
    let (_, sync) = runs.command("First sync, topi", "topi|sync");
    runs.command("Sync with no changes, topi", "topi|sync");
    let (_, word) = runs.command("Search for a word, topi", "topi|search|deadlock|--count");
    runs.command("The newest 20 with a common word, topi", "topi|search|the|--limit|20");
    runs.command("Search for attachments, topi", "topi|search|has:attachment|--count");
    configure(home, port, "hold-text = true");
    remove_state(home);
    let (topi, _) = runs.command("Full download and index, topi", "topi|sync");
    let held = timed(&mut command(home, "topi|--unplugged|search|mark:held|--count")).1;
    let (mbsync, _) = runs.command("Full download, mbsync", "mbsync|-q|-c|mbsyncrc|all");
    runs.command("Sync with no changes, mbsync", "mbsync|-q|-c|mbsyncrc|all");

    let count = IN_INBOX + (FOLDERS - 1) * IN_EACH_FOLDER;
    println!("{count} messages in {FOLDERS} folders; topi holds {}", held.trim());
    println!(
        "\n| At 100 ms | Wall s | Round trips | Connections | kB received |\n|---|--:|--:|--:|--:|"
    );
    for (name, seconds, Traffic { round_trips, bytes_down, connections }) in &runs.rows {
        println!(
            "| {name} | {seconds:.1} | {round_trips} | {connections} | {} |",
            bytes_down / 1000
        );
    }
    let idle = idle_check(home) as f64 / 1000.0;
    println!("{TARGETS}");
    at_most("Round trips until INBOX is listed", 15.0, inbox, "");
    let in_round_trips = screen / ROUND_TRIP.as_secs_f64();
    at_most("Time until INBOX is on the screen, in round trips", 15.0, in_round_trips, "");
    at_most("Round trips of the first sync", 50.0, sync, "");
    at_most("Round trips of a word search of mail that is not held", 20.0, word, "");
    at_least("First full download, against mbsync", 5.0, mbsync / topi, "×");
    at_most("Idle check of 100,000 messages without CONDSTORE", 20.0, idle, " kB");
}
