//! A program on a pseudo-terminal, and what a person would see of it.

use std::io::{Read, Write};
use std::process::Command;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};
use portable_pty::{Child, CommandBuilder, MasterPty, PtySize, native_pty_system};

/// Only a failing test waits this long.
const TIMEOUT: Duration = Duration::from_secs(120);

/// Waits for something outside the screen to come true.
#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + TIMEOUT;
    while !holds() {
        assert!(Instant::now() < deadline, "waited in vain for {what}");
        thread::sleep(Duration::from_millis(10));
    }
}

struct Shared {
    parser: Mutex<vt100::Parser>,
    changed: Condvar,
}

pub struct Screen {
    shared: Arc<Shared>,
    pty: Box<dyn MasterPty + Send>,
    keyboard: Box<dyn Write + Send>,
    child: Box<dyn Child + Send + Sync>,
    /// The terminal's settings before the program started.
    settings: String,
}

fn size(cols: u16, rows: u16) -> PtySize {
    PtySize { rows, cols, ..PtySize::default() }
}

/// What a terminal sends for a key that is spelt as in Emacs.
fn bytes_of(key: &str) -> String {
    if let Some(rest) = key.strip_prefix("C-M-") {
        return format!("\x1b{}", bytes_of(&format!("C-{rest}")));
    }
    match (key, key.as_bytes()) {
        (_, [b'M', b'-', _, ..]) => format!("\x1b{}", bytes_of(&key[2..])),
        (_, [b'C', b'-', letter]) => char::from(letter & 0x1f).into(),
        ("SPC", _) => " ".into(),
        ("RET", _) => "\r".into(),
        ("TAB", _) => "\t".into(),
        ("DEL", _) => "\x7f".into(),
        ("<up>", _) => "\x1b[A".into(),
        ("<down>", _) => "\x1b[B".into(),
        ("<home>", _) => "\x1b[H".into(),
        ("<end>", _) => "\x1b[F".into(),
        ("<f1>", _) => "\x1bOP".into(),
        _ => key.into(),
    }
}

impl Screen {
    pub fn start(command: &Command, columns: u16, lines: u16) -> Self {
        let pair = native_pty_system().openpty(size(columns, lines)).unwrap();
        let settings = format!("{:?}", pair.master.get_termios());
        let mut builder = CommandBuilder::new(command.get_program());
        builder.args(command.get_args());
        builder.env_clear();
        for (name, value) in command.get_envs() {
            builder.env(name, value.unwrap_or_default());
        }
        if let Some(folder) = command.get_current_dir() {
            builder.cwd(folder);
        }
        let child = pair.slave.spawn_command(builder).unwrap();
        let parser = vt100::Parser::new(lines.try_into().unwrap(), columns.try_into().unwrap(), 0);
        let shared = Arc::new(Shared { parser: Mutex::new(parser), changed: Condvar::new() });
        let (mut output, screen) = (pair.master.try_clone_reader().unwrap(), shared.clone());
        thread::spawn(move || {
            let mut buffer = vec![0; 1 << 16];
            while let Ok(length @ 1..) = output.read(&mut buffer) {
                screen.parser.lock().process(&buffer[..length]);
                screen.changed.notify_all();
            }
        });
        Self {
            shared,
            keyboard: pair.master.take_writer().unwrap(),
            pty: pair.master,
            child,
            settings,
        }
    }

    /// Presses keys spelt as in Emacs, with spaces between. Any other word is typed as it is.
    pub fn press(&mut self, keys: &str) -> &mut Self {
        self.type_text(&keys.split(' ').map(bytes_of).collect::<String>())
    }

    pub fn type_text(&mut self, text: &str) -> &mut Self {
        self.keyboard.write_all(text.as_bytes()).unwrap();
        self
    }

    #[track_caller]
    pub fn wait_until(&mut self, what: &str, holds: impl Fn(&vt100::Screen) -> bool) -> &mut Self {
        let deadline = Instant::now() + TIMEOUT;
        let mut parser = self.shared.parser.lock();
        while !holds(parser.screen()) {
            let is_late = self.shared.changed.wait_until(&mut parser, deadline).timed_out();
            assert!(
                !is_late,
                "waited in vain for {what}. The screen:\n{}",
                text_of(parser.screen())
            );
        }
        drop(parser);
        self
    }

    /// Waits for text to be on the screen. Any run of spaces matches any other.
    #[track_caller]
    pub fn see(&mut self, text: &str) -> &mut Self {
        self.wait_until(&format!("{text:?}"), |screen| {
            squeezed(&text_of(screen)).contains(&squeezed(text))
        })
    }

    #[track_caller]
    pub fn see_no(&mut self, text: &str) -> &mut Self {
        self.wait_until(&format!("{text:?} to go"), |screen| {
            !squeezed(&text_of(screen)).contains(&squeezed(text))
        })
    }

    /// Waits for the highlighted line to hold this text.
    #[track_caller]
    pub fn see_cursor_on(&mut self, text: &str) -> &mut Self {
        self.wait_until(&format!("the cursor on {text:?}"), |screen| {
            // A sidebar may stand to the left of the list.
            let ends = [0, u16::from(screen.size().1) - 1];
            let is_lit =
                |row| ends.iter().any(|&x| screen.cell(row, x).is_some_and(vt100::Cell::inverse));
            text_of(screen)
                .lines()
                .zip(0..)
                .any(|(line, row)| is_lit(row) && squeezed(line).contains(&squeezed(text)))
        })
    }

    pub fn snapshot(&self) -> vt100::Screen {
        self.shared.parser.lock().screen().clone()
    }

    pub fn text(&self) -> String {
        text_of(&self.snapshot())
    }

    /// The cell where this text starts.
    #[track_caller]
    pub fn cell_at(&mut self, text: &str) -> vt100::Cell {
        let screen = self.see(text).snapshot();
        let place =
            |(line, row): (&str, u16)| Some((row, line[..line.find(text)?].chars().count() as u16));
        let (row, column) = text_of(&screen).lines().zip(0..).find_map(place).unwrap();
        screen.cell(row, column).unwrap().clone()
    }

    pub fn resize(&mut self, columns: u16, lines: u16) -> &mut Self {
        self.shared
            .parser
            .lock()
            .screen_mut()
            .set_size(lines.try_into().unwrap(), columns.try_into().unwrap());
        self.pty.resize(size(columns, lines)).unwrap();
        self
    }

    pub fn process_id(&self) -> u32 {
        self.child.process_id().unwrap()
    }

    /// Whether the program ended with success.
    #[track_caller]
    pub fn wait_for_exit(&mut self) -> bool {
        eventually("the program to end", || self.child.try_wait().unwrap().is_some());
        self.child.wait().unwrap().success()
    }

    /// Presses `keys`, which must end the program with success and the terminal as it was.
    #[track_caller]
    pub fn quit(&mut self, keys: &str) {
        assert!(self.press(keys).wait_for_exit() && self.is_restored(), "{}", self.text());
    }

    pub fn is_restored(&mut self) -> bool {
        self.wait_until("the terminal's own screen", |screen| {
            !screen.alternate_screen()
                && !screen.hide_cursor()
                && !screen.bracketed_paste()
                && screen.mouse_protocol_mode() == vt100::MouseProtocolMode::None
        });
        format!("{:?}", self.pty.get_termios()) == self.settings
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        if matches!(self.child.try_wait(), Ok(None)) {
            self.child.kill().ok();
            self.child.wait().ok();
        }
    }
}

fn text_of(screen: &vt100::Screen) -> String {
    screen.rows(0, u16::MAX).map(|row| row.trim_end().to_owned() + "\n").collect()
}

fn squeezed(text: &str) -> String {
    let mut squeezed: Vec<char> = text.chars().collect();
    squeezed.dedup_by(|a, b| *a == ' ' && *b == ' ');
    squeezed.into_iter().collect()
}
