use toml::de::DeTable;

use super::*;
use crate::{Capability, TYPES};

fn read(settings: &str) -> Result<ServerConfig, SettingError> {
    let table = DeTable::parse(settings).unwrap();
    let value = Spanned::new(table.span(), DeValue::Table(table.into_inner()));
    ServerConfig::read("it", &value, Path::new("/etc/topi"), &["search"])
}

/// A server of this type, with the one setting that says where it is.
fn smallest(server_type: &ServerType) -> ServerConfig {
    let places = [("path", "mail"), ("host", "example.org"), ("url", "https://example.org")];
    let mut settings = format!("type = '{}'\n", server_type.name);
    let is_known = |(key, _): &(&str, &str)| server_type.setting_names().any(|own| own == *key);
    if let Some((key, value)) = places.into_iter().find(is_known) {
        settings += &format!("{key} = '{value}'");
    }
    read(&settings).unwrap()
}

#[test]
fn every_type_declares_the_capabilities_that_it_hands_out() {
    let environment = Environment {
        name: "it",
        writable: true,
        data_folder: "data".into(),
        token_file: "token".into(),
        scratch: Path::new("scratch"),
        prompt: Arc::new(|_| None),
    };
    for server_type in TYPES {
        let name = server_type.name;
        assert_eq!(TYPES.iter().filter(|other| other.name == name).count(), 1, "{name}");
        let offered = match smallest(server_type).open(&environment) {
            Opened::Files(store) => {
                assert!(!server_type.has(Capability::MailStore) || store.writer().is_some());
                [store.collected().is_some(), false, false, false]
            }
            Opened::Network(network) => {
                let remote = &network.remote;
                assert_eq!(remote.news().is_some(), network.config.subscriptions.is_some());
                let submits = remote.submission().is_some();
                [false, remote.news().is_some(), remote.search().is_some(), submits]
            }
        };
        let declared =
            [Capability::Collected, Capability::News, Capability::Search, Capability::Submission];
        assert_eq!(declared.map(|it| server_type.has(it)), offered, "{name}");
    }
}

#[test]
fn every_setting_that_a_type_names_is_read() {
    for server_type in TYPES {
        for key in server_type.setting_names() {
            let path = match server_type.setting_names().any(|own| own == "path") {
                true if key != "path" => "path = 'mail'",
                _ => "",
            };
            // No setting is a list of times.
            let settings = format!("type = '{}'\n{path}\n{key} = [07:00:00]", server_type.name);
            let error = read(&settings).err().expect(&settings);
            assert!(error.span.start >= settings.rfind('[').unwrap(), "{settings}: {error}");
        }
    }
}

#[test]
fn a_key_that_is_not_the_types_own_is_refused() {
    for (settings, place, message) in [
        ("type = 'imap'\nhots = 'h'", "hots", "unknown setting \"hots\"; did you mean \"host\"?"),
        ("tpye = 'imap'\nhost = 'h'", "tpye", "unknown setting \"tpye\"; did you mean \"type\"?"),
        ("type = 'imp'", "'imp'", "unknown value \"imp\"; did you mean \"imap\"?"),
        (
            "type = 'nntp'\nauth = 'plain'",
            "auth",
            "auth is only for discourse, imap and jmap servers",
        ),
        (
            "type = 'empty'\nzzz = 1",
            "zzz",
            "unknown setting \"zzz\"; the choices are type, read-only, charset, search",
        ),
    ] {
        let error = read(settings).err().unwrap();
        assert_eq!((&settings[error.span], error.message.as_str()), (place, message));
    }
    assert_eq!(read("host = 'h'").err().unwrap().message, "the server \"it\" needs a type");
}

#[test]
fn addresses_keep_the_form_that_states_have_recorded() {
    for (settings, identity, label) in [
        ("type = 'ml'\npath = 'a/./b/'", "a/b", "/etc/topi/a/./b/"),
        (
            "type = 'imap'\nhost = 'H.org'\nuser = 'ann'",
            "imap ann at h.org:993",
            "ann at H.org:993",
        ),
        ("type = 'imap'\ntunnel = ['./t', 'x']", r#"imap ["t", "x"]"#, "the tunnel /etc/topi/./t"),
        ("type = 'nntp'\nhost = 'h.org'\nuser = 'ann'", "nntp h.org:119", "h.org:119"),
        ("type = 'feed'\nfeeds.a = 'http://h.org'", r#"{"a": "http://h.org"}"#, "feeds"),
        ("type = 'public-inbox'\nurl = 'https://h.org'", "https://h.org", "an archive"),
        ("type = 'soup'\npath = 'in'", "in", "SOUP packets"),
        ("type = 'empty'", "empty it", "nothing"),
    ] {
        let address = read(settings).unwrap().address;
        assert_eq!(address.identity(Path::new("/etc/topi")), identity);
        assert_eq!(address.label(), label);
    }
}
