//! A real Dovecot, with the user `alice` and the password `pw`.

use std::path::PathBuf;

use crate::daemon::{Account, Daemon, LineClient, must, server_folder};
use crate::{Home, free_port};

pub struct Dovecot {
    daemon: Option<Daemon>,
    pub folder: Home,
    /// The IMAP port for clear text and STARTTLS.
    pub port: u16,
    pub tls_port: u16,
}

/// The ports of the protocols besides IMAP.
pub struct OtherPorts {
    /// The POP3 port for clear text and STLS.
    pub pop: u16,
    pub pop_tls: u16,
    pub sieve: u16,
}

fn listener(service: &str, name: &str, port: u16) -> String {
    format!(
        "service {service}-login {{\n chroot =\n inet_listener {name} {{\n  port = {port}\n }}\n}}\n"
    )
}

/// A second IMAP client, logged in.
pub(crate) struct Client(LineClient);

impl Client {
    pub fn of(port: u16) -> Self {
        let mut client = Self(LineClient::with(port));
        client.run("LOGIN alice pw");
        client
    }

    /// Runs a command that must succeed, and gives the replies.
    pub fn run(&mut self, command: &str) -> String {
        let reply = self.0.say(&format!("x {command}"), |line| line.starts_with("x "));
        assert!(reply.lines().last().unwrap().starts_with("x OK"), "{command}: {reply}");
        reply
    }
}

impl Dovecot {
    /// Starts a server with `extra` added to its configuration.
    pub fn start(extra: &str) -> Self {
        let (folder, port, tls_port) = (server_folder("dovecot"), free_port(), free_port());
        let account = Account::for_servers();
        let Account { user, group, .. } = account;
        let dir = folder.path("").display().to_string();
        let roles = " mailbox Bin {\n  special_use = \\Trash\n }\n";
        folder.write("passwd", "alice:{PLAIN}pw\n");
        folder.write("home/alice/.keep", "");
        folder.write(
            "dovecot.conf",
            format!(
                "base_dir = {dir}run\nstate_dir = {dir}state\nlog_path = {dir}log\nlisten = 127.0.0.1\nprotocols = imap\n\
                 default_internal_user = {user}\ndefault_internal_group = {group}\ndefault_login_user = {user}\nfirst_valid_uid = 1\n\
                 ssl_cert = <{dir}srv.pem\nssl_key = <{dir}srv.key\nauth_mechanisms = plain login cram-md5 xoauth2 oauthbearer\n\
                 auth_failure_delay = 0\nmail_max_userip_connections = 0\nmail_location = maildir:~/Maildir\nmail_fsync = never\n\
                 passdb {{\n driver = passwd-file\n args = {dir}passwd\n}}\n\
                 userdb {{\n driver = static\n args = uid={user} gid={group} home={dir}home/%u\n}}\n\
                 namespace inbox {{\n inbox = yes\n{roles}}}\nmail_plugins = acl\nplugin {{\n acl = vfile\n}}\n\
                 protocol imap {{\n mail_plugins = acl imap_acl imap_zlib\n}}\n\
                 service anvil {{\n chroot =\n unix_listener anvil-auth-penalty {{\n  mode = 0\n }}\n}}\n{}{}{extra}\n",
                listener("imap", "imap", port),
                listener("imap", "imaps", tls_port),
            ),
        );
        account.take_over(&folder.path("home"));
        let mut dovecot = Self { daemon: None, folder, port, tls_port };
        dovecot.resume();
        dovecot
    }

    /// A server that offers nothing but IMAP4rev1, though it would still obey more.
    pub fn bare() -> Self {
        Self::start("imap_capability = IMAP4rev1")
    }

    /// A server that also speaks POP3, with APOP, and ManageSieve.
    pub fn with_pop_and_sieve() -> (Self, OtherPorts) {
        let ports = OtherPorts { pop: free_port(), pop_tls: free_port(), sieve: free_port() };
        let extra = [
            "protocols = imap pop3 sieve\nauth_mechanisms = plain login cram-md5 xoauth2 apop\n"
                .into(),
            listener("pop3", "pop3", ports.pop),
            listener("pop3", "pop3s", ports.pop_tls),
            listener("managesieve", "sieve", ports.sieve),
        ];
        (Self::start(&extra.concat()), ports)
    }

    /// A server that also passes mail on to the SMTP port `relay`, and its submission port.
    pub fn with_submission(relay: u16) -> (Self, u16) {
        let port = free_port();
        let settings = format!(
            "protocols = imap submission\nhostname = topi.test\n\
             submission_relay_host = 127.0.0.1\nsubmission_relay_port = {relay}\n"
        );
        (Self::start(&(settings + &listener("submission", "submission", port))), port)
    }

    pub fn stop(&mut self) {
        if self.daemon.is_some() {
            // Sessions that are logged in would outlive the server.
            self.folder
                .other_command("doveadm", &["-c", "dovecot.conf", "kick", "alice"])
                .output()
                .ok();
            self.daemon = None;
        }
    }

    pub fn resume(&mut self) {
        crate::daemon::wait_until_free(self.tls_port);
        let mut command = self.folder.other_command("/usr/sbin/dovecot", &["-F", "-c"]);
        self.daemon = Some(Daemon::start(command.arg(self.folder.path("dovecot.conf")), self.port));
    }

    pub fn ca_file(&self) -> PathBuf {
        self.folder.path("ca.pem")
    }

    pub fn doveadm(&self, arguments: &[&str]) -> String {
        must(
            self.folder
                .other_command("doveadm", &["-c"])
                .arg(self.folder.path("dovecot.conf"))
                .args(arguments),
        )
    }

    /// Runs commands as a second client. All must succeed; gives the replies to the last.
    pub fn imap(&self, commands: &[&str]) -> String {
        let mut client = Client::of(self.port);
        commands.iter().map(|command| client.run(command)).fold(String::new(), |_, reply| reply)
    }

    pub fn append(&self, folder: &str, messages: &[String]) {
        let literal = |message: &String| {
            format!(
                " {{{}+}}\r\n{}",
                message.replace('\n', "\r\n").len(),
                message.replace('\n', "\r\n")
            )
        };
        self.imap(&[&format!(
            "APPEND \"{folder}\"{}",
            messages.iter().map(literal).collect::<String>()
        )]);
    }

    /// Puts messages straight into a folder, which is made if need be. It is much quicker than
    /// [`Self::append`]. Call [`Self::hand_over`] after the last.
    pub fn fill(&self, folder: &str, messages: impl IntoIterator<Item = impl AsRef<[u8]>>) {
        let place = if folder == "INBOX" { String::new() } else { format!("/.{folder}") };
        let maildir = self.folder.path(format!("home/alice/Maildir{place}"));
        for name in ["cur", "new", "tmp"] {
            std::fs::create_dir_all(maildir.join(name)).unwrap();
        }
        for (message, number) in messages.into_iter().zip(1_000_000_000u32..) {
            std::fs::write(maildir.join(format!("cur/{number}.a:2,")), message).unwrap();
        }
    }

    /// Gives the server the files that have been written into its home.
    pub fn hand_over(&self) {
        must(&mut self.folder.other_command("chown", &["-R", "--reference=home", "home"]));
    }

    /// Each message as its subject and its flags, sorted, without `\Recent`.
    pub fn contents(&self, folder: &str) -> Vec<String> {
        let reply = self.imap(&[
            &format!("EXAMINE \"{folder}\""),
            "UID FETCH 1:* (FLAGS BODY.PEEK[HEADER.FIELDS (SUBJECT)])",
        ]);
        let message = |item: &str| {
            let mut flags: Vec<&str> = item
                .split(')')
                .next()
                .unwrap()
                .split_whitespace()
                .filter(|&flag| flag != "\\Recent")
                .collect();
            flags.sort_unstable();
            let subject =
                item.lines().find_map(|line| line.strip_prefix("Subject: ")).unwrap_or_default();
            [&[subject], &flags[..]].concat().join(" ")
        };
        reply.split("FLAGS (").skip(1).map(message).collect()
    }
}

impl Drop for Dovecot {
    fn drop(&mut self) {
        self.stop();
    }
}
