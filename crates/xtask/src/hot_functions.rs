//! The functions that the benchmark's searches run, which `build.rs` has the linker put together.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use topi_testkit::Home;

use crate::bench::{lay_out_mail, topi_queries};
use crate::measure::{command, timed};

/// For all the copies of a function. Their hashes and endings differ from build to build.
fn pattern(symbol: &str) -> String {
    let is_hash = |rest: &str| {
        rest.get(..17)
            .is_some_and(|it| it.ends_with('E') && u64::from_str_radix(&it[..16], 16).is_ok())
    };
    match symbol.rmatch_indices("17h").find(|(at, _)| is_hash(&symbol[at + 3..])) {
        Some((at, _)) => format!("{}17h*", &symbol[..at]),
        None => symbol.split_once('.').map_or(symbol.into(), |(name, _)| format!("{name}.*")),
    }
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

pub fn print(home: &Home, program: &Path, corpus: &Path) {
    lay_out_mail(home, corpus);
    timed(&mut command(home, "topi|sync"));
    let hot = run_by_searches(home, program);
    // For each pattern, the bytes of what it takes in that is not run, and that is.
    let mut sizes: BTreeMap<String, [u64; 2]> = BTreeMap::new();
    for line in timed(command(home, "nm|--print-size|--radix=d").arg(program)).1.lines() {
        if let [_, size, "t" | "T", symbol] = Vec::from_iter(line.split(' '))[..] {
            let own = sizes.entry(pattern(symbol)).or_default();
            own[usize::from(hot.contains(symbol))] += size.parse::<u64>().unwrap();
        }
    }
    let mut patterns = Vec::from_iter(sizes.into_iter().filter(|(_, [_, hot])| *hot > 0));
    // Those that bring along many unused copies would spread the rest out.
    patterns.sort_by_key(|&(_, [cold, hot])| (cold > hot + 2_000, cold > 40_000));
    patterns.iter().for_each(|(pattern, _)| println!("{pattern}"));
}
