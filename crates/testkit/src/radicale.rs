//! A real CardDAV server, with the user `alice` and the password `pw`.

use std::io::{Read, Write};
use std::net::TcpStream;

use crate::daemon::Daemon;
use crate::{Home, free_port};

pub struct Radicale {
    _daemon: Daemon,
    _folder: Home,
    pub port: u16,
}

impl Radicale {
    pub fn start() -> Self {
        let (folder, port) = (Home::new(""), free_port());
        folder.write("users", "alice:pw\n");
        folder.write(
            "radicale.conf",
            format!(
                "[server]\nhosts = 127.0.0.1:{port}\n[storage]\nfilesystem_folder = store\n\
                 [auth]\ntype = htpasswd\nhtpasswd_filename = users\nhtpasswd_encryption = plain\ndelay = 0\n"
            ),
        );
        let mut command = folder.other_command("radicale", &["--config", "radicale.conf"]);
        Self { _daemon: Daemon::start(&mut command, port), _folder: folder, port }
    }

    /// Makes a request as another client would. `path` is within Alice's home, and it must succeed.
    pub fn request(&self, method: &str, path: &str, body: &str) {
        let mut stream = TcpStream::connect(("127.0.0.1", self.port)).unwrap();
        let head = format!("Authorization: Basic YWxpY2U6cHc=\r\nContent-Length: {}", body.len());
        write!(stream, "{method} /alice/{path} HTTP/1.0\r\n{head}\r\n\r\n{body}").unwrap();
        let mut reply = String::new();
        stream.read_to_string(&mut reply).unwrap();
        assert!(reply.starts_with("HTTP/1.0 2"), "{method} {path}: {reply}");
    }

    pub fn make_book(&self, name: &str) {
        let body = "<mkcol xmlns='DAV:'><set><prop><resourcetype><collection/>\
            <addressbook xmlns='urn:ietf:params:xml:ns:carddav'/></resourcetype></prop></set></mkcol>";
        self.request("MKCOL", &format!("{name}/"), body);
    }

    pub fn put_card(&self, path: &str, name: &str, address: &str) {
        let card = format!(
            "BEGIN:VCARD\r\nVERSION:3.0\r\nUID:{path}\r\nFN:{name}\r\nN:{name};;;;\r\n\
             EMAIL:{address}\r\nEND:VCARD\r\n"
        );
        self.request("PUT", path, &card);
    }
}
