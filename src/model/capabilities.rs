//! What a robot can do. The planner and the executor ask this, and never which robot it is.

/// The manoeuvres that a robot can make. By default it can make none of them, as a fixed wing cannot.
///
/// ```
/// let mut car = csbrm::Capabilities::default();
/// (car.stops, car.reverses) = (true, true);
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Capabilities {
    /// It can come to rest. Each of the others needs this.
    pub stops: bool,
    /// It can change its heading without moving.
    pub turns_on_the_spot: bool,
    /// It can move backwards.
    pub reverses: bool,
    /// It can move in any direction at any heading. Its velocity states are then in the map frame, and otherwise in
    /// its own.
    pub moves_sideways: bool,
}

impl Capabilities {
    /// Whether it moves only along its heading and can stop, as wheels that do not slip sideways make it.
    pub(crate) fn rolls(self) -> bool {
        self.stops && !self.moves_sideways
    }

    /// Whether it sets off in a new direction by turning on the spot.
    pub(crate) fn pivots(self) -> bool {
        self.rolls() && self.turns_on_the_spot
    }

    /// Whether it rolls, and turns only while it moves.
    pub(crate) fn is_car_like(self) -> bool {
        self.rolls() && !self.turns_on_the_spot
    }

    pub(super) fn is_consistent(self) -> bool {
        let is_omnidirectional = self.turns_on_the_spot && self.reverses;
        (self.stops || self == Self::default()) && (!self.moves_sideways || is_omnidirectional)
    }
}

/// Names for three usual sets of [`Capabilities`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Gait {
    /// All of them.
    Free,
    /// All but moving sideways.
    Wheeled,
    /// None of them.
    Winged,
}

impl Gait {
    pub(super) const fn capabilities(self) -> Capabilities {
        let (stops, moves_sideways) = (!matches!(self, Self::Winged), matches!(self, Self::Free));
        Capabilities { stops, turns_on_the_spot: stops, reverses: stops, moves_sideways }
    }
}
