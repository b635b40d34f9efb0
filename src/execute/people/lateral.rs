//! The offset from a route, and the quintics that change it with the least turn acceleration (Werling et al., 2010).

use super::route::Station;
use crate::belief::{Pose, Twist, wrap};

/// A robot whose heading is further off the route's has no offset that is a function of the way along it, rad.
const MAX_SLANT: f64 = 1.0;
/// A slower robot's velocity does not tell how its path curves, m/s.
const STANDING: f64 = 0.1;

/// Metres to the left of the route, and the first two derivatives of that by the metres along it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Lateral {
    pub(super) offset: f64,
    pub(super) slope: f64,
    bend: f64,
}

impl Lateral {
    pub(super) fn level(offset: f64) -> Self {
        Self { offset, slope: 0.0, bend: 0.0 }
    }

    /// How a robot lies to the station abreast of it.
    pub(super) fn of(pose: &Pose, velocity: &Twist, station: &Station) -> Option<Self> {
        let relative = pose.seen_from(&station.pose);
        let slant = Some(wrap(relative.yaw)).filter(|slant| slant.abs() < MAX_SLANT)?;
        let stretch = 1.0 - station.curvature * relative.y;
        let curvature = if velocity.x > STANDING { velocity.curvature() } else { station.curvature };
        let bend = stretch / slant.cos().powi(2) * (curvature * stretch / slant.cos() - station.curvature);
        Some(Self { offset: relative.y, slope: stretch * slant.tan(), bend })
    }

    /// The quintic that ends level at the offset `lane`, after so many metres.
    pub(super) fn towards_lane(&self, lane: f64, way: f64) -> Quintic {
        let (rise, slope, bend) = (lane - self.offset, self.slope * way, 0.5 * self.bend * way * way);
        let terms = [
            self.offset,
            slope,
            bend,
            10.0 * rise - 6.0 * slope - 3.0 * bend,
            -15.0 * rise + 8.0 * slope + 3.0 * bend,
            6.0 * rise - 3.0 * slope - bend,
        ];
        Quintic { terms, way }
    }
}

/// A polynomial in the share of its way.
pub(super) struct Quintic {
    terms: [f64; 6],
    way: f64,
}

impl Quintic {
    /// The derivative of this order by the metres along the route, at a share of the way.
    fn derivative(&self, order: usize, share: f64) -> f64 {
        let factor = |power: usize| (power + 1 - order..=power).product::<usize>() as f64;
        let value = (order..6).rev().fold(0.0, |value, power| value * share + factor(power) * self.terms[power]);
        value / self.way.powi(order as i32)
    }

    /// After its way it stays level.
    pub(super) fn after(&self, metres: f64) -> Lateral {
        let [offset, slope, bend] = [0, 1, 2].map(|order| self.derivative(order, (metres / self.way).min(1.0)));
        Lateral { offset, slope, bend }
    }

    /// How quickly the curvature changes at its ends, where that is quickest, 1/m².
    pub(super) fn sharpening(&self) -> f64 {
        self.derivative(3, 0.0).abs().max(self.derivative(3, 1.0).abs())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quintic_begins_as_the_robot_moves_and_ends_level_in_its_lane() {
        let quintic = Lateral { offset: 0.2, slope: -0.4, bend: 0.7 }.towards_lane(-0.5, 1.8);
        for (metres, expected) in [(0.0, [0.2, -0.4, 0.7]), (1.8, [-0.5, 0.0, 0.0]), (3.0, [-0.5, 0.0, 0.0])] {
            let Lateral { offset, slope, bend } = quintic.after(metres);
            assert!([offset, slope, bend].iter().zip(expected).all(|(value, wanted)| (value - wanted).abs() < 1e-9));
        }
    }
}
