//! ROS 2's serialisation, and the common types as they lie in it. A struct's fields stand in the order of its message.

use byteorder::{BigEndian, LittleEndian};
use nalgebra::{Isometry3, Quaternion, UnitQuaternion};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::Vector;

/// Past this a coordinate is a mistake.
const MAX_MAGNITUDE: f64 = 1e12;

/// The first fields of a message in plain CDR, or `None` where its bytes end too soon or make no sense.
pub(super) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    let decoded = match bytes.split_first_chunk()? {
        ([0, 0, _, _], body) => cdr_encoding::from_bytes::<T, BigEndian>(body),
        ([0, 1, _, _], body) => cdr_encoding::from_bytes::<T, LittleEndian>(body),
        _ => return None,
    };
    decoded.ok().map(|(message, _length)| message)
}

#[derive(Deserialize)]
pub(super) struct CdrTime {
    sec: i32,
    nanosec: u32,
}

impl CdrTime {
    pub(super) fn seconds(&self) -> f64 {
        f64::from(self.sec) + f64::from(self.nanosec) * 1e-9
    }
}

/// A Point or a Vector3.
#[derive(Deserialize)]
pub(super) struct CdrVector([f64; 3]);

impl CdrVector {
    pub(super) fn checked(&self) -> Option<Vector<3>> {
        bounded(self.0)
    }
}

/// A Pose or a Transform.
#[derive(Deserialize)]
pub(super) struct CdrPose {
    position: CdrVector,
    orientation: [f64; 4],
}

impl CdrPose {
    /// An all-zero orientation is no rotation.
    pub(super) fn checked(&self) -> Option<Isometry3<f64>> {
        bounded(self.orientation)?;
        Some(Isometry3::from_parts(self.position.checked()?.into(), self.rotation().unwrap_or_default()))
    }

    pub(super) fn rotation(&self) -> Option<UnitQuaternion<f64>> {
        UnitQuaternion::try_new(Quaternion::from(self.orientation), 1e-9)
    }
}

/// 36 numbers, as rows: serde has no array so long.
pub(super) type CdrCovariance = [[f64; 6]; 6];

fn bounded<const N: usize>(values: [f64; N]) -> Option<Vector<N>> {
    values.iter().all(|value| value.abs() <= MAX_MAGNITUDE).then(|| values.into())
}
