//! Reads ROS 2's serialisation, plain CDR. Every read gives `None` where the bytes end too soon or make no sense.

use nalgebra::{Isometry3, Quaternion, UnitQuaternion};

use crate::Vector;

/// Past this a coordinate is a mistake.
const MAX_MAGNITUDE: f64 = 1e12;

pub(super) struct Cdr<'a> {
    /// Without the four bytes that name the encoding.
    bytes: &'a [u8],
    at: usize,
    is_little_endian: bool,
}

impl<'a> Cdr<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Option<Self> {
        let ([0, order @ (0 | 1), _, _], bytes) = bytes.split_first_chunk()? else { return None };
        Some(Self { bytes, at: 0, is_little_endian: *order == 1 })
    }

    pub(super) fn take(&mut self, count: usize) -> Option<&'a [u8]> {
        let taken = self.bytes.get(self.at..self.at.checked_add(count)?)?;
        self.at += count;
        Some(taken)
    }

    /// The bytes of a number, the least significant first. Each number is aligned to its size.
    fn number<const SIZE: usize>(&mut self) -> Option<[u8; SIZE]> {
        self.at = self.at.next_multiple_of(SIZE);
        let mut bytes: [u8; SIZE] = self.take(SIZE)?.try_into().ok()?;
        if !self.is_little_endian {
            bytes.reverse();
        }
        Some(bytes)
    }

    pub(super) fn count(&mut self) -> Option<usize> {
        self.number().map(|bytes| u32::from_le_bytes(bytes) as usize)
    }

    pub(super) fn float(&mut self) -> Option<f32> {
        self.number().map(f32::from_le_bytes)
    }

    pub(super) fn doubles<const N: usize>(&mut self) -> Option<[f64; N]> {
        let mut values = [0.0; N];
        for value in &mut values {
            *value = f64::from_le_bytes(self.number()?);
        }
        Some(values)
    }

    pub(super) fn text(&mut self) -> Option<String> {
        let length = self.count()?;
        Some(String::from_utf8_lossy(self.take(length)?).trim_end_matches('\0').into())
    }

    pub(super) fn list<T>(&mut self, item: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..self.count()?).map(|_| item(self)).collect()
    }

    /// Seconds.
    pub(super) fn stamp(&mut self) -> Option<f64> {
        Some(f64::from(i32::from_le_bytes(self.number()?)) + self.count()? as f64 * 1e-9)
    }

    pub(super) fn vector<const N: usize>(&mut self) -> Option<Vector<N>> {
        self.doubles().filter(|values| values.iter().all(|value| value.abs() <= MAX_MAGNITUDE)).map(Vector::from)
    }

    /// A pose or a transform, and whether its orientation was set. An all-zero one is no rotation.
    pub(super) fn pose(&mut self) -> Option<(Isometry3<f64>, bool)> {
        let position = self.vector::<3>()?;
        let rotation = UnitQuaternion::try_new(Quaternion::from(self.vector::<4>()?), 1e-9);
        Some((Isometry3::from_parts(position.into(), rotation.unwrap_or_default()), rotation.is_some()))
    }
}
