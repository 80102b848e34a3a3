//! Running a page's drawing operators, as far as they place text.

use std::collections::HashMap;
use std::rc::Rc;

use memchr::memmem;

use super::file::File;
use super::font::Font;
use super::lines::{Lines, Placed, Point};
use super::object::{NULL, Object, Parser, is_space};
use crate::{Failure, Result};

/// How deep forms may lie inside each other.
const MAX_DEPTH: usize = 16;
const MAX_SAVED_STATES: usize = 1000;
/// No operator that matters here has more.
const MAX_OPERANDS: usize = 8;
/// What drawing a form and placing a glyph cost, in the bytes of the budget.
const FORM_COST: usize = 1024;
const GLYPH_COST: usize = 16;

#[derive(Clone, Copy)]
struct Matrix([f64; 6]);

impl Matrix {
    const IDENTITY: Self = Self([1.0, 0.0, 0.0, 1.0, 0.0, 0.0]);

    fn of<'a>(numbers: impl Iterator<Item = &'a Object>) -> Self {
        let numbers = Vec::from_iter(numbers.take(7).filter_map(Object::number));
        numbers.try_into().map_or(Self::IDENTITY, Self)
    }

    fn apply(self, x: f64, y: f64) -> Point {
        let [a, b, c, d, e, f] = self.0;
        Point(x * a + y * c + e, x * b + y * d + f)
    }

    /// Does this, and then `outer`.
    fn then(self, outer: Self) -> Self {
        let ([a, b, c, d, e, f], [p, q, r, s, ..]) = (self.0, outer.0);
        let Point(x, y) = outer.apply(e, f);
        Self([a * p + b * r, a * q + b * s, c * p + d * r, c * q + d * s, x, y])
    }

    fn moved(self, x: f64, y: f64) -> Self {
        Self([1.0, 0.0, 0.0, 1.0, x, y]).then(self)
    }
}

#[derive(Clone)]
struct State {
    to_page: Matrix,
    font: Option<Rc<Font>>,
    size: f64,
    character_spacing: f64,
    word_spacing: f64,
    stretch: f64,
    leading: f64,
    rise: f64,
}

impl State {
    const AT_START: Self = Self {
        to_page: Matrix::IDENTITY,
        font: None,
        size: 1.0,
        character_spacing: 0.0,
        word_spacing: 0.0,
        stretch: 1.0,
        leading: 0.0,
        rise: 0.0,
    };
}

pub struct Interpreter<'a, 'b> {
    file: &'a File<'a>,
    pub lines: Lines<'b>,
    /// By the address of each font's dictionary.
    fonts: HashMap<*const Object, Rc<Font>>,
    state: State,
    /// Where the next glyph goes, and where its line started.
    pen: Matrix,
    line_start: Matrix,
    /// The forms that are being drawn.
    forms: Vec<*const Object>,
    /// What the next glyphs stand for together, and how many marked spans are open since.
    actual_text: Option<(String, usize)>,
}

impl<'a, 'b> Interpreter<'a, 'b> {
    pub fn new(file: &'a File<'a>, lines: Lines<'b>) -> Self {
        Self {
            file,
            lines,
            fonts: HashMap::new(),
            state: State::AT_START,
            pen: Matrix::IDENTITY,
            line_start: Matrix::IDENTITY,
            forms: Vec::new(),
            actual_text: None,
        }
    }

    pub fn page(&mut self, contents: &'a Object, resources: &'a Object) -> Result {
        let (mut operators, mut outcome) = (Vec::new(), Ok(()));
        for stream in self.file.items(contents) {
            self.file.budget.spend(FORM_COST)?;
            let (data, decoded) = self.file.data(stream);
            operators.extend(data.into_iter().chain([b'\n']));
            outcome = outcome.and(decoded);
        }
        (self.state, self.actual_text) = (State::AT_START, None);
        self.run(&operators, resources).and(outcome)
    }

    fn run(&mut self, operators: &[u8], resources: &'a Object) -> Result {
        let (mut parser, mut operands) = (Parser::new(operators), Vec::new());
        let (mut saved, mut outcome) = (Vec::new(), Ok(()));
        while let Some(object) = parser.next() {
            match object.word() {
                "" if operands.len() == MAX_OPERANDS => continue,
                "" => {
                    operands.push(object);
                    continue;
                }
                "q" if saved.len() < MAX_SAVED_STATES => saved.push(self.state.clone()),
                "Q" => self.state = saved.pop().unwrap_or_else(|| self.state.clone()),
                "ID" => parser.rest = after_picture(parser.rest),
                operator => match self.operate(operator, &operands, resources) {
                    Err(Failure::PastLimit) => return Err(Failure::PastLimit),
                    done => outcome = outcome.and(done),
                },
            }
            operands.clear();
        }
        outcome
    }

    fn operate(&mut self, operator: &str, operands: &[Object], resources: &'a Object) -> Result {
        let (file, state) = (self.file, &mut self.state);
        let operand = |index: usize| operands.get(index).unwrap_or(&NULL);
        let number = |index| operand(index).number().unwrap_or(0.0);
        let resource = |kind| file.get(file.get(resources, kind), operand(0).name());
        match operator {
            "cm" => state.to_page = Matrix::of(operands.iter()).then(state.to_page),
            "Tc" => state.character_spacing = number(0),
            "Tw" => state.word_spacing = number(0),
            "Tz" => state.stretch = number(0) / 100.0,
            "TL" => state.leading = number(0),
            "Ts" => state.rise = number(0),
            "Tf" => self.set_font(resource("Font"), number(1))?,
            "BT" => self.start_line(Matrix::IDENTITY),
            "Tm" => self.start_line(Matrix::of(operands.iter())),
            "Td" | "TD" => {
                if operator == "TD" {
                    state.leading = -number(1);
                }
                self.start_line(self.line_start.moved(number(0), number(1)));
            }
            "T*" | "'" | "\"" => {
                if operator == "\"" {
                    (state.word_spacing, state.character_spacing) = (number(0), number(1));
                }
                self.start_line(self.line_start.moved(0.0, -self.state.leading));
                self.show(operands.last().unwrap_or(&NULL))?;
            }
            "Tj" | "TJ" => {
                for item in file.items(operand(0)) {
                    self.show(item)?;
                }
            }
            "BMC" | "BDC" => match (&mut self.actual_text, operand(1).entry("ActualText")) {
                (Some((_, open)), _) => *open += 1,
                (None, Object::Null) => {}
                (None, text) => self.actual_text = Some((text.text(), 0)),
            },
            "EMC" => {
                let inner = self.actual_text.take();
                self.actual_text =
                    inner.and_then(|(text, open)| Some((text, open.checked_sub(1)?)));
            }
            "Do" => self.draw_form(resource("XObject"), resources)?,
            _ => {}
        }
        Ok(())
    }

    fn start_line(&mut self, start: Matrix) {
        (self.pen, self.line_start) = (start, start);
    }

    fn set_font(&mut self, font: &'a Object, size: f64) -> Result {
        let address = std::ptr::from_ref(font);
        if !self.fonts.contains_key(&address) {
            self.fonts.insert(address, Rc::new(Font::load(self.file, font)?));
        }
        (self.state.font, self.state.size) = (self.fonts.get(&address).cloned(), size);
        Ok(())
    }

    fn draw_form(&mut self, form: &'a Object, resources: &'a Object) -> Result {
        let (file, address) = (self.file, std::ptr::from_ref(form));
        let is_too_deep = self.forms.len() == MAX_DEPTH || self.forms.contains(&address);
        if file.get(form, "Subtype").name() != "Form" || is_too_deep {
            return Ok(());
        }
        file.budget.spend(FORM_COST)?;
        let ((operators, decoded), outer) = (file.data(form), self.state.clone());
        self.state.to_page = Matrix::of(file.items(file.get(form, "Matrix"))).then(outer.to_page);
        self.forms.push(address);
        let outcome = self.run(&operators, file.get(form, "Resources").or(resources));
        self.forms.pop();
        self.state = outer;
        outcome.and(decoded)
    }

    /// Places a string, or moves back by a number of thousandths.
    fn show(&mut self, item: &Object) -> Result {
        let state = &self.state;
        let Some(font) = &state.font else { return Ok(()) };
        // Which way the pen moves.
        let (x, y) = if font.is_vertical() { (0.0, -1.0) } else { (state.stretch, 0.0) };
        if let Some(back) = item.number() {
            let distance = back / 1000.0 * state.size;
            self.pen = self.pen.moved(-distance * x, distance * y);
            return Ok(());
        }
        let mut string = item.bytes();
        self.file.budget.spend(string.len() * GLYPH_COST)?;
        // Spacing in a longer string spreads the letters of a word. In a short one it parts words.
        let is_spread = string.len() > 2 && state.character_spacing < state.size.abs() / 2.0;
        while let Some(glyph) = font.next_glyph(&mut string) {
            let width = glyph.width * state.size;
            let spaced = width + state.character_spacing;
            let to_page = self.pen.then(state.to_page);
            let at = |distance: f64| to_page.apply(distance * x, distance * y + state.rise);
            let actual = self.actual_text.as_mut().map(|(text, _)| std::mem::take(text));
            self.file.budget.spend(glyph.text.len())?;
            self.lines.push(&Placed {
                text: actual.as_deref().unwrap_or(&glyph.text),
                start: at(0.0),
                end: at(if is_spread { spaced } else { width }),
                em: at(state.size) - at(0.0),
            })?;
            let advance = spaced + if glyph.is_space { state.word_spacing } else { 0.0 };
            self.pen = self.pen.moved(advance * x, advance * y);
        }
        Ok(())
    }
}

/// What follows a picture that lies among the operators. Its end can only be guessed.
fn after_picture(data: &[u8]) -> &[u8] {
    let is_end = |&at: &usize| {
        let after = &data[at + 2..data.len().min(at + 10)];
        at > 0
            && (is_space(data[at - 1]) || data[at - 1] == b'>')
            && after.first().is_none_or(|&byte| is_space(byte))
            && after.is_ascii()
    };
    memmem::find_iter(data, b"EI").find(is_end).map_or(&[], |at| &data[at + 2..])
}
