//! SOUP, from the machine with the servers to the one without and back.

use std::fs;

use topi_testkit::{Home, Ran};

use super::{complaint, home_with, listing, rnews};
use crate::fixture::{empty_home, marks, message};

const IDENTITY: &str = "[identity]\nname = 'Ann'\naddress = 'ann@example.org'\n";

fn unpacked(home: &Home, packet: &str, file: &str) -> String {
    Ran::of(&mut home.other_command("tar", &["-xzOf", packet, file])).stdout
}

#[test]
fn articles_go_out_in_packets_and_replies_come_back_and_are_sent() {
    let office = home_with(&format!(
        "{IDENTITY}[send]\ncommand = ['sh', '-c', 'echo \"$@\" >> sent; cat >> sent', 'sh']"
    ));
    let away = empty_home();
    away.write(
        "config.toml",
        format!("{IDENTITY}[server.soup]\ntype = 'soup'\npath = '.'\nmail-replies = true"),
    );
    let mut screen = office.open(&[]);
    screen
        .see("5 mail:dev")
        .press("j dev RET")
        .see_cursor_on("mail:dev")
        .press("G s b")
        .see("5 articles put in the packet");
    screen
        .press("j INBOX RET")
        .see_cursor_on("mail:INBOX")
        .press("RET")
        .see("Menu")
        .press("O s")
        .see("1 article put");
    screen
        .press("q G s w")
        .see("1 from INBOX, 5 from dev")
        .press("G s p RET")
        .see("6 messages packed in");
    assert_eq!(marks(&office, "dev"), ["read"; 6]);
    assert_eq!(
        unpacked(&office, "Soupout1.tgz", "AREAS"),
        "0000001\tINBOX\tucm\t\t1\n0000002\tdev\tucm\t\t5\n"
    );
    let [index, batch] =
        ["IDX", "MSG"].map(|kind| unpacked(&office, "Soupout1.tgz", &format!("0000002.{kind}")));
    let last: Vec<&str> = index.lines().last().unwrap().split('\t').collect();
    assert!(
        last[1] == "Build broken"
            && batch[last[0].parse().unwrap()..] == office.read("mail/dev/cur/6.a:2,S")
    );

    for name in ["Soupout1.tgz", "Soupout2.tgz"] {
        fs::copy(office.path("Soupout1.tgz"), away.path(name)).unwrap();
    }
    away.output(&["sync"]);
    assert_eq!(listing(&away, "soup:dev").len(), 5);
    away.write("reply", "To: bo@example.org\nBcc: cy@example.org\nSubject: Re: it\n\nAgreed.\n");
    away.output(&["send", "reply"]);
    away.open(&[]).see("soup:dev").press("G s r").see("1 message packed in").quit("q");
    assert!(complaint(&away, &["soup", "pack-replies"], 1).contains("there are no replies"));
    fs::copy(away.path("Soupin1.tgz"), office.path("Soupin1.tgz")).unwrap();
    screen.press("G s s Soupin1.tgz RET").see("1 message sent").quit("q");
    let sent = office.read("sent");
    assert!(
        sent.contains("bo@example.org cy@example.org")
            && sent.contains("Agreed.")
            && !sent.contains("Bcc"),
        "{sent}"
    );
    assert!(!office.path("Soupin1.tgz").exists());
}

#[test]
fn a_damaged_packet_is_named_and_nothing_of_it_is_taken() {
    let home = home_with("[server.soup]\ntype = 'soup'\npath = 'in'");
    let batch = rnews(&[message(1, &[], "Ann", "One", "text")]);
    home.write("p/AREAS", "1\tcomp.a\tun\r\n2\tcomp.b\tun\r\n");
    home.write("p/1.msg", &batch);
    home.write("p/2.MSG", &batch[..40]);
    assert_eq!(
        home.output(&["soup", "pack", "INBOX", "--to", "in"]),
        "1 message packed in in/Soupout1.tgz\n"
    );
    assert_eq!(
        Ran::of(&mut home.other_command("tar", &["-czf", "in/Soupout2.tgz", "p"])).status,
        0
    );
    let said = complaint(&home, &["sync"], 3);
    assert!(
        said.contains(
            "Soupout2.tgz is damaged at line 2 of AREAS: 2.MSG is cut short in article 1"
        ),
        "{said}"
    );
    assert_eq!(home.column(&["groups"], "group")[2..], ["soup:INBOX"]);
    assert!(
        complaint(&home, &["soup", "send", "in/Soupout1.tgz"], 1).contains("it has no REPLIES")
    );
}
