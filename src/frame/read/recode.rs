//! The encoding of the texts in a Stata, SPSS or SAS file.
//!
//! A file of unknown encoding is decoded as windows-1252, which maps every byte to a different character. The bytes can
//! therefore be recovered and decoded again.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

use super::encoding;
use super::stored::{Content, Stored};
use super::values::Values;
use crate::correction::Correction;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::frame::cells;
use crate::frame::options::ReadOptions;
use crate::frame::reader::Reader;

/// The number of bytes that are examined to guess a code page.
const SAMPLE_BYTES: usize = 1 << 20;

/// What a file says of its encoding, which the option `encoding=` overrides.
#[derive(Clone, Copy, PartialEq)]
pub enum StatedEncoding {
    /// The header states the encoding. The texts have been decoded with it, unless the option was given.
    InHeader,
    Utf8,
    Nothing,
}

fn bytes(text: &str) -> Cow<'_, [u8]> {
    WINDOWS_1252.encode(text).0
}

/// A field of fixed width may end within a character, which is then dropped.
fn decoded<'a>(text: &'a str, encoding: &'static Encoding) -> Option<Cow<'a, str>> {
    if text.is_ascii() {
        return Some(text.into());
    }
    let bytes: Cow<'_, [u8]> = bytes(text);
    let mut whole = String::with_capacity(3 * bytes.len() + 16);
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let result = decoder.decode_to_string_without_replacement(&bytes, &mut whole, false).0;
    (result == encoding_rs::DecoderResult::InputEmpty).then(|| whole.into())
}

/// Reinterprets the bytes of a text as UTF-8. Non-ASCII text in a legacy code page is hardly ever valid UTF-8.
fn as_utf8(text: &str) -> Option<String> {
    let (bytes, _, has_others) = WINDOWS_1252.encode(text);
    String::from_utf8(bytes.into_owned()).ok().filter(|_| !has_others)
}

fn is_utf8(texts: &[&str]) -> bool {
    texts.iter().all(|text| decoded(text, UTF_8).is_some())
        && 2 * texts.iter().filter_map(|text| as_utf8(text)).count() > texts.len()
}

fn guess(texts: &[&str], title: &str) -> (&'static Encoding, Diagnostic) {
    let mut lines: Vec<u8> = Vec::new();
    for text in texts {
        if lines.len() < SAMPLE_BYTES {
            lines.extend(bytes(text).iter().chain(b"\n"));
        }
    }
    let found =
        encoding::guess(&lines, title).filter(|found| texts.iter().all(|text| decoded(text, found.0).is_some()));
    found.unwrap_or_else(|| (WINDOWS_1252, encoding::assumed(title, WINDOWS_1252, texts[0])))
}

/// A warning if the texts do not fit the encoding that they were decoded with.
fn misfit_warning(texts: &[&str], title: &str) -> Option<Diagnostic> {
    if let Some(text) = texts.iter().find(|text| text.contains('\u{FFFD}')) {
        let message =
            format!("{title} has bytes that do not fit the encoding it states, in \"{}\"", cells::excerpt(text));
        return Some(Diagnostic::new(Code::Assumed, message, encoding::HELP));
    }
    let (text, meant) = texts.iter().find_map(|text| Some((text, as_utf8(text)?)))?;
    let message = format!("{title} has \"{}\", which in UTF-8 is \"{}\"", cells::excerpt(text), cells::excerpt(&meant));
    Some(Diagnostic::new(
        Code::Assumed,
        message,
        "if the UTF-8 text is the right one, add `encoding=\"utf-8\"` after the path",
    ))
}

struct Recoder {
    title: String,
    names: Vec<String>,
    given: Option<&'static Encoding>,
    stated: StatedEncoding,
}

impl Recoder {
    /// Decodes the content again, and returns the column names in the same encoding.
    fn apply(&self, content: &mut Content) -> Result<Vec<String>> {
        let words = content.columns.iter().flat_map(Values::words).chain(self.names.iter().map(String::as_str));
        let mut texts = Vec::from_iter(words.filter(|text| !text.is_ascii()).collect::<foldhash::HashSet<_>>());
        texts.sort_unstable();
        let encoding: &'static Encoding = match (self.given, self.stated) {
            _ if texts.is_empty() => WINDOWS_1252,
            (Some(given), _) => given,
            (None, StatedEncoding::InHeader) => {
                content.notices.extend(misfit_warning(&texts, &self.title));
                WINDOWS_1252
            }
            (None, _) if is_utf8(&texts) => UTF_8,
            (None, _) => {
                let (encoding, notice) = guess(&texts, &self.title);
                content.notices.push(notice);
                encoding
            }
        };
        if encoding == WINDOWS_1252 {
            return Ok(self.names.clone());
        }
        if let Some(text) = texts.iter().find(|text| decoded(text, encoding).is_none()) {
            return Err(encoding::undecodable(&format!("\"{}\" in {}", cells::excerpt(text), self.title), encoding));
        }
        for values in content.columns.iter_mut().filter(|values| !values.words().all(str::is_ascii)) {
            values.recode(|text| decoded(text, encoding).unwrap_or_default());
            values.corrected(Correction::Encoding, self.given.is_none() && self.stated == StatedEncoding::Nothing);
        }
        Ok(self.names.iter().map(|name| decoded(name, encoding).unwrap_or_default().into_owned()).collect())
    }
}

/// Makes a reader of what `decode` gives. The rows are read at once only if they are needed to decode the names.
pub fn stored(
    title: &str,
    names: Vec<String>,
    mut descriptions: Vec<String>,
    stated: StatedEncoding,
    options: &ReadOptions,
    decode: impl Fn() -> Result<Content> + Send + Sync + 'static,
) -> Result<Box<dyn Reader>> {
    let recoder = Recoder { title: title.to_owned(), names, given: options.encoding, stated };
    let is_open = recoder.given.is_some() || stated != StatedEncoding::InHeader;
    // A variable's label is passed over if only the rows could tell how its letters are encoded.
    if recoder.given.is_some() || stated == StatedEncoding::Nothing {
        descriptions.iter_mut().filter(|text| !text.is_ascii()).for_each(String::clear);
    }
    let mut stored: Stored = if is_open && !recoder.names.iter().all(|name| name.is_ascii()) {
        let mut content: Content = decode()?;
        Stored::whole(title, recoder.apply(&mut content)?, options, content)
    } else {
        let names: Vec<String> = recoder.names.clone();
        let recoded = move || decode().and_then(|mut content| recoder.apply(&mut content).map(|_| content));
        Stored::new(title, names, options, Box::new(recoded))
    };
    stored.descriptions = descriptions;
    Ok(Box::new(stored))
}
