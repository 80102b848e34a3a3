//! Line formats beside Gnus.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use topi_testkit::{Home, gnus};

/// `%x` is left out, since Gnus' own store writes that header.
const FIELDS: [&str; 33] = [
    "N",
    "S",
    "s",
    "F",
    "n",
    "a",
    "A",
    "f",
    "L",
    "c",
    "k",
    "D",
    "d",
    "o",
    "&user-date;",
    "M",
    "r",
    "U",
    "R",
    "O",
    "i",
    "V",
    "z",
    "I",
    "B",
    "T",
    ">",
    "<",
    "[",
    "]",
    "t",
    "e",
    "P",
];
/// The letters that show a line's place in its thread, and so differ wherever the threads do.
const POSITIONAL: [&str; 11] = ["s", "I", "B", "T", ">", "<", "[", "]", "t", "e", "P"];
const SEPARATOR: &str = "¦";

#[derive(clap::Subcommand)]
pub enum Task {
    /// Compare each letter of a summary line format with Gnus' for an mbox
    Formats { mbox: PathBuf },
}

pub fn run(home: &Home, Task::Formats { mbox }: Task) {
    compare(home, &mbox.canonicalize().unwrap());
}

fn table(text: &str) -> Vec<Vec<&str>> {
    text.lines().map(|line| line.split(SEPARATOR).collect()).collect()
}

fn column<'a>(row: &[&'a str], field: &str) -> &'a str {
    row[FIELDS.iter().position(|&own| own == field).unwrap()]
}

/// For each article number, the numbers, depths and brackets of its whole thread.
fn threads<'a>(rows: &[Vec<&'a str>]) -> HashMap<&'a str, String> {
    let place = |row: &Vec<&str>| format!("{}{}:{}", column(row, "["), row[0], column(row, ">"));
    let mut shapes = HashMap::new();
    for thread in rows.chunk_by(|_, next| !column(next, ">").is_empty()) {
        let shape: String = thread.iter().map(place).collect();
        shapes.extend(thread.iter().map(|row| (row[0], shape.clone())));
    }
    shapes
}

fn compare(home: &Home, mbox: &Path) {
    let format = FIELDS.map(|field| format!("%{field}")).join(SEPARATOR);
    let gnus = gnus::summary(mbox, &format);
    let topi = home.output(&[
        "list",
        mbox.to_str().unwrap(),
        "--all",
        "--gather=subject",
        "--line-format",
        &format,
    ]);
    let (gnus, topi) = (table(&gnus), table(&topi));
    assert_eq!(gnus.len(), topi.len());
    let (gnus_threads, topi_threads) = (threads(&gnus), threads(&topi));
    let by_number: HashMap<&str, &Vec<&str>> = topi.iter().map(|row| (row[0], row)).collect();

    let mut differences: BTreeMap<&str, usize> = BTreeMap::new();
    let (mut reshaped, mut gathered, mut is_in_step) = (0, 0, true);
    for theirs in &gnus {
        let is_same_thread = gnus_threads[theirs[0]] == topi_threads[theirs[0]];
        let is_gathered = is_same_thread && gnus_threads[theirs[0]].contains('<');
        reshaped += usize::from(!is_same_thread);
        gathered += usize::from(is_gathered);
        is_in_step &= is_same_thread;
        for ((field, theirs), ours) in FIELDS.into_iter().zip(theirs).zip(by_number[theirs[0]]) {
            let is_comparable = match field {
                "P" => is_in_step,
                // Gnus never unwinds its tree in a gathered thread, which drifts to the right.
                "B" if is_gathered => false,
                _ => is_same_thread || !POSITIONAL.contains(&field),
            };
            // topi takes the spaces off the end of every header.
            let theirs = if matches!(field, "S" | "s") { theirs.trim_end() } else { theirs };
            if is_comparable && theirs != *ours {
                let count = differences.entry(field).or_default();
                *count += 1;
                if *count <= 3 {
                    eprintln!("%{field}: Gnus has {theirs:?}, topi {ours:?}");
                }
            }
        }
    }
    println!("{} articles, {reshaped} of them in threads of another shape", gnus.len());
    println!("{gathered} are in gathered threads, where %B is not compared");
    println!(
        "{} of {} letters agree on every line",
        FIELDS.len() - differences.len(),
        FIELDS.len()
    );
    for (field, count) in &differences {
        println!("%{field} differs on {count}");
    }
    assert!(differences.is_empty());
}
