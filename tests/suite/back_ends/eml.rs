//! Folders of `.eml` files that another program has made.

use std::fs;

use super::{complaint, home_with, listing};
use crate::fixture::{marks, message};

fn letter(id: u32, subject: &str) -> String {
    message(id, &[], "Ann", subject, "Text")
}

#[test]
fn exported_files_are_articles_and_other_files_are_left_alone() {
    let home = home_with("[server.old]\ntype = 'eml'\npath = 'export'");
    home.write("export/Inbox/a.eml", letter(101, "Alpha"));
    home.write("export/Inbox/b c.EML", letter(102, "Beta").replace('\n', "\r\n"));
    home.write("export/Inbox/notes.txt", "Not mail");
    assert_eq!(listing(&home, "old:Inbox"), ["1 Alpha", "2 Beta"]);

    home.output(&["mark", "replied", "-g", "old:Inbox", "2"]);
    home.write("export/Inbox/b c.EML", letter(103, "Something else"));
    assert_eq!(listing(&home, "old:Inbox"), ["1 Alpha", "3 Something else"]);
    assert_eq!(marks(&home, "old:Inbox"), ["", ""]);

    let before = home.files("export");
    let said = complaint(&home, &["folder", "delete", "--force", "old:Inbox"], 1);
    assert!(said.contains("notes.txt is no message"), "{said}");
    for name in ["old:../out", "old:a/b", "old:.hidden"] {
        assert!(complaint(&home, &["folder", "create", name], 1).contains("cannot be called"));
    }
    assert!(home.files("export") == before && !home.path("out").exists());
}

#[test]
fn a_read_only_store_stays_as_it_is_and_a_path_too_deep_is_explained() {
    let home = home_with("[server.old]\ntype = 'eml'\npath = 'export'\nread-only = true");
    home.write("export/Inbox/a.eml", letter(101, "Alpha"));
    assert!(complaint(&home, &["delete", "-g", "old:Inbox", "1"], 1).contains("is read-only"));

    fs::rename(home.path("export/Inbox/a.eml"), home.path("export/a.eml")).unwrap();
    fs::remove_dir(home.path("export/Inbox")).unwrap();
    assert!(home.run(&["groups"]).stderr.contains("set path to the folder above it"));
}
