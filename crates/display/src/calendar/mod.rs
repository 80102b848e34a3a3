//! Invitations in iCalendar, and the answers to them (RFC 5545 and 5546).

mod event;
mod mending;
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
use topi_model::text::counted;

pub use event::Event;
pub use reply::{Answer, Reply, ReplyError};

/// Of a whole calendar, only so many are shown.
const MAX_EVENTS: usize = 50;
/// Of a message, only so many calendars are read.
const MAX_PARTS: usize = 10;
const MAX_BYTES: usize = 4 << 20;

pub struct Calendar(ICalendar);

/// The calendars of a message. The first is its invitation, which is often attached again as a file.
pub fn parts_of(message: &Message) -> impl Iterator<Item = Part<'_>> {
    let is_file = |part: &Part| match part.mime_type() {
        "application/ics" => true,
        "application/octet-stream" => {
            part.file_name().is_some_and(|name| name.to_ascii_lowercase().ends_with(".ics"))
        }
        _ => false,
    };
    let declared = message.parts().filter(|part| part.mime_type() == "text/calendar");
    declared.chain(message.parts().filter(is_file)).take(MAX_PARTS)
}

fn text_of<'a>(component: &'a ICalendarComponent, property: &Property) -> Option<&'a str> {
    component.property(property)?.values.first()?.as_text().filter(|text| !text.trim().is_empty())
}

impl Calendar {
    /// `None` if the text holds no event.
    pub fn parse(text: &str) -> Option<Self> {
        let mended = mending::mended(Some(text).filter(|it| it.len() <= MAX_BYTES)?);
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
        // A changed occurrence need not repeat the title of its series.
        let title = |event: &ICalendarComponent| {
            let series = self.components().filter(|other| other.uid() == event.uid());
            let titles = series.filter_map(|it| text_of(it, &Property::Summary));
            let own = text_of(event, &Property::Summary).into_iter();
            own.chain(titles.filter(|_| event.uid().is_some())).next().map(String::from)
        };
        let describe = |event| Event::new(event, title(event), self.method(), &zones);
        let mut events = Vec::from_iter(self.components().take(MAX_EVENTS).map(describe));
        let left_out = self.components().count() - events.len();
        if let Some(last) = events.last_mut().filter(|_| left_out > 0) {
            last.fields.push(("Not shown", counted(left_out as u64, "more event")));
        }
        events
    }
}
