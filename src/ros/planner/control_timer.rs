//! When the control loop last ran, and when it is next due in simulated time.

/// A larger step back of the clock is a jump, s.
const CLOCK_JUMP: f64 = 1.0;

#[derive(Default)]
pub(super) struct ControlTimer {
    last: f64,
    next: f64,
}

impl ControlTimer {
    /// Whether a control period is due at this simulated time. If one is, the next is scheduled.
    pub(super) fn take_due(&mut self, now: f64, period: f64) -> bool {
        let is_due = now < self.last || now >= self.next;
        if is_due {
            self.next = (self.next + period).clamp(now + period / 2.0, now + period);
        }
        is_due
    }

    /// Notes that a control period runs now. Returns whether the clock has jumped back since the last.
    pub(super) fn note_period(&mut self, now: f64) -> bool {
        let has_jumped_back = now + CLOCK_JUMP < self.last;
        self.last = now;
        has_jumped_back
    }
}
