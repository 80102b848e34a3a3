//! Real news servers.

use std::process::Command;

use crate::daemon::{Account, Daemon, LineClient, is_root, must, server_folder};
use crate::{Home, eventually, free_port};

const BIN: &str = "/usr/lib/news/bin";

/// A real INN. Only `alice`, with the password `pw`, may read `private.*`.
pub struct Inn {
    daemons: [Daemon; 2],
    pub folder: Home,
    /// The port for clear text and STARTTLS.
    pub port: u16,
    pub tls_port: u16,
}

/// One of INN's programs, as the owner of its folder.
///
/// innd insists on the account `news` before it reads its configuration, so nss_wrapper gives that
/// name to the owner.
fn inn_command(folder: &Home, program: &str, arguments: &[&str]) -> Command {
    let program = format!("{BIN}/{program}");
    let mut command = if is_root() {
        let Account { uid, gid, .. } = Account::for_servers();
        let options = ["--reuid", uid, "--regid", gid, "--clear-groups", &program];
        folder.other_command("setpriv", &options)
    } else {
        folder.other_command(program, &[])
    };
    command.args(arguments).env("INNCONF", folder.path("inn.conf"));
    command.env("LD_PRELOAD", "libnss_wrapper.so");
    command.env("NSS_WRAPPER_PASSWD", folder.path("passwd"));
    command.env("NSS_WRAPPER_GROUP", folder.path("group"));
    command
}

impl Inn {
    /// Each group's description is "About" and its name.
    pub fn start(groups: &[&str]) -> Self {
        Self::with_cancels(groups, "all")
    }

    /// A server that withdraws an article only for the right Cancel-Key.
    pub fn strict(groups: &[&str]) -> Self {
        Self::with_cancels(groups, "require-auth")
    }

    fn with_cancels(groups: &[&str], cancels: &str) -> Self {
        let (folder, port, tls_port) = (server_folder("inn"), free_port(), free_port());
        let dir = folder.path("").display().to_string();
        let Account { uid, gid, .. } = Account::for_servers();
        let hash = must(&mut folder.other_command("openssl", &["passwd", "-6", "pw"]));
        let active = |(name, flag): (&&str, char)| format!("{name} 0000000000 0000000001 {flag}\n");
        let own = ["control", "control.cancel", "junk"];
        for (path, text) in [
            (
                "inn.conf",
                format!(
                    "domain: topi.test\npathhost: news.topi.test\nmta: \"/bin/true %s\"\nmailcmd: /bin/true\nbindaddress: 127.0.0.1\nport: {port}\n\
                     hismethod: hisv6\novmethod: tradindexed\nartcutoff: 0\ndocancels: {cancels}\nnnrpdloadlimit: 0\nhtmlstatus: false\nicdsynccount: 1\n\
                     remembertrash: false\npathnews: {dir}\npathetc: {dir}\npathtmp: {dir}tmp\npathbin: {BIN}\n\
                     tlscertfile: {dir}srv.pem\ntlskeyfile: {dir}srv.key\n"
                ),
            ),
            ("passwd", format!("news:x:{uid}:{gid}::{dir}:/bin/false\n")),
            ("group", format!("news:x:{gid}:\n")),
            ("newsfeeds", "ME:!*::\n".into()),
            ("storage.conf", "method tradspool {\n newsgroups: *\n class: 0\n}\n".into()),
            ("users", format!("alice:{hash}")),
            (
                "readers.conf",
                format!(
                    "auth all {{\n hosts: 127.0.0.1\n auth: \"ckpasswd -f {dir}users\"\n default: anon\n}}\n\
                     access anon {{\n users: anon\n newsgroups: \"*,!private.*\"\n}}\naccess alice {{\n users: alice\n newsgroups: *\n access: RPAIN\n}}\n"
                ),
            ),
            (
                "db/active",
                own.iter()
                    .zip(['n'; 3])
                    .chain(groups.iter().zip(std::iter::repeat('y')))
                    .map(active)
                    .collect(),
            ),
            (
                "db/newsgroups",
                groups.iter().map(|name| format!("{name}\tAbout {name}\n")).collect(),
            ),
        ] {
            folder.write(path, text);
        }
        for path in ["incoming.conf", "db/active.times", "db/history"] {
            folder.write(path, "");
        }
        for path in [
            "run",
            "log",
            "tmp",
            "spool/articles",
            "spool/overview",
            "spool/incoming",
            "spool/outgoing",
        ] {
            std::fs::create_dir_all(folder.path(path)).unwrap();
        }
        Account::for_servers().take_over(&folder.path(""));
        must(&mut inn_command(&folder, "makedbz", &["-i", "-o", "-s", "10000"]));
        let innd = Daemon::start(&mut inn_command(&folder, "innd", &["-d", "-N"]), port);
        let nnrpd = Daemon::start(
            &mut inn_command(
                &folder,
                "nnrpd",
                &["-D", "-f", "-S", "-4", "127.0.0.1", "-p", &tls_port.to_string()],
            ),
            tls_port,
        );
        let inn = Self { daemons: [innd, nnrpd], folder, port, tls_port };
        // With 100,000 groups innd is busy for a minute.
        eventually("innd to take commands", || {
            inn_command(&inn.folder, "ctlinnd", &["-t", "180", "mode"])
                .output()
                .unwrap()
                .status
                .success()
        });
        inn
    }

    pub fn ctlinnd(&self, arguments: &[&str]) {
        must(inn_command(&self.folder, "ctlinnd", &["-t", "5"]).args(arguments));
    }

    fn logged_in(&self) -> LineClient {
        let mut client = LineClient::with(self.port);
        client.say("AUTHINFO USER alice", |_| true);
        client.say("AUTHINFO PASS pw", |_| true);
        client
    }

    /// Posts as a second client.
    pub fn post(&self, groups: &str, messages: &[String]) {
        let mut client = self.logged_in();
        for message in messages {
            client.say("POST", |_| true);
            let text = format!("Newsgroups: {groups}\n{}.", message.replace("References:\n", ""))
                .replace('\n', "\r\n");
            let answer = client.say(&text, |_| true);
            assert!(answer.starts_with("240"), "{answer}");
        }
    }

    /// An article as a second client gets it, or the refusal.
    pub fn article(&self, message_id: &str) -> String {
        self.logged_in().say(&format!("ARTICLE {message_id}"), |line| {
            line == ".\r\n" || line.starts_with("430")
        })
    }
}

impl Drop for Inn {
    fn drop(&mut self) {
        self.daemons.iter_mut().for_each(Daemon::kill);
    }
}

/// public-inbox's NNTP and HTTP servers, with the one group `test.list`.
pub struct PublicInbox {
    _daemons: [Daemon; 2],
    folder: Home,
    pub port: u16,
    /// The archive is at `/list`.
    pub http_port: u16,
}

fn public_inbox(folder: &Home, program: &str, arguments: &[&str]) -> Command {
    let mut command = folder.other_command(program, arguments);
    command.env("PI_CONFIG", folder.path("config"));
    command
}

impl PublicInbox {
    pub fn start() -> Self {
        let (folder, port) = (server_folder("public-inbox"), free_port());
        let inbox = folder.path("list").display().to_string();
        must(&mut public_inbox(
            &folder,
            "public-inbox-init",
            &[
                "-V2",
                "-L",
                "full",
                "--ng",
                "test.list",
                "list",
                &inbox,
                "http://127.0.0.1/list",
                "list@example.org",
            ],
        ));
        let listen = format!("nntp://127.0.0.1:{port}");
        let daemon = Daemon::start(
            &mut public_inbox(
                &folder,
                "public-inbox-nntpd",
                &["-W0", "-l", &listen, "--cert", "srv.pem", "--key", "srv.key"],
            ),
            port,
        );
        let http_port = free_port();
        let listen = format!("http://127.0.0.1:{http_port}");
        let http = Daemon::start(
            &mut public_inbox(&folder, "public-inbox-httpd", &["-W0", "-l", &listen]),
            http_port,
        );
        Self { _daemons: [daemon, http], folder, port, http_port }
    }

    pub fn add(&self, messages: &[String]) {
        let script = "$i = PublicInbox::InboxWritable->new(PublicInbox::Config->new->lookup_name('list'))->importer(0); \
                      $i->add(PublicInbox::Eml->new($_)) for @ARGV; $i->done";
        let modules = [
            "-MPublicInbox::Config",
            "-MPublicInbox::InboxWritable",
            "-MPublicInbox::Eml",
            "-e",
            script,
        ];
        must(public_inbox(&self.folder, "/usr/bin/perl", &modules).args(messages));
    }
}
