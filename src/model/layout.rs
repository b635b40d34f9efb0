//! Where a model's state keeps the pose and the velocity.

use super::capabilities::{Capabilities, Gait};
use crate::Error;
use crate::belief::{Matrix, Pose, Twist, Vector, turned, wrap};

/// What a robot can do, and which states hold its pose and its velocity. Any other state is zero at the roadmap's
/// nodes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Layout {
    pub(crate) capabilities: Capabilities,
    /// The states that hold x, y, z and yaw.
    pub(crate) pose: [Option<usize>; 4],
    /// The states that hold their rates.
    pub(crate) velocity: [Option<usize>; 4],
}

impl Layout {
    /// A layout from the indices of the states that hold (x, y, z, yaw), and of those that hold their rates.
    ///
    /// Every robot has an x and a y. One with a z flies. One that can stop but cannot turn on the spot keeps the
    /// curvature of its path, in 1/m, in the place of its turn rate.
    pub const fn with_capabilities(
        capabilities: Capabilities,
        pose: [Option<usize>; 4],
        velocity: [Option<usize>; 4],
    ) -> Self {
        Self { capabilities, pose, velocity }
    }

    /// As [`with_capabilities`](Self::with_capabilities), for one of the usual sets.
    pub const fn new(gait: Gait, pose: [Option<usize>; 4], velocity: [Option<usize>; 4]) -> Self {
        Self::with_capabilities(gait.capabilities(), pose, velocity)
    }

    pub(crate) fn check(&self, states: usize) -> Result<(), Error> {
        if !self.capabilities.is_consistent() {
            return Err(Error::invalid(format!(
                "each capability needs `stops`, and `moves_sideways` needs all the others: {:?}",
                self.capabilities
            )));
        }
        let used: Vec<usize> = self.pose.iter().chain(&self.velocity).flatten().copied().collect();
        let distinct = used.iter().enumerate().all(|(at, index)| *index < states && !used[..at].contains(index));
        let steerable = self.capabilities.moves_sideways || self.has_heading();
        if distinct && steerable && self.pose[0].is_some() && self.pose[1].is_some() {
            return Ok(());
        }
        Err(Error::invalid(format!(
            "a layout needs x, y, a yaw unless the robot moves sideways, and distinct indices below {states}: {self:?}"
        )))
    }

    pub(crate) fn flies(&self) -> bool {
        self.pose[2].is_some()
    }

    /// Which of x, y, z and yaw the state has.
    pub(crate) fn axes(&self) -> [bool; 4] {
        self.pose.map(|index| index.is_some())
    }

    pub(crate) fn has_heading(&self) -> bool {
        self.pose[3].is_some()
    }

    /// Whether the robot stays on the floor, has a heading and can stop.
    pub(crate) fn is_ground_robot(&self) -> bool {
        !self.flies() && self.has_heading() && self.capabilities.stops
    }

    /// The pairs of states that hold the x and y of a vector in the map frame.
    #[inline]
    pub(crate) fn map_vectors(&self) -> impl Iterator<Item = (usize, usize)> {
        let velocity = self.velocity[0].zip(self.velocity[1]).filter(|_| self.capabilities.moves_sideways);
        self.pose[0].zip(self.pose[1]).into_iter().chain(velocity)
    }

    /// Whether the velocity states must be turned by the heading to give a twist.
    pub(super) fn turns_velocity(&self) -> bool {
        self.capabilities.moves_sideways && self.has_heading()
    }

    /// The states that hold the speed and the curvature, for a robot whose turn rate is their product.
    #[inline]
    pub(crate) fn speed_and_curvature(&self) -> Option<(usize, usize)> {
        self.velocity[0].zip(self.velocity[3]).filter(|_| self.capabilities.is_car_like())
    }

    #[inline]
    pub(crate) fn position<const N: usize>(&self, state: &Vector<N>) -> Vector<3> {
        pick(&self.pose, state).xyz()
    }

    /// The pose, with zero for what the state lacks. The heading is not wrapped.
    #[inline]
    pub(crate) fn pose<const N: usize>(&self, state: &Vector<N>) -> Pose {
        let pose = pick(&self.pose, state);
        Pose::at(&pose.xyz(), pose.w)
    }

    /// The velocity in the robot's frame, with zero for what the state lacks.
    pub(crate) fn twist<const N: usize>(&self, state: &Vector<N>) -> Twist {
        let rates = pick(&self.velocity, state);
        let linear = if self.turns_velocity() { turned(&rates.xyz(), -self.pose(state).yaw) } else { rates.xyz() };
        Twist::of(&linear, if self.speed_and_curvature().is_some() { rates.x * rates.w } else { rates.w })
    }

    /// The derivative of [`Self::twist`] by the state.
    #[inline]
    pub(crate) fn twist_jacobian<const N: usize>(&self, state: &Vector<N>) -> Matrix<4, N> {
        let mut jacobian = selector::<N>(&self.velocity);
        if let (true, Some(heading)) = (self.turns_velocity(), self.pose[3]) {
            let (sin, cos) = state[heading].sin_cos();
            let (x, y) = (jacobian.row(0).into_owned(), jacobian.row(1).into_owned());
            jacobian.set_row(0, &(x * cos + y * sin));
            jacobian.set_row(1, &(y * cos - x * sin));
            let twist = self.twist(state);
            (jacobian[(0, heading)], jacobian[(1, heading)]) = (twist.y, -twist.x);
        }
        if let Some((speed, curvature)) = self.speed_and_curvature() {
            (jacobian[(3, speed)], jacobian[(3, curvature)]) = (state[curvature], state[speed]);
        }
        jacobian
    }

    /// The state of this pose and velocity. A robot without a heading takes the velocity to be in the pose's frame.
    pub(crate) fn state<const N: usize>(&self, pose: &Pose, twist: &Twist) -> Vector<N> {
        let linear = if self.capabilities.moves_sideways { turned(&twist.linear(), pose.yaw) } else { twist.linear() };
        let turning = if self.speed_and_curvature().is_some() { twist.curvature() } else { twist.yaw };
        self.spread(&pose.vector(), &linear.push(turning))
    }

    /// The same state with another velocity.
    pub(crate) fn with_twist<const N: usize>(&self, state: &Vector<N>, twist: &Twist) -> Vector<N> {
        let (mut changed, moving) = (*state, self.state::<N>(&self.pose(state), twist));
        self.velocity.into_iter().flatten().for_each(|index| changed[index] = moving[index]);
        changed
    }

    /// A state with these values in the places of the pose and of the velocity.
    pub(crate) fn spread<const N: usize>(&self, pose: &Vector<4>, velocity: &Vector<4>) -> Vector<N> {
        let mut state = Vector::<N>::zeros();
        for (index, value) in self.pose.iter().zip(pose).chain(self.velocity.iter().zip(velocity)) {
            if let Some(index) = *index {
                state[index] = *value;
            }
        }
        state
    }

    /// `state − from`, with the heading wrapped.
    #[inline]
    pub(crate) fn difference<const N: usize>(&self, state: &Vector<N>, from: &Vector<N>) -> Vector<N> {
        let mut difference = state - from;
        if let Some(heading) = self.pose[3] {
            difference[heading] = wrap(difference[heading]);
        }
        difference
    }

    /// The rows and columns of (x, y, z, yaw), with zero for what the state lacks.
    #[inline]
    pub(crate) fn pose_block<const N: usize>(&self, matrix: &Matrix<N>) -> Matrix<4> {
        Matrix::<4>::from_fn(|row, column| self.pose[row].zip(self.pose[column]).map_or(0.0, |at| matrix[at]))
    }

    /// The rows and columns of (x, y, z), likewise.
    #[inline]
    pub(crate) fn position_block<const N: usize>(&self, matrix: &Matrix<N>) -> Matrix<3> {
        Matrix::<3>::from_fn(|row, column| self.pose[row].zip(self.pose[column]).map_or(0.0, |at| matrix[at]))
    }

    /// A matrix over the state that is zero but for this block over (x, y, z, yaw).
    #[inline]
    pub(crate) fn embed_pose<const N: usize>(&self, block: &Matrix<4>) -> Matrix<N> {
        let mut matrix = Matrix::<N>::zeros();
        for (column, row) in (0..4).flat_map(|column| (0..4).map(move |row| (column, row))) {
            if let Some(at) = self.pose[row].zip(self.pose[column]) {
                matrix[at] = block[(row, column)];
            }
        }
        matrix
    }
}

#[inline]
fn pick<const N: usize>(indices: &[Option<usize>; 4], state: &Vector<N>) -> Vector<4> {
    indices.map(|index| index.map_or(0.0, |index| state[index])).into()
}

#[inline]
fn selector<const N: usize>(indices: &[Option<usize>; 4]) -> Matrix<4, N> {
    Matrix::<4, N>::from_fn(|row, column| f64::from(indices[row] == Some(column)))
}
