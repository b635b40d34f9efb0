//! The quickest speeds at points along a path, and where a robot that has them is at even times.

/// The highest speeds within these limits that a robot can reach from `first_speed`, and brake from in time.
///
/// `gain` is what the square of the speed can gain or lose from a point to the next. A robot that is too fast at the
/// first point loses `urgency` times as much, until it is back within the limits.
pub(crate) fn quickest_speeds(
    limits: Vec<f64>,
    first_speed: f64,
    gain: impl Fn(usize) -> f64,
    urgency: f64,
) -> Vec<f64> {
    let (last, mut speeds) = (limits.len() - 1, limits);
    for index in (0..last).rev() {
        speeds[index] = speeds[index].min((speeds[index + 1].powi(2) + gain(index)).sqrt());
    }
    speeds[0] = first_speed;
    for index in 0..last {
        let (square, gain) = (speeds[index].powi(2), gain(index));
        let (slowest, fastest) = ((square - urgency * gain).max(0.0).sqrt(), (square + gain).sqrt());
        speeds[index + 1] = speeds[index + 1].min(fastest).max(slowest);
    }
    speeds
}

/// A share of the way from a point of a path to the next.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct PathPosition {
    pub(crate) index: usize,
    pub(crate) share: f64,
}

/// The robot accelerates evenly between two points.
pub(crate) struct SpeedProfile<'a> {
    /// From each point to the next, m.
    pub(crate) lengths: &'a [f64],
    /// At each point, m/s.
    pub(crate) speeds: &'a [f64],
}

impl SpeedProfile<'_> {
    fn seconds_after(&self, index: usize) -> f64 {
        2.0 * self.lengths[index] / (self.speeds[index] + self.speeds[index + 1])
    }

    pub(crate) fn duration(&self) -> f64 {
        (0..self.lengths.len()).map(|index| self.seconds_after(index)).sum()
    }

    /// The path's ends, and the positions between so many steps of equal time.
    pub(crate) fn in_steps(&self, steps: usize) -> impl Iterator<Item = PathPosition> {
        let (duration, mut index, mut passed) = (self.duration(), 0, 0.0);
        (0..=steps).map(move |step| {
            let time = step as f64 * duration / steps as f64;
            while index + 1 < self.lengths.len() && passed + self.seconds_after(index) < time {
                (passed, index) = (passed + self.seconds_after(index), index + 1);
            }
            let (from, to, since) = (self.speeds[index], self.speeds[index + 1], time - passed);
            let speed = from + (to - from) * since / self.seconds_after(index);
            PathPosition { index, share: 0.5 * (from + speed) * since / self.lengths[index] }
        })
    }
}
