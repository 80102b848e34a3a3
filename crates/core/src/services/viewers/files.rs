//! A part as a file, apart from its message.

use std::io::Read;
use std::path::Path;
use std::sync::LazyLock;

use topi_mime::{Message, Parameters};
use topi_mirror::Result;
use topi_system::paths::expand_home;
use topi_system::text_file;

use super::{ViewerError, Viewers};

const UNKNOWN_TYPE: &str = "application/octet-stream";
pub(super) const MAX_UNPACKED_BYTES: u64 = 64 << 20;
pub(super) const OWN_MIME_TYPES: &str = "~/.mime.types";
pub(super) const SYSTEM_MIME_TYPES: &str = "/etc/mime.types";

/// Lines of a type and its extensions. The first that has an extension counts. A file that does
/// not decode is reported when a viewer is looked for.
static MIME_TYPES: LazyLock<String> = LazyLock::new(|| {
    const USUAL: &str = "text/plain txt\ntext/html html htm\ntext/x-diff diff patch\ntext/calendar ics\n\
        image/png png\nimage/jpeg jpg jpeg\nimage/gif gif\napplication/pdf pdf";
    let read = |path| text_file::read(&expand_home(Path::new(path))).unwrap_or_default();
    [read(OWN_MIME_TYPES), USUAL.into(), read(SYSTEM_MIME_TYPES)].join("\n")
});

pub fn type_of_name(name: &str) -> String {
    let extension = name.rsplit_once('.').map_or("", |(_, extension)| extension);
    let lines = MIME_TYPES.lines().filter(|line| !line.starts_with('#'));
    let listing = lines.map(str::split_whitespace).find_map(|mut words| {
        words.next().filter(|_| words.any(|word| word.eq_ignore_ascii_case(extension)))
    });
    listing.unwrap_or(UNKNOWN_TYPE).into()
}

pub struct File {
    /// With no directory part.
    pub name: String,
    pub mime_type: String,
    pub parameters: Parameters,
    pub content: Vec<u8>,
}

impl File {
    /// A file whose type is guessed from its name.
    pub fn new(name: String, content: Vec<u8>) -> Self {
        Self { mime_type: type_of_name(&name), name, parameters: Parameters::default(), content }
    }

    /// The content, unpacked if gzip or bzip2 has packed it.
    pub fn unpacked(self) -> Result<Vec<u8>> {
        let reader: Box<dyn Read> = match &self.content[..] {
            packed @ [0x1f, 0x8b, ..] => Box::new(flate2::read::MultiGzDecoder::new(packed)),
            packed @ [b'B', b'Z', b'h', b'1'..=b'9', ..] => {
                Box::new(bzip2::read::MultiBzDecoder::new(packed))
            }
            _ => return Ok(self.content),
        };
        let mut content = Vec::new();
        match reader.take(MAX_UNPACKED_BYTES + 1).read_to_end(&mut content) {
            Ok(length) if length as u64 <= MAX_UNPACKED_BYTES => Ok(content),
            Ok(_) => Err(ViewerError::TooLarge { name: self.name.clone() }.into()),
            Err(source) => Err(ViewerError::Unpack { name: self.name.clone(), source }.into()),
        }
    }
}

impl Viewers {
    /// The name that part `number` is saved under, after `file-name-rewrites`.
    pub fn name_of_part(&self, part: topi_mime::Part, number: usize) -> String {
        let rewrites = self.settings.file_name_rewrites.iter();
        let name = rewrites.fold(part.name_for_saving(number), |name, (pattern, replacement)| {
            pattern.0.replace_all(&name, replacement).into()
        });
        let name = name.replace('/', "_");
        if name.trim_matches('.').is_empty() { format!("part-{number}") } else { name }
    }

    /// A part whose type says nothing gets that of its name.
    pub fn file_of_part(&self, message: &Message, number: usize) -> Result<File> {
        let part = message.part(number);
        let part = part.ok_or(ViewerError::NoPart(number))?;
        let name = self.name_of_part(part, number);
        Ok(File {
            mime_type: match part.mime_type() {
                UNKNOWN_TYPE => type_of_name(&name),
                declared => declared.into(),
            },
            name,
            parameters: part.parameters().clone(),
            content: part.content().into(),
        })
    }
}

#[cfg(test)]
mod tests {

    use super::*;

    #[test]
    fn a_gzip_file_is_unpacked_unless_it_is_cut_short() {
        let mut packed = Vec::new();
        flate2::read::GzEncoder::new(&b"text"[..], flate2::Compression::fast())
            .read_to_end(&mut packed)
            .unwrap();
        let unpack = |bytes: &[u8]| File::new("a.gz".into(), bytes.to_vec()).unpacked();
        assert_eq!(unpack(&packed).unwrap(), b"text");
        let error = unpack(&packed[..5]).unwrap_err();
        assert!(matches!(error.downcast_ref(), Some(ViewerError::Unpack { .. })));
    }
}
