//! A real MIT Kerberos KDC, which knows `alice`, and IMAP and SMTP on `localhost`.

use std::process::Command;

use crate::daemon::{Account, Daemon, must};
use crate::{Home, free_port};

pub struct Kerberos {
    _daemon: Daemon,
    folder: Home,
}

fn in_realm(folder: &Home, mut command: Command) -> Command {
    let settings = folder.path("krb5.conf");
    command.env("KRB5_CONFIG", &settings).env("KRB5_KDC_PROFILE", &settings);
    command.env("KRB5CCNAME", folder.path("tickets"));
    command
}

impl Kerberos {
    pub fn start() -> Self {
        let (folder, port) = (Home::new(""), free_port());
        let dir = folder.path("").display().to_string();
        folder.write(
            "krb5.conf",
            format!(
                "[libdefaults]\ndefault_realm = TOPI.TEST\ndns_lookup_kdc = false\n\
                 dns_lookup_realm = false\ndns_canonicalize_hostname = false\nrdns = false\n\
                 qualify_shortname = \"\"\n\
                 [realms]\nTOPI.TEST = {{\n kdc = 127.0.0.1:{port}\n database_name = {dir}db\n \
                 key_stash_file = {dir}stash\n}}\n\
                 [kdcdefaults]\nkdc_listen = 127.0.0.1:{port}\nkdc_tcp_listen = 127.0.0.1:{port}\n\
                 [logging]\ndefault = FILE:{dir}log\n"
            ),
        );
        let tool = |name: &str, arguments: &[&str]| {
            in_realm(&folder, folder.other_command(format!("/usr/sbin/{name}"), arguments))
        };
        must(&mut tool("kdb5_util", &["create", "-s", "-P", "master"]));
        for principal in ["alice", "imap/localhost", "smtp/localhost"] {
            must(&mut tool("kadmin.local", &["addprinc", "-randkey", principal]));
            must(&mut tool("kadmin.local", &["ktadd", "-k", "keytab", principal]));
        }
        let daemon = Daemon::start(&mut tool("krb5kdc", &["-n"]), port);
        // Dovecot reads the keys and the settings.
        must(&mut folder.other_command("chmod", &["755", "."]));
        Account::for_servers().take_over(&folder.path("keytab"));
        Self { _daemon: daemon, folder }
    }

    /// Lets `command` use this realm, and Alice's tickets.
    pub fn lend(&self, command: Command) -> Command {
        in_realm(&self.folder, command)
    }

    pub fn kinit(&self) {
        must(&mut self.lend(self.folder.other_command("kinit", &["-k", "-t", "keytab", "alice"])));
    }

    /// What makes a Dovecot take tickets and nothing else.
    pub fn dovecot_settings(&self) -> String {
        let dir = self.folder.path("").display().to_string();
        format!(
            "auth_mechanisms = gssapi\nauth_gssapi_hostname = \"$ALL\"\nauth_username_format = %Ln\n\
             auth_krb5_keytab = {dir}keytab\n\
             import_environment = TZ KRB5_CONFIG={dir}krb5.conf KRB5RCACHETYPE=none\n"
        )
    }
}
