//! Invitations in iCalendar, and the answers to them (RFC 5545 and 5546).

mod event;
mod recurrence;
mod reply;
#[cfg(test)]
mod tests;
mod wording;
mod zones;

use calcard::icalendar::{
    ICalendar, ICalendarComponent, ICalendarComponentType, ICalendarProperty as Property,
};
use jiff::tz::TimeZone;
use topi_mime::{Message, Part};

pub use event::Event;
pub use reply::{Answer, Reply, ReplyError};

/// Of a whole calendar, only so many are shown.
const MAX_EVENTS: usize = 50;
const MAX_BYTES: usize = 4 << 20;

pub struct Calendar(ICalendar);

/// The part whose events are shown unasked. The same invitation is often attached again, as a file.
pub fn part_of(message: &Message) -> Option<Part<'_>> {
    let is_file = |part: &Part| match part.mime_type() {
        "application/ics" => true,
        "application/octet-stream" => part.file_name().is_some_and(|name| name.ends_with(".ics")),
        _ => false,
    };
    let declared = message.parts().find(|part| part.mime_type() == "text/calendar");
    declared.or_else(|| message.parts().find(is_file))
}

fn text_of<'a>(component: &'a ICalendarComponent, property: &Property) -> Option<&'a str> {
    component.property(property)?.values.first()?.as_text().filter(|text| !text.trim().is_empty())
}

/// A line of times with quotes around its zone's name. Some programs leave them out although the
/// name has a colon or a comma.
fn with_zone_quoted(line: &str) -> Option<String> {
    let (name, _) = line.split_once(';')?;
    ["DTSTART", "DTEND", "RECURRENCE-ID", "EXDATE", "RDATE"].iter().find(|it| **it == name)?;
    let (start, rest) = line.split_once(";TZID=").filter(|(_, rest)| !rest.starts_with('"'))?;
    let ends = [rest.find(";VALUE="), rest.find(";RANGE="), rest.find(";X-"), rest.rfind(':')];
    let (zone, end) = rest.split_at(ends.into_iter().flatten().min()?);
    Some(format!("{start};TZID=\"{zone}\"{end}"))
}

impl Calendar {
    /// `None` if the text holds no event.
    pub fn parse(text: &str) -> Option<Self> {
        let text = Some(text.trim_start_matches('\u{feff}')).filter(|it| it.len() <= MAX_BYTES)?;
        let unfolded = text.replace("\r\n", "\n").replace("\n ", "").replace("\n\t", "");
        let mut mended = String::new();
        for line in unfolded.lines() {
            mended.extend([with_zone_quoted(line).as_deref().unwrap_or(line), "\n"]);
        }
        Some(Self(ICalendar::parse(&mended).ok()?)).filter(|it| it.components().next().is_some())
    }

    fn components(&self) -> impl Iterator<Item = &ICalendarComponent> {
        self.0.components.iter().filter(|it| it.component_type == ICalendarComponentType::VEvent)
    }

    fn method(&self) -> Option<&str> {
        text_of(self.0.components.first()?, &Property::Method)
    }

    pub fn wants_answer(&self) -> bool {
        self.method() == Some("REQUEST") && !self.components().all(event::is_cancelled)
    }

    /// The events, with their times in the zone `local`.
    pub fn events(&self, local: &TimeZone) -> Vec<Event> {
        let zones = zones::Zones::of(&self.0, local);
        let describe = |component| Event::new(component, self.method(), &zones);
        self.components().take(MAX_EVENTS).map(describe).collect()
    }
}
