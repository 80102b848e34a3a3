use std::process::Child;

use topi_testkit::smtp::Smtp;
use topi_testkit::{Dovecot, Home, Ran, eventually, free_port};

use super::{letter, topi};
use crate::fixture::{configure, empty_home, hits};

/// Writes each request to a file, and sends `/moved` on to `/elsewhere`.
const SERVER: &str = "
import http.server, ssl, sys
class Handler(http.server.BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get('Content-Length', 0))).decode()
        with open('requests', 'a') as file:
            print(self.command, self.path, self.headers['Content-Type'], body, file=file)
        self.send_response(307 if self.path == '/moved' else 200)
        self.send_header('Location', '/elsewhere')
        self.send_header('Content-Length', '0')
        self.end_headers()
    do_GET = do_POST
    def log_message(self, *_): pass
server = http.server.HTTPServer(('127.0.0.1', int(sys.argv[1])), Handler)
context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
context.load_cert_chain(sys.argv[2], sys.argv[3])
server.socket = context.wrap_socket(server.socket, server_side=True)
open('requests', 'w').close()
server.serve_forever()
";

struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

/// The inbox of `mail` has a message for each of the `headers`.
fn home_with(headers: &[String]) -> Home {
    let home = empty_home();
    let server = "type = 'maildir'\npath = 'mail'\naddress = 'ann@example.org'";
    home.write("config.toml", format!("[server.mail]\n{server}\n"));
    for (headers, id) in headers.iter().zip(1..) {
        let text = format!("{headers}\n{}", letter(id, &[], &format!("Offer {id}")));
        home.write(format!("mail/INBOX/cur/{id}.a:2,"), text);
    }
    home
}

#[test]
fn one_click_is_one_post_that_follows_no_redirect_and_stays_off_private_networks() {
    let (certificates, port) = (Dovecot::start(""), free_port());
    let one_click = |path| {
        format!(
            "List-Unsubscribe: <https://127.0.0.1:{port}/{path}>\n\
             List-Unsubscribe-Post: List-Unsubscribe=One-Click"
        )
    };
    let home = home_with(&[one_click("off?t=1"), one_click("moved")]);
    let ca_file = certificates.ca_file();
    let mut server = home.other_command("/usr/bin/python3", &["-c", SERVER, &port.to_string()]);
    server.args(["srv.pem", "srv.key"].map(|name| ca_file.with_file_name(name)));
    let _server = Running(server.current_dir(home.path("")).spawn().unwrap());
    eventually("the web server", || home.path("requests").exists());
    let run = |line: &str| {
        Ran::of(home.command(&Vec::from_iter(line.split(' '))).env("SSL_CERT_FILE", &ca_file))
    };

    let refused = run("unsubscribe -g INBOX 1");
    assert!(refused.status == 1 && refused.stderr.contains("private network"), "{refused:?}");
    configure(&home, "[triage]\nprivate-list-hosts = ['127.0.0.1']");
    let untrusted = home.run(&["unsubscribe", "-g", "INBOX", "1"]);
    assert!(untrusted.status == 1 && untrusted.stderr.contains("certificate"), "{untrusted:?}");
    assert_eq!(run("unsubscribe --dry-run -g INBOX 1").status, 0);
    assert!(run("--offline unsubscribe -g INBOX 1").stderr.contains("waits for the next sync"));
    assert_eq!(home.read("requests"), "");
    assert_eq!([run("sync").status, run("sync").status], [0, 0]);
    let moved = run("unsubscribe -g INBOX 2");
    assert!(moved.status == 1 && moved.stderr.contains("status 307"), "{moved:?}");
    let form = "application/x-www-form-urlencoded List-Unsubscribe=One-Click";
    assert_eq!(home.read("requests"), format!("POST /off?t=1 {form}\nPOST /moved {form}\n"));
}

#[test]
fn the_reader_asks_before_it_mails_the_list_as_the_articles_account() {
    let link = "<mailto:off@example.org?subject=Stop&bcc=spy@example.org>";
    let home = home_with(&[
        format!("List-Id: Soup news <soup.example.org>\nList-Unsubscribe: {link}"),
        "X-Nothing: here".into(),
    ]);
    let smtp = Smtp::start();
    configure(&home, &smtp.config());
    let mut screen = home.open(&["mail:INBOX"]);
    screen
        .see_cursor_on("Offer 1")
        .press("; u")
        .see("Unsubscribe from Soup news (through off@example.org)?");
    screen.press("n").see_no("Unsubscribe from").press("; u").see("Unsubscribe from").press("y");
    screen.see("Asked to leave Soup news").see_cursor_on("Offer 2");
    screen.press("; u").see("no way to unsubscribe").quit("q q");
    assert_eq!(
        (smtp.count(), &smtp.message(1).envelope[..]),
        (1, "ann@example.org off@example.org")
    );
    assert!(smtp.message(1).text.contains("Subject: Stop\n"));
    assert_eq!(hits(&home, &["in:archive subject:offer"]), [1]);
    topi(&home, "unsubscribe mail:Archive");
    assert!(!topi(&home, "groups").contains("mail:Archive"));
}
