//! The landmarks that were seen at one time, as the filter takes them.

use super::settings::{Noise, RangeBearingSettings};
use super::sighting::{MIN_RANGE, Sighting, cartesian, polar};
use crate::Error;
use crate::belief::{Pose, Vector, turned, wrap};
use crate::sensor::measurement::MAX_COORDINATE;
use crate::sensor::{Axes, Checked, Fix, Measurement, Observation, Reading, Row, Source};
use crate::world::{Scene, World};

/// The most observations in one measurement.
const MAX_OBSERVATIONS: usize = 1000;

/// Two landmarks closer together than this give no heading, m.
const MIN_BASELINE: f64 = 0.5;

/// One landmark, as the sensor saw it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sight {
    /// The landmark's index in the world.
    pub(super) landmark: usize,
    /// Where the map has it.
    pub(super) place: Vector<3>,
    /// Its range, bearing and elevation.
    pub(super) seen: Vector<3>,
}

#[derive(Debug)]
pub(super) struct Sights {
    pub(super) noise: Noise,
    pub(super) mount: Pose,
    pub(super) sights: Vec<Sight>,
}

impl Fix for Sights {
    fn parts(&self) -> usize {
        self.sights.len()
    }

    fn rows(&self, part: usize, at: &Pose, axes: Axes) -> [Option<Row<4>>; 4] {
        let (sight, mount, flies) = (&self.sights[part], &self.mount, axes[2]);
        let lever = mount.position();
        let lever = if lever.xy() == Vector::<2>::zeros() { lever } else { turned(&lever, at.yaw) };
        let mut offset = sight.place - at.position() - lever;
        if !flies {
            offset.z = 0.0;
        }
        let Sighting { slopes, range } = Sighting::new(&offset, &lever);
        let mut residuals = sight.seen - polar(&offset);
        residuals.y = wrap(residuals.y + at.yaw + mount.yaw);
        let variances = self.noise.variances(range);
        let row = |axis: usize| Row::new(slopes[axis], residuals[axis], variances[axis]);
        let [scale, distortion] = self.noise.calibration;
        let off_axis = wrap(sight.seen.y + mount.yaw - self.noise.axis);
        let by_calibration = Vector::<2>::new(scale, distortion * off_axis.powi(2).min(1.0)) * range;
        [Some(Row { by_calibration, ..row(0) }), Some(row(1)), flies.then(|| row(2)), None]
    }

    fn source(&self, part: usize) -> Option<Source> {
        Some(Source { id: self.sights[part].landmark, correlation_time: self.noise.correlation_time })
    }

    /// The pose from which one landmark and the next would be seen as they were.
    fn guess(&self, part: usize) -> Option<Pose> {
        let Self { mount, sights, .. } = self;
        let (first, second) = (sights.get(part)?, sights.get(part + 1)?);
        let on_robot = |sight: &Sight| mount.position() + turned(&cartesian(&sight.seen), mount.yaw);
        let (mapped, seen) = (second.place - first.place, on_robot(second) - on_robot(first));
        let yaw = mapped.y.atan2(mapped.x) - seen.y.atan2(seen.x);
        let middle = first.place + 0.5 * mapped - turned(&(on_robot(first) + 0.5 * seen), yaw);
        (mapped.xy().norm() >= MIN_BASELINE).then(|| Pose::at(&middle, yaw))
    }

    fn measurement(&self, world: &World) -> Option<Measurement> {
        let observe =
            |sight: &Sight| Observation::new(&world.landmarks()[sight.landmark].id, cartesian(&sight.seen).into());
        Some(Measurement::Landmarks { mount: self.mount, observations: self.sights.iter().map(observe).collect() })
    }
}

/// Checks the observations, and looks their landmarks up.
pub(super) fn checked(
    sensor: &RangeBearingSettings,
    mount: &Pose,
    observations: &[Observation],
    scene: &Scene,
) -> Result<Checked, Error> {
    if observations.len() > MAX_OBSERVATIONS {
        let count = observations.len();
        return Err(Error::invalid(format!("there are {count} observations, past the limit of {MAX_OBSERVATIONS}")));
    }
    let coordinates = observations.iter().flat_map(|observation| observation.position.iter());
    if !coordinates.chain(&mount.vector()).all(|value| value.abs() <= MAX_COORDINATE) {
        return Err(Error::invalid("the observations and the sensor's pose must be finite and within 1e8 m"));
    }
    let (mut sights, mut complaint) = (Vec::new(), None);
    for Observation { id, position } in observations {
        let Some(landmark) = scene.world().landmark_index(id) else {
            complaint = Some(Error::invalid(format!("no landmark has the id {id:?}")));
            continue;
        };
        if observations.iter().filter(|other| other.id == *id).count() > 1 {
            complaint = Some(Error::invalid(format!("two observations have the id {id:?}")));
        } else if position.xy().norm() >= MIN_RANGE {
            let position = if scene.dimensions() == 3 { *position } else { position.xy().push(0.0) };
            let place = scene.world().landmarks()[landmark].position;
            sights.push(Sight { landmark, place, seen: polar(&position) });
        }
    }
    Ok((Reading::of(Sights { noise: sensor.noise(), mount: *mount, sights }), complaint))
}
