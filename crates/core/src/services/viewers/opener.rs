//! Giving a file to the desktop's opener.
//!
//! The opener goes by the file's name and content, whatever type the sender declared, and it runs
//! programs as readily as it shows pictures. So both are checked here.

use std::env;
use std::process::Stdio;

use topi_display::mailcap::shell_safe;
use topi_mirror::Result;

use super::{File, Launch, Viewer, Viewers, type_of_name};

pub(super) const DESKTOP_OPENER: &str = if cfg!(target_os = "macos") { "open" } else { "xdg-open" };

/// Documents, pictures, sound, film and archives, which their usual programs only show.
const HARMLESS: &str = "pdf epub djvu txt md csv tsv log rtf ics vcf eml \
    doc docx xls xlsx ppt pptx odt ods odp odg pages numbers key \
    png jpg jpeg gif webp avif heic heif bmp tif tiff \
    mp3 m4a aac ogg oga opus flac wav mp4 m4v mov mkv webm avi mpg mpeg \
    zip 7z rar tar gz tgz bz2 xz zst";
/// Programs, scripts, installers and shortcuts.
const RUNNABLE: &str = "desktop directory kdelnk appimage run bin elf so sh bash zsh csh ksh fish \
    py pyw pyc pl rb php lua tcl jar jnlp class deb rpm apk snap flatpak flatpakref flatpakrepo \
    exe com scr pif bat cmd msi msix dll cpl hta js jse vbs vbe wsf ps1 reg lnk url \
    app command tool terminal scpt applescript workflow pkg mpkg dmg webloc inetloc fileloc";
/// How scripts and the executables of Linux, Windows, macOS and Java begin.
const PROGRAM_STARTS: [&[u8]; 6] =
    [b"#!", b"\x7fELF", b"MZ", b"\xcf\xfa\xed\xfe", b"\xce\xfa\xed\xfe", b"\xca\xfe\xba\xbe"];
const LAUNCHER: &[u8] = b"Desktop Entry]";
/// Desktops look at no more of a file to tell its type.
const SNIFFED_BYTES: usize = 8192;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Risk {
    Harmless,
    Unknown,
    Runnable,
}

pub(super) fn has_desktop() -> bool {
    let is_set = |name: &&str| env::var_os(name).is_some_and(|value| !value.is_empty());
    cfg!(target_os = "macos") || ["DISPLAY", "WAYLAND_DISPLAY"].iter().any(is_set)
}

fn is_installed(program: &str) -> bool {
    let path = env::var_os("PATH").unwrap_or_default();
    env::split_paths(&path).any(|folder| folder.join(program).is_file())
}

fn ends_in_one_of(extensions: &str, name: &str) -> bool {
    let Some((_, own)) = name.rsplit_once('.') else { return false };
    extensions.split_whitespace().any(|extension| extension.eq_ignore_ascii_case(own))
}

/// A name that says nothing of the file gets the extension of its type.
fn name_for_opening(file: &File) -> String {
    let name = shell_safe(&file.name).replace('/', "_");
    let name = name.trim_end_matches('.');
    let mut names = HARMLESS.split_whitespace().map(|extension| format!("{name}.{extension}"));
    let is_telling = ends_in_one_of(HARMLESS, name) || ends_in_one_of(RUNNABLE, name);
    if is_telling || file.mime_type == type_of_name("") {
        return name.into();
    }
    names.find(|longer| type_of_name(longer) == file.mime_type).unwrap_or(name.into())
}

fn risk(name: &str, content: &[u8]) -> Risk {
    let start = &content[..content.len().min(SNIFFED_BYTES)];
    let start = start.strip_prefix(b"\xef\xbb\xbf").unwrap_or(start).trim_ascii_start();
    if ends_in_one_of(RUNNABLE, name)
        || PROGRAM_STARTS.iter().any(|magic| start.starts_with(magic))
        || start.windows(LAUNCHER.len()).any(|piece| piece == LAUNCHER)
    {
        Risk::Runnable
    } else if ends_in_one_of(HARMLESS, name) && !start.starts_with(b"<") {
        Risk::Harmless
    } else {
        // Markup under any name may end up in a browser, which would load and run what it names.
        Risk::Unknown
    }
}

impl Viewers {
    /// `page` is what has been made of the file if it is HTML: a page that loads and runs nothing.
    pub(super) fn opener(&self, file: &File, page: Option<&[u8]>) -> Result<Option<Viewer>> {
        let words = match &self.settings.opener {
            Some(words) => words.clone(),
            None if has_desktop() && is_installed(DESKTOP_OPENER) => vec![DESKTOP_OPENER.into()],
            None => return Ok(None),
        };
        let name = if page.is_some() { "page.html".into() } else { name_for_opening(file) };
        let risk = if page.is_some() { Risk::Harmless } else { risk(&name, &file.content) };
        if risk == Risk::Runnable {
            return Ok(Some(Viewer::Refused));
        }
        // The path is absolute, so it cannot pass for an option.
        let (folder, path) = self.private_file(&name, page.unwrap_or(&file.content))?;
        let mut command = self.config_folder.command(&words);
        command.arg(path).stdin(Stdio::null());
        let launch = Box::new(Launch { command, needs_terminal: false, folder: Some(folder) });
        Ok(Some(if risk == Risk::Harmless {
            Viewer::Program(launch)
        } else {
            Viewer::Doubtful(launch)
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_is_harmless_by_name_and_by_content_is_opened_unasked() {
        let (pdf, any) = ("application/pdf", "application/octet-stream");
        for (name, mime_type, content, opened_as, expected) in [
            ("Plan.PDF", pdf, "%PDF-1.7", "Plan.PDF", Risk::Harmless),
            ("part-2", pdf, "%PDF-1.7", "part-2.pdf", Risk::Harmless),
            ("plan.pdf.desktop", pdf, "%PDF-1.7", "plan.pdf.desktop", Risk::Runnable),
            ("setup.EXE.", any, "x", "setup.EXE", Risk::Runnable),
            ("plan.pdf", pdf, "# a\n[Desktop Entry]\nExec=x", "plan.pdf", Risk::Runnable),
            ("plan.pdf", pdf, "#!/bin/sh", "plan.pdf", Risk::Runnable),
            ("plan", any, "\x7fELF", "plan", Risk::Runnable),
            ("plan.pdf", pdf, "\u{feff} <html>", "plan.pdf", Risk::Unknown),
            ("logo.svg", "image/svg+xml", "<svg>", "logo.svg", Risk::Unknown),
            ("macros.docm", any, "PK", "macros.docm", Risk::Unknown),
            ("plan", any, "text", "plan", Risk::Unknown),
        ] {
            let file =
                File { mime_type: mime_type.into(), ..File::new(name.into(), content.into()) };
            let name = name_for_opening(&file);
            assert_eq!((&*name, risk(&name, &file.content)), (opened_as, expected));
        }
    }
}
