//! The form in which every source of obstacles reports: beams in the robot's frame, seen from above.

use std::fmt::{self, Display, Formatter};

use crate::belief::{Pose, Vector};

/// One sensor's stream. Each frame on each topic is one source.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct SourceName {
    pub(crate) topic: String,
    pub(crate) frame: String,
}

impl SourceName {
    /// A measurement that names no topic counts as one on the first of its sensor's `topics`.
    pub(crate) fn new(topic: &str, frame: &str, topics: &[String]) -> Self {
        let topic = if topic.is_empty() { topics.first().map_or("", String::as_str) } else { topic };
        Self { topic: topic.into(), frame: frame.into() }
    }
}

impl Display for SourceName {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self.frame.as_str() {
            "" => write!(f, "`{}`", self.topic),
            frame => write!(f, "`{}` in the frame {frame:?}", self.topic),
        }
    }
}

/// The streams of a sensor that shows obstacles. The robot does not drive while one of them is silent.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Streams<'a> {
    /// What messages call one of its readings, as in "no scan for 2 s".
    pub(crate) noun: &'static str,
    pub(crate) topics: &'a [String],
    /// Whether the robot keeps clear of what they show.
    pub(crate) is_avoided: bool,
}

/// One beam, in the robot's frame.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Beam {
    /// Where it ends, m.
    pub(crate) end: Vector<2>,
    /// Of unit length.
    pub(crate) direction: Vector<2>,
    /// Metres.
    pub(crate) range: f64,
    /// The angle at which it left the robot, rad. Corrections for motion and calibration do not change it.
    pub(crate) bearing: f32,
    /// Its place in the sensor's list, from −0.5 for the first to 0.5 for the last.
    pub(crate) phase: f32,
    /// How far above the sensor it ends, m.
    pub(crate) rise: f32,
}

impl Beam {
    /// A level beam from a sensor at `eye`.
    pub(crate) fn level(eye: &Vector<2>, bearing: f64, range: f64) -> Self {
        let (sin, cos) = bearing.sin_cos();
        let direction = Vector::<2>::new(cos, sin);
        Self { end: eye + direction * range, direction, range, bearing: bearing as f32, phase: 0.0, rise: 0.0 }
    }
}

/// The slopes, as rise over range, between which a sensor has had returns at one bearing.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Fan {
    pub(crate) bearing: f32,
    pub(crate) lowest: f32,
    pub(crate) highest: f32,
}

/// The standard deviation of a range, m. Its parts are independent.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct RangeNoise {
    pub(crate) constant: f64,
    pub(crate) per_metre: f64,
    pub(crate) per_square_metre: f64,
}

impl RangeNoise {
    pub(crate) fn at(&self, range: f64) -> f64 {
        let growing = self.per_metre * range + self.per_square_metre * range * range;
        (self.constant * self.constant + growing * growing).sqrt()
    }
}

/// One reading of one source.
#[derive(Debug, Clone, Default)]
pub(crate) struct Sweep {
    pub(crate) source: SourceName,
    /// The beams that met an obstacle, in the order of their bearings.
    pub(crate) returns: Vec<Beam>,
    /// The beams that met nothing, by the sensor's word. That is weak evidence of free space up to their ends.
    pub(crate) misses: Vec<Beam>,
    /// The beams that gave no measurement. They count as misses at bearings where the source has had returns.
    pub(crate) blanks: Vec<Beam>,
    /// For a sensor that also looks up and down, what it covered. `None` for one that sees a plane.
    pub(crate) fans: Option<Vec<Fan>>,
    /// The sensor's pose on the robot, as stated.
    pub(crate) mount: Pose,
    /// Between two beams, rad.
    pub(crate) increment: f64,
    /// The sensor may miss what is nearer, m.
    pub(crate) min_range: f64,
    /// The longest range that it reports, m.
    pub(crate) max_range: f64,
    pub(crate) noise: RangeNoise,
    /// Seconds from the first beam in the list to the last.
    pub(crate) duration: f64,
    /// Whether it is a lidar's. Those are matched to the map, and movers are tracked in them.
    pub(crate) is_scan: bool,
}

impl Sweep {
    /// Where the sensor is.
    pub(crate) fn eye(&self) -> Vector<2> {
        self.mount.position().xy()
    }
}

/// At most `most` of the beams, whose ends follow each other at `spacing` metres or more. Near obstacles catch many
/// beams, and would otherwise outweigh the rest.
pub(super) fn thinned(beams: &[Beam], spacing: f64, most: usize) -> Vec<Beam> {
    let mut kept = beams.to_vec();
    kept.dedup_by(|beam, last| (beam.end - last.end).norm_squared() < spacing * spacing);
    if kept.len() <= most { kept } else { (0..most).map(|index| kept[index * kept.len() / most]).collect() }
}
