//! What the events and tasks of an iCalendar file say.

use calcard::icalendar::{
    ICalendar, ICalendarComponentType, ICalendarEntry, ICalendarParameterName,
    ICalendarProperty as Property,
};
use topi_model::mail::charset;

use crate::budget::Budget;
use crate::text::{Gap, Text};
use crate::{Failure, Result};

/// A parsed calendar takes this many times the room of its file.
const COST: usize = 16;

pub fn read(bytes: &[u8], budget: &Budget, text: &mut Text) -> Result {
    use ICalendarComponentType::{VEvent, VJournal, VTodo};
    budget.spend(bytes.len() * COST)?;
    // A folded line may be broken inside a character.
    let mut unfolded = Vec::with_capacity(bytes.len());
    for line in bytes.split(|&byte| byte == b'\n') {
        match line.strip_suffix(b"\r").unwrap_or(line) {
            [b' ' | b'\t', rest @ ..] => unfolded.extend(rest),
            line => unfolded.extend(b"\r\n".iter().chain(line)),
        }
    }
    let source = charset::decode(unfolded.trim_ascii_start(), None, None) + "\r\n";
    // One file may hold several calendars.
    for source in source.split_inclusive("END:VCALENDAR").filter(|it| it.contains("BEGIN:")) {
        let source = format!("{}\r\n", source.trim());
        let calendar = ICalendar::parse(source).map_err(|_| Failure::Damaged)?;
        for component in &calendar.components {
            if matches!(component.component_type, VEvent | VJournal | VTodo) {
                text.gap(Gap::Paragraph);
                for entry in &component.entries {
                    push_entry(entry, text)?;
                }
            }
        }
    }
    Ok(())
}

fn push_entry(entry: &ICalendarEntry, text: &mut Text) -> Result {
    match entry.name {
        Property::Summary
        | Property::Description
        | Property::Location
        | Property::Comment
        | Property::Categories
        | Property::Contact
        | Property::Resources
        | Property::Url => {
            for value in entry.values.iter().filter_map(|value| value.as_text()) {
                text.push_line(value)?;
            }
        }
        Property::Organizer | Property::Attendee => {
            let name = entry.parameter(&ICalendarParameterName::Cn).and_then(|it| it.as_text());
            let address = entry.calendar_address().unwrap_or_default();
            text.push_line(&format!("{} <{address}>", name.unwrap_or_default()))?;
        }
        Property::Dtstart | Property::Due => {
            let time = entry.values.first().and_then(|value| value.as_partial_date_time());
            if let Some(time) = time
                && let (Some(year), Some(month), Some(day)) = (time.year, time.month, time.day)
            {
                text.push_line(&format!("{year}-{month:02}-{day:02}"))?;
            }
        }
        _ => {}
    }
    Ok(())
}
