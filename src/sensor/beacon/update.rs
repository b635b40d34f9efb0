//! The ranges that were measured at one time, as the filter takes them.

use super::ranging::Ranging;
use super::settings::{BeaconSettings, MAX_BEACONS};
use crate::Error;
use crate::belief::{Pose, Vector};
use crate::sensor::measurement::MAX_COORDINATE;
use crate::sensor::{Axes, Checked, Fix, Measurement, Observation, Reading, Row, Source};
use crate::world::World;

/// A beacon's id is this and its index.
pub(super) const ID_PREFIX: &str = "beacon/";

/// The most that rounding may leave in an observation's y and z, m.
const ROUNDING: f64 = 1e-6;

/// The range to one beacon.
#[derive(Debug, Clone, Copy)]
pub(super) struct BeaconRange {
    /// The beacon's index in the settings.
    pub(super) beacon: usize,
    /// Where it is in the map frame.
    pub(super) place: Vector<3>,
    /// Metres.
    pub(super) range: f64,
}

#[derive(Debug)]
pub(super) struct BeaconRanges {
    ranges: Vec<BeaconRange>,
    /// The tag's position on the robot.
    mount: Vector<3>,
    variance: f64,
    correlation_time: f64,
}

impl BeaconRanges {
    pub(super) fn new(sensor: &BeaconSettings, mount: Vector<3>, ranges: Vec<BeaconRange>) -> Self {
        Self { ranges, mount, variance: sensor.range_sigma.powi(2), correlation_time: sensor.correlation_time }
    }
}

impl Fix for BeaconRanges {
    fn parts(&self) -> usize {
        self.ranges.len()
    }

    fn rows(&self, part: usize, at: &Pose, axes: Axes) -> [Option<Row<4>>; 4] {
        let measured = &self.ranges[part];
        let Ranging { range, slope } = Ranging::new(&measured.place, at, &self.mount, axes[2]);
        [Some(Row::new(slope, measured.range - range, self.variance)), None, None, None]
    }

    fn source(&self, part: usize) -> Option<Source> {
        Some(Source { id: self.ranges[part].beacon, correlation_time: self.correlation_time })
    }

    fn measurement(&self, _: &World) -> Option<Measurement> {
        let observe = |it: &BeaconRange| Observation::new(id_of(it.beacon), [it.range, 0.0, 0.0]);
        let observations = self.ranges.iter().map(observe).collect();
        Some(Measurement::Landmarks { mount: Pose::at(&self.mount, 0.0), observations })
    }
}

fn id_of(beacon: usize) -> String {
    format!("{ID_PREFIX}{beacon}")
}

/// Checks the observations, and looks their beacons up. A bad one is dropped, and the others are kept.
pub(super) fn checked(sensor: &BeaconSettings, mount: &Pose, observations: &[Observation]) -> Result<Checked, Error> {
    if observations.len() > MAX_BEACONS {
        let count = observations.len();
        return Err(Error::invalid(format!("there are {count} ranges, past the limit of {MAX_BEACONS}")));
    }
    if !mount.vector().iter().all(|value| value.abs() <= MAX_COORDINATE) {
        return Err(Error::invalid("the tag's pose on the robot must be finite and within 1e8 m"));
    }
    let (mut ranges, mut complaint) = (Vec::new(), None);
    for observation in observations {
        match checked_range(sensor, observation, observations) {
            Ok(range) => ranges.push(range),
            Err(error) => complaint = Some(error),
        }
    }
    Ok((Reading::of(BeaconRanges::new(sensor, mount.position(), ranges)), complaint))
}

fn checked_range(
    sensor: &BeaconSettings,
    observation: &Observation,
    all: &[Observation],
) -> Result<BeaconRange, Error> {
    let (Observation { id, position }, range) = (observation, observation.position.x);
    let Some(number) = id.strip_prefix(ID_PREFIX) else {
        return Err(Error::invalid(format!("{id:?} is no beacon: send landmarks and ranges in separate measurements")));
    };
    // One spelling for each index, or "beacon/01" would repeat "beacon/1" unnoticed.
    let index = number.parse().ok().filter(|&index| id_of(index) == *id);
    let Some((beacon, place)) = index.and_then(|index| Some((index, sensor.beacons().nth(index)?))) else {
        let last = id_of(sensor.beacons().len().saturating_sub(1));
        return Err(Error::invalid(format!("no beacon has the id {id:?}: the ids are {ID_PREFIX}0 to {last}")));
    };
    if all.iter().filter(|other| other.id == *id).count() > 1 {
        return Err(Error::invalid(format!("two ranges have the id {id:?}")));
    }
    if !(0.0..=MAX_COORDINATE).contains(&range) {
        return Err(Error::invalid(format!("the range to {id:?} is {range}, but must be from 0 to 1e8 m")));
    }
    // The node turns each position by its frame's rotation, after which x is no longer the range.
    if !position.yz().iter().all(|value| value.abs() <= ROUNDING) {
        let problem = "must be [range, 0, 0], in a frame whose axes are the robot's";
        return Err(Error::invalid(format!("the position of {id:?} {problem}")));
    }
    Ok(BeaconRange { beacon, place, range })
}
