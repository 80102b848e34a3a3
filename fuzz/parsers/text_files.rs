//! Files that users save.

use topi_compose::vcard;
use topi_system::text_file::{self, DecodeError};

use super::assert_printable;

pub fn text_files(input: &[u8]) {
    for decoded in [text_file::decode(input), text_file::decode_emacs(input)] {
        match decoded {
            Ok(text) => assert!(!text.contains('\0')),
            Err(DecodeError::Malformed { line, .. } | DecodeError::Nul { line }) => {
                assert!(line <= input.split(|&byte| byte == b'\n').count());
            }
        }
    }
}

pub fn vcards(input: &[u8]) {
    for card in vcard::parse(input).unwrap_or_default() {
        assert_printable(&card.name);
        assert_printable(&card.addresses.concat());
    }
}
