//! What the real servers have in common: a folder, a certificate, ports on 127.0.0.1, a process.

use std::collections::BTreeMap;
use std::fs::{self, Permissions};
use std::io::{BufRead, BufReader, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use crate::{Home, Ran, eventually};

/// An unused port below the ephemeral range, so that no client takes it before the server does.
pub fn free_port() -> u16 {
    static TAKEN: AtomicU32 = AtomicU32::new(0);
    let next = || {
        (20_000 + (std::process::id() * 400 + TAKEN.fetch_add(1, Ordering::Relaxed)) % 12_000)
            as u16
    };
    std::iter::repeat_with(next)
        .find(|&port| TcpListener::bind((Ipv4Addr::LOCALHOST, port)).is_ok())
        .unwrap()
}

/// The helpers of a server that has just been stopped may still hold its port.
pub fn wait_until_free(port: u16) {
    eventually("the port to be free", || TcpListener::bind((Ipv4Addr::LOCALHOST, port)).is_ok());
}

/// Runs a command that must succeed, and gives its standard output.
pub fn must(command: &mut Command) -> String {
    let ran = Ran::of(command);
    assert_eq!(ran.status, 0, "{command:?}: {ran:?}");
    ran.stdout
}

/// The user and group that a server runs as.
pub struct Account {
    pub user: String,
    pub group: String,
    pub uid: String,
    pub gid: String,
}

impl Account {
    /// The account that runs the tests. Servers refuse to work as root, so root gets `nobody`.
    pub fn for_servers() -> &'static Self {
        static ACCOUNT: LazyLock<Account> = LazyLock::new(|| {
            let other_user = is_root().then_some("nobody");
            let id = |flag| must(Command::new("id").arg(flag).args(other_user)).trim().to_owned();
            Account { user: id("-un"), group: id("-gn"), uid: id("-u"), gid: id("-g") }
        });
        &ACCOUNT
    }

    /// Makes the account the owner of `path` and all under it.
    pub fn take_over(&self, path: &Path) {
        must(
            Command::new("chown").args(["-R", &format!("{}:{}", self.user, self.group)]).arg(path),
        );
    }
}

pub fn is_root() -> bool {
    rustix::process::geteuid().is_root()
}

const CERTIFICATE_FILES: [&str; 3] = ["ca.pem", "srv.pem", "srv.key"];

/// A folder with `ca.pem`, and `srv.pem` and `srv.key` for localhost.
///
/// Making them takes as long as starting a server, so the servers of one `kind` share theirs. Each
/// kind has its own authority, so that trusting one server does not make topi trust another.
pub fn server_folder(kind: &'static str) -> Home {
    static BY_KIND: Mutex<BTreeMap<&str, [String; 3]>> = Mutex::new(BTreeMap::new());
    let folder = Home::new("");
    let contents = BY_KIND.lock().entry(kind).or_insert_with(make_certificates).clone();
    for (name, content) in CERTIFICATE_FILES.into_iter().zip(contents) {
        folder.write(name, content);
    }
    fs::set_permissions(folder.path("srv.key"), Permissions::from_mode(0o600)).unwrap();
    fs::set_permissions(folder.path(""), Permissions::from_mode(0o755)).unwrap();
    folder
}

fn make_certificates() -> [String; 3] {
    let folder = Home::new("");
    let key = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 30";
    for rest in [
        "-subj /CN=topi-test-ca -keyout ca.key -out ca.pem",
        "-subj /CN=localhost -CA ca.pem -CAkey ca.key -keyout srv.key -out srv.pem \
         -addext basicConstraints=CA:FALSE -addext subjectAltName=DNS:localhost,IP:127.0.0.1",
    ] {
        must(
            folder.other_command("openssl", &[]).args(key.split(' ')).args(rest.split_whitespace()),
        );
    }
    CERTIFICATE_FILES.map(|name| folder.read(name))
}

/// A server that ends when this is dropped.
pub struct Daemon(Child);

impl Daemon {
    pub fn start(command: &mut Command, port: u16) -> Self {
        wait_until_free(port);
        let child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn();
        let mut daemon =
            Self(child.unwrap_or_else(|error| panic!("cannot start {command:?}: {error}")));
        eventually(&format!("{command:?} to listen"), || {
            assert!(daemon.0.try_wait().unwrap().is_none(), "{command:?} ended at once");
            TcpStream::connect((Ipv4Addr::LOCALHOST, port)).is_ok()
        });
        daemon
    }

    /// Sends SIGKILL, for a server that is slow to obey SIGTERM.
    pub fn kill(&mut self) {
        self.0.kill().ok();
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        Command::new("kill").arg(self.0.id().to_string()).status().ok();
        let deadline = Instant::now() + Duration::from_secs(20);
        while self.0.try_wait().is_ok_and(|ended| ended.is_none()) && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(10));
        }
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

/// The simplest possible client, to see a server as another program does.
pub struct LineClient(BufReader<TcpStream>);

impl LineClient {
    pub fn with(port: u16) -> Self {
        let socket = TcpStream::connect((Ipv4Addr::LOCALHOST, port)).unwrap();
        socket.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        let mut client = Self(BufReader::new(socket));
        client.read_until(|_| true);
        client
    }

    fn read_until(&mut self, is_last: impl Fn(&str) -> bool) -> String {
        let mut all = String::new();
        loop {
            let mut line = Vec::new();
            assert!(
                self.0.read_until(b'\n', &mut line).unwrap() > 0,
                "the server hung up after {all:?}"
            );
            let line = String::from_utf8_lossy(&line);
            all += &line;
            if is_last(&line) {
                return all;
            }
        }
    }

    pub fn say(&mut self, text: &str, is_last: impl Fn(&str) -> bool) -> String {
        self.0.get_mut().write_all(format!("{text}\r\n").as_bytes()).unwrap();
        self.read_until(is_last)
    }
}
