//! The people whom the user writes to, as the index knows them.

use foldhash::HashSet;
use roaring::RoaringBitmap;
use topi_query::Item;
use topi_query::words::fold;

use crate::Result;
use crate::engines::index::schema;
use crate::engines::index::segment::{Segment, docs_of};

/// The address in a value of the index, which is `name <address>`.
fn address_in(value: &[u8]) -> &[u8] {
    let value = value.strip_suffix(b">").unwrap_or(value);
    value.rsplit(|&byte| byte == b'<').next().unwrap_or(value)
}

/// Each of `docs` with the address of its sender.
pub fn senders(segment: &Segment, docs: &RoaringBitmap) -> Result<Vec<(u32, Vec<u8>)>> {
    let Some(column) = segment.reader.fast_fields().str(schema::SENDERS)? else {
        return Ok(Vec::new());
    };
    let mut numbered =
        Vec::from_iter(docs.iter().filter_map(|doc| Some((column.ords().first(doc)?, doc))));
    numbered.sort_unstable();
    let (numbers, docs): (Vec<u64>, Vec<u32>) = numbered.into_iter().unzip();
    let mut addresses = Vec::new();
    column
        .dictionary()
        .sorted_ords_to_term_cb(&numbers, |value| addresses.push(address_in(value).to_vec()))?;
    Ok(docs.into_iter().zip(addresses).collect())
}

/// Those of `addresses` that are the user's `own`, or that mail of the user's in this segment is to.
pub fn written_to<'a>(
    segment: &Segment,
    addresses: &HashSet<&'a [u8]>,
    own: &[String],
) -> Result<Vec<&'a [u8]>> {
    let own = Vec::from_iter(own.iter().map(|address| fold(address)));
    let is_own = |address: &[u8]| own.iter().any(|own| own.as_bytes() == address);
    let mut found = Vec::from_iter(addresses.iter().copied().filter(|address| is_own(address)));
    let sent = segment.sent_by(&segment.alive(), |value| is_own(address_in(value.as_bytes())))?;
    if sent.is_empty() {
        return Ok(found);
    }
    let index = segment.reader.inverted_index(segment.fields.values)?;
    let prefix = schema::item_prefix(&Item::To).unwrap_or_default();
    let mut stream = index.terms().range().ge(prefix).into_stream()?;
    while stream.advance() && stream.key().starts_with(prefix.as_bytes()) {
        if let Some(address) = addresses.get(address_in(stream.key()))
            && !docs_of(&index, std::slice::from_ref(stream.value()), &sent)?.is_empty()
        {
            found.push(address);
        }
    }
    Ok(found)
}
