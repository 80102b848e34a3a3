//! How many of the words that `pdftotext` and LibreOffice read in a file a search finds in it.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use topi_testkit::{Home, Ran};

const TARGET_PERCENT: f64 = 95.0;
const WORDS_IN_A_QUERY: usize = 200;
const WESTERN: &str =
    "ba ce dri fi flo gu hal jo ker lu mor ne off pra qui ros sta tön ul vé wy zar";
const OTHERS: [&str; 3] =
    ["ła że śni ko czę rů ši ğa", "ма ре ко сти лю ны щё да", "κα λό μη ρι σο φυ τέ να"];

#[derive(clap::Args)]
pub struct Arguments {
    /// Measure these files, instead of making some
    files: Vec<PathBuf>,
    /// Of the invented text
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

/// Invented words, which seldom come twice, so that each place in a file counts.
struct Writer(fastrand::Rng);

impl Writer {
    fn words(&mut self, syllables: &str, count: usize) -> String {
        let syllables = Vec::from_iter(syllables.split(' '));
        let mut word = |_| -> String {
            (0..self.0.usize(2..6)).map(|_| syllables[self.0.usize(..syllables.len())]).collect()
        };
        Vec::from_iter((0..count).map(&mut word)).join(" ")
    }

    /// Markdown, with a section for each of `scripts`.
    fn prose(&mut self, scripts: &[&str], paragraph: usize) -> String {
        let mut text = format!("---\ntitle: {}\n---\n\n", self.words(WESTERN, 3));
        for (number, script) in scripts.iter().enumerate() {
            let mut some = |count| self.words(script, count);
            text += &format!("# {}\n\n{}.\n\n", some(3), some(paragraph));
            text += &format!("*{}*, **{}**{} `{}` ", some(4), some(1), some(1), some(2));
            text += &format!("[{}](https://example.org/{number})^[{}.]\n\n", some(2), some(8));
            text += &format!("- {}\n- {}\n\n> {}\n\n", some(5), some(5), some(12));
            text += &format!("| {} | {} |\n|--|--|\n", some(1), some(1));
            text += &format!("| {} | {} |\n\n", some(2), some(2));
        }
        text
    }

    fn table(&mut self) -> String {
        let row = |number: usize| {
            let (name, note) = (self.words(WESTERN, 1), self.words(OTHERS[number % 3], 3));
            let (count, price) = (self.0.u32(..100_000), f64::from(self.0.u32(..9999)) / 4.0);
            format!("{name},{note},{count},{price},2024-03-{:02}\n", number % 28 + 1)
        };
        (0..300).map(row).collect()
    }
}

/// Each space of `command` ends an argument, so two in a row give an empty one.
fn run_tool(home: &Home, command: &str) -> String {
    let words = Vec::from_iter(command.split(' '));
    let ran = Ran::of(&mut home.other_command(words[0], &words[1..]));
    assert_eq!(ran.status, 0, "{command}: {ran:?}");
    ran.stdout
}

/// Gives the files' paths in the home.
fn make_files(home: &Home, seed: u64) -> Vec<String> {
    let mut writer = Writer(fastrand::Rng::with_seed(seed));
    let scripts = [&[WESTERN; 3][..], &OTHERS].concat();
    home.write("text.md", writer.prose(&scripts, 150));
    home.write("western.md", writer.prose(&[WESTERN; 6], 150));
    home.write("slides.md", writer.prose(&scripts, 12));
    home.write("sheet.csv", writer.table());
    for folder in ["pandoc", "groff", "qpdf"] {
        fs::create_dir_all(home.path("files").join(folder)).unwrap();
    }
    let tool = |command: &str| run_tool(home, command);
    for file in ["text.docx", "text.odt", "text.rtf", "slides.pptx"] {
        let source = Path::new(file).with_extension("md");
        tool(&format!("pandoc -s {} -o files/pandoc/{file}", source.display()));
    }
    for macros in ["ms", "man"] {
        tool(&format!("pandoc -s western.md -V fontfamily=T -t {macros} -o western.{macros}"));
        let mut groff = home.other_command("groff", &["-Kutf8", "-t", "-Tpdf", "-m", macros]);
        let pdf = groff.arg(format!("western.{macros}")).output().unwrap().stdout;
        home.write(format!("files/groff/{macros}.pdf"), pdf);
    }
    for (source, formats) in [
        ("files/pandoc/text.docx", "pdf doc docx odt fodt rtf"),
        ("--infilter=CSV:44,34,76 sheet.csv", "pdf xls xlsx ods"),
        ("files/pandoc/slides.pptx", "pdf ppt pptx odp"),
    ] {
        for format in formats.split(' ') {
            tool(&format!(
                "soffice --headless --convert-to {format} --outdir files/LibreOffice {source}"
            ));
        }
    }
    for (name, options) in [
        ("object-streams", "--object-streams=generate --linearize"),
        ("aes-256", "--encrypt  owner 256 --"),
    ] {
        tool(&format!("qpdf {options} files/LibreOffice/text.pdf files/qpdf/{name}.pdf"));
    }
    home.files("files")
}

/// What the other programs read in the file.
fn reference(home: &Home, file: &str) -> String {
    let converted = |format: &str| {
        fs::remove_dir_all(home.path("out")).ok();
        let arguments = ["--headless", "--convert-to", format, "--outdir", "out", file];
        assert_eq!(Ran::of(&mut home.other_command("soffice", &arguments)).status, 0, "{file}");
        home.files("out").into_iter().map(|name| format!("out/{name}"))
    };
    match file.rsplit('.').next().unwrap().to_lowercase().as_str() {
        "pdf" => run_tool(home, &format!("pdftotext {file} -")),
        "ppt" | "pptx" | "odp" => converted("pdf").map(|pdf| reference(home, &pdf)).collect(),
        // UTF-8, with the cells as they are shown, and a file for each sheet.
        "xls" | "xlsx" | "ods" => converted(
            "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,false,true,true,false,false,-1",
        )
        .map(|it| home.read(&it))
        .collect(),
        _ => converted("txt:Text (encoded):UTF8").map(|text| home.read(&text)).collect(),
    }
}

/// Those of `words` that do not find the message.
fn missed<'a>(home: &Home, id: usize, words: &[&'a str]) -> Vec<&'a str> {
    let query: String = words.iter().map(|word| format!(" body:\"{word}\"")).collect();
    let query = format!("id:{id}@example.org{query}");
    match (home.output(&["search", "--count", &query]).trim(), words) {
        ("1", _) => Vec::new(),
        (_, [word]) => vec![word],
        _ => words.chunks(words.len().div_ceil(4)).flat_map(|it| missed(home, id, it)).collect(),
    }
}

pub fn run(home: &Home, arguments: &Arguments) {
    for path in &arguments.files {
        let name = path.file_name().unwrap().to_string_lossy().replace(' ', "-");
        home.write(format!("files/{name}"), fs::read(path).unwrap());
    }
    let files = if arguments.files.is_empty() {
        make_files(home, arguments.seed)
    } else {
        home.files("files")
    };
    home.write("config.toml", "[server.mail]\ntype = 'maildir'\npath = 'mail'\n");
    for (id, file) in files.iter().enumerate() {
        let head = format!(
            "Message-ID: <{id}@example.org>\nContent-Type: application/octet-stream\nContent-Transfer-Encoding: base64\n\n"
        );
        home.write(
            format!("mail/cur/{id}:2,"),
            head + &run_tool(home, &format!("base64 files/{file}")),
        );
    }
    home.output(&["sync"]);
    println!("| File | Words | Found | Some that are missed |\n|---|--:|--:|---|");
    let mut lowest = 100.0_f64;
    for (id, file) in files.iter().enumerate() {
        let text = reference(home, &format!("files/{file}")).to_lowercase();
        let words = text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
        let words = Vec::from_iter(BTreeSet::from_iter(words));
        assert!(!words.is_empty() || !arguments.files.is_empty(), "{file} has no words");
        let missed =
            Vec::from_iter(words.chunks(WORDS_IN_A_QUERY).flat_map(|it| missed(home, id, it)));
        let percent = 100.0 - 100.0 * missed.len() as f64 / words.len().max(1) as f64;
        let some = missed[..missed.len().min(6)].join(" ");
        println!("| {file} | {} | {percent:.1}% | {some} |", words.len());
        lowest = lowest.min(percent);
    }
    assert!(lowest >= TARGET_PERCENT, "the lowest share is {lowest:.1}%");
}
