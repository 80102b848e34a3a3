//! A real Cyrus, with the user `alice` and the password `pw`. It speaks JMAP and IMAP.

mod front;

use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::daemon::{Account, Daemon, LineClient, is_root, must, server_folder, wait_until_free};
use crate::{Home, free_port};
pub use front::{Exchange, Front};

/// Where `scripts/unpack-cyrus` puts the programs.
const ROOT: &str = "/opt/topi-cyrus";

pub struct Cyrus {
    daemon: Option<Daemon>,
    pub folder: Home,
    pub http_port: u16,
    pub https_port: u16,
    /// The IMAP port for clear text and STARTTLS.
    pub imap_port: u16,
}

/// A program of Cyrus', run by the account that servers run as.
fn command(folder: &Home, program: &str) -> Command {
    let Account { uid, gid, .. } = Account::for_servers();
    let mut command = folder.other_command("setpriv", &["--pdeathsig", "TERM"]);
    if is_root() {
        command.args(["--reuid", uid, "--regid", gid, "--clear-groups"]);
    }
    let libraries = format!("{ROOT}/usr/lib/{}-linux-gnu", std::env::consts::ARCH);
    command.arg(format!("{ROOT}/usr/{program}")).env("LD_LIBRARY_PATH", libraries);
    command
}

fn run(client: &mut LineClient, command: &str) -> String {
    let reply = client.say(&format!("x {command}"), |line| line.starts_with("x "));
    assert!(reply.lines().last().unwrap().starts_with("x OK"), "{command}: {reply}");
    reply
}

impl Cyrus {
    /// Starts a server with `extra` added to its `imapd.conf`. Alice has only her INBOX.
    pub fn start(extra: &str) -> Self {
        Self::with_modules("jmap", extra)
    }

    /// A server with an address book at `/dav/addressbooks/user/alice/Default/`.
    pub fn with_carddav() -> Self {
        Self::with_modules("jmap carddav", "")
    }

    /// A server that passes the mail that it is given on to the SMTP port `relay`.
    pub fn with_relay(relay: u16, extra: &str) -> Self {
        Self::start(&format!("smtp_host: 127.0.0.1:{relay}\n{extra}"))
    }

    fn with_modules(modules: &str, extra: &str) -> Self {
        assert!(Path::new(ROOT).exists(), "there is no Cyrus; run scripts/unpack-cyrus");
        let (folder, account) = (server_folder("cyrus"), Account::for_servers());
        let [http_port, https_port, imap_port] = [(); 3].map(|()| free_port());
        let (dir, user) = (folder.path("").display().to_string(), &account.user);
        for name in ["conf/db", "conf/socket", "conf/proc", "conf/lock", "spool", "search", "tmp"] {
            std::fs::create_dir_all(folder.path(name)).unwrap();
        }
        // Cyrus would otherwise relay to port 587 of this machine.
        let relay = if extra.contains("smtp_host") {
            String::new()
        } else {
            format!("smtp_host: 127.0.0.1:{}\n", free_port())
        };
        folder.write(
            "imapd.conf",
            format!(
                "configdirectory: {dir}conf\ndefaultpartition: default\npartition-default: {dir}spool\n\
                 sievedir: {dir}sieve\ntemp_path: {dir}tmp\ncyrus_user: {user}\nservername: topi.test\n\
                 admins: admin\nallowplaintext: yes\nfailedloginpause: 0\nmunge8bit: no\n\
                 sasl_mech_list: PLAIN LOGIN\nsasl_pwcheck_method: auxprop\n\
                 sasl_auxprop_plugin: sasldb\nsasl_sasldb_path: {dir}sasldb\n\
                 tls_server_cert: {dir}srv.pem\ntls_server_key: {dir}srv.key\ntls_session_timeout: 0\n\
                 httpmodules: {modules}\nconversations: yes\n\
                 conversations_counted_flags: \\Draft \\Flagged $IsMailingList $IsNotification $HasAttachment\n\
                 search_engine: xapian\ndefaultsearchtier: t1\nt1searchpartition-default: {dir}search\n\
                 smtp_backend: host\n{relay}{extra}\n"
            ),
        );
        let program = |name| format!("cmd=\"{ROOT}/usr/lib/cyrus/bin/{name} -C {dir}imapd.conf\"");
        let service = |name, port| format!("{} listen=\"127.0.0.1:{port}\"", program(name));
        folder.write(
            "cyrus.conf",
            format!(
                "START {{\n recover {}\n}}\nSERVICES {{\n http {}\n https {}\n imap {}\n}}\n",
                program("ctl_cyrusdb -r"),
                service("httpd", http_port),
                service("httpd -s", https_port),
                service("imapd", imap_port),
            ),
        );
        folder.write("password", "pw");
        account.take_over(&folder.path(""));
        for user in ["admin", "alice"] {
            let password = std::fs::File::open(folder.path("password")).unwrap();
            let arguments = ["-p", "-c", "-f", "sasldb", "-u", "topi.test", user];
            must(command(&folder, "sbin/saslpasswd2").args(arguments).stdin(password));
        }
        let mut cyrus = Self { daemon: None, folder, http_port, https_port, imap_port };
        cyrus.resume();
        cyrus.imap_as("admin", &["CREATE user/alice"]);
        cyrus
    }

    pub fn stop(&mut self) {
        self.daemon = None;
    }

    pub fn resume(&mut self) {
        wait_until_free(self.http_port);
        wait_until_free(self.https_port);
        let mut master = command(&self.folder, "lib/cyrus/bin/master");
        for (flag, file) in [("-C", "imapd.conf"), ("-M", "cyrus.conf"), ("-p", "pid")] {
            master.arg(flag).arg(self.folder.path(file));
        }
        // When it stops, it signals its whole process group.
        self.daemon = Some(Daemon::start(master.arg("-D").process_group(0), self.imap_port));
    }

    pub fn front(&self) -> Front {
        Front::before(self.http_port)
    }

    pub fn ca_file(&self) -> PathBuf {
        self.folder.path("ca.pem")
    }

    /// The settings of a `[server.NAME]` that reads Alice's mail by JMAP.
    pub fn jmap_settings(&self) -> String {
        format!(
            "type = 'jmap'\nurl = 'http://127.0.0.1:{}'\nuser = 'alice'\n\
             password-command = ['echo', 'pw']\n",
            self.http_port
        )
    }

    /// The settings of a `[server.NAME]` that reads Alice's mail by IMAP.
    pub fn imap_settings(&self) -> String {
        format!(
            "type = 'imap'\nhost = '127.0.0.1:{}'\ntls = 'none'\nuser = 'alice'\n\
             password-command = ['echo', 'pw']\n",
            self.imap_port
        )
    }

    /// Brings the server's search index up to date, which nothing else does.
    pub fn index(&self) {
        let mut squatter = command(&self.folder, "lib/cyrus/bin/squatter");
        must(squatter.arg("-C").arg(self.folder.path("imapd.conf")).args(["-i", "-u", "alice"]));
    }

    /// Runs commands as a second client. All must succeed; gives the replies to the last.
    pub fn imap(&self, commands: &[&str]) -> String {
        self.imap_as("alice", commands)
    }

    /// Like [`Self::imap`]. The user `admin` may set quotas and rights.
    pub fn imap_as(&self, user: &str, commands: &[&str]) -> String {
        let mut client = LineClient::with(self.imap_port);
        run(&mut client, &format!("LOGIN {user} pw"));
        commands.iter().fold(String::new(), |_, command| run(&mut client, command))
    }

    /// The messages arrive a second apart, since JMAP knows no finer order, on a day long past.
    pub fn append(&self, folder: &str, messages: &[String]) {
        let literal = |(index, message): (usize, &String)| {
            let (text, minute, second) = (message.replace('\n', "\r\n"), index / 60, index % 60);
            format!(
                " \"01-Apr-2024 12:{minute:02}:{second:02} +0000\" {{{}+}}\r\n{text}",
                text.len()
            )
        };
        let literals: String = messages.iter().enumerate().map(literal).collect();
        self.imap(&[&format!("APPEND \"{folder}\"{literals}")]);
    }

    /// Each message as its subject and its flags, sorted, without those that Cyrus sets itself.
    pub fn contents(&self, folder: &str) -> Vec<String> {
        let fetch = "UID FETCH 1:* (FLAGS BODY.PEEK[HEADER.FIELDS (SUBJECT)])";
        let message = |item: &str| {
            let mut flags = Vec::from_iter(item.split(')').next().unwrap().split_whitespace());
            flags.retain(|it| *it != "\\Recent" && !it.eq_ignore_ascii_case("$HasAttachment"));
            flags.sort_unstable();
            let subject = item.lines().find_map(|line| line.strip_prefix("Subject: "));
            [&[subject.unwrap_or_default()], &flags[..]].concat().join(" ")
        };
        let reply = self.imap(&[&format!("EXAMINE \"{folder}\""), fetch]);
        reply.split("FLAGS (").skip(1).map(message).collect()
    }
}
