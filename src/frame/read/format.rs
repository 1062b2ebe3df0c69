//! Telling the formats apart by their content, whatever the name says.

use super::original::Original;
use super::{archive, delimited, foreign, json_lines, parquet, sas, spss, stata, workbook};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::frame::options::ReadOptions;
use crate::frame::reader::Reader;

const SAS_MAGIC: &[u8] = b"\0\0\0\0\0\0\0\0\0\0\0\0\xC2\xEA\x81\x60";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Delimited,
    JsonLines,
    Parquet,
    Xlsx,
    Xls,
    Ods,
    Stata,
    Spss,
    Sas,
    Transport,
    /// A zip archive that is no workbook.
    Archive,
}

impl Format {
    /// The format of a file that starts with these bytes, if they are the mark of one.
    pub fn binary(start: &[u8]) -> Option<Self> {
        Some(match start {
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Format::Archive,
            [b'P', b'A', b'R', b'1', ..=0x1F, ..] => Format::Parquet,
            [b'$', b'F', b'L', b'2' | b'3', ..] => Format::Spss,
            [102..=115, 0..=2, 1, 0, ..] => Format::Stata,
            [0xD0, 0xCF, 0x11, 0xE0, ..] => Format::Xls,
            _ if start.starts_with(b"<stata_dta>") => Format::Stata,
            _ if start.starts_with(SAS_MAGIC) => Format::Sas,
            _ if start.starts_with(b"HEADER RECORD*******LIB") => Format::Transport,
            _ => return None,
        })
    }

    /// Refuses a format that is known and not read. An archive must have been unpacked.
    pub fn of(original: &Original, start: &[u8]) -> Result<Self> {
        match Self::binary(start) {
            Some(Format::Archive) => archive::format(original),
            Some(format) => Ok(format),
            None => match foreign::recognise(start) {
                Some(foreign) => Err(foreign.refusal(&original.title)),
                None if json_lines::starts(start) => Ok(Format::JsonLines),
                None => Ok(Format::Delimited),
            },
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Format::Delimited => "delimited text",
            Format::JsonLines => "JSON Lines",
            Format::Parquet => "a Parquet file",
            Format::Xlsx | Format::Xls | Format::Ods => "a workbook",
            Format::Stata => "a Stata file",
            Format::Spss => "an SPSS file",
            Format::Sas => "a SAS file",
            Format::Transport => "a SAS transport file",
            Format::Archive => "a zip archive",
        }
    }

    /// Those of the options that do not apply to every format.
    fn options(self) -> &'static [&'static str] {
        match self {
            Format::Delimited => &["delimiter", "encoding", "skip", "header"],
            Format::Xlsx | Format::Xls | Format::Ods => &["sheet", "skip", "header"],
            Format::JsonLines | Format::Stata | Format::Spss | Format::Sas => &["encoding"],
            Format::Transport => &["encoding", "member"],
            Format::Parquet | Format::Archive => &[],
        }
    }

    pub fn open(self, original: Original, options: &ReadOptions) -> Result<Box<dyn Reader>> {
        let given: [(&str, bool); 6] = [
            ("sheet", options.sheet.is_some()),
            ("member", options.member.is_some()),
            ("skip", options.skip.is_some()),
            ("header", options.header.is_some()),
            ("delimiter", options.delimiter.is_some()),
            ("encoding", options.encoding.is_some()),
        ];
        if let Some((option, _)) = given.iter().find(|option| option.1 && !self.options().contains(&option.0)) {
            let message = format!("`{option}=` does not apply to {}, which is {}", original.title, self.name());
            return Err(Diagnostic::new(Code::Argument, message, "remove the option"));
        }
        match self {
            Format::Delimited => delimited::open(original, options),
            Format::JsonLines => json_lines::open(original, options),
            Format::Parquet => parquet::open(original, options),
            Format::Xlsx | Format::Xls | Format::Ods => workbook::open(original, self, options),
            Format::Stata => stata::open(original, options),
            Format::Spss => spss::open(original, options),
            Format::Sas => sas::open(original, options),
            Format::Transport => sas::transport::open(original, options),
            Format::Archive => Err(super::too_deep(&original.title)),
        }
    }
}
