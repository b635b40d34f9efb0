//! The TF tree, over the last few seconds.
//!
//! Two crates do this job, and each lacks something that the node needs:
//!
//! - `transforms` 2.3 cannot hold a link beyond its newest stamp, so it refuses a lookup 1 ms after that. The node
//!   must not wait for TF, and holds each link of a chain for `transform_tolerance`. The crate also refuses a static
//!   frame that begins to move, and drops the transforms of a clock that was set back.
//! - `tf_r2r` 0.2 is empty without r2r, and `csbrm replay` reads TF with no ROS installed.

use std::collections::{HashMap, VecDeque};

use nalgebra::Isometry3;

use crate::{Error, Failure, FailureKind};

/// Seconds of history, as in tf2.
const HISTORY: f64 = 10.0;
/// Bounds the memory where stamps hardly advance.
const MAX_SAMPLES: usize = 10_000;
/// A longer chain of parents is a loop.
const MAX_DEPTH: usize = 200;

/// A frame's pose in its parent.
struct Link {
    parent: String,
    is_static: bool,
    /// In order of time, and never empty.
    samples: VecDeque<(f64, Isometry3<f64>)>,
}

impl Link {
    /// Interpolated between samples, and held for `tolerance` seconds beyond them.
    fn at(&self, time: f64, tolerance: f64) -> Option<Isometry3<f64>> {
        let next = self.samples.partition_point(|(stamp, _)| *stamp < time);
        match (next.checked_sub(1).and_then(|index| self.samples.get(index)), self.samples.get(next)) {
            (Some((start, from)), Some((end, to))) => {
                from.try_lerp_slerp(to, (time - start) / (end - start), 1e-12).or(Some(*to))
            }
            (Some((stamp, pose)), None) | (None, Some((stamp, pose))) => {
                (self.is_static || (stamp - time).abs() <= tolerance).then_some(*pose)
            }
            (None, None) => None,
        }
    }

    /// What a message adds where the newest sample is before this time.
    fn age_in_words(&self, time: f64) -> String {
        let age = self.samples.back().map(|(newest, _)| time - newest).filter(|age| *age > 0.0);
        age.map_or_else(String::new, |age| format!(": its newest stamp is {age:.2} s too old"))
    }
}

/// Every frame that TF has named, by its name.
#[derive(Default)]
pub(crate) struct Transforms(HashMap<String, Link>);

/// A frame's name without the leading slash that ROS 1 gave it.
pub(crate) fn bare(frame: &str) -> &str {
    frame.trim_start_matches('/')
}

impl Transforms {
    pub(crate) fn insert(
        &mut self,
        [parent, child]: [&str; 2],
        time: f64,
        pose: Isometry3<f64>,
        is_static: bool,
    ) -> Result<(), Error> {
        let (parent, child) = (bare(parent), bare(child));
        if parent.is_empty() || child.is_empty() || parent == child {
            return Err(Error::invalid(format!("a transform from {parent:?} to {child:?} needs two different frames")));
        }
        let fresh = || Link { parent: parent.into(), is_static, samples: VecDeque::new() };
        let link = self.0.entry(child.into()).or_insert_with(fresh);
        // A stamp older than the whole history comes from a clock that has been set back.
        let has_jumped = link.samples.back().is_some_and(|(newest, _)| time < newest - HISTORY);
        if is_static || link.is_static || link.parent != parent || has_jumped {
            *link = fresh();
        }
        let samples = &mut link.samples;
        samples.insert(samples.partition_point(|(stamp, _)| *stamp <= time), (time, pose));
        while samples.len() > MAX_SAMPLES || samples.front().is_some_and(|(oldest, _)| *oldest < time - HISTORY) {
            samples.pop_front();
        }
        Ok(())
    }

    /// After a jump of the clock only the static transforms still hold.
    #[cfg(feature = "ros")]
    pub(crate) fn forget_history(&mut self) {
        self.0.retain(|_, link| link.is_static);
    }

    /// The pose of the frame `source` in `target`, which takes points from the first to the second.
    pub(crate) fn lookup(
        &self,
        target: &str,
        source: &str,
        time: f64,
        tolerance: f64,
    ) -> Result<Isometry3<f64>, Failure> {
        let failure = |cause: &str| {
            Failure::new(FailureKind::TfError, format!("no transform from {source:?} to {target:?}: {cause}"))
        };
        let (above_source, above_target) = (self.ancestry(source), self.ancestry(target));
        let Some(common) = above_source.iter().find(|frame| above_target.contains(frame)) else {
            return Err(failure("TF does not connect them"));
        };
        let pose_in_common = |ancestry: &[&str]| {
            let mut links = ancestry.iter().take_while(|frame| *frame != common);
            links.try_fold(Isometry3::identity(), |pose, &frame| match self.0[frame].at(time, tolerance) {
                Some(link) => Ok(link * pose),
                None => Err(failure(&format!(
                    "TF has no pose of {frame:?} within {tolerance} s (`transform_tolerance`) of time {time:.3}{}",
                    self.0[frame].age_in_words(time)
                ))),
            })
        };
        Ok(pose_in_common(&above_target)?.inv_mul(&pose_in_common(&above_source)?))
    }

    /// The newest stamp of the first link above a frame that is not static, if there is one.
    #[cfg(feature = "ros")]
    pub(crate) fn newest_above(&self, frame: &str) -> Option<f64> {
        let link = self.ancestry(frame).into_iter().filter_map(|frame| self.0.get(frame)).find(|link| !link.is_static);
        Some(link?.samples.back()?.0)
    }

    /// Whether a chain of transforms joins two frames, whatever their stamps.
    #[cfg(feature = "ros")]
    pub(crate) fn connects(&self, target: &str, source: &str) -> bool {
        let above_target = self.ancestry(target);
        self.ancestry(source).iter().any(|frame| above_target.contains(frame))
    }

    /// Whether any transform names the frame.
    pub(crate) fn knows(&self, frame: &str) -> bool {
        self.0.iter().any(|(child, link)| [child, &link.parent].iter().any(|name| *name == bare(frame)))
    }

    /// The frame, its parent, and so on.
    fn ancestry<'a>(&'a self, frame: &'a str) -> Vec<&'a str> {
        let parent_of = |frame: &&'a str| Some(self.0.get(*frame)?.parent.as_str());
        std::iter::successors(Some(bare(frame)), parent_of).take(MAX_DEPTH).collect()
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::FRAC_PI_2;

    use nalgebra::Point3;

    use super::*;

    fn tree(links: &[(&str, &str, Option<f64>, [f64; 3])]) -> Transforms {
        let mut tree = Transforms::default();
        for &(parent, child, time, [x, y, yaw]) in links {
            let pose = Isometry3::new([x, y, 0.0].into(), [0.0, 0.0, yaw].into());
            tree.insert([parent, child], time.unwrap_or(0.0), pose, time.is_none()).unwrap();
        }
        tree
    }

    #[test]
    fn chains_through_a_common_ancestor() {
        let tree = tree(&[
            ("map", "a", None, [1.0, 0.0, FRAC_PI_2]),
            ("a", "b", None, [2.0, 0.0, 0.0]),
            ("/map", "c", None, [0.0, 5.0, 0.0]),
        ]);
        let point = tree.lookup("c", "b", 77.0, 0.0).unwrap() * Point3::new(1.0, 0.0, 0.0);
        assert!((point - Point3::new(1.0, -2.0, 0.0)).norm() < 1e-12, "{point}");
    }

    #[test]
    fn interpolates_samples_that_came_out_of_order_and_refuses_stale_ones() {
        let tree = tree(&[("odom", "base", Some(12.0), [4.0, 0.0, 1.0]), ("odom", "base", Some(10.0), [0.0; 3])]);
        let pose = tree.lookup("odom", "base", 10.5, 0.1).unwrap();
        assert!((pose.translation.x - 1.0).abs() < 1e-12 && (pose.rotation.angle() - 0.25).abs() < 1e-12);
        assert_eq!(tree.lookup("odom", "base", 12.05, 0.1).unwrap().translation.x, 4.0);
        assert!(tree.lookup("odom", "base", 12.2, 0.1).is_err());
        assert!(tree.lookup("odom", "base", 9.8, 0.1).is_err());
    }

    #[test]
    fn a_stale_link_above_both_frames_does_not_matter() {
        let tree = tree(&[("odom", "base", Some(1.0), [0.0; 3]), ("base", "camera", None, [0.2, 0.0, 0.0])]);
        assert_eq!(tree.lookup("base", "camera", 500.0, 0.1).unwrap().translation.x, 0.2);
    }

    #[test]
    fn unknown_frames_and_loops_are_errors() {
        let tree = tree(&[("a", "b", None, [0.0; 3]), ("b", "a", None, [0.0; 3])]);
        assert_eq!(tree.lookup("map", "nowhere", 0.0, 0.1).unwrap_err().kind, FailureKind::TfError);
        assert_eq!(tree.lookup("map", "a", 0.0, 0.1).unwrap_err().kind, FailureKind::TfError);
    }
}
