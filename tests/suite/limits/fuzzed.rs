//! The checks of `fuzz/`, on its seeds. What fuzzing has found is among those.

#[path = "../../../fuzz/parsers/mod.rs"]
mod parsers;

use std::fs;
use std::path::Path;

#[test]
fn every_parser_takes_its_seeds_whole_and_cut_short() {
    let seeds = Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/seeds");
    assert_eq!(fs::read_dir(&seeds).unwrap().count(), parsers::ALL.len());
    for &(name, check) in parsers::ALL {
        for seed in fs::read_dir(seeds.join(name)).unwrap().map(|entry| entry.unwrap().path()) {
            println!("{}", seed.display());
            let bytes = fs::read(seed).unwrap();
            (1..=4).for_each(|quarters| check(&bytes[..bytes.len() * quarters / 4]));
        }
    }
}
