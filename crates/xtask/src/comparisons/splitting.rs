//! Splitting beside Gnus.

use std::path::{Path, PathBuf};

use topi_testkit::{Home, gnus};

const OWN_RULES: [(&str, &str); 2] = [
    ("edges.split", include_str!("splits/edges.split")),
    ("nesting.split", include_str!("splits/nesting.split")),
];

#[derive(clap::Subcommand)]
pub enum Task {
    /// Compare where topi and Gnus split mail to, by built-in rule files and any others
    Split {
        #[arg(required = true)]
        mboxes: Vec<PathBuf>,
        /// A further file with a fancy split
        #[arg(long)]
        rules: Vec<PathBuf>,
        /// How many messages of each mbox, spread evenly over it
        #[arg(long, default_value_t = 1000)]
        count: usize,
    },
}

pub fn run(home: &Home, Task::Split { mboxes, rules, count }: Task) {
    let mut rules = Vec::from_iter(rules.iter().map(|path| path.canonicalize().unwrap()));
    for (name, text) in OWN_RULES {
        home.write(name, text);
        rules.push(home.path(name));
    }
    println!("| Mail | Rules | Messages | Groups | Differ |\n|---|---|--:|--:|--:|");
    let mut differences = 0;
    for mbox in &mboxes {
        let name = mbox.file_name().unwrap();
        home.write(name, sample(&std::fs::read(mbox).unwrap(), count));
        differences += rules.iter().map(|it| compare(home, &home.path(name), it)).sum::<usize>();
    }
    assert_eq!(differences, 0);
}

/// In mboxrd, every line that starts with `From ` is a separator.
fn sample(mbox: &[u8], count: usize) -> Vec<u8> {
    let mut messages: Vec<Vec<u8>> = Vec::new();
    for line in mbox.split_inclusive(|&byte| byte == b'\n') {
        match messages.last_mut().filter(|_| !line.starts_with(b"From ")) {
            Some(message) => message.extend(line),
            None => messages.push(line.into()),
        }
    }
    let step = (messages.len() / count.max(1)).max(1);
    messages.into_iter().step_by(step).take(count).flatten().collect()
}

/// Prints a row of the table, and gives how many messages differ.
fn compare(home: &Home, mbox: &Path, rules: &Path) -> usize {
    let splits = gnus::split(mbox, rules);
    let [mbox_path, rules_path] = [mbox, rules].map(|path| path.to_str().unwrap());
    let rows = home.json(&["split", "--dry-run", "--rules", rules_path, mbox_path]);
    assert_eq!(rows.len(), splits.len());
    let (mut all_groups, mut differences) = (std::collections::HashSet::new(), 0);
    for (row, gnus) in rows.iter().zip(&splits) {
        let groups =
            Vec::from_iter(row["groups"].as_array().unwrap().iter().filter_map(|it| it.as_str()));
        if groups != gnus.groups {
            eprintln!("{}\n  Gnus: {:?}\n  topi: {groups:?}", gnus.message_id, gnus.groups);
            differences += 1;
        }
        all_groups.extend(groups);
    }
    let [mbox, rules] = [mbox, rules].map(|path| path.file_name().unwrap().display());
    println!("| {mbox} | {rules} | {} | {} | {differences} |", rows.len(), all_groups.len());
    differences
}
