use tempfile::TempDir;
use topi_model::{MarkEdit, MarkSet};

use super::*;

/// Each file holds its own path.
fn tree(files: &[&str]) -> (TempDir, Maildir) {
    let root = TempDir::new().unwrap();
    for file in files {
        let path = root.path().join(file);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, file).unwrap();
    }
    let maildir = Maildir::new(root.path().into(), true);
    (root, maildir)
}

fn entries(maildir: &Maildir, group: &str) -> Vec<Entry> {
    maildir.list(group, &Control::default()).unwrap()
}

fn places(maildir: &Maildir, group: &str) -> Vec<String> {
    entries(maildir, group)
        .into_iter()
        .map(|entry| String::from_utf8(entry.place).unwrap())
        .collect()
}

fn mark_read(maildir: &Maildir, place: &str) -> Result<Vec<u8>> {
    maildir.set_marks("INBOX", place.as_bytes(), MarkEdit::new(Mark::Read, true))
}

#[test]
fn every_layout_is_found() {
    let (root, maildir) =
        tree(&["cur/1", ".Lists.rust/cur/1", ".Entw&APw-rfe/new/1", ".notmuch/x/cur/1"]);
    std::os::unix::fs::symlink(root.path(), root.path().join("loop")).unwrap();
    assert_eq!(maildir.groups().unwrap(), ["INBOX", "Entwürfe", "Lists.rust"]);
    let (_root, maildir) = tree(&["new/cur/1", "a/b/cur/1", "a/b/c\x1b/new/1", "a/b/.Sent/cur/1"]);
    assert_eq!(maildir.groups().unwrap(), ["a/b", "a/b/Sent", "a/b/c␛", "new"]);
    assert_eq!(places(&maildir, "a/b/c␛"), ["new/1"]);
    let (_root, maildir) = tree(&["a/cur/1", "a/new/x/cur/1", "a/tmp/cur/1", "tmp/cur/1"]);
    assert_eq!(maildir.groups().unwrap(), ["a", "tmp"]);
}

#[test]
fn files_list_in_order_of_delivery_with_marks_and_keywords() {
    let (root, maildir) =
        tree(&["cur/10.a:2,RSa", "new/9.a", "cur/.hidden", "cur/100.a!2,T", "tmp/1"]);
    fs::write(root.path().join(keywords::FILE), "0 work\n").unwrap();
    assert_eq!(places(&maildir, "INBOX"), ["new/9.a", "cur/10.a:2,RSa", "cur/100.a!2,T"]);
    let listed = entries(&maildir, "INBOX");
    let marks =
        [&[Mark::Recent][..], &[Mark::Replied, Mark::Read], &[Mark::Deleted]].map(MarkSet::of);
    assert_eq!(listed.iter().map(|entry| entry.marks).collect::<Vec<_>>(), marks);
    assert_eq!(listed[1].tags, ["work"]);
}

#[test]
fn changing_flags_keeps_the_base_name_and_unknown_flags() {
    let (_root, maildir) = tree(&["new/1700.1.host,U=42", "cur/1700.2.host,S=9:2,bTXa"]);
    for place in places(&maildir, "INBOX") {
        mark_read(&maildir, &place).unwrap();
    }
    assert_eq!(
        places(&maildir, "INBOX"),
        ["cur/1700.1.host,U=42:2,S", "cur/1700.2.host,S=9:2,STXab"]
    );
}

#[test]
fn flags_in_new_are_honoured() {
    let (_root, maildir) = tree(&["new/1700.2.host:2,F"]);
    assert!(entries(&maildir, "INBOX")[0].marks.has(Mark::Ticked));
    assert_eq!(mark_read(&maildir, "new/1700.2.host:2,F").unwrap(), b"cur/1700.2.host:2,FS");
    assert!(matches!(maildir.read("INBOX", b"new/1700.2.host:2,F"), Err(Error::Moved)));
}

#[test]
fn files_that_share_a_base_name_neither_hide_nor_overwrite_each_other() {
    let (_root, maildir) = tree(&["new/1.a", "cur/1.a:2,S"]);
    let listed = entries(&maildir, "INBOX");
    assert_ne!(listed[0].key, listed[1].key);
    assert!(mark_read(&maildir, "new/1.a").is_err());
    assert_eq!(maildir.read("INBOX", b"cur/1.a:2,S").unwrap().bytes, b"cur/1.a:2,S");
}
