//! Scratch files, and the ways in which people save text.

use std::fmt::Debug;
use std::path::PathBuf;

use csbrm::Error;
use tempfile::TempDir;

pub(crate) use crate::shared::shared;

pub(crate) const MAP_YAML: &str = "image: map.pgm\nresolution: 0.05\norigin: [-1.0, 2.5, 0.0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n";

/// A scratch folder, with a space and an accent in its name.
pub(crate) struct Folder(TempDir);

impl Folder {
    pub(crate) fn new() -> Self {
        Self(tempfile::Builder::new().prefix("mes données ").tempdir().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, content).unwrap();
        path
    }
}

/// The same text in every encoding and with every line end, each with its name.
pub(crate) fn saved_forms(text: &str) -> Vec<(String, Vec<u8>)> {
    let mut forms = Vec::new();
    for end in ["\n", "\r\n", "\r"] {
        let plain = text.replace('\n', end);
        let marked = format!("\u{feff}{plain}");
        let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
        let encodings: [(_, Vec<u8>); 8] = [
            ("UTF-8", plain.clone().into()),
            ("UTF-8 without a last line end", plain.trim_end().into()),
            ("UTF-8 with a mark", marked.clone().into()),
            ("UTF-16LE with a mark", utf16(&marked, u16::to_le_bytes)),
            ("UTF-16BE with a mark", utf16(&marked, u16::to_be_bytes)),
            ("UTF-16LE", utf16(&plain, u16::to_le_bytes)),
            ("UTF-16BE", utf16(&plain, u16::to_be_bytes)),
            ("Windows-1252", windows_1252(&plain)),
        ];
        forms.extend(encodings.map(|(name, bytes)| (format!("{name}, {end:?}"), bytes)));
    }
    forms
}

/// For the letters that this code page shares with Latin-1.
pub(crate) fn windows_1252(text: &str) -> Vec<u8> {
    text.chars().map(|c| u8::try_from(c).unwrap()).collect()
}

/// A binary PGM, from its top row down.
pub(crate) fn pgm(width: usize, greys: &[u8]) -> Vec<u8> {
    [format!("P5\n{width} {}\n255\n", greys.len() / width).as_bytes(), greys].concat()
}

#[track_caller]
pub(crate) fn assert_mentions(message: &str, parts: &[&str]) {
    for part in parts {
        assert!(message.contains(part), "{part:?} is not in: {message}");
    }
}

#[track_caller]
pub(crate) fn assert_refused<T: Debug>(result: Result<T, Error>, parts: &[&str]) {
    assert_mentions(&result.expect_err(&format!("expected {parts:?}")).to_string(), parts);
}
