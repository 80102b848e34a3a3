use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::mpsc::{Receiver, channel};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use topi_testkit::Screen;
use vt100::Color;

use super::{home_with, multipart, open, show, written_to};

/// PNGs of 48 by 48 pixels.
const RED: &str = "iVBORw0KGgoAAAANSUhEUgAAADAAAAAwAQMAAABtzGvEAAAAA1BMVEX/AAAZ4gk3AAAADUlEQVR42mNgGAXUBAABUAABNLg62QAAAABJRU5ErkJggg==";
const BLUE: &str = "iVBORw0KGgoAAAANSUhEUgAAADAAAAAwAQMAAABtzGvEAAAAA1BMVEUAAP+KeNJXAAAADUlEQVR42mNgGAXUBAABUAABNLg62QAAAABJRU5ErkJggg==";
/// Its left half is black.
const X_FACE: &str = "~-NHQ=Ih:7bPh%rl?LUU`6~2}!Ac&F;qgzA}[D{t-7!PwF,9tD";
/// A face is 24 by 12 cells of half blocks.
const FACE_CELLS: usize = 288;

/// Waits for so many cells to be filled with red, and so many with blue.
#[track_caller]
fn see_colours(screen: &mut Screen, red: usize, blue: usize) -> &mut Screen {
    screen.wait_until(&format!("{red} red and {blue} blue cells"), |screen| {
        [Color::Rgb(255, 0, 0), Color::Rgb(0, 0, 255)].map(|colour| count(screen, colour))
            == [red, blue]
    })
}

fn count(screen: &vt100::Screen, colour: Color) -> usize {
    let cells = (0..60).flat_map(|row| (0..100).filter_map(move |column| screen.cell(row, column)));
    cells.filter(|cell| cell.bgcolor() == colour).count()
}

fn image_part(content: &str) -> String {
    format!("Content-Type: image/png\nContent-Transfer-Encoding: base64\n\n{content}")
}

#[test]
fn faces_picons_and_image_parts_are_drawn_in_half_blocks_on_request() {
    let faces = format!(
        "To: bo@mail.example.org\nNewsgroups: a.b.c\nFace: {RED}\nX-Face: {X_FACE}\n\ntext"
    );
    let images = multipart("mixed", &["\ntext", &image_part(BLUE), &image_part("bm8=")]);
    let home = home_with(
        "[article]\npicon-databases = ['picons']\nignored-faces = ['^cy@']\n",
        &[faces, images, format!("From: cy@example.org\nFace: {RED}\n\n")],
    );
    for (folder, image) in
        [("users/org/example/ann", BLUE), ("domains/org/unknown", RED), ("news/a/b/unknown", BLUE)]
    {
        home.write(format!("picons/{folder}/face.png"), STANDARD.decode(image).unwrap());
    }
    let mut screen = open(&home, 100, 60);
    see_colours(show(&mut screen, 1), 0, 0);
    see_colours(screen.press("W D d"), FACE_CELLS, 0);
    see_colours(screen.press("W D f"), FACE_CELLS, FACE_CELLS);
    see_colours(screen.press("W D m"), 2 * FACE_CELLS, FACE_CELLS);
    see_colours(screen.press("W D n"), 2 * FACE_CELLS, 2 * FACE_CELLS);
    see_colours(screen.press("W D D"), 0, 0).press("W D x");
    screen.wait_until("a face half black", |it| {
        (120..=144).contains(&count(it, Color::Rgb(0, 0, 0)))
    });
    show(&mut screen, 3).press("W D d").see("display-face: there is none");
    show(&mut screen, 2);
    see_colours(screen.press("2 K v"), 0, 18).press("3 K v").see("Cannot show the picture");
    see_colours(screen.press("W D D"), 0, 0);
}

#[test]
fn terminals_with_graphics_get_pictures_unasked_and_are_asked_nothing() {
    let home = home_with("", &[multipart("mixed", &[&image_part(RED), "\nthe end"])]);
    for (term, start) in
        [("xterm-kitty", "\x1b_G"), ("foot", "\x1bP"), ("wezterm", "\x1b]1337;File=")]
    {
        let written = written_to(term, &home, "the end");
        assert!(written.contains(start) && !written.contains("\x1b[c"), "{term}: {written:?}");
    }
}

/// Gives its address, and the paths that are asked for. It has blue at `/blue`, and else red.
fn image_server() -> (String, Receiver<String>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (url, (asked, paths)) = (format!("http://{}", listener.local_addr().unwrap()), channel());
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let head: Vec<_> = BufReader::new(&stream)
                .lines()
                .map_while(Result::ok)
                .take_while(|it| !it.is_empty())
                .collect();
            let path = head[0].split(' ').nth(1).unwrap();
            let image = STANDARD.decode(if path == "/blue" { BLUE } else { RED }).unwrap();
            asked.send(path.to_owned()).ok();
            let start = format!(
                "HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: {}\r\n\r\n",
                image.len()
            );
            stream.write_all(&[start.as_bytes(), &image].concat()).ok();
        }
    });
    (url, paths)
}

#[test]
fn nothing_remote_loads_until_it_is_asked_for() {
    let (url, asked) = image_server();
    let page =
        format!("To: bo@example.org\nContent-Type: text/html\n\n<p>soup<img src=\"{url}/blue\">");
    let home = home_with(
        &format!("[article]\nimages = 'blocks'\ngravatar-url = '{url}/avatar'\n"),
        &[page],
    );
    let mut screen = open(&home, 100, 60);
    see_colours(screen.see("soup").press("W D g"), FACE_CELLS, 0);
    let hash = ring::digest::digest(&ring::digest::SHA256, b"ann@example.org");
    let hash: String = hash.as_ref().iter().map(|byte| format!("{byte:02x}")).collect();
    assert_eq!(Vec::from_iter(asked.try_iter()), [format!("/avatar/{hash}?s=48&d=404")]);
    see_colours(screen.press("W D h"), 2 * FACE_CELLS, 0);
    see_colours(screen.press("W D W"), 2 * FACE_CELLS, 18);
    assert_eq!(Vec::from_iter(asked.try_iter().skip(1)), ["/blue"]);
}

#[test]
fn faces_that_are_made_of_an_image_can_be_shown_again() {
    let settings = "[identity]\naddress = 'me@example.org'\n[send]\ncommand = ['bin/send']\n";
    let home = home_with(settings, &["\ntext"]);
    super::install(&home, "send", "cat > \"$HOME/sent\"");
    home.write("faces/red.png", STANDARD.decode(RED).unwrap());
    let mut screen = open(&home, 100, 60);
    screen
        .see("text")
        .press("R")
        .see("To Ann")
        .press("M-x insert-face RET faces RET")
        .see("Added the Face");
    screen
        .press("M-x insert-x-face RET faces/red.png RET")
        .see("Added the X-Face")
        .press("C-c C-c");
    super::wait_for_file(&home, "sent", "> text");
    let mut screen = Screen::start(&home.command(&["./sent"]), 100, 60);
    see_colours(screen.see("> text").press("W D d"), FACE_CELLS, 0);
    let is_drawn = |it: &vt100::Screen| it.contents().contains(['▀', '▄']);
    assert!(!is_drawn(&screen.snapshot()));
    screen.press("W D x").wait_until("a dithered face", is_drawn);
}
