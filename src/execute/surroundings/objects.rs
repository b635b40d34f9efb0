//! Groups a scan's returns into objects. Two legs make one.

use crate::belief::Vector;

/// Neighbouring returns belong to one cluster up to this far apart, and a cluster is at most this wide, m.
const CLUSTER_GAP: f64 = 0.25;
const CLUSTER_WIDTH: f64 = 0.6;
/// Two clusters that are no wider than a leg and within a stride of each other are one person, m.
pub(super) const LEG_WIDTH: f64 = 0.2;
const STRIDE: f64 = 0.65;
/// One leg alone is narrower than this, m.
const ONE_LEG_WIDTH: f64 = 0.15;
/// Two legs that stand side by side are one cluster, with a step of at least this size between them, m.
const STEP_BETWEEN_LEGS: f64 = 0.07;

/// The returns of one thing in one scan.
pub(super) struct Object {
    /// Their indices.
    pub(super) returns: Vec<usize>,
    pub(super) middle: Vector<2>,
    /// One of them.
    pub(super) trace: Vector<2>,
    pub(super) width: f64,
    pub(super) has_legs: bool,
}

impl Object {
    pub(super) fn is_one_leg(&self) -> bool {
        self.width < ONE_LEG_WIDTH
    }
}

/// For returns in their order, as seen from `eye`.
pub(super) fn objects(points: &[Vector<2>], eye: &Vector<2>) -> Vec<Object> {
    with_legs_joined(clusters(points, eye))
}

fn clusters(points: &[Vector<2>], eye: &Vector<2>) -> Vec<Object> {
    // A scan of the whole turn may begin in the middle of an object.
    let first =
        points.windows(2).position(|pair| (pair[1] - pair[0]).norm() > CLUSTER_GAP).map_or(0, |index| index + 1);
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for index in (first..points.len()).chain(0..first) {
        let apart = |other: usize| (points[index] - points[other]).norm();
        match groups.last_mut() {
            Some(group) if apart(group[group.len() - 1]) <= CLUSTER_GAP && apart(group[0]) <= CLUSTER_WIDTH => {
                group.push(index)
            }
            _ => groups.push(vec![index]),
        }
    }
    let object = |returns: Vec<usize>| {
        let mean = returns.iter().map(|&index| points[index]).sum::<Vector<2>>() / returns.len() as f64;
        let width = (points[returns[returns.len() - 1]] - points[returns[0]]).norm();
        // The middle of a round object lies behind the side that the scanner sees.
        let middle = mean + (mean - eye).try_normalize(1e-9).unwrap_or_default() * (0.4 * width);
        let has_legs = are_two_legs(&Vec::from_iter(returns.iter().map(|&index| points[index])));
        Object { middle, width, trace: points[returns[returns.len() / 2]], returns, has_legs }
    };
    groups.into_iter().map(object).collect()
}

/// Whether a cluster falls into two narrow parts at a step that is far larger than its usual one.
fn are_two_legs(points: &[Vector<2>]) -> bool {
    let mut steps = Vec::from_iter(points.windows(2).map(|pair| (pair[1] - pair[0]).norm()).enumerate());
    steps.sort_by(|a, b| a.1.total_cmp(&b.1));
    let Some(&(at, largest)) = steps.last() else { return false };
    let is_leg = |part: &[Vector<2>]| (part[part.len() - 1] - part[0]).norm() < ONE_LEG_WIDTH;
    largest > STEP_BETWEEN_LEGS.max(1.5 * steps[(steps.len() - 1) / 2].1)
        && is_leg(&points[..=at])
        && is_leg(&points[at + 1..])
}

/// Other returns may lie between a person's legs in the scan's order, and so may the scan's end.
fn with_legs_joined(clusters: Vec<Object>) -> Vec<Object> {
    let is_leg = |object: &Object| !object.has_legs && object.width <= LEG_WIDTH;
    let mut objects: Vec<Object> = Vec::new();
    for leg in clusters {
        let apart = |other: &Object| (leg.middle - other.middle).norm();
        let others = objects.iter_mut().filter(|other| is_leg(&leg) && is_leg(other) && apart(other) < STRIDE);
        match others.min_by(|a, b| apart(a).total_cmp(&apart(b))) {
            Some(person) => {
                person.width = apart(person) + 0.5 * (person.width + leg.width);
                (person.middle, person.has_legs) = (person.middle.lerp(&leg.middle, 0.5), true);
                person.returns.extend(leg.returns);
            }
            None => objects.push(leg),
        }
    }
    objects
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Four returns across 9 cm, at this y.
    fn leg(x: f64, y: f64) -> [Vector<2>; 4] {
        [-0.045, -0.015, 0.015, 0.045].map(|offset| Vector::<2>::new(x, y + offset))
    }

    #[test]
    fn each_person_is_one_object_whether_they_stride_or_stand() {
        let points = [leg(2.0, -0.25), leg(2.0, 0.25), leg(2.0, 2.0), leg(2.0, 2.2)].concat();
        let found = objects(&points, &Vector::zeros());
        assert_eq!(found.len(), 2);
        assert!(found.iter().all(|person| person.has_legs && person.returns.len() == 8));
    }

    #[test]
    fn a_narrow_box_has_no_legs() {
        let side = Vec::from_iter((0..10).map(|index| Vector::<2>::new(2.0, 0.03 * f64::from(index))));
        assert!(objects(&side, &Vector::zeros()).iter().all(|object| !object.has_legs));
    }
}
