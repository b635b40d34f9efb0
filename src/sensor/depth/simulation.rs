//! A simulated depth camera, with about the view and the noise of a RealSense D435.

use nalgebra::Isometry3;

use super::settings::DepthSettings;
use crate::belief::random::{Random, normal};
use crate::belief::{Vector, turned};
use crate::sensor::{Cloud, Measurement, Reading, Simulated, Truth};

const COLUMNS: usize = 80;
const ROWS: usize = 45;
/// The tangents of half the angles of view.
const HALF_WIDTH: f64 = 0.95;
const HALF_HEIGHT: f64 = 0.55;
/// It measures no depth under this, m.
const MIN_DEPTH: f64 = 0.3;
/// The standard deviation of a depth of 1 m. It grows with the depth's square.
const DEPTH_SIGMA: f64 = 0.004;

pub(super) struct Camera {
    /// Its x axis points ahead.
    mount: Isometry3<f64>,
    max_depth: f64,
}

impl Camera {
    pub(super) fn new(settings: &DepthSettings) -> Self {
        let [x, y, z, pitch] = settings.mount[..].try_into().unwrap_or([0.0; 4]);
        Self { mount: Isometry3::new([x, y, z].into(), [0.0, pitch, 0.0].into()), max_depth: settings.max_range }
    }

    /// The depth at which the ray through a pixel first meets something. The pixel is its point at a depth of 1.
    fn depth(&self, pixel: &Vector<3>, truth: &Truth) -> Option<f64> {
        let eye = truth.pose.position() + turned(&self.mount.translation.vector, truth.pose.yaw);
        let way = turned(&(self.mount.rotation * pixel), truth.pose.yaw);
        let level = way.xy().norm();
        let upright =
            truth.cast_level(&eye.xy(), &(way.xy() / level), self.max_depth * level).map(|range| range / level);
        let floor = (way.z < 0.0).then(|| eye.z / -way.z);
        let raised = truth.raised_boxes.iter().filter_map(|block| block.crossing(&eye, &way)).map(|(enters, _)| enters);
        raised.chain(upright).chain(floor).reduce(f64::min)
    }
}

impl Simulated for Camera {
    fn capture(&mut self, truth: &Truth, random: &mut Random) -> Option<Reading> {
        let across = |index: usize, count: usize| 1.0 - 2.0 * index as f64 / (count - 1) as f64;
        let point = |index: usize| {
            let (left, up) =
                (across(index % COLUMNS, COLUMNS) * HALF_WIDTH, across(index / COLUMNS, ROWS) * HALF_HEIGHT);
            let pixel = Vector::<3>::new(1.0, left, up);
            let exact = self.depth(&pixel, truth).filter(|depth| (MIN_DEPTH..self.max_depth).contains(depth))?;
            let depth = exact + normal(random, &Vector::<1>::new(DEPTH_SIGMA * exact * exact)).x;
            Some((pixel * depth).cast::<f32>().into())
        };
        let points: Vec<[f32; 3]> = (0..COLUMNS * ROWS).filter_map(point).collect();
        Some(Reading::Raw(Measurement::Cloud(Cloud::new(self.mount, &points)).into()))
    }
}
