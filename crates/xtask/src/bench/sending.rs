//! The memory that sending takes, and how the screen answers meanwhile.

use std::time::{Duration, Instant};

use topi_testkit::keys::Keys;
use topi_testkit::smtp::Smtp;
use topi_testkit::{Home, Screen};

use crate::measure::verdict;

const TARGET_MIB: f64 = 200.0;
const TARGET_DELAY: Duration = Duration::from_millis(100);

#[derive(clap::Subcommand)]
pub enum Task {
    /// Send a large attachment from the reader, and print Markdown rows on memory and delay
    BenchSending {
        /// The attachment's size
        #[arg(default_value_t = 25)]
        megabytes: usize,
    },
}

fn peak_mib(screen: &Screen) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{}/status", screen.process_id())).unwrap();
    let kib =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next());
    kib.unwrap().parse::<f64>().unwrap() / 1024.0
}

/// Gives the peak memory, and the longest wait for a key's answer until the copy is filed.
fn send(home: &Home, security: &str) -> (f64, Duration) {
    let mut command =
        home.command(&["mail", "bob@example.org", "-s", "Large", "-a", "large", "-H", security]);
    let mut screen = Screen::start(command.env("EDITOR", "true"), 120, 40);
    screen.see("not sent yet").press("y").see_no("not sent yet");
    let mut slowest = Duration::ZERO;
    while !home.json(&["queue"]).is_empty() {
        for (keys, title) in [("<f1>", "─ Keys"), ("q", "drafts:drafts")] {
            let pressed = Instant::now();
            screen.press(keys).see(title);
            slowest = slowest.max(pressed.elapsed());
        }
    }
    // This waits for the reader's indexer, whose work on the copy belongs to the cost.
    topi_testkit::eventually("the copy to be indexed", || {
        home.run(&["doctor"]).stdout.contains("1 of 1 article")
    });
    let peak = peak_mib(&screen);
    screen.quit("C-x C-c");
    (peak, slowest)
}

pub fn run(home: &Home, Task::BenchSending { megabytes }: Task) {
    let (smtp, keys) = (Smtp::start(), Keys::new());
    let own = "[identity]\naddress = 'ann@example.org'\n[server.mail]\ntype = 'maildir'\npath = 'mail'\n[compose]\ntake-back-seconds = 0\n";
    home.write("config.toml", format!("{own}{}{}", smtp.config(), keys.config()));
    std::fs::create_dir_all(home.path("mail/cur")).unwrap();
    // Random bytes, which gpg cannot compress.
    let mut noise = std::io::Read::take(
        std::fs::File::open("/dev/urandom").unwrap(),
        megabytes as u64 * 1_000_000,
    );
    std::io::copy(&mut noise, &mut std::fs::File::create(home.path("large")).unwrap()).unwrap();
    for (number, (label, security)) in
        [("plain", "Secure:"), ("signed", "Secure: sign"), ("encrypted", "Secure: sign encrypt")]
            .into_iter()
            .enumerate()
    {
        crate::measure::remove_state(home);
        let (peak, slowest) = send(home, security);
        assert!(smtp.message(number + 1).text.len() > megabytes * 1_000_000);
        verdict(
            &format!(
                "{megabytes} MB attachment, {label}: under {TARGET_MIB} MiB, keys within {TARGET_DELAY:?}"
            ),
            format!("{peak:.0} MiB, {} ms", slowest.as_millis()),
            peak < TARGET_MIB && slowest < TARGET_DELAY,
        );
    }
}
