//! The straight surfaces that a scan itself shows.
//!
//! SLAM draws a flat wall with bumps. Their sides seem to fix the position along the wall, and in an aisle they would
//! drag the estimate off by metres. The scan shows that the wall is flat, so its normal takes the place of theirs.

use crate::belief::Vector;
use crate::sensor::Beam;
use crate::world::Face;

/// A return's surface runs between the first returns on its two sides that are within these distances of it, m.
const LEAST_ARM: f64 = 0.3;
const MOST_ARM: f64 = 1.5;

/// A beam, and the straight surface that it ends on, if it does.
#[derive(Debug, Clone, Copy)]
pub(super) struct Return {
    pub(super) beam: Beam,
    wall: Option<Wall>,
}

#[derive(Debug, Clone, Copy)]
struct Wall {
    /// In the robot's frame, towards the scanner.
    normal: Vector<2>,
    /// The variance of that normal's direction, rad².
    tilt_variance: f64,
}

impl Return {
    /// For beams in their order, whose ends stray from a straight surface by up to `tolerance` metres.
    pub(super) fn all_of(beams: &[Beam], tolerance: f64) -> Vec<Self> {
        (0..beams.len()).map(|index| Self { beam: beams[index], wall: wall_at(beams, index, tolerance) }).collect()
    }

    /// A face of the map, with the scan's normal where that is the surer one. `turn` is the robot's heading.
    #[inline(always)]
    pub(super) fn corrected(&self, face: &Face, turn: &nalgebra::UnitComplex<f64>) -> Face {
        match self.wall {
            Some(Wall { normal, tilt_variance }) if tilt_variance < face.tilt_variance => {
                Face { point: face.point, normal: turn * normal, tilt_variance }
            }
            _ => *face,
        }
    }
}

fn wall_at(beams: &[Beam], index: usize, tolerance: f64) -> Option<Wall> {
    let Beam { end, direction, .. } = beams[index];
    let is_far = |other: &usize| (beams[*other].end - end).norm_squared() > LEAST_ARM.powi(2);
    let (first, last) = ((0..index).rev().find(is_far)?, (index + 1..beams.len()).find(is_far)?);
    let chord = beams[last].end - beams[first].end;
    let across = Vector::<2>::new(-chord.y, chord.x).try_normalize(LEAST_ARM)?;
    let is_on_it = |beam: &Beam| {
        across.dot(&(beam.end - beams[first].end)).abs() < tolerance
            && (beam.end - end).norm_squared() < MOST_ARM.powi(2)
    };
    beams[first..=last].iter().all(is_on_it).then(|| Wall {
        normal: if across.dot(&direction) < 0.0 { across } else { -across },
        // Each end has a standard deviation of about half the tolerance.
        tilt_variance: 0.5 * tolerance.powi(2) / chord.norm_squared(),
    })
}
