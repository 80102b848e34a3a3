//! The provider is imitated; Dovecot takes its password for a token.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::os::unix::fs::PermissionsExt;
use std::process::Stdio;
use std::sync::{Arc, Mutex};

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

use super::Account;

type Form = HashMap<String, String>;

fn form(text: &str) -> Form {
    let decode = |value: &str| value.replace("%3A", ":").replace("%2F", "/");
    text.split('&')
        .filter_map(|pair| pair.split_once('='))
        .map(|(name, value)| (name.into(), decode(value)))
        .collect()
}

/// A web server that answers each request from its form.
pub struct Site {
    pub url: String,
    requests: Arc<Mutex<Vec<Form>>>,
}

impl Site {
    pub fn start(mut answer: impl FnMut(&Form) -> (u16, String) + Send + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let site = Self {
            url: format!("http://{}/", listener.local_addr().unwrap()),
            requests: Arc::default(),
        };
        let requests = site.requests.clone();
        std::thread::spawn(move || {
            for mut client in listener.incoming().flatten().map(BufReader::new) {
                let head: Vec<String> = client
                    .by_ref()
                    .lines()
                    .map(Result::unwrap)
                    .take_while(|line| !line.is_empty())
                    .collect();
                let length = head.iter().find_map(|line| {
                    line.to_lowercase().strip_prefix("content-length: ")?.parse().ok()
                });
                let request = form(
                    &std::io::read_to_string(client.by_ref().take(length.unwrap_or(0))).unwrap(),
                );
                let (status, body) = answer(&request);
                requests.lock().unwrap().push(request);
                let head = format!(
                    "HTTP/1.1 {status} X\r\nContent-Type: application/json\r\nConnection: close\r\nContent-Length: {}",
                    body.len()
                );
                write!(client.get_mut(), "{head}\r\n\r\n{body}").unwrap();
            }
        });
        site
    }
}

pub fn token(access: &str, seconds: u32, refresh: &str) -> (u16, String) {
    (
        200,
        format!(
            r#"{{"access_token":"{access}","token_type":"Bearer","expires_in":{seconds},"refresh_token":"{refresh}"}}"#
        ),
    )
}

fn account_with(site: &Site) -> Account {
    let (account, url) = (Account::new(), &site.url);
    account.configure(&format!("oauth2 = {{ client-id = 'me', auth-url = '{url}', device-url = '{url}', token-url = '{url}', scopes = ['mail'] }}"));
    account
}

#[test]
fn the_browser_flow_proves_its_key_and_tokens_are_refreshed_and_private() {
    let site = Site::start(|request| match request.get("refresh_token").map(String::as_str) {
        None => token("pw", 1, "first"),
        Some("first") => token("withdrawn", 3600, "second"),
        Some("second") => token("pw", 3600, "third"),
        _ => (400, r#"{"error":"invalid_grant"}"#.into()),
    });
    let account = account_with(&site);
    assert!(account.topi_says("sync", 3).contains("run topi login work"));

    let mut command = account.home.command(&["login", "work"]);
    let mut login = command
        .env("BROWSER", "true")
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut said = BufReader::new(login.stderr.take().unwrap()).lines().map(Result::unwrap);
    let asked =
        form(said.find(|line| line.starts_with(&site.url)).unwrap().split_once('?').unwrap().1);
    let come_back = |state: &str| {
        let mut browser = TcpStream::connect(
            asked["redirect_uri"].trim_start_matches("http://").trim_end_matches('/'),
        )
        .unwrap();
        write!(browser, "GET /?code=granted&state={state} HTTP/1.1\r\n\r\n").unwrap();
        std::io::read_to_string(browser).unwrap()
    };
    assert!(
        come_back("forged").contains("404")
            && come_back(&asked["state"]).contains("return to topi")
    );
    assert!(login.wait().unwrap().success());

    let requests = site.requests.lock().unwrap().clone();
    let proof =
        ring::digest::digest(&ring::digest::SHA256, requests[0]["code_verifier"].as_bytes());
    assert_eq!(
        (&URL_SAFE_NO_PAD.encode(proof), &*requests[0]["code"]),
        (&asked["code_challenge"], "granted")
    );
    assert_eq!((account.subjects("INBOX").len(), site.requests.lock().unwrap().len()), (3, 3));
    assert!(account.proxy.take_commands().contains("AUTHENTICATE OAUTHBEARER"));
    assert_eq!(
        account.home.path("data/tokens/work").metadata().unwrap().permissions().mode() & 0o777,
        0o600
    );

    account.home.write("data/tokens/work", r#"{"access":"old","refresh":"revoked","expires":1}"#);
    assert!(
        account
            .topi_says("sync", 3)
            .contains("refused the login (invalid_grant); run topi login work")
    );
}

#[test]
fn the_device_flow_waits_for_the_user() {
    let mut polls = 0;
    let site = Site::start(move |request| {
        polls += u8::from(request.contains_key("device_code"));
        match polls {
            0 => (200, r#"{"device_code":"d","user_code":"AB-CD","verification_uri":"https://example.org/go","expires_in":60,"interval":1}"#.into()),
            1 => (400, r#"{"error":"authorization_pending"}"#.into()),
            _ => token("pw", 3600, "r"),
        }
    });
    let account = account_with(&site);
    assert!(
        account
            .topi_says("login work --device", 0)
            .contains("Open https://example.org/go and enter the code AB-CD")
    );
    assert_eq!(account.subjects("INBOX").len(), 3);
}
