//! The mail preset over two large IMAP accounts: the first screen, and archiving.

use std::path::Path;
use std::time::Duration;

use topi_testkit::{Dovecot, Home, Screen};

use super::keys::{key_time, percentile};
use crate::measure::{TARGETS, at_most, command, first_screen, median, messages, peak_mib, timed};

const MESSAGES: usize = 50_000;
const STARTS: usize = 21;
const PRESSES: usize = 200;
const FRAME_MS: f64 = 1000.0 / 60.0;
/// Only a line of the list has this, at its end: the account, and the start of a date.
const A_LINE: &str = "work 20";

/// The message as another account has it, in threads of its own.
fn with_other_ids(message: &[u8]) -> Vec<u8> {
    let end = message.windows(2).position(|pair| pair == b"\n\n").unwrap_or(message.len());
    let mut head = Vec::new();
    for &byte in &message[..end] {
        head.push(byte);
        if byte == b'<' {
            head.extend(b"w.");
        }
    }
    [&head, &message[end..]].concat()
}

fn serve(mail: &[Vec<u8>]) -> Dovecot {
    let dovecot = Dovecot::start("");
    for (number, bytes) in mail.iter().enumerate() {
        dovecot.folder.write(format!("home/alice/Maildir/cur/{number:06}.bench:2,"), bytes);
    }
    for name in ["new", "tmp"] {
        std::fs::create_dir(dovecot.folder.path(format!("home/alice/Maildir/{name}"))).unwrap();
    }
    timed(&mut command(&dovecot.folder, "chown|-R|--reference=home|home"));
    dovecot
}

pub fn run(home: &Home, corpus: &Path) {
    let mut mail = messages(home, corpus, "io-uring");
    mail.append(&mut messages(home, corpus, "linux-man"));
    mail.truncate(MESSAGES);
    let other = Vec::from_iter(mail.iter().map(|message| with_other_ids(message)));
    let accounts = [("home", serve(&mail)), ("work", serve(&other))];
    let mut config = "screen.preset = 'mail'\n".to_owned();
    for (name, dovecot) in &accounts {
        config += &format!(
            "[server.{name}]\ntype = 'imap'\nhost = '127.0.0.1'\nport = {}\ntls = 'none'\n\
             user = 'alice'\npassword-command = ['echo', 'pw']\naddress = '{name}@example.org'\n",
            dovecot.port
        );
    }
    home.write("config.toml", config);
    for line in ["topi|sync", "sync"] {
        timed(&mut command(home, line));
    }

    let (start, ()) = median(STARTS, || (first_screen(&command(home, "topi"), A_LINE, "Q"), ()));
    let mut screen = Screen::start(&command(home, "topi"), 120, 40);
    screen.see(A_LINE);
    // By then the whole inbox is listed, which is the harder case.
    std::thread::sleep(Duration::from_secs(3));
    let mut archiving = Vec::from_iter((0..PRESSES).map(|_| key_time(&mut screen, "e", list)));
    let peak = peak_mib(&screen);
    assert!(screen.press("Q").wait_for_exit());
    timed(&mut command(home, "topi|sync"));
    let (_, archived) = timed(&mut command(home, "topi|search|--count|in:archive"));
    assert!(archived.trim().parse::<usize>().unwrap() >= PRESSES, "{archived} are archived");

    let [usual, slowest] = [50, 99].map(|percent| percentile(&mut archiving, percent));
    println!("| Two accounts of {MESSAGES} messages | ms |\n|---|--:|");
    println!("| Start to the unified inbox | {:.0} |", start.seconds * 1e3);
    println!("| Archiving a conversation, median | {usual:.1} |");
    println!("| The same, 99th percentile | {slowest:.1} |\n\nPeak memory: {peak:.0} MiB");
    println!("{TARGETS}");
    at_most("Unified inbox of 100,000 on the screen", 100.0, start.seconds * 1e3, " ms");
    at_most("Archiving at the 99th percentile, share of a frame", 1.0, slowest / FRAME_MS, "×");
}

/// The lines of the list, without the sidebar's counts.
fn list(screen: &vt100::Screen) -> Option<String> {
    Some(screen.rows(26, 94).skip(1).take(30).collect())
}
