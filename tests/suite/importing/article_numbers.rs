//! The back ends whose numbers stand only in Gnus' own files.

use topi_testkit::{Home, gnus};

use super::left;
use crate::fixture::{empty_home, marks, message};

/// The newest first.
fn write_feed(home: &Home, ids: &[u32]) {
    let item = |id| {
        format!(
            "<item><title>Küche &amp; {id}</title><link>https://example.org/{id}?a&amp;b</link>\
             <author>bo@example.org (Bo)</author><pubDate>0{id} Mar 2024 12:00:00 GMT</pubDate>\
             <description>&lt;p&gt;Text {id}</description></item>"
        )
    };
    let items: String = ids.iter().map(item).collect();
    home.write("feed.xml", format!("<?xml version=\"1.0\" encoding=\"utf-8\"?><rss version=\"2.0\"><channel><title>Blog</title>{items}</channel></rss>"));
}

fn write_groups(home: &Home, infos: &str) {
    home.write("gnus/.gnus.el", "(setq gnus-select-method '(nnnil))");
    home.write("gnus/.newsrc.eld", format!("(setq gnus-newsrc-alist '({infos}))"));
}

#[test]
fn a_feed_keeps_the_items_and_marks_that_real_gnus_had() {
    let home = empty_home();
    write_feed(&home, &[3, 2, 1]);
    let url = format!("file://{}", home.path("feed.xml").display());
    gnus::run(
        &home,
        &format!(
            r#"(with (nnrss "" (nnrss-directory "~/gnus/News/rss/"))
                 (setq nnrss-server-data (list (list "Bo's" 0 "{url}"))) (nnrss-check-group "Bo's" ""))"#
        ),
    );
    write_groups(&home, r#"("nnrss:Bo's" 3 ((1 . 2)) ((tick 1)) (nnrss ""))"#);
    assert_eq!(left(&home, &[]), [""; 0]);
    write_feed(&home, &[4, 3, 2]);
    home.output(&["sync"]);
    assert_eq!(left(&home, &[]), [""; 0]);
    let subjects = home.column(&["list", "nnrss:Bo's", "--all"], "subject");
    assert_eq!(subjects, [1, 2, 3, 4].map(|id| format!("Küche & {id}")));
    assert_eq!(marks(&home, "nnrss:Bo's"), ["read+ticked", "read", "", ""]);
    let first = home.output(&["show", "nnrss:Bo's", "1"]);
    assert!(
        ["Bo\" <bo@", "1 Mar 2024", "Text 1", "/1?a&b"].iter().all(|it| first.contains(it)),
        "{first}"
    );

    home.write("gnus/News/rss/Bo_s.el", "(setq nnrss-group-data\n '((1 (0 0) \"https:");
    let ran = home.run(&["import", "gnus", "gnus"]);
    assert!(ran.status == 1 && ran.stderr.contains("Bo_s.el: line 2"), "{ran:?}");
}

#[test]
fn files_keep_their_marks_unless_they_have_changed() {
    let home = empty_home();
    ["a", "b", "c"].iter().for_each(|name| home.write(format!("papers/{name}"), name));
    let method = format!("(nneething \"\" (nneething-address {:?}))", home.path("papers"));
    gnus::run(
        &home,
        &format!(
            r#"(require 'nneething) (setq nneething-map-file-directory "~/gnus/News/.nneething/")
               (with {method} (ask 'request-group "papers" ""))"#
        ),
    );
    // Gnus counts . and .. too.
    write_groups(&home, &format!("(\"nneething:papers\" 3 ((1 . 5)) ((tick 4)) {method})"));
    let file = std::fs::File::options().write(true).open(home.path("papers/c")).unwrap();
    file.set_modified(std::time::UNIX_EPOCH).unwrap();
    assert_eq!(left(&home, &[]), [""; 0]);
    assert_eq!(home.column(&["list", "nneething:INBOX", "--all"], "subject"), ["c", "a", "b"]);
    assert_eq!(marks(&home, "nneething:INBOX"), ["", "read", "read+ticked"]);
}

#[test]
fn soup_areas_are_copied_once_with_their_marks() {
    let home = empty_home();
    let letter = |id| message(id, &[], "Bo", &format!("Note {id}"), "From here");
    let batch = |id| format!("#! rnews {}\n{}", letter(id).len(), letter(id));
    home.write("gnus/SOUP/0.MSG", batch(1) + &batch(2));
    home.write("gnus/SOUP/2.MSG", batch(3));
    home.write(
        "gnus/SOUP/active",
        r#"(setq nnsoup-group-alist '(("a.b" (4 . 8) ((4 . 5) ["0" "a.b" "ucn" nil 2])
             ((6 . 7) ["1" "a.b" "ucn" nil 2]) ((8 . 8) ["2" "a.b" "ucn" nil nil]))))
           (setq nnsoup-current-prefix 3)"#,
    );
    write_groups(&home, r#"("nnsoup:a.b" 2 ((1 . 4) 8) ((reply 5) (dormant 8)) (nnsoup ""))"#);
    for _ in 0..2 {
        assert_eq!(left(&home, &[]), [""; 0]);
        assert_eq!(marks(&home, "nnsoup:a.b"), ["read", "replied", "read+dormant"]);
    }
    assert_eq!(home.output(&["show", "nnsoup:a.b", "3", "--raw"]), letter(3));
}
