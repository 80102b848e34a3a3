//! Links a release build so that it starts quickly, since starting is most of a search's time.
//! Each way is first tried on a small program, and left out where it does not work.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

/// Made by `scripts/xtask hot-functions`. A name that has gone stale only costs speed.
const HOT_FUNCTIONS: &str = "packaging/hot-functions.txt";
const TRIAL: &str = "fn main() { assert!(std::panic::catch_unwind(|| panic!()).is_err()) }";
/// Otherwise a library is loaded for it.
const UNWINDER: &str = "static:-bundle,+whole-archive=gcc_eh";

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_default()
}

/// Puts the functions that a search runs side by side, so that few pages are mapped for them.
fn linker_script(folder: &Path) -> io::Result<PathBuf> {
    let names = fs::read_to_string(HOT_FUNCTIONS)?;
    let rule = |name| format!("*(.text.{name} .text.unlikely.{name} .text.startup.{name})\n");
    let rules: String = names.lines().map(rule).collect();
    let path = folder.join("hot-functions.ld");
    fs::write(&path, format!("SECTIONS {{ .text.first : {{\n{rules}}} }} INSERT BEFORE .text;\n"))?;
    Ok(path)
}

fn works(option: &str, folder: &Path) -> bool {
    let (source, program) = (folder.join("trial.rs"), folder.join("trial"));
    let succeeds = |command: &mut Command| command.output().is_ok_and(|it| it.status.success());
    let mut rustc = Command::new(variable("RUSTC"));
    rustc.arg(&source).arg("-o").arg(&program).arg(option);
    rustc.args(variable("CARGO_ENCODED_RUSTFLAGS").split_terminator('\x1f'));
    rustc.args(env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    fs::write(&source, TRIAL).is_ok()
        && succeeds(&mut rustc)
        && succeeds(&mut Command::new(program))
}

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed={HOT_FUNCTIONS}");
    let is_native_linux = variable("TARGET") == variable("HOST") && cfg!(target_os = "linux");
    if variable("PROFILE") != "release" || !is_native_linux {
        return Ok(());
    }
    let folder = PathBuf::from(variable("OUT_DIR"));
    let in_order = format!("-T{}", linker_script(&folder)?.display());
    for argument in [&in_order, "-Wl,-z,pack-relative-relocs"] {
        if works(&format!("-Clink-arg={argument}"), &folder) {
            println!("cargo::rustc-link-arg-bins={argument}");
        }
    }
    if works(&format!("-l{UNWINDER}"), &folder) {
        println!("cargo::rustc-link-lib={UNWINDER}");
    }
    Ok(())
}
