//! Throw-away keys for gpg and gpgsm.

use std::fs;
use std::io::{Seek, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Command, Output};

use tempfile::TempDir;

/// A GnuPG home with an agent of its own, which ends with it.
pub struct Keys {
    home: TempDir,
}

impl Default for Keys {
    fn default() -> Self {
        Self::new()
    }
}

#[track_caller]
fn succeeded(output: Output) -> Vec<u8> {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

impl Keys {
    /// A home with trusted PGP and S/MIME keys, without passphrases, for ann@ and bob@example.org.
    pub fn new() -> Self {
        let keys = Self::empty();
        for (name, address) in [("Ann Lee", "ann@example.org"), ("Bob Ray", "bob@example.org")] {
            keys.add_pgp_key(&format!("{name} <{address}>"), "");
            keys.add_certificate(name, address, "");
        }
        keys
    }

    pub fn empty() -> Self {
        let home = TempDir::new().unwrap();
        fs::set_permissions(&home, fs::Permissions::from_mode(0o700)).unwrap();
        for (file, text) in [
            ("gpg-agent.conf", "s2k-count 65536\ndisable-scdaemon\n"),
            ("gpg.conf", "disable-dirmngr\n"),
            ("gpgsm.conf", "disable-dirmngr\n"),
            ("trustlist.txt", ""),
        ] {
            fs::write(home.path().join(file), text).unwrap();
        }
        Self { home }
    }

    pub fn home(&self) -> &Path {
        self.home.path()
    }

    /// The settings for `config.toml` that use these keys.
    pub fn config(&self) -> String {
        format!("[crypto]\nhome = '{}'\n", self.home().display())
    }

    fn run(&self, program: &str, arguments: &[&str], input: &[u8]) -> Output {
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(input).and_then(|()| file.rewind()).unwrap();
        let mut command = Command::new(program);
        command.env("GNUPGHOME", self.home()).env("LANGUAGE", "C").args(arguments).stdin(file);
        command.output().unwrap_or_else(|error| panic!("cannot run {program}: {error}"))
    }

    pub fn gpg(&self, arguments: &[&str], input: &[u8]) -> Output {
        self.run("gpg", &[&["--batch", "--pinentry-mode", "loopback"], arguments].concat(), input)
    }

    pub fn gpgsm(&self, arguments: &[&str], input: &[u8]) -> Output {
        self.run("gpgsm", &[&["--batch", "--pinentry-mode", "loopback"], arguments].concat(), input)
    }

    /// What gpg prints, in a run that must succeed.
    #[track_caller]
    pub fn gpg_text(&self, arguments: &[&str], input: &str) -> String {
        String::from_utf8(succeeded(self.gpg(arguments, input.as_bytes()))).unwrap()
    }

    /// Makes a PGP key, and gives its fingerprint.
    pub fn add_pgp_key(&self, user: &str, passphrase: &str) -> String {
        let kind = ["future-default", "default", "never"];
        let arguments = [&["--passphrase", passphrase, "--quick-gen-key", user], &kind[..]];
        self.gpg_text(&arguments.concat(), "");
        fingerprint(&self.gpg_text(&["--with-colons", "--list-keys", user], ""))
    }

    /// Makes a self-signed S/MIME certificate, and trusts it.
    pub fn add_certificate(&self, name: &str, address: &str, passphrase: &str) {
        let request = self.home().join("request");
        let text = format!(
            "Key-Type: RSA\nKey-Length: 2048\nKey-Usage: sign, encrypt\nSerial: random\n\
             Name-DN: CN={name},O=Example\nName-Email: {address}\nNot-Before: 2020-01-01\nNot-After: 2060-01-01\n"
        );
        fs::write(&request, text).unwrap();
        let make = ["--passphrase-fd", "0", "--gen-key", request.to_str().unwrap()];
        let certificate = succeeded(self.gpgsm(&make, format!("{passphrase}\n").as_bytes()));
        succeeded(self.gpgsm(&["--import"], &certificate));
        let listing = succeeded(self.gpgsm(&["--with-colons", "--list-keys", address], b""));
        let list = fs::File::options().append(true).open(self.home().join("trustlist.txt"));
        let root = fingerprint(&String::from_utf8_lossy(&listing));
        writeln!(list.unwrap(), "{root} S relax").unwrap();
        self.forget_passphrases();
    }

    pub fn forget_passphrases(&self) {
        succeeded(self.run("gpgconf", &["--reload", "gpg-agent"], b""));
    }
}

fn fingerprint(listing: &str) -> String {
    listing.lines().find_map(|line| line.strip_prefix("fpr:")?.split(':').nth(8)).unwrap().into()
}

impl Drop for Keys {
    fn drop(&mut self) {
        self.run("gpgconf", &["--kill", "all"], b"");
    }
}
