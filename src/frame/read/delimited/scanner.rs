//! Finding where fields and records end, 64 bytes at a time.
//!
//! A CSV library builds every field of every record, and cannot start in the middle of a file. This finds the ends
//! alone, so that a plan pays only for the columns that it uses. A quote opens a field only at its start, after any spaces.

use std::borrow::Cow;

use wide::u8x16;

/// The delimiter of a file with one column.
pub const NO_DELIMITER: u8 = b'\n';

/// The complete records of a text that starts with one.
#[derive(Default)]
pub struct Index {
    /// Where each field ends, after a first entry for the place before the text. The tail is scratch space.
    ends: Vec<u32>,
    /// For each record, the entry of `ends` before its first field; and then that of the last field.
    records: Vec<u32>,
    /// A quote that is not closed at the end of a field.
    pub open_quote: Option<usize>,
    /// Whether that is certain, however the text goes on.
    pub is_broken: bool,
    pub is_ascii: bool,
}

#[derive(Clone, Copy)]
pub struct Record<'a> {
    text: &'a [u8],
    /// The end before the first field, and then that of each.
    ends: &'a [u32],
}

#[inline]
fn matches(lanes: &[u8x16; 4], test: impl Fn(u8x16) -> u8x16) -> u64 {
    (0..4).fold(0, |mask, lane| mask | u64::from(test(lanes[lane]).to_bitmask()) << (16 * lane))
}

impl Index {
    pub fn scan(&mut self, text: &[u8], delimiter: u8) {
        self.ends.resize(self.ends.len().max(text.len() + 80), 0);
        (self.ends[0], self.open_quote, self.is_broken) = (u32::MAX, None, false);
        self.records.clear();
        self.records.push(0);
        let (chunks, rest) = text.as_chunks();
        let mut padded: [u8; 64] = [b' '; 64];
        padded[..rest.len()].copy_from_slice(rest);
        let (mut count, mut high, mut escaped): (usize, u8x16, usize) = (1, u8x16::splat(0), usize::MAX);
        for (number, chunk) in chunks.iter().chain([&padded]).enumerate() {
            let (base, lanes): (usize, [u8x16; 4]) =
                (64 * number, std::array::from_fn(|lane| u8x16::from_array(chunk.as_chunks().0[lane])));
            let find = |byte: u8| matches(&lanes, |lane| lane.simd_eq(u8x16::splat(byte)));
            high |= (lanes[0] | lanes[1]) | (lanes[2] | lanes[3]);
            let (feeds, quotes): (u64, u64) = (find(b'\n'), find(b'"'));
            let before_feed: u64 = feeds >> 1 | u64::from(text.get(base + 64) == Some(&b'\n')) << 63;
            let outside: u64 = if quotes != 0 || self.open_quote.is_some() {
                !self.quoted(text, base, quotes, delimiter, &mut escaped)
            } else {
                u64::MAX
            };
            let mut breaks: u64 = (feeds | find(b'\r') & !before_feed) & outside;
            let all: u64 = breaks | find(delimiter) & outside;
            while breaks != 0 {
                self.records.push(count as u32 + (all & (breaks - 1) & !breaks).count_ones());
                breaks &= breaks - 1;
            }
            // Writing a few entries too many costs less than a branch for each.
            let mut left: u64 = all;
            for slots in self.ends[count..count + 72].as_chunks_mut::<12>().0 {
                for slot in slots {
                    (*slot, left) = (base as u32 + left.trailing_zeros(), left & left.wrapping_sub(1));
                }
                if left == 0 {
                    break;
                }
            }
            count += all.count_ones() as usize;
            if self.is_broken {
                break;
            }
        }
        self.is_ascii = high.to_bitmask() == 0;
    }

    /// The bits of a chunk that lie within quotes.
    #[inline]
    fn quoted(&mut self, text: &[u8], base: usize, mut quotes: u64, delimiter: u8, escaped: &mut usize) -> u64 {
        let separates = |byte: &u8| *byte == delimiter || matches!(byte, b'\n' | b'\r');
        let mut inside: u64 = if self.open_quote.is_some() { u64::MAX } else { 0 };
        while quotes != 0 {
            let (bit, at): (u32, usize) = (quotes.trailing_zeros(), base + quotes.trailing_zeros() as usize);
            quotes &= quotes - 1;
            match self.open_quote {
                _ if at == *escaped => continue,
                None if !text[..at].iter().rfind(|&&byte| byte != b' ').is_none_or(separates) => continue,
                None => self.open_quote = Some(at),
                Some(_) if text.get(at + 1) == Some(&b'"') => {
                    *escaped = at + 1;
                    continue;
                }
                // Text may follow a closing quote only where the quotes changed nothing, as in "Big" Ben.
                Some(start)
                    if !text[at + 1..].iter().find(|&&byte| byte != b' ').is_none_or(separates)
                        && text[start..at].iter().any(separates) =>
                {
                    self.is_broken = true;
                    break;
                }
                Some(_) => self.open_quote = None,
            }
            inside ^= u64::MAX << bit;
        }
        inside
    }

    pub fn len(&self) -> usize {
        self.records.len() - 1
    }

    /// Where a record starts. The one after the last is the incomplete rest.
    #[inline]
    pub fn start(&self, record: usize) -> usize {
        self.ends[self.records[record] as usize].wrapping_add(1) as usize
    }

    #[inline]
    pub fn record<'a>(&'a self, text: &'a [u8], record: usize) -> Record<'a> {
        Record { text, ends: &self.ends[self.records[record] as usize..=self.records[record + 1] as usize] }
    }

    pub fn records<'a>(&'a self, text: &'a [u8]) -> impl Iterator<Item = Record<'a>> {
        (0..self.len()).map(move |record| self.record(text, record))
    }
}

impl<'a> Record<'a> {
    #[inline]
    pub fn len(self) -> usize {
        self.ends.len() - 1
    }

    #[inline]
    fn raw(self, field: usize) -> &'a [u8] {
        match &self.text[self.ends[field].wrapping_add(1) as usize..self.ends[field + 1] as usize] {
            unpadded @ [b'!'..=u8::MAX, .., b'!'..=u8::MAX] => unpadded,
            other => other.trim_ascii(),
        }
    }

    /// A field without its quotes and the padding around them. Quotes within it are still doubled.
    #[inline]
    pub fn bytes(self, field: usize) -> &'a [u8] {
        match self.raw(field) {
            [b'"', inner @ .., b'"'] => inner,
            plain => plain,
        }
    }

    /// A field of up to seven bytes, as written, in a word that is not zero and that no other field has.
    #[inline]
    pub fn word(self, field: usize) -> Option<u64> {
        let start = self.ends[field].wrapping_add(1) as usize;
        let (length, bytes): (usize, &[u8; 8]) =
            (self.ends[field + 1] as usize - start, self.text[start..].first_chunk()?);
        (length < 8).then(|| u64::from_le_bytes(*bytes) & ((1 << (8 * length)) - 1) | 1 << (8 * length))
    }

    pub fn text(self, field: usize) -> Cow<'a, str> {
        let bytes: &[u8] = self.bytes(field);
        let text: Cow<'a, str> =
            std::str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Cow::Borrowed);
        if bytes.len() < self.raw(field).len() && bytes.contains(&b'"') {
            text.replace("\"\"", "\"").into()
        } else {
            text
        }
    }

    /// Whether the fields from this one on are empty.
    pub fn is_empty_from(self, first: usize) -> bool {
        (first..self.len()).all(|field| self.bytes(field).iter().all(|&byte| byte <= b' '))
    }

    /// In a file of one column, two quotes are a missing value and not a blank line.
    #[inline]
    pub fn is_blank(self, width: usize) -> bool {
        let start = self.ends[0].wrapping_add(1) as usize;
        let has_content =
            start < self.ends[1] as usize && self.text[start + usize::from(self.text[start] == b'"')] > b'"';
        !has_content && self.is_empty_from(0) && (width > 1 || self.raw(0) != b"\"\"")
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn split(text: &[u8]) -> Vec<Vec<String>> {
        let mut index = Index::default();
        index.scan(text, b',');
        index
            .records(text)
            .map(|record| (0..record.len()).map(|field| record.text(field).into_owned()).collect())
            .collect()
    }

    #[test]
    fn stray_quotes_are_text() {
        assert_eq!(split(b"5\" pipe, \"a,b\" ,\"Big\" Ben\r"), [["5\" pipe", "a,b", "\"Big\" Ben"]]);
        assert_eq!(split(b"a,b\n\"open,1\nc,\"d\"\n"), [["a", "b"]]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]
        #[test]
        fn it_reads_what_the_csv_crate_writes(rows in prop::collection::vec(["[a,\"\n\ré]{0,40}", "[0-9]{0,3}", "[a\"]{0,70}"], 1..30), crlf: bool) {
            let terminator = if crlf { csv::Terminator::CRLF } else { csv::Terminator::Any(b'\n') };
            let mut writer = csv::WriterBuilder::new().terminator(terminator).from_writer(Vec::new());
            rows.iter().for_each(|row| writer.write_record(row).unwrap());
            prop_assert_eq!(split(&writer.into_inner().unwrap()), rows);
        }
    }
}
