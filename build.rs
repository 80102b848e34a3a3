//! Lists the pages that `topi help` and the manual pages carry, so that none can be forgotten.

use std::path::PathBuf;
use std::{env, fs, io};

fn page(stem: &str, path: &str) -> String {
    let text = format!("include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/{path}\"))");
    format!("Page {{ stem: {stem:?}, markdown: {text} }},\n")
}

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=docs");
    let mut pages = vec![page("CHANGELOG", "CHANGELOG.md")];
    for folder in ["docs", "docs/guides"] {
        for entry in fs::read_dir(folder)? {
            let file = entry?.file_name().to_string_lossy().into_owned();
            if let Some(stem) = file.strip_suffix(".md").filter(|stem| !stem.starts_with('.')) {
                pages.push(page(stem, &format!("{folder}/{file}")));
            }
        }
    }
    pages.sort();
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR"));
    fs::write(out.join("pages.rs"), format!("&[\n{}]\n", pages.concat()))
}
