//! The mail that must survive.

pub const COUNT: usize = 6;
/// The size of each long message: more than any database gets in a round.
pub const LONG: usize = 600_000;

/// M1 to M6, each of some pages. With `has_long_ones`, M2 and M4 are [`LONG`].
pub fn messages(has_long_ones: bool) -> Vec<String> {
    let size = |number| if has_long_ones && [2, 4].contains(&number) { LONG } else { 5000 };
    (1..=COUNT).map(|number| message(number, size(number))).collect()
}

fn message(number: usize, size: usize) -> String {
    let to = if number.is_multiple_of(2) { "even" } else { "odd" };
    let filler = format!("{}\n", format!("QUJ{number}").repeat(19)).repeat(size / 77);
    format!(
        "From: ann@example.org\nTo: {to}@example.org\nSubject: M{number}\n\
         Date: 5 Mar 2024 12:00:00 +0000\nMessage-ID: <{number}@example.org>\n\
         MIME-Version: 1.0\nContent-Type: multipart/mixed; boundary=b\n\n\
         --b\n\nFrom here on it is word{number} and soup.\n.A dot, and a space. \n\
         --b\nContent-Type: image/x-filler\nContent-Transfer-Encoding: base64\n\n{filler}--b--\n"
    )
}

pub fn mbox(messages: &[String]) -> String {
    let entry = |text: &String| {
        let quoted = text.replace("\nFrom ", "\n>From ");
        format!("From ann@example.org Tue Mar  5 09:07:00 2024\n{quoted}\n")
    };
    messages.iter().map(entry).collect()
}

/// A stored message less what its store needs: line ends, and headers for marks and numbers.
pub fn as_written(stored: &str) -> String {
    let is_of_store = |line: &&str| {
        ["Status:", "X-Status:", "X-Gnus-Article-Number:"].iter().any(|it| line.starts_with(it))
    };
    stored.lines().filter(|line| !is_of_store(line)).flat_map(|line| [line, "\n"]).collect()
}
