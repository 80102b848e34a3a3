//! Overviews by OVER, by XOVER, or failing both by HEAD.

use std::ops::RangeInclusive;

use topi_mime::Message;
use topi_model::{Number, NumberSet, Overview};

use super::Nntp;
use super::connection::Connection;
use super::doubtful::Doubtful;
use crate::{Error, Result, Sink};

/// A shorter gap costs less to fetch than to ask around.
const SMALL_GAP: Number = 5;
/// The most articles that one command asks for, which bounds the memory of its answer.
const MAX_RANGE: Number = 5000;

const FIELDS: [&str; 5] = ["Subject", "From", "Date", "Message-ID", "References"];

impl Nntp {
    /// Reads a line in the NOV format.
    pub fn overview_of_line(line: &[u8]) -> Option<(Number, Overview)> {
        let number = |field: Option<&[u8]>| str::from_utf8(field?).ok()?.trim().parse().ok();
        let mut fields = line.split(|&byte| byte == b'\t');
        let article = number(fields.next())?;
        let mut head = Vec::new();
        for (name, value) in FIELDS.into_iter().zip(fields.by_ref()) {
            head.extend([name.as_bytes(), b": ", value, b"\n"].concat());
        }
        let (bytes, lines) = (number(fields.next()), number(fields.next()));
        for field in fields.filter(|field| field.contains(&b':')) {
            head.extend([field.trim_ascii(), b"\n"].concat());
        }
        let mut overview = Message::parse(head, None).overview(0);
        (overview.bytes, overview.lines) = (bytes.unwrap_or(0), lines.unwrap_or(0));
        overview.is_brief = true;
        overview.body_bytes = overview.bytes;
        Some((article, overview))
    }
}

/// False if the server has no overview command.
pub fn by_range(
    connection: &mut Connection,
    ranges: &[RangeInclusive<Number>],
    sink: Sink<Overview>,
) -> Result<bool> {
    while let [verb, others @ ..] = connection.overview_commands {
        let mut is_supported = true;
        let commands =
            ranges.iter().map(|range| ((), format!("{verb} {}-{}", range.start(), range.end())));
        connection.pipeline(commands, &mut |(), answer| {
            is_supported &= !answer.is_unsupported();
            // Both codes mean that the range is empty.
            if !is_supported || matches!(answer.code, 420 | 423) {
                return Ok(());
            }
            let block = answer.expect(&[224])?;
            block
                .split(|&byte| byte == b'\n')
                .filter_map(Nntp::overview_of_line)
                .try_for_each(|(number, overview)| sink(number, overview))
        })?;
        if is_supported {
            return Ok(true);
        }
        connection.overview_commands = others;
    }
    Ok(false)
}

pub fn fetch(connection: &mut Connection, numbers: &NumberSet, sink: Sink<Overview>) -> Result<()> {
    let mut ranges: Vec<RangeInclusive<Number>> = Vec::new();
    for number in numbers {
        match ranges
            .last_mut()
            .filter(|last| number - last.end() <= SMALL_GAP && number - last.start() < MAX_RANGE)
        {
            Some(last) => *last = *last.start()..=number,
            None => ranges.push(number..=number),
        }
    }
    let mut doubtful = Doubtful::default();
    let mut sift = |number, overview| {
        let settled = numbers.contains(number).then(|| doubtful.hold(number, overview)).flatten();
        settled.map_or(Ok(()), |overview| sink(number, overview))
    };
    if by_range(connection, &ranges, &mut sift)? {
        return complete(connection, doubtful, sink);
    }
    connection.for_each_number("HEAD", numbers, &mut |number, head| {
        let head = Message::parse(head, None);
        let mut overview = head.overview(0);
        overview.lines =
            head.head().text("lines").and_then(|lines| lines.parse().ok()).unwrap_or(0);
        sink(number, overview)
    })
}

/// Passes on the overviews that were held back, some of them made anew from their heads.
fn complete(
    connection: &mut Connection,
    mut doubtful: Doubtful,
    sink: Sink<Overview>,
) -> Result<()> {
    let fetched = connection.for_each_number("HEAD", &doubtful.wanted(), &mut |number, head| {
        if let Some(brief) = doubtful.held.get_mut(&number) {
            let mut whole = Message::parse(head, None).overview(0);
            (whole.bytes, whole.body_bytes, whole.lines) = (brief.bytes, brief.bytes, brief.lines);
            if whole.message_id() == brief.message_id() {
                *brief = whole;
            }
        }
        Ok(())
    });
    match fetched {
        // Without its head an article is still listed.
        Ok(()) | Err(Error::Unfetched { .. }) => {}
        Err(error) => return Err(error),
    }
    doubtful.held.into_iter().try_for_each(|(number, overview)| sink(number, overview))
}
