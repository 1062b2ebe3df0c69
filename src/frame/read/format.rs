//! Telling the formats apart by their content, whatever the name says.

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
}
