//! Files and servers that hold or say too much.

use std::io::Write;

use topi_testkit::Ran;

use super::{GIB, ORDINARY, capped, plain_home, refused, run, stretch};
use crate::fixture::mbox;

/// In zstd's format: `start`, and then so many gibibytes of zeros.
fn bomb(start: &[u8], gibibytes: usize) -> Vec<u8> {
    let block = |length: usize, kind: usize| (length << 3 | kind << 1).to_le_bytes()[..3].to_vec();
    let zeros = [block(128 << 10, 1), vec![0]].concat().repeat(gibibytes << 13);
    [b"\x28\xb5\x2f\xfd\0\x38", &block(start.len(), 0)[..], start, &zeros].concat()
}

#[test]
fn a_message_that_is_too_large_leaves_the_rest_of_its_mbox() {
    let home = plain_home("");
    home.write("box", mbox(&["Subject: Large\n".into()]));
    stretch(&home, "box", 513 << 20);
    let mut file = std::fs::File::options().append(true).open(home.path("box")).unwrap();
    write!(file, "\n\n{}", mbox(&[ORDINARY.into()])).unwrap();
    let listed = refused(run(&home, &["list", "./box"]), 3, "a message over the limit of 512 MiB");
    assert!(listed.contains("Lunch"));
}

#[test]
fn a_file_that_unpacks_to_too_much_leaves_nothing_behind() {
    let home = plain_home("");
    home.write("box.zst", bomb(mbox(&[ORDINARY.into()]).as_bytes(), 30));
    refused(run(&home, &["list", "./box.zst"]), 1, "unpacks to more than 1024 MiB");
    assert!(!home.files("cache").iter().any(|file| file.contains("unpacked")));
}

#[test]
fn a_document_or_a_feed_is_refused_before_it_is_parsed() {
    let home = plain_home("");
    home.write("batch", "#! rnews 5\n");
    stretch(&home, "batch", GIB + 1);
    refused(run(&home, &["list", "./batch"]), 1, "batch is over the limit of 1024 MiB");
    let add = || run(&home, &["feed", "add", &format!("file://{}", home.path("feed").display())]);
    home.write("feed", format!("<rss>{}", "<a>".repeat(100_000)));
    refused(add(), 1, "the feed nests deeper than the limit of 200 at line 1");
    stretch(&home, "feed", 65 << 20);
    refused(add(), 1, "it is over the limit of 64 MiB");
}

#[test]
fn a_packet_counts_what_it_passes_over_and_uses_each_file_once() {
    let home = plain_home("[server.soup]\ntype = 'soup'\npath = 'packets'\n");
    home.write("packets/AREAS", "1\tone\tun\n1\ttwo\tun\n");
    home.write("packets/1.MSG", "#! rnews 9\nTo: a\n\nb\n");
    refused(run(&home, &["sync"]), 3, "line 2 of AREAS: there is no 1.MSG");

    let mut header = [0; 512];
    header[0] = b'x';
    header[124..135].copy_from_slice(b"77777777777");
    header[148..156].fill(b' ');
    let sum: u32 = header.iter().map(|&byte| u32::from(byte)).sum();
    header[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
    home.write("packets/Soupout1.tgz", bomb(&header, 9));
    refused(run(&home, &["sync"]), 3, "Soupout1.tgz: it is over the limit of 1 GiB");
    assert!(run(&home, &["search", "friday"]).stdout.contains("Lunch"));
}

#[test]
fn a_server_that_never_ends_its_reply_is_dropped() {
    const IMAP: &str = "echo '* PREAUTH'; read command;";
    const FOREVER: &str = "yes \"$(printf %100000s)\"";
    for (kind, script, reason) in [
        ("imap", "cat /dev/zero".into(), "a line is over the limit of 64 MiB"),
        (
            "imap",
            format!("{IMAP} echo '* 1 FETCH (BODY[] {{600000000}}'; cat"),
            "over the limit of 512 MiB",
        ),
        (
            "imap",
            format!("{IMAP} yes \"* OK $(tr '\\0' a </dev/zero | head -c 100000)\""),
            "over the limit of 512 MiB",
        ),
        (
            "nntp",
            format!("echo 200; read command; echo 101; {FOREVER}"),
            "over the limit of 512 MiB",
        ),
    ] {
        let home =
            plain_home(&format!("[server.far]\ntype = '{kind}'\ntunnel = ['sh', 'server']\n"));
        home.write("server", script);
        let synced = refused(Ran::of(&mut capped(&home, 3 * GIB, &["sync"])), 3, reason);
        assert!(synced.contains("1 new article"), "{synced}");
    }
}
