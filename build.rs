//! Lists the pages of docs/ for `topi help` and the manual pages, so that none can be forgotten.

use std::path::PathBuf;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=docs");
    let mut pages = Vec::new();
    for folder in ["docs", "docs/guides"] {
        for entry in fs::read_dir(folder)? {
            let file = entry?.file_name().to_string_lossy().into_owned();
            if let Some(stem) = file.strip_suffix(".md").filter(|stem| !stem.starts_with('.')) {
                let text = format!(
                    "include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/{folder}/{file}\"))"
                );
                pages.push(format!("Page {{ stem: {stem:?}, markdown: {text} }},\n"));
            }
        }
    }
    pages.sort();
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR"));
    fs::write(out.join("pages.rs"), format!("&[\n{}]\n", pages.concat()))
}
