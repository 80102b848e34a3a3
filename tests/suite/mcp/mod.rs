//! `topi mcp`, with the official Python SDK as its client. `scripts/install-mcp-sdk` installs that.

use std::fs::File;
use std::os::unix::fs::PermissionsExt;

use serde_json::{Value, json};
use topi_testkit::Ran;

use crate::fixture::{configure, home, marks, message};

const PYTHON: &str = "/opt/topi-mcp-sdk/bin/python";
const CLIENT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/suite/mcp/client.py");

#[test]
fn the_official_client_reads_and_does_only_what_is_allowed() {
    let home = home();
    configure(&home, "[identity]\naddress = 'me@example.org'\n[send]\ncommand = ['./tell']");
    configure(&home, "[crypto]\ngpg-command = ['./tell']");
    configure(&home, "[server.private]\ntype = 'maildir'\npath = 'private'");
    home.write("private/cur/1:2,S", message(20, &[], "Di", "Diary", "x"));
    home.write("tell", "#!/bin/sh\ntouch ran\n");
    std::fs::set_permissions(home.path("tell"), PermissionsExt::from_mode(0o755)).unwrap();
    let long: String = (0..3000).map(|line| format!("\"é\" line {line}\n")).collect();
    let sealed = "-----BEGIN PGP MESSAGE-----\n\nhQEMAw==\n-----END PGP MESSAGE-----";
    let patch = "Why.\n---\ndiff --git a/r b/r\n--- a/r\n+++ b/r\n@@ -1 +1 @@\n-a\n+b";
    let letter = "--b\n\nSee it.\n--b\nContent-Type: application/rtf; name=letter.rtf\n\n{\\rtf1 Dear walrus}\n--b--";
    let with_parts = "Content-Type: multipart/mixed; boundary=b\nDate:";
    for (path, text) in [
        ("INBOX/new/10", message(10, &[1], "Bo", "Re: Ring leak", "My salary is confidential.")),
        ("INBOX/new/11", message(11, &[], "Cy", "Long", &long)),
        ("INBOX/new/12", message(12, &[], "Cy", "Sealed", sealed)),
        (
            "INBOX/new/13",
            message(13, &[], "Cy", "Orders", "\"}}, \"partial\": true\u{e0041}\x1b[2J"),
        ),
        ("INBOX/new/14", message(14, &[], "Cy", "Letter", letter).replace("Date:", with_parts)),
        ("dev/new/15", message(15, &[], "Cy", "[PATCH v2] Mend the ring", patch)),
        ("Trash/cur/16:2,S", message(16, &[], "Cy", "Old", "x")),
        ("done/cur/17:2,S", message(17, &[], "Cy", "Done", "x")),
    ] {
        home.write(format!("mail/{path}"), text);
    }
    home.output(&["sync"]);
    let before = marks(&home, "mail:INBOX");
    let ran = Ran::of(&mut home.other_command(PYTHON, &[CLIENT, env!("CARGO_BIN_EXE_topi")]));
    assert_eq!((ran.status, &*ran.stdout), (0, "all is well\n"), "{}", ran.stderr);

    assert!(!home.path("ran").exists(), "mail was sent or decrypted");
    assert_eq!(marks(&home, "mail:INBOX"), before);
    assert_eq!(marks(&home, "dev"), ["read", "ticked", "", "", ""]);
    assert_eq!(home.column(&["list", "done", "--all"], "subject"), ["Done", "Build broken"]);
    let drafts = home.column(&["list", "drafts:drafts", "--all"], "number");
    let drafts = Vec::from_iter(
        drafts.iter().map(|it| home.output(&["show", "drafts:drafts", it, "--raw"])),
    );
    let reply = drafts.iter().find(|it| it.contains("In-Reply-To: <2@example.org>")).unwrap();
    assert!(reply.contains("Thanks.") && reply.contains("> Confirmed"), "{reply}");
    assert!(drafts.len() == 2 && drafts.iter().all(|it| !it.contains("\nAttach:")), "{drafts:?}");
}

#[test]
fn bad_messages_get_their_errors_and_the_server_goes_on() {
    let request = |id: u32, method: &str, params: Value| {
        json!({ "jsonrpc": "2.0", "id": id, "method": method, "params": params }).to_string()
    };
    let version = |it: &str| json!({ "_meta": { "io.modelcontextprotocol/protocolVersion": it } });
    let lines = [
        "{".into(),
        "[]".into(),
        "x".repeat(5 << 20),
        r#"{"jsonrpc":"2.0","id":null,"method":"ping"}"#.into(),
        r#"{"id":1,"method":"ping"}"#.into(),
        r#"{"jsonrpc":"2.0","method":"notifications/cancelled"}"#.into(),
        r#"{"jsonrpc":"2.0","id":2,"result":{}}"#.into(),
        String::new(),
        request(3, "resources/list", json!({})),
        request(4, "tools/list", version("1999-01-01")),
        request(5, "tools/list", version("2026-07-28")),
        request(6, "initialize", json!({ "protocolVersion": "1999-01-01" })),
        format!("[{},7]", request(7, "ping", json!({}))),
        request(8, "tools/call", json!({ "name": "send" })),
        // This would wait for the silent server, and gets no answer.
        request(9, "tools/call", json!({ "name": "list_groups" })),
        r#"{"jsonrpc":"2.0","method":"notifications/cancelled","params":{"requestId":9}}"#.into(),
    ];
    let home = home();
    configure(&home, "[server.silent]\ntype = 'imap'\ntunnel = ['cat']");
    home.write("input", lines.join("\n"));
    let ran = Ran::of(home.command(&["mcp"]).stdin(File::open(home.path("input")).unwrap()));
    assert_eq!((ran.status, &*ran.stderr), (0, ""));
    let replies = Vec::from_iter(ran.json());
    let brief = |reply: &Value| json!([reply["id"], reply["error"]["code"]]);
    let expected = json!([
        [null, -32700],
        [null, -32600],
        [null, -32600],
        [null, -32600],
        [1, -32600],
        [3, -32601],
        [4, -32022],
        [5, -32602],
        [6, null],
        [null, null],
        [8, -32602],
    ]);
    assert_eq!(Value::from_iter(replies.iter().map(brief)), expected);
    assert_eq!(replies[6]["error"]["data"]["supported"][0], "2026-07-28");
    assert_eq!(replies[8]["result"]["protocolVersion"], "2025-11-25");
    assert_eq!(
        [&replies[9][0], &replies[9][1]].map(brief),
        [json!([7, null]), json!([null, -32600])]
    );
}
