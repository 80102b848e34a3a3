//! Attachments that mailcap has no entry for.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use topi_testkit::{Screen, eventually};

use crate::fixture::{CONFIG, empty_home};

#[test]
fn the_desktop_opens_a_document_asks_about_the_unknown_and_never_gets_a_program() {
    let home = empty_home();
    home.write("config.toml", format!("[screen]\npreset = 'mail'\n{CONFIG}"));
    let mut mail =
        "Subject: Files\nContent-Type: multipart/mixed; boundary=b\n\n--b\n\nHere.\n".to_owned();
    for (name, content) in [
        ("plan.desktop", "Exec=true"),
        ("plan.pdf", "#!/bin/sh"),
        ("logo.svg", "<svg>declined"),
        ("house.dwg", "AC1032"),
        ("-the plan.pdf", "%PDF"),
    ] {
        mail += &format!("--b\nContent-Type: application/x-any; name=\"{name}\"\n\n{content}\n");
    }
    home.write("mail/cur/1:2,", mail + "--b--\n");
    home.write("opened", "");
    home.write("bin/xdg-open", "#!/bin/sh\necho \"$(basename \"$1\") $(cat \"$1\")\" >> opened\n");
    fs::set_permissions(home.path("bin/xdg-open"), fs::Permissions::from_mode(0o755)).unwrap();
    let path = format!("{}:{}", home.path("bin").display(), std::env::var("PATH").unwrap());
    let mut command = home.command(&["mail:INBOX"]);
    command.env("PATH", path).env("MAILCAPS", home.path("mailcap")).env("WAYLAND_DISPLAY", "none");

    let mut screen = Screen::start(&command, 80, 24);
    screen.see_cursor_on("Files").press("RET").see("Here.");
    screen.press("TAB RET").see("plan.desktop could run as a program");
    screen.press("TAB O").see("plan.pdf could run as a program");
    screen.press("TAB RET").see("logo.svg may not be safe").press("n");
    screen.press("TAB RET").see("house.dwg may not be safe").press("y");
    eventually("the drawing", || home.read("opened") == "house.dwg AC1032\n");
    screen.press("TAB RET").see("Opened in another window");
    eventually("the plan", || home.read("opened") == "house.dwg AC1032\nthe_plan.pdf %PDF\n");
}
