//! A real public-inbox with all of a list.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::{Ipv4Addr, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Instant;

use topi_testkit::{Home, eventually, free_port};

use crate::measure::timed;

pub struct Archive<'a> {
    home: &'a Home,
    folder: PathBuf,
}

pub struct Answer {
    /// Of the search alone, in a process that has the index open.
    pub seconds: f64,
    pub ids: Vec<String>,
}

impl<'a> Archive<'a> {
    /// Fills `folder` with the messages in `mail`, unless an earlier run has finished that.
    pub fn open(home: &'a Home, folder: &Path, mail: &Path) -> Self {
        let archive = Self { home, folder: std::path::absolute(folder).unwrap() };
        let (finished, inbox) = (archive.folder.join("finished"), archive.folder.join("list"));
        if !finished.exists() {
            assert!(!inbox.exists(), "{} is half built; remove it", folder.display());
            fs::create_dir_all(folder).unwrap();
            let mut init =
                archive.command("public-inbox-init", &["-V2", "-L", "full", "-j1", "list"]);
            timed(init.arg(inbox).args(["http://127.0.0.1/list", "list@example.org"]));
            timed(archive.command("/usr/bin/perl", &["-e", include_str!("import.pl")]).arg(mail));
            fs::write(finished, "").unwrap();
        }
        archive
    }

    fn command(&self, program: &str, arguments: &[&str]) -> Command {
        let mut command = self.home.other_command(program, arguments);
        command.env("PI_CONFIG", self.folder.join("config"));
        command
    }

    pub fn search(&self, queries: &[String]) -> Vec<Answer> {
        self.home.write("queries", queries.join("\n") + "\n");
        let mut perl = self.command("/usr/bin/perl", &["-e", include_str!("search.pl")]);
        let (_, output) = timed(perl.stdin(File::open(self.home.path("queries")).unwrap()));
        let answer = |line: &str| {
            let mut fields = line.split('\t');
            let seconds = fields.next().unwrap().parse().unwrap();
            Answer { seconds, ids: fields.map(|id| format!("<{id}>")).collect() }
        };
        output.lines().map(answer).collect()
    }

    pub fn serve(&self) -> WebServer {
        let port = free_port();
        let address = format!("http://127.0.0.1:{port}");
        let mut httpd = self.command("public-inbox-httpd", &["-W0", "-l", &address]);
        let server = WebServer { process: httpd.stderr(Stdio::null()).spawn().unwrap(), port };
        eventually("public-inbox to listen", || {
            TcpStream::connect((Ipv4Addr::LOCALHOST, port)).is_ok()
        });
        server
    }
}

pub struct WebServer {
    process: Child,
    port: u16,
}

impl WebServer {
    /// How long the page with the newest 200 hits takes.
    pub fn seconds_for(&self, query: &str) -> f64 {
        let escaped = String::from_iter(query.bytes().map(|byte| format!("%{byte:02X}")));
        let (started, mut page) = (Instant::now(), Vec::new());
        let mut socket = TcpStream::connect((Ipv4Addr::LOCALHOST, self.port)).unwrap();
        socket.write_all(format!("GET /list/?q={escaped} HTTP/1.0\r\n\r\n").as_bytes()).unwrap();
        socket.read_to_end(&mut page).unwrap();
        assert!(page[8..].starts_with(b" 200"), "{query}: {}", String::from_utf8_lossy(&page));
        started.elapsed().as_secs_f64()
    }
}

impl Drop for WebServer {
    fn drop(&mut self) {
        self.process.kill().ok();
        self.process.wait().ok();
    }
}
