//! A state database of each released format, made by the topi of that time, opens whole.

use std::io::Read;

use crate::fixture::{hits, home, marks, message};

#[test]
fn format_1_keeps_numbers_marks_levels_and_searches() {
    let home = home();
    let mut state = Vec::new();
    flate2::read::GzDecoder::new(&include_bytes!("state-1.db.gz")[..])
        .read_to_end(&mut state)
        .unwrap();
    home.write("data/state.db", state);
    let old = [message(11, &[], "Di", "First", "x"), message(12, &[], "Di", "Second", "x")];
    home.write("old.mbox", crate::fixture::mbox(&old));
    crate::fixture::configure(&home, "[server.old]\ntype = 'mbox'\npath = 'old.mbox'");
    let groups = home.json(&["--unplugged", "groups", "--all"]);
    let of = |name: &str| {
        groups
            .iter()
            .find(|row| row["group"] == name)
            .map(|row| [&row["level"], &row["total"]].map(|it| it.as_u64().unwrap()))
    };
    assert_eq!([of("mail:INBOX"), of("search:bo")], [Some([6, 2]), Some([3, 3])]);
    assert_eq!(marks(&home, "mail:dev"), ["read", "", "saved", "dormant", "", ""]);
    assert_eq!(marks(&home, "old:INBOX"), ["ticked", "read"]);
    assert_eq!(
        home.column(&["search", "subject:broken", "-g", "mail:dev"], "number"),
        ["7"],
        "6 was used once"
    );
    assert_eq!(hits(&home, &["-g", "search:bo", "*", "--unplugged"]), [8, 5, 2]);
}
