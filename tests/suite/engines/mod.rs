//! The real search programs and servers.

mod cluster;
mod conformance;
mod programs;

use topi_testkit::{Home, Ran};

use crate::fixture::empty_home;

pub const PROGRAMS: [&str; 6] = ["notmuch", "mu", "mairix", "namazu", "swish-e", "swish++"];

/// The server `s`, with `messages` in its group `box`, indexed by `engine` through `topi sync`.
pub fn indexed_by(engine: &str, messages: &[String]) -> Home {
    let home = empty_home();
    let root = home.path("mail").display().to_string();
    let (kind, settings) = match engine {
        "index" | "scan" | "grep" => ("maildir", ""),
        "notmuch" => ("maildir", "config-file = 'notmuch.conf'"),
        "mu" => ("maildir", "index-directory = 'mu'"),
        "mairix" => ("mh", "config-file = 'mairixrc'"),
        "namazu" => ("ml", "index-directory = 'namazu'"),
        "swish-e" => ("ml", "index-files = ['swish.index']\nconfig-file = 'swish.conf'"),
        _ => ("mh", "index-files = ['swish.index']"),
    };
    for (message, number) in messages.iter().zip(1..) {
        home.write(
            if kind == "maildir" {
                format!("mail/box/cur/{number}.a:2,")
            } else {
                format!("mail/box/{number}")
            },
            message,
        );
    }
    match kind {
        "maildir" => ["new", "tmp"]
            .iter()
            .for_each(|name| std::fs::create_dir(home.path(format!("mail/box/{name}"))).unwrap()),
        "mh" => home.write("mail/box/.mh_sequences", format!("unseen: 1-{}\n", messages.len())),
        _ => {}
    }
    home.write("notmuch.conf", format!("[database]\npath={root}\n"));
    home.write("mairixrc", format!("base={root}\nmh=box\nmfolder=../found\ndatabase={root}.db\n"));
    home.write("swish.conf", "DefaultContents TXT\n");
    home.write("namazu/.keep", "");
    if engine == "mu" {
        let muhome = format!("--muhome={}", home.path("mu").display());
        assert_eq!(
            Ran::of(
                &mut home.other_command("mu", &["init", &muhome, &format!("--maildir={root}")])
            )
            .status,
            0
        );
    }
    home.write(
        "config.toml",
        format!("[server.s]\ntype = '{kind}'\npath = 'mail'\n[server.s.search]\nengine = '{engine}'\nupdate = true\n{settings}\n"),
    );
    home.output(&["sync"]);
    home
}
