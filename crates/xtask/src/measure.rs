//! What the benchmarks share: their mail, and timing whole processes.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use topi_backends::{AdHoc, Backend};
use topi_model::Control;
use topi_testkit::{Home, Ran, Screen};

#[derive(Clone, Copy)]
pub struct Cost {
    pub seconds: f64,
    pub cpu_seconds: f64,
    pub peak_mib: f64,
}

/// A program's full path. By a bare name, a peer would be started in a slower way than topi is.
fn located(program: &str) -> PathBuf {
    let folders = std::env::var_os("PATH").unwrap_or_default();
    let mut paths = std::env::split_paths(&folders).map(|folder| folder.join(program));
    paths.find(|path| path.is_file()).unwrap_or(program.into())
}

/// A command from a line with `|` between its arguments.
pub fn command(home: &Home, line: &str) -> Command {
    match line.split('|').collect::<Vec<_>>()[..] {
        ["topi", ref arguments @ ..] => home.command(arguments),
        [program, ref arguments @ ..] => home.other_command(located(program), arguments),
        [] => unreachable!("splitting gives at least one word"),
    }
}

/// Makes a Maildir of the first `most` messages of a list, and gives their number.
pub fn unpack(home: &Home, corpus: &Path, list: &str, maildir: &str, most: usize) -> usize {
    let messages = messages(home, corpus, list);
    for (number, bytes) in messages.iter().take(most).enumerate() {
        home.write(format!("{maildir}/cur/{number:06}.bench:2,"), bytes);
    }
    for name in ["new", "tmp"] {
        fs::create_dir(home.path(format!("{maildir}/{name}"))).unwrap();
    }
    messages.len().min(most)
}

pub fn messages(home: &Home, corpus: &Path, list: &str) -> Vec<Vec<u8>> {
    let files = AdHoc::new(home.path("unpacked"));
    let group = files.open(&corpus.join(format!("{list}.mbox.zst"))).unwrap().remove(0);
    let entries = files.list(&group, &Control::default()).unwrap();
    let messages =
        entries.iter().map(|entry| files.read(&group, &entry.place).unwrap().bytes).collect();
    fs::remove_dir_all(home.path("unpacked")).unwrap();
    messages
}

/// Removes all that topi has stored.
pub fn remove_state(home: &Home) {
    for folder in ["data", "cache"] {
        fs::remove_dir_all(home.path(folder)).ok();
    }
}

pub fn verdict(target: &str, measured: String, is_met: bool) {
    println!("| {target} | {measured} | {} |", if is_met { "met" } else { "missed" });
}

/// Prints a row of the table of targets, which `chart` draws.
fn target(what: &str, relation: &str, wanted: f64, measured: f64, unit: &str, is_met: bool) {
    let figure = format!("{measured:.0$}", if measured < 10.0 { 2 } else { 0 });
    println!(
        "| {what} | {relation} {wanted}{unit} | {figure}{unit} | {} |",
        if is_met { "met" } else { "missed" }
    );
}

pub const TARGETS: &str = "\n| Target | Wanted | Measured | |\n|---|--:|--:|---|";

pub fn at_least(what: &str, wanted: f64, measured: f64, unit: &str) {
    target(what, "≥", wanted, measured, unit, measured >= wanted);
}

pub fn at_most(what: &str, wanted: f64, measured: f64, unit: &str) {
    target(what, "≤", wanted, measured, unit, measured <= wanted);
}

/// The run of median wall time.
pub fn median<T>(runs: usize, mut run: impl FnMut() -> (Cost, T)) -> (Cost, T) {
    let mut all: Vec<_> = (0..runs).map(|_| run()).collect();
    all.sort_by(|a, b| a.0.seconds.total_cmp(&b.0.seconds));
    all.swap_remove(runs / 2)
}

/// Each program's run of median wall time. Taking turns in rounds, they meet the same noise.
pub fn medians<const N: usize>(rounds: &[[Cost; N]]) -> [Cost; N] {
    std::array::from_fn(|program| {
        let mut runs = Vec::from_iter(rounds.iter().map(|round| round[program]));
        runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        runs[runs.len() / 2]
    })
}

/// Wall time alone, with no wrapper to add to it, and the output.
pub fn timed(command: &mut Command) -> (Cost, String) {
    let started = Instant::now();
    let ran = Ran::of(command);
    let seconds = started.elapsed().as_secs_f64();
    assert_eq!(ran.status, 0, "{command:?}: {}", ran.stderr);
    (Cost { seconds, cpu_seconds: f64::NAN, peak_mib: f64::NAN }, ran.stdout)
}

/// Wall time, and from GNU time the CPU time and peak memory.
pub fn cost(home: &Home, command: &Command) -> Cost {
    let mut wrapped = home.other_command("time", &["-f", "%U %S %M", "-o", "time.out"]);
    wrapped.arg(command.get_program()).args(command.get_args()).stdout(Stdio::null());
    let (cost, _) = timed(&mut wrapped);
    let figures: Vec<f64> =
        home.read("time.out").split_whitespace().map(|figure| figure.parse().unwrap()).collect();
    Cost { cpu_seconds: figures[0] + figures[1], peak_mib: figures[2] / 1024.0, ..cost }
}

const GATE: &str = "at the gate";

/// Starts `command` only on RET. Starting on a terminal takes a fork, and forking a benchmark that
/// holds a corpus would take longer than what is measured.
fn gated(command: &Command) -> Command {
    let mut gated = Command::new(located("sh"));
    gated.args(["-c", &format!(r#"echo {GATE}; read -r _; exec "$0" "$@""#)]);
    gated.arg(command.get_program()).args(command.get_args());
    gated.envs(command.get_envs().filter_map(|(name, value)| Some((name, value?))));
    if let Some(folder) = command.get_current_dir() {
        gated.current_dir(folder);
    }
    gated
}

/// The cost from starting on a terminal until `text` is on it.
pub fn first_screen(command: &Command, text: &str, quit: &str) -> Cost {
    let mut screen = Screen::start(&gated(command), 120, 40);
    screen.see(GATE);
    let started = Instant::now();
    screen.press("RET").see(text);
    let seconds = started.elapsed().as_secs_f64();
    let peak_mib = peak_mib(&screen);
    assert!(screen.press(quit).wait_for_exit());
    Cost { seconds, cpu_seconds: f64::NAN, peak_mib }
}

pub fn peak_mib(screen: &Screen) -> f64 {
    let status = fs::read_to_string(format!("/proc/{}/status", screen.process_id())).unwrap();
    let peak = status.lines().find_map(|line| {
        line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse::<f64>().ok()
    });
    peak.unwrap() / 1024.0
}

pub fn mib_on_disk(path: &Path) -> f64 {
    match fs::read_dir(path) {
        Ok(entries) => entries.map(|entry| mib_on_disk(&entry.unwrap().path())).sum(),
        Err(_) => path.metadata().map_or(0.0, |meta| meta.len() as f64 / f64::from(1 << 20)),
    }
}
