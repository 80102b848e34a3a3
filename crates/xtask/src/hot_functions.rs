//! The functions that the benchmark's searches run, which `build.rs` has the linker put together.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::Path;

use topi_testkit::Home;

use crate::bench::{lay_out_mail, topi_queries};
use crate::measure::{command, timed};

/// Without the ending that a compiler gives to its variants of a function.
fn exact_pattern(symbol: &str) -> String {
    match hash_start(symbol) {
        Some(at) => format!("{}*", &symbol[..at + 17]),
        None => symbol.split_once('.').map_or(symbol.into(), |(name, _)| format!("{name}.*")),
    }
}

/// Also without the hash, which differs with the compiler and the crates' features. This takes in
/// every copy of a generic function.
fn loose_pattern(symbol: &str) -> String {
    hash_start(symbol).map_or_else(|| exact_pattern(symbol), |at| format!("{}*", &symbol[..at]))
}

fn hash_start(symbol: &str) -> Option<usize> {
    let is_hash = |it: &str| it.ends_with('E') && u64::from_str_radix(&it[..16], 16).is_ok();
    let mut starts = symbol.rmatch_indices("17h").map(|(at, tag)| at + tag.len());
    starts.find(|&at| symbol.get(at..at + 17).is_some_and(is_hash))
}

fn run_by_searches(home: &Home, program: &Path) -> HashSet<String> {
    const TRACE: &str = "valgrind|-q|--tool=callgrind|--demangle=no|--compress-strings=no|--callgrind-out-file=trace";
    let mut symbols = HashSet::new();
    for query in topi_queries() {
        timed(command(home, TRACE).arg(program).args(query.split('|').skip(1)));
        let trace = home.read("trace");
        let names = trace.lines().filter_map(|line| line.strip_prefix("fn=")?.split('\'').next());
        symbols.extend(names.map(String::from));
    }
    symbols
}

/// The exact patterns, and then the loose ones for a build in which those match nothing.
pub fn print(home: &Home, program: &Path, corpus: &Path) {
    lay_out_mail(home, corpus);
    timed(&mut command(home, "topi|sync"));
    let (hot, mut exact) = (run_by_searches(home, program), BTreeSet::new());
    // For each loose pattern, the bytes of what it takes in that is not run, and that is.
    let mut sizes: BTreeMap<String, [u64; 2]> = BTreeMap::new();
    for line in timed(command(home, "nm|--print-size|--radix=d").arg(program)).1.lines() {
        if let [_, size, "t" | "T", symbol] = Vec::from_iter(line.split(' '))[..] {
            let own = sizes.entry(loose_pattern(symbol)).or_default();
            own[usize::from(hot.contains(symbol))] += size.parse::<u64>().unwrap();
            exact.extend(hot.contains(symbol).then(|| exact_pattern(symbol)));
        }
    }
    sizes.retain(|pattern, [_, hot]| *hot > 0 && !exact.contains(pattern));
    let mut loose = Vec::from_iter(sizes);
    // Those that bring along many unused copies would spread the rest out.
    loose.sort_by_key(|&(_, [cold, hot])| (cold > hot + 2_000, cold > 40_000));
    let patterns = exact.into_iter().chain(loose.into_iter().map(|(pattern, _)| pattern));
    patterns.for_each(|pattern| println!("{pattern}"));
}
