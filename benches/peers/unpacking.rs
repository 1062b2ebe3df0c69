//! The time that zstd alone takes over a Parquet file, which no reader of all its pages can beat.

use std::fs::File;
use std::io::{Error, Result};
use std::sync::Arc;
use std::time::Instant;

use parquet::basic::Compression;
use parquet::column::page::Page;
use parquet::file::metadata::ParquetMetaDataReader;
use parquet::file::serialized_reader::SerializedPageReader;
use rayon::prelude::*;

use crate::timing::THREADS;

/// No page of the benchmark's files is larger.
const LARGEST_PAGE: usize = 16 << 20;

/// The pages as they are stored.
fn packed_pages(path: &str) -> parquet::errors::Result<Vec<Page>> {
    let file = Arc::new(File::open(path)?);
    let mut pages: Vec<Page> = Vec::new();
    for group in ParquetMetaDataReader::new().parse_and_finish(&*file)?.row_groups() {
        for chunk in group.columns() {
            let chunk = chunk.clone().into_builder().set_compression(Compression::UNCOMPRESSED).build()?;
            for page in SerializedPageReader::new(file.clone(), &chunk, group.num_rows() as usize, None)? {
                pages.push(page?);
            }
        }
    }
    Ok(pages)
}

/// With the pages in memory already.
pub fn seconds(path: &str) -> Result<f64> {
    let pages: Vec<Page> = packed_pages(path)?;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(THREADS).build().map_err(Error::other)?;
    let unpack = |pages: &[Page]| -> Result<()> {
        let mut unpacker = zstd::bulk::Decompressor::new()?;
        let mut bytes: Vec<u8> = Vec::with_capacity(LARGEST_PAGE);
        for page in pages {
            let levels: u32 = match page {
                Page::DataPageV2 { is_compressed: false, .. } => continue,
                Page::DataPageV2 { def_levels_byte_len, rep_levels_byte_len, .. } => {
                    def_levels_byte_len + rep_levels_byte_len
                }
                Page::DataPage { .. } | Page::DictionaryPage { .. } => 0,
            };
            unpacker.decompress_to_buffer(&page.buffer()[levels as usize..], &mut bytes)?;
        }
        Ok(())
    };
    let start = Instant::now();
    pool.install(|| pages.par_chunks(pages.len().div_ceil(THREADS)).try_for_each(unpack))?;
    Ok(start.elapsed().as_secs_f64())
}
