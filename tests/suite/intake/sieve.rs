//! Sieve scripts, which Dovecot stores and runs.

use topi_testkit::Dovecot;

use super::*;

const PARAMETERS: &str = r#"
    [[parameters]]
    groups = ['Dev']
    sieve = 'address "to" "dev@example.org"'
    [[parameters]]
    groups = ['Entwürfe']
    sieve = '(anyof ((body :contains "draft") (size :over 4M)))'
"#;

#[test]
fn the_script_is_written_uploaded_and_works() {
    let (dovecot, ports) = Dovecot::with_pop_and_sieve();
    dovecot.imap(&["CREATE Dev", "CREATE Entw&APw-rfe"]);
    let home = empty_home();
    let server = imap_server(dovecot.port);
    let with = |more: &str| format!("{server}{PARAMETERS}[sieve]\nport = {}\n{more}", ports.sieve);
    home.write("config.toml", with(""));
    home.write(".sieve", "if size :over 9M { discard; }\n");

    let mut screen = home.open(&[]);
    screen.see("work:Dev").press("D g").see("fileinto \"Entwürfe\";").see("Wrote 2 rules");
    assert!(home.read(".sieve").starts_with("require [\"body\", \"fileinto\"];\nif size :over 9M"));
    assert_eq!(dovecot.doveadm(&["sieve", "list", "-u", "alice"]), "");
    screen.press("q D u").see("Uploaded the Sieve script, with 2 rules").quit("q");
    assert_eq!(dovecot.doveadm(&["sieve", "list", "-u", "alice"]).trim(), "topi ACTIVE");

    dovecot.folder.write("message", to("a draft", "dev"));
    let lda =
        "/usr/lib/dovecot/dovecot-lda -c dovecot.conf -o mail_plugins=sieve -d alice <message";
    assert!(dovecot.folder.other_command("sh", &["-c", lda]).status().unwrap().success());
    assert_eq!([dovecot.contents("Dev"), dovecot.contents("Entw&APw-rfe")], [["a draft"]; 2]);

    let secure = format!("'localhost'\nca-file = '{}'", dovecot.ca_file().display());
    let over_tls =
        |more| with(more).replace("'127.0.0.1'", &secure).replace("'none'", "'starttls'");
    home.write("config.toml", over_tls("script = 'other'\ncrosspost = false"));
    assert!(complaint(&home, &["sieve", "upload"], 0).contains("the script \"topi\" stays active"));
    assert!(dovecot.doveadm(&["sieve", "get", "-u", "alice", "other"]).contains("stop;"));
    home.write("config.toml", over_tls("script = 'other'\nactivate = true"));
    assert_eq!(home.column(&["sieve", "upload"], "active"), ["true"]);

    home.write(".sieve", home.read(".sieve") + "nonsense;\n");
    assert_eq!(home.column(&["sieve", "generate"], "rules"), ["2"]);
    let said = complaint(&home, &["sieve", "upload"], 1);
    assert!(said.contains("line 11") && said.contains("nonsense"), "{said}");
}
