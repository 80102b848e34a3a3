//! Attached files of every format that text is read from.

use topi_extract::{MAX_TEXT_BYTES, extract};

use super::assert_printable;

pub fn documents(input: &[u8]) {
    let files = extract(input);
    assert!(files.iter().all(|file| file.text.len() + file.unseen.len() <= MAX_TEXT_BYTES + 8));
    for file in files {
        assert_printable(&file.path);
        assert_printable(&(file.text + &file.unseen).replace(['\n', '\t'], ""));
    }
}
