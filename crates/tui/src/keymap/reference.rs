//! docs/keys.md, made from the table. `UPDATE_DOCS=1 cargo test keys_md` writes it.

use std::fmt::Write;

use super::{Mode, Table};

const HEAD: &str = "# Keys

This page is made from the command table. `topi keys` prints the same, with [your own keys](screen.md#keys).
`M-x` is Alt and x, or Esc and then x. A command with no key is run by `M-x` and its name.
A terminal sends `RET` for `C-m`, `TAB` for `C-i` and `DEL` for `C-h`, so those are spelt so.
";

/// Gnus' keys that do something else or nothing: the mode, the keys, and why.
const LEFT_OUT: &[(&str, &str, &str)] = &[
    (
        "group, summary, article, server",
        "`v`",
        "Gnus keeps it free for your own keys, and so does topi",
    ),
    ("summary", "`$`", "It starts `$ t`, `$ f` and the other searches; `$ $` and `M-d` mark spam"),
    ("group", "`G b c`", "It sets up a server for mairix's results, and topi's searches need none"),
    (
        "group",
        "`G b p`",
        "It chooses whether marks reach the real articles, and in topi they always do",
    ),
    ("group", "`G u`", "The archives that it lists are gone"),
    ("summary", "`O v`", "VM is an Emacs program; `O m` writes an mbox that it reads"),
    (
        "dired",
        "`C-c C-m C-a`, `C-c C-m C-l`, `C-c C-m C-p`",
        "Dired is part of Emacs; `topi mail -a FILE` attaches files",
    ),
];

fn code(text: &str) -> String {
    if text.is_empty() { String::new() } else { format!("`{}`", text.replace('|', "\\|")) }
}

fn page() -> Result<String, std::fmt::Error> {
    let mut page = HEAD.to_owned();
    for (mode, commands) in
        Mode::ALL.iter().zip(&Table::declared().0).filter(|(_, all)| !all.is_empty())
    {
        writeln!(
            page,
            "\n## {}\n\n| Keys | Command | Does | In Gnus |\n|---|---|---|---|",
            mode.name()
        )?;
        for topic in commands.chunk_by(|a, b| a.0 == b.0) {
            writeln!(page, "| | **{}** | | |", topic[0].0)?;
            for (_, command) in topic {
                let keys = Vec::from_iter(command.keys.iter().map(|key| code(key))).join(", ");
                let help = command.help.replace('|', "\\|");
                writeln!(page, "| {keys} | {} | {help} | {} |", command.name, command.gnus)?;
            }
        }
    }
    writeln!(page, "\n## Gnus keys left out\n\n| Mode | Keys | Why |\n|---|---|---|")?;
    LEFT_OUT
        .iter()
        .try_for_each(|(mode, keys, why)| writeln!(page, "| {mode} | {keys} | {why} |"))?;
    Ok(page)
}

#[test]
fn keys_md_is_what_the_table_says() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/keys.md");
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(path, page().unwrap()).unwrap();
    }
    assert!(
        std::fs::read_to_string(path).unwrap() == page().unwrap(),
        "run this with UPDATE_DOCS=1"
    );
}
