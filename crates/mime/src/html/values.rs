//! The lengths and colours of CSS. Every value is in lower case.

/// Colours that differ by no more in any channel look the same.
const UNSEEN_DIFFERENCE: u8 = 6;
/// Whatever is less opaque cannot be seen.
const LEAST_OPACITY: f32 = 0.02;
const NAMED_COLOURS: &str = "white=fff black=000 red=f00 lime=0f0 blue=00f yellow=ff0 aqua=0ff \
    cyan=0ff fuchsia=f0f magenta=f0f gray=808080 grey=808080 silver=c0c0c0 maroon=800000 \
    green=008000 navy=000080 olive=808000 purple=800080 teal=008080 orange=ffa500 snow=fffafa \
    whitesmoke=f5f5f5 ivory=fffff0 beige=f5f5dc pink=ffc0cb lightgray=d3d3d3 lightgrey=d3d3d3";

pub fn number_and_unit(value: &str) -> Option<(f32, &str)> {
    let end = value.find(|c: char| !matches!(c, '0'..='9' | '.' | '-' | '+'));
    let (number, unit) = value.split_at(end.unwrap_or(value.len()));
    Some((number.parse().ok()?, unit.trim()))
}

pub fn pixels(value: &str) -> Option<f32> {
    let (number, unit) = number_and_unit(value)?;
    let scale = match unit {
        "" | "px" => 1.0,
        "pt" => 4.0 / 3.0,
        "em" | "rem" | "pc" => 16.0,
        "ex" | "ch" => 8.0,
        "vw" | "vh" | "vmin" | "vmax" => 10.0,
        "mm" => 3.8,
        "cm" => 38.0,
        "in" => 96.0,
        // A share of the 600 pixels that mail is usually made for.
        "%" => 6.0,
        _ => return None,
    };
    Some(number * scale)
}

/// A number, or a percentage as a share of `whole`.
fn share(value: &str, whole: f32) -> Option<f32> {
    number_and_unit(value).map(|(it, unit)| if unit == "%" { it * whole / 100.0 } else { it })
}

/// Whether an opacity or a scale leaves nothing to see.
pub fn is_nothing(value: &str) -> bool {
    share(value, 1.0).is_some_and(|it| it.abs() < LEAST_OPACITY)
}

/// The arguments of the first function in `value` whose name starts with `name`.
pub fn arguments<'a>(value: &'a str, name: &str) -> Vec<&'a str> {
    let inside = || value.split_once(name)?.1.split_once('(')?.1.split(')').next();
    inside().unwrap_or_default().split([',', ' ', '/']).filter(|it| !it.is_empty()).collect()
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Colour {
    /// Also a picture, or the mail program's own.
    #[default]
    Unknown,
    Clear,
    Rgb([u8; 3]),
}

impl Colour {
    pub fn parse(value: &str) -> Self {
        let named = || {
            let mut all = NAMED_COLOURS.split(' ');
            all.find_map(|it| it.strip_prefix(value)?.strip_prefix('='))
        };
        let known = match value {
            "transparent" | "none" => Some(Self::Clear),
            _ if value.starts_with("rgb") || value.starts_with("hsl") => Self::of_function(value),
            _ => value.strip_prefix('#').or_else(named).and_then(Self::of_digits),
        };
        known.unwrap_or_default()
    }

    /// Of an attribute such as `bgcolor`, which may leave out the `#`.
    pub fn of_attribute(value: &str) -> Self {
        let bare = Some(value).filter(|it| it.len() == 6).and_then(Self::of_digits);
        bare.unwrap_or_else(|| Self::parse(value))
    }

    /// Of the shorthand `background`, which may also name a picture.
    pub fn of_background(value: &str) -> Self {
        if value.contains("url(") || value.contains("gradient(") {
            return Self::Unknown;
        }
        let function = value.find("rgb").or_else(|| value.find("hsl"));
        let colour = || value.split(' ').find(|it| *it != "none").unwrap_or(value);
        Self::parse(function.map_or_else(colour, |start| &value[start..]))
    }

    fn of_digits(digits: &str) -> Option<Self> {
        let digits: Vec<u8> =
            digits.chars().map(|it| Some(it.to_digit(16)? as u8)).collect::<Option<_>>()?;
        let channels = match digits.len() {
            3 | 4 => Vec::from_iter(digits.iter().map(|it| it * 17)),
            6 | 8 => Vec::from_iter(digits.chunks(2).map(|it| it[0] * 16 + it[1])),
            _ => return None,
        };
        let opacity = channels.get(3).map_or(1.0, |&it| f32::from(it) / 255.0);
        Self::with_opacity([channels[0], channels[1], channels[2]], opacity)
    }

    fn of_function(value: &str) -> Option<Self> {
        let all = arguments(value, "");
        let opacity = all.get(3).map_or(Some(1.0), |it| share(it, 1.0))?;
        let channel = |index: usize| Some(share(all.get(index)?, 255.0)?.round() as u8);
        let channels = [channel(0)?, channel(1)?, channel(2)?];
        match channels {
            _ if value.starts_with("rgb") || opacity < LEAST_OPACITY => {
                Self::with_opacity(channels, opacity)
            }
            // Of hue, saturation and lightness, only the greys are worked out.
            [_, 0, light] | [_, _, light @ (0 | 255)] => Self::with_opacity([light; 3], opacity),
            _ => None,
        }
    }

    fn with_opacity(channels: [u8; 3], opacity: f32) -> Option<Self> {
        if opacity < LEAST_OPACITY {
            return Some(Self::Clear);
        }
        (opacity >= 1.0).then_some(Self::Rgb(channels))
    }

    pub fn looks_like(self, other: Self) -> bool {
        let (Self::Rgb(own), Self::Rgb(other)) = (self, other) else { return false };
        own.into_iter().zip(other).all(|(a, b)| a.abs_diff(b) <= UNSEEN_DIFFERENCE)
    }
}
