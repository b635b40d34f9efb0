//! A point cloud as drivers send it: bytes, and where each coordinate lies in them.

use nalgebra::Isometry3;

use crate::Error;

/// The most points in a cloud.
pub(crate) const MAX_POINTS: usize = 4_000_000;

/// The points that a depth camera or a 3-D lidar measured at one time.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Cloud {
    /// The pose on the robot of the frame that the points are in. Its origin is where the sensor looks from.
    pub mount: Isometry3<f64>,
    /// With the frame, this tells one sensor from another. Empty for the first of `sensors.depth.topics`.
    pub topic: String,
    /// The sensor's frame.
    pub frame: String,
    pub(crate) packing: Packing,
    pub(crate) data: Vec<u8>,
}

/// One field of each point, as in `sensor_msgs/PointField`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct PointField {
    pub(crate) name: String,
    pub(crate) offset: u32,
    pub(crate) datatype: u8,
}

/// How points lie in the bytes, with the fields of `sensor_msgs/PointCloud2`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Packing {
    pub(crate) width: u32,
    pub(crate) height: u32,
    pub(crate) point_step: u32,
    pub(crate) row_step: u32,
    pub(crate) is_bigendian: bool,
    pub(crate) fields: Vec<PointField>,
}

/// The numbers of `PointField`'s types.
const INT16: u8 = 3;
const INT32: u8 = 5;
const FLOAT32: u8 = 7;
const FLOAT64: u8 = 8;

/// One coordinate of each point.
#[derive(Debug, Clone, Copy)]
struct Coordinate {
    offset: usize,
    datatype: u8,
    is_bigendian: bool,
}

impl Coordinate {
    fn named(name: &str, packing: &Packing) -> Result<Self, Error> {
        let Some(field) = packing.fields.iter().find(|field| field.name.eq_ignore_ascii_case(name)) else {
            return Err(Error::invalid(format!("it has no field `{name}`")));
        };
        let size = match field.datatype {
            INT16 => 2,
            INT32 | FLOAT32 => 4,
            FLOAT64 => 8,
            other => {
                return Err(Error::invalid(format!(
                    "its field `{name}` has the datatype {other}, but must be FLOAT32, FLOAT64, INT16 or INT32"
                )));
            }
        };
        if u64::from(field.offset) + size > u64::from(packing.point_step) {
            let step = packing.point_step;
            return Err(Error::invalid(format!("its field `{name}` ends beyond the `point_step` of {step}")));
        }
        Ok(Self { offset: field.offset as usize, datatype: field.datatype, is_bigendian: packing.is_bigendian })
    }

    /// Metres. Drivers that send whole numbers send millimetres.
    #[inline(always)]
    fn of(&self, point: &[u8]) -> f32 {
        match self.datatype {
            FLOAT32 => f32::from_le_bytes(self.bytes(point)),
            FLOAT64 => f64::from_le_bytes(self.bytes(point)) as f32,
            INT16 => f32::from(i16::from_le_bytes(self.bytes(point))) * 1e-3,
            _ => i32::from_le_bytes(self.bytes(point)) as f32 * 1e-3,
        }
    }

    /// The least significant first.
    #[inline(always)]
    fn bytes<const N: usize>(&self, point: &[u8]) -> [u8; N] {
        let mut bytes = point.get(self.offset..).and_then(<[u8]>::first_chunk).copied().unwrap_or([0; N]);
        if self.is_bigendian {
            bytes.reverse();
        }
        bytes
    }
}

/// The points of a cloud whose packing has been checked. It copies and allocates nothing.
pub(super) struct Points<'a> {
    data: &'a [u8],
    width: usize,
    height: usize,
    point_step: usize,
    row_step: usize,
    coordinates: [Coordinate; 3],
}

impl Points<'_> {
    pub(super) fn len(&self) -> usize {
        self.width * self.height
    }

    /// Shows `see` at most about `most` of the points, evenly spread. Invalid ones are among them.
    #[inline(always)]
    pub(super) fn sample(&self, most: usize, mut see: impl FnMut([f32; 3])) {
        // An odd stride visits every ring of a lidar whose rings take turns in the list.
        let stride = self.len().div_ceil(most) | 1;
        let mut column = 0;
        for row in 0..self.height.min(self.len()) {
            let bytes = &self.data[row * self.row_step..];
            while column < self.width {
                let point = &bytes[column * self.point_step..];
                see(self.coordinates.map(|coordinate| coordinate.of(point)));
                column += stride;
            }
            column -= self.width;
        }
    }
}

impl Cloud {
    /// A cloud of points (x, y, z) in metres, in a frame that has this pose on the robot.
    pub fn new(mount: Isometry3<f64>, points: &[[f32; 3]]) -> Self {
        let field = |(name, offset): (&str, u32)| PointField { name: name.into(), offset, datatype: FLOAT32 };
        let width = u32::try_from(points.len()).unwrap_or(u32::MAX);
        let packing = Packing {
            width,
            height: 1,
            point_step: 12,
            row_step: width.saturating_mul(12),
            is_bigendian: false,
            fields: [("x", 0), ("y", 4), ("z", 8)].map(field).into(),
        };
        let data = points.as_flattened().iter().flat_map(|value| value.to_le_bytes()).collect();
        Self { mount, topic: String::new(), frame: String::new(), packing, data }
    }

    /// Refuses a cloud that is malformed or too large.
    pub(super) fn points(&self) -> Result<Points<'_>, Error> {
        let Packing { width, height, point_step, row_step, .. } = self.packing;
        let [width, height, point_step, row_step] = [width, height, point_step, row_step].map(u128::from);
        if width * height > MAX_POINTS as u128 {
            return Err(Error::invalid(format!("it has {width} × {height} points, past the limit of {MAX_POINTS}")));
        }
        let (shift, turn) = (self.mount.translation.vector, self.mount.rotation.coords);
        if !shift.iter().chain(&turn).all(|value| value.abs() <= 1e3) {
            return Err(Error::invalid("the sensor's pose on the robot must be finite and within 1000 m"));
        }
        let is_empty = width * height == 0;
        // Some drivers send no fields when they see nothing.
        let unused = Coordinate { offset: 0, datatype: FLOAT32, is_bigendian: false };
        let coordinate = |name| if is_empty { Ok(unused) } else { Coordinate::named(name, &self.packing) };
        let coordinates = [coordinate("x")?, coordinate("y")?, coordinate("z")?];

        // A single row needs no `row_step`, and some drivers leave it at zero.
        let row = width * point_step;
        let row_step = if height <= 1 || row_step == 0 { row } else { row_step };
        if row_step < row {
            return Err(Error::invalid(format!("its `row_step` is {row_step}, but a row takes {row} bytes")));
        }
        let (needed, held) = (if is_empty { 0 } else { (height - 1) * row_step + row }, self.data.len());
        if needed > held as u128 {
            return Err(Error::invalid(format!(
                "its {width} × {height} points take {needed} bytes, but it has {held}"
            )));
        }
        let [width, height, point_step, row_step] = [width, height, point_step, row_step].map(|size| size as usize);
        Ok(Points { data: &self.data, width, height, point_step, row_step, coordinates })
    }
}
