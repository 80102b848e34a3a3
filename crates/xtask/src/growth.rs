//! Whether cost grows in proportion: CPU time on input of one shape, at two sizes.

mod shapes;

use std::fs;
use std::path::Path;
use std::process::Command;

use topi_testkit::{Home, Ran, Screen};

use shapes::{SHAPES, Shape, Use};

const FACTOR: usize = 10;
/// Caches and sorting make ten times the input somewhat dearer than ten times the cost.
const MOST_GROWTH: f64 = 20.0;
/// A shorter time is lost among the clock's ticks.
const LEAST_SECONDS: f64 = 0.03;
const CAPS: [&str; 2] = ["--cpu=20", "--data=4000000000"];

const CONFIG: &str = "[server.mail]\ntype = 'maildir'\npath = 'mail'\n\
    [identity]\naddress = 'ann@example.org'\n[send]\ncommand = ['true']\n\
    [article]\nboring-headers = ['followup-to', 'reply-to', 'many-to']\n\
    list-identifiers = ['\\[dev\\]']\n[article.treat]\nhide-boring-headers = true\n";
const ORDINARY: &str = "From: ann@example.org\nSubject: Ring leak\n\nThe ring leaks.\n";
const RULES: &str = r#"(("subject" ("ring" 1 nil f)) ("body" ("leak" 1)))"#;

#[derive(clap::Args)]
pub struct Arguments {
    /// Only the shapes that have this in their names
    #[arg(default_value = "")]
    only: String,
}

pub fn run(program: &Path, arguments: &Arguments) {
    println!("| Shape | Size | CPU | At {FACTOR}× | Growth |\n|---|--:|--:|--:|--:|");
    let mut failures = Vec::new();
    for shape in SHAPES.iter().filter(|shape| shape.name.contains(&arguments.only)) {
        let bytes = shape.used_as.usual_bytes();
        let [small, large] =
            [bytes, FACTOR * bytes].map(|bytes| cpu_seconds(program, shape, bytes));
        let growth = large / small.max(LEAST_SECONDS);
        let (name, kilo) = (shape.name, bytes / 1000);
        println!("| {name} | {kilo} kB | {small:.2} s | {large:.2} s | {growth:.0}× |");
        if growth.is_nan() || growth > MOST_GROWTH {
            failures.push(name);
        }
    }
    assert!(failures.is_empty(), "out of proportion: {failures:?}");
}

/// The CPU time of all child processes that have ended.
fn children_seconds() -> f64 {
    const TICKS_A_SECOND: f64 = 100.0;
    let status = fs::read_to_string("/proc/self/stat").unwrap();
    let fields = status.rsplit_once(") ").unwrap().1.split(' ');
    fields.skip(13).take(2).map(|ticks| ticks.parse::<f64>().unwrap()).sum::<f64>() / TICKS_A_SECOND
}

/// topi's CPU time on one input. Infinite if it hit a resource limit, or crashed.
fn cpu_seconds(program: &Path, shape: &Shape, bytes: usize) -> f64 {
    let (home, input) = (Home::new(program), shape.text(bytes));
    let is_message = matches!(shape.used_as, Use::Message | Use::Attachments);
    home.write("config.toml", CONFIG);
    home.write("mail/cur/1:2,", if is_message { &input } else { ORDINARY });
    home.write("rules", RULES);
    home.write("input", &input);
    let capped = |arguments: &[&str]| -> Command {
        let mut command = home.other_command("prlimit", &CAPS);
        command.arg(program).args(arguments);
        command
    };
    let runs: &[&[&str]] = match shape.used_as {
        Use::Message => {
            &[&["sync"], &["list", "INBOX", "--score-file", "rules"], &["show", "INBOX"]]
        }
        Use::Attachments => &[&["show", "INBOX", "--save-attachments", "."]],
        Use::MailFile => &[&["list", "./input"]],
        Use::Document => &[&["list", "doc://guess/input"]],
        Use::Feed => &[&["feed", "add", &format!("file://{}", home.path("input").display())]],
        Use::Query => &[&["search", "--", &input]],
        Use::LineFormat => &[&["list", "INBOX", "--line-format", &input]],
        Use::ScoreFile => &[&["list", "INBOX", "--score-file", "input"]],
        Use::SplitFile => &[&["split", "--dry-run", "--rules", "input", "INBOX"]],
        Use::Outgoing => &[&["send", "input"]],
    };
    let before = children_seconds();
    let ends_well = |arguments: &&[&str]| {
        let ran = Ran::of(&mut capped(arguments));
        if ran.status != 0 {
            eprintln!("{}: status {}: {:.200}", shape.name, ran.status, ran.stderr.trim_end());
        }
        (0..=3).contains(&ran.status)
    };
    let is_read = || {
        let read = || Screen::start(&capped(&["INBOX"]), 80, 24).see("article 1 ").quit("C-x C-c");
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(read)).is_ok()
    };
    let is_done = runs.iter().all(ends_well) && (shape.used_as != Use::Message || is_read());
    if is_done { children_seconds() - before } else { f64::INFINITY }
}
