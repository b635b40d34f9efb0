//! The directions in which a source has ever had a return. Only there does a lack of one mean anything.

use std::f32::consts::TAU;

use crate::sensor::{Fan, Sweep};

/// The bearings in a whole turn.
const BEARINGS: usize = 180;
/// A slope must lie this far inside those that were covered.
const SLOPE_MARGIN: f32 = 0.02;

/// For each bearing in the robot's frame, the lowest and the highest slope.
pub(super) struct Coverage([[f32; 2]; BEARINGS]);

impl Default for Coverage {
    fn default() -> Self {
        Self([[f32::INFINITY, f32::NEG_INFINITY]; BEARINGS])
    }
}

fn index_of(bearing: f32) -> usize {
    ((bearing / TAU).rem_euclid(1.0) * BEARINGS as f32) as usize % BEARINGS
}

impl Coverage {
    pub(super) fn extend(&mut self, sweep: &Sweep) {
        let mut add = |fan: &Fan| {
            let [lowest, highest] = &mut self.0[index_of(fan.bearing)];
            (*lowest, *highest) = (lowest.min(fan.lowest), highest.max(fan.highest));
        };
        match &sweep.fans {
            Some(fans) => fans.iter().for_each(add),
            None => {
                sweep.returns.iter().for_each(|beam| add(&Fan { bearing: beam.bearing, lowest: -1.0, highest: 1.0 }))
            }
        }
    }

    pub(super) fn holds(&self, bearing: f32, slope: f32) -> bool {
        let [lowest, highest] = self.0[index_of(bearing)];
        (lowest + SLOPE_MARGIN..highest - SLOPE_MARGIN).contains(&slope)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.iter().all(|[lowest, highest]| lowest > highest)
    }
}
