//! What beams that meet surfaces say about (x, y, yaw): the Fisher information of Censi, "On achievable accuracy for
//! range-finder localization" (2007).
//!
//! A beam that meets a surface of normal n, at the offset r, informs the direction (n, r × n). An error in n would
//! also seem to inform the direction along the surface. That false share is summed too, and taken off.

use crate::belief::{Matrix, Vector};
use crate::world::Face;

/// A turn counts as the motion of a point this far away, so that all three axes are in metres.
pub(super) const LEVER: f64 = 3.0;

/// How a beam's distance from its surface changes with (x, y, [`LEVER`] × yaw).
#[inline]
pub(super) fn slope(normal: &Vector<2>, offset: &Vector<2>) -> Vector<3> {
    normal.push(offset.perp(normal) / LEVER)
}

/// One beam's information, less `caution` times its false share. Its unit is one beam that meets a wall head-on.
#[inline]
pub(super) fn beam_information(face: &Face, offset: &Vector<2>, caution: f64) -> Matrix<3> {
    let (across, along) =
        (slope(&face.normal, offset), slope(&Vector::<2>::new(-face.normal.y, face.normal.x), offset));
    across * across.transpose() - along * (along.transpose() * (caution * face.tilt_variance))
}

/// The unit directions in which a sum of [`beam_information`] is over `least`, each with its information.
pub(super) fn constrained(information: &Matrix<3>, least: f64) -> impl Iterator<Item = (Vector<3>, f64)> {
    let axes = information.try_symmetric_eigen(1e-12, 100);
    let axis = move |index| axes.map(|axes| (axes.eigenvectors.column(index).into_owned(), axes.eigenvalues[index]));
    (0..3).filter_map(axis).filter(move |(_, strength)| *strength > least)
}

/// A direction over (x, y, [`LEVER`] × yaw), as a slope over (x, y, z, yaw).
#[inline]
pub(super) fn over_pose(direction: &Vector<3>) -> Vector<4> {
    Vector::<4>::new(direction.x, direction.y, 0.0, direction.z * LEVER)
}
