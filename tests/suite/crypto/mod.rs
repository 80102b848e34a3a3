//! Signing and encryption, against the real gpg and gpgsm.

mod protected_headers;
mod reader;
mod reading;
mod revocation;
mod writing;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::Value;
use topi_testkit::Home;
use topi_testkit::keys::Keys;

use crate::fixture::{CONFIG, empty_home};

const ANN: &str = "Ann Lee <ann@example.org>";
const BOB: &str = "Bob Ray <bob@example.org>";
/// As it is signed.
const ENTITY: &str = "Content-Type: text/plain\r\n\r\nPay 100 to the zeppelin fund.\r\n";

fn home_with(keys: &Keys, settings: &str) -> Home {
    let home = empty_home();
    let identity = "[identity]\naddress = 'bob@example.org'\n";
    home.write("config.toml", format!("{CONFIG}{identity}{}{settings}", keys.config()));
    home
}

/// With the line ends that it has in a Maildir.
fn mail(from: &str, entity: &str) -> String {
    format!("From: {from}\nTo: {BOB}\nSubject: Fund\n{}", entity.replace("\r\n", "\n"))
}

fn multipart(kind: &str, parts: &[&str]) -> String {
    let boundary = format!("b{}", parts.concat().len());
    let body: String = parts.iter().map(|part| format!("--{boundary}\r\n{part}\r\n")).collect();
    format!("Content-Type: multipart/{kind}; boundary={boundary}\r\n\r\n{body}--{boundary}--\r\n")
}

fn binary(kind: &str, content: &[u8]) -> String {
    let lines: String = content.chunks(57).map(|line| STANDARD.encode(line) + "\r\n").collect();
    format!("Content-Type: application/{kind}\r\nContent-Transfer-Encoding: base64\r\n\r\n{lines}")
}

fn pgp_signed(keys: &Keys, signer: &str, entity: &str) -> String {
    let signature = keys.gpg_text(&["-u", signer, "--armor", "--detach-sign"], entity);
    multipart(
        "signed",
        &[entity, &format!("Content-Type: application/pgp-signature\n\n{signature}")],
    )
}

fn pgp_wrapped(kind: &str, cipher: &[u8]) -> String {
    let version = "Content-Type: application/pgp-encrypted\n\nVersion: 1\n";
    multipart(kind, &[version, &binary("octet-stream", cipher)])
}

fn pgp_encrypted(keys: &Keys, reader: &str, entity: &str) -> String {
    pgp_wrapped("encrypted", &keys.gpg(&["-r", reader, "--encrypt"], entity.as_bytes()).stdout)
}

fn smime_encrypted(keys: &Keys, reader: &str, entity: &str) -> String {
    binary("pkcs7-mime", &keys.gpgsm(&["-r", reader, "--encrypt"], entity.as_bytes()).stdout)
}

fn plain(text: &str) -> String {
    format!("Content-Type: text/plain\n\n{text}")
}

/// What `topi show` makes of a message: its text, and each seal as "verdict [parts] label".
fn show(home: &Home, message: impl AsRef<[u8]>) -> (String, Vec<String>) {
    let name = format!("{}.eml", fastrand::u64(..));
    home.write(&name, message);
    let shown = home.json(&["show", &format!("./{name}")]).remove(0);
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let seal =
        |it: &Value| format!("{} {} {}", text(&it["verdict"]), it["parts"], text(&it["label"]));
    (text(&shown["text"]), shown["seals"].as_array().unwrap().iter().map(seal).collect())
}

/// Each seal must start as `expected` says. Gives the text.
#[track_caller]
fn expect(home: &Home, message: impl AsRef<[u8]>, expected: &[&str]) -> String {
    let (text, seals) = show(home, message);
    let agree = seals.iter().zip(expected).all(|(seal, start)| seal.starts_with(start));
    assert!(agree && seals.len() == expected.len(), "{seals:#?} is not {expected:#?}");
    text
}
