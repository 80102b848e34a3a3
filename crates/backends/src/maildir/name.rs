//! `BASE:2,FLAGS`.

use topi_model::{Mark, MarkEdit, MarkSet};

pub const FLAGS: [(u8, Mark); 6] = [
    (b'D', Mark::Draft),
    (b'F', Mark::Ticked),
    (b'P', Mark::Forwarded),
    (b'R', Mark::Replied),
    (b'S', Mark::Read),
    (b'T', Mark::Deleted),
];

/// How the unique part ends in the names that topi gives.
pub const OWN_SUFFIX: &str = ".topi";

/// A key without the fields that others add and change, such as mbsync's `,U=` and Dovecot's `,S=`.
pub fn stem(key: &[u8]) -> &[u8] {
    let is_namesake = key.contains(&b'/');
    key.iter().position(|&byte| byte == b',').filter(|_| !is_namesake).map_or(key, |at| &key[..at])
}

#[derive(Clone, Copy)]
pub struct FileName<'a> {
    pub base: &'a [u8],
    /// `:`, or what stands for it on file systems without colons.
    separator: u8,
    pub flags: &'a [u8],
}

impl<'a> FileName<'a> {
    pub fn new(base: &'a [u8], flags: &'a [u8]) -> Self {
        Self { base, separator: b':', flags }
    }

    /// From a place: `cur/` or `new/` and the name.
    pub fn of(place: &'a [u8]) -> Self {
        let name = place.get(4..).unwrap_or_default();
        match name.windows(3).rposition(|three| matches!(three, [b':' | b';' | b'!', b'2', b','])) {
            Some(at) => Self { base: &name[..at], separator: name[at], flags: &name[at + 3..] },
            None => Self::new(name, &[]),
        }
    }

    /// The flags proper, and any further fields, which Dovecot allows after a comma.
    fn split_flags(self) -> (&'a [u8], &'a [u8]) {
        self.flags
            .split_at(self.flags.iter().position(|&byte| byte == b',').unwrap_or(self.flags.len()))
    }

    pub fn has(self, flag: u8) -> bool {
        self.split_flags().0.contains(&flag)
    }

    pub fn marks(self) -> MarkSet {
        FLAGS.iter().filter(|(flag, _)| self.has(*flag)).map(|&(_, mark)| mark).collect()
    }

    /// The place in `cur/` after `edit`. Unknown flags stay, and all are in ASCII order.
    pub fn edited(self, edit: MarkEdit) -> Vec<u8> {
        let (flags, fields) = self.split_flags();
        let mut flags = flags.to_vec();
        flags.retain(|flag| {
            !FLAGS.iter().any(|(known, mark)| known == flag && edit.remove.has(*mark))
        });
        flags.extend(FLAGS.iter().filter(|(_, mark)| edit.add.has(*mark)).map(|(flag, _)| flag));
        flags.sort_unstable();
        flags.dedup();
        [b"cur/", self.base, &[self.separator], b"2,", &flags, fields].concat()
    }

    /// The place in `cur/` with a keyword's flag on or off.
    pub fn with_flag(self, flag: u8, on: bool) -> Vec<u8> {
        let (flags, fields) = self.split_flags();
        let others = flags.iter().copied().filter(|&own| own != flag);
        let flags = Vec::from_iter(others.chain(on.then_some(flag)).chain(fields.iter().copied()));
        FileName { flags: &flags, ..self }.edited(MarkEdit::default())
    }

    /// A name by topi tells when it filed the message, and the file's time when that first arrived.
    pub fn arrival(self, modified: i64) -> i64 {
        match self.delivery_time() {
            Some(filed) if stem(self.base).ends_with(OWN_SUFFIX.as_bytes()) => filed.min(modified),
            delivered => delivered.unwrap_or(modified),
        }
    }

    /// The time that names customarily start with.
    fn delivery_time(self) -> Option<i64> {
        let digits = self.base.split(|byte| !byte.is_ascii_digit()).next()?;
        str::from_utf8(digits).ok().filter(|digits| matches!(digits.len(), 9 | 10))?.parse().ok()
    }

    /// Sorts base names with their numbers by value, which is the order of delivery.
    pub fn arrival_order(self) -> Vec<u8> {
        let mut order = Vec::with_capacity(self.base.len() + 8);
        for run in self.base.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
            if run[0].is_ascii_digit() {
                order.extend([b'0', run.len() as u8]);
            }
            order.extend(run);
        }
        order
    }
}
