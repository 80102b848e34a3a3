//! Saved searches give the hits that Gnus gives.

use topi_testkit::Dovecot;

use super::left;
use crate::fixture::{empty_home, message};

#[test]
fn raw_queries_lists_and_those_of_nnir_find_what_the_server_finds() {
    let (dovecot, home) = (Dovecot::start(""), empty_home());
    let letters = [(1, "Bo", "walrus"), (2, "Bo", "pepper"), (3, "Cy", "walruses")];
    dovecot.append("INBOX", &letters.map(|(id, from, text)| message(id, &[], from, "Hi", text)));
    dovecot.imap(&["SELECT INBOX", "UID STORE 2 +FLAGS (\\Seen \\Flagged)"]);
    let method = format!(
        "(nnimap \"home\" (nnimap-address \"127.0.0.1\") (nnimap-server-port {}) (nnimap-stream plain))",
        dovecot.port
    );
    let setup = "(setq gnus-select-method '(nnnil) gnus-secondary-select-methods";
    home.write("gnus/.gnus.el", format!("{setup} '({method}))"));
    home.write(".authinfo", "machine 127.0.0.1 login alice password pw\n");
    let search = |spec: &str| {
        let scope = r#"(search-group-spec ("nnimap:home" "nnimap+home:INBOX"))"#;
        format!("gnus-search-run-query) (nnselect-args (search-query-spec {spec}) {scope}")
    };
    let nnir = |spec: &str| {
        format!(
            r#"nnir-run-query) (nnselect-args (nnir-query-spec {spec}) (nnir-group-spec ("nnimap:home"))"#
        )
    };
    let cases = [
        (search(r#"(query . "FROM bo UNSEEN") (raw)"#), "1"),
        (search(r#"(query . "flagged") (raw . t)"#), "2"),
        (search(r#"(query . "walrus")"#), "1 3"),
        (search(r#"(query . "from:bo mark:flag")"#), "2"),
        (nnir(r#"(query . "UNSEEN") (criteria . "")"#), "1 3"),
        (nnir(r#"(query . "pepper OR walrus -walruses")"#), "1 2"),
        (r#"identity) (nnselect-args . [["nnimap+home:INBOX" 3 100]]"#.into(), "3"),
    ];
    let info = |(index, (specs, _)): (usize, &(String, &str))| {
        format!(
            "(\"nnselect:s{index}\" 3 nil nil (nnselect \"nnselect\") ((nnselect-specs (nnselect-function . {specs}))))"
        )
    };
    let infos: String = cases.iter().enumerate().map(info).collect();
    let inbox = r#"("nnimap+home:INBOX" 3 nil nil "nnimap:home")"#;
    home.write("gnus/.newsrc.eld", format!("(setq gnus-newsrc-alist '({inbox} {infos}))"));
    let left = left(&home, &[]);
    assert!(
        matches!(&left[..], [only] if only.starts_with("the raw reading of nnselect:s3")),
        "{left:?}"
    );

    let numbers = |arguments: &[&str]| {
        let mut numbers = home.column(arguments, "number");
        numbers.sort();
        numbers.join(" ")
    };
    home.output(&["sync"]);
    home.output(&["sync", "search:s6"]);
    for (index, (specs, expected)) in cases.iter().enumerate() {
        assert_eq!(numbers(&["list", &format!("search:s{index}"), "--all"]), *expected, "{specs}");
    }
    for query in ["raw:t FROM bo UNSEEN", "FROM bo raw:t UNSEEN", "FROM bo UNSEEN raw:t"] {
        assert_eq!(numbers(&["search", query]), "1", "{query}");
    }
}
