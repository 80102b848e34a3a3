//! Deleting a folder.

use std::io::Write;

use super::*;
use crate::fixture::{configure, home, mbox, message};

#[test]
fn a_folder_s_mail_goes_to_the_trash_and_undeleting_makes_it_again() {
    let home = home();
    let before = snapshot(&home, "dev");
    assert!(refusal(&home, &["folder", "delete", "dev"], 2).contains("has 6 articles; --force"));
    topi(&home, "folder delete dev --force");
    assert!(!home.path("mail/dev").exists());
    assert_eq!(topi(&home, "undelete -g mail:dev 1"), "1 article put back in mail:dev\n");
    topi(&home, "undelete");
    assert_eq!(snapshot(&home, "dev"), before);

    topi(&home, "folder delete dev --for-good");
    assert!(in_trash(&home).is_empty() && !home.path("mail/dev").exists());
}

#[test]
fn the_store_itself_is_not_emptied_for_nothing() {
    let home = home();
    configure(&home, "[server.one]\ntype = 'maildir'\npath = 'one'");
    home.write("one/cur/1:2,", message(21, &[], "Di", "Stays", "x"));
    assert!(refusal(&home, &["folder", "delete", "one:INBOX", "--force"], 1).contains("must stay"));
    assert_eq!(home.files("one"), ["cur/1:2,"]);
}

fn with_packed_mbox(cut_bytes: usize) -> Home {
    let home = home();
    configure(&home, "[server.old]\ntype = 'mbox'\npath = 'old'");
    let letters = Vec::from_iter((11..14).map(|id| message(id, &[], "Di", "Packed", "x")));
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    packer.write_all(mbox(&letters).as_bytes()).unwrap();
    let packed = packer.finish().unwrap();
    home.write("old/2019.gz", &packed[..packed.len() - cut_bytes]);
    home
}

#[test]
fn a_compressed_folder_goes_to_the_trash_too() {
    let home = with_packed_mbox(0);
    topi(&home, "folder delete old:2019 --force");
    assert!(home.files("old").is_empty());
    assert_eq!(topi(&home, "undelete"), "3 articles put back in old:2019\n");
}

#[test]
fn a_folder_that_cannot_be_listed_is_not_taken_for_empty() {
    let home = with_packed_mbox(20);
    for flags in [&[][..], &["--force"], &["--for-good"]] {
        let problem = refusal(&home, &[&["folder", "delete", "old:2019"], flags].concat(), 1);
        assert!(problem.contains("2019.gz"), "{problem}");
    }
    let mut screen = home.open(&[]);
    screen.see("old:2019").press("j old:2019 RET G DEL").see("was not deleted").quit("q");
    assert_eq!(home.files("old"), ["2019.gz"]);
}
