//! Saving a message at the end of an mbox.

use std::fs::OpenOptions;
use std::io::Write;
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::Path;

use jiff::Timestamp;
use rustix::fs::{FlockOperation, fcntl_lock};

use crate::Stored;
use crate::error::{Error, IoContext, Result};

/// Appends with mboxrd quoting, creating the file if need be. On failure it is left as it was.
pub fn append(path: &Path, message: &Stored) -> Result<()> {
    let mut options = OpenOptions::new();
    let mut file =
        options.read(true).append(true).create(true).mode(0o600).open(path).during("open", path)?;
    fcntl_lock(&file, FlockOperation::NonBlockingLockExclusive)
        .map_err(Into::into)
        .during("lock", path)?;
    let length = file.metadata().during("open", path)?.len();
    let (mut start, mut end) = (*b"From ", *b"\n\n");
    let is_readable = length == 0
        || (file.read_exact_at(&mut start, 0).is_ok()
            && file.read_exact_at(&mut end, length - 2).is_ok());
    if !is_readable || &start != b"From " {
        return Err(Error::content(path, "is not a plain mbox, so nothing was added to it"));
    }

    let mut text = b"\n\n"[end.iter().rev().take_while(|&&byte| byte == b'\n').count()..].to_vec();
    let arrival = Timestamp::from_second(message.arrival).unwrap_or_default();
    text.extend(arrival.strftime("From MAILER-DAEMON %a %b %e %H:%M:%S %Y\n").to_string().bytes());
    for line in message.bytes.split_inclusive(|&byte| byte == b'\n') {
        let marks = line.iter().take_while(|&&byte| byte == b'>').count();
        text.extend(line[marks..].starts_with(b"From ").then_some(b'>'));
        text.extend(line);
    }
    text.extend(if text.ends_with(b"\n") { "\n" } else { "\n\n" }.bytes());
    let written = file.write_all(&text).and_then(|()| file.sync_all());
    if written.is_err() {
        file.set_len(length).ok();
    }
    written.during("write", path)
}
