//! A user's own model is planned for by what it says that it can do.

use csbrm::{Capabilities, Layout, Matrix, Model, Planner, Settings, Twist, Vector};

use crate::worlds::{lit_hall, query, turn};

/// The state is (x, y, yaw), and the input (speed, curvature).
struct Tricycle {
    capabilities: Capabilities,
    /// Multiplies the derivative by the input. Anything but 1 is a bug in the model.
    slope_error: f64,
}

impl Tricycle {
    fn new(reverses: bool) -> Self {
        let mut capabilities = Capabilities::default();
        (capabilities.stops, capabilities.reverses) = (true, reverses);
        Self { capabilities, slope_error: 1.0 }
    }
}

impl Model<3, 2> for Tricycle {
    fn layout(&self) -> Layout {
        Layout::with_capabilities(self.capabilities, [Some(0), Some(1), None, Some(2)], [None; 4])
    }

    fn turning_radius(&self) -> f64 {
        0.5
    }

    fn step(&self, state: &Vector<3>, input: &Vector<2>, dt: f64) -> Vector<3> {
        let (sin, cos) = state[2].sin_cos();
        state + Vector::<3>::new(cos, sin, input[1]) * input[0] * dt
    }

    fn jacobians(&self, state: &Vector<3>, input: &Vector<2>, dt: f64) -> (Matrix<3>, Matrix<3, 2>) {
        let ((sin, cos), way) = (state[2].sin_cos(), input[0] * dt);
        let by_input = Matrix::<3, 2>::new(cos * dt, 0.0, sin * dt, 0.0, input[1] * dt, way);
        (Matrix::<3>::new(1.0, 0.0, -sin * way, 0.0, 1.0, cos * way, 0.0, 0.0, 1.0), by_input * self.slope_error)
    }

    fn input_range(&self) -> Vector<2> {
        Vector::<2>::new(0.7, 2.0)
    }

    fn load(&self, _: &Vector<3>, input: &Vector<2>) -> f64 {
        input.component_div(&self.input_range()).amax()
    }

    fn saturate(&self, _: &Vector<3>, input: &Vector<2>, _: f64) -> Vector<2> {
        input.sup(&-self.input_range()).inf(&self.input_range())
    }

    fn command(&self, _: &Vector<3>, input: &Vector<2>, _: f64) -> Twist {
        Twist { x: input[0], yaw: input[0] * input[1], ..Twist::default() }
    }

    fn obey(&self, _: &Vector<3>, command: &Twist, _: f64) -> Vector<2> {
        Vector::<2>::new(command.x, if command.x == 0.0 { 0.0 } else { command.yaw / command.x })
    }
}

fn planner(model: Tricycle) -> Result<Planner, csbrm::Error> {
    let mut settings = Settings::default();
    (settings.sensors.odometry.enabled, settings.plan.timeout) = (false, 100.0);
    Planner::with_model(model, &settings, lit_hall(&[]))
}

#[test]
fn a_robot_that_cannot_reverse_drives_round_to_a_goal_behind_it() {
    let widest_turn = |reverses| {
        let plan = planner(Tricycle::new(reverses)).unwrap().plan(&query([6.0, 3.0, 0.0], [5.0, 3.0, 0.0])).unwrap();
        plan.waypoints.iter().map(|waypoint| turn(0.0, waypoint.pose.yaw).abs()).fold(0.0, f64::max)
    };
    let turns = [true, false].map(widest_turn);
    assert!(turns[0] < 0.5 && turns[1] > 3.0, "{turns:?}");
}

#[test]
fn capabilities_that_contradict_each_other_are_refused() {
    let mut model = Tricycle::new(true);
    model.capabilities.stops = false;
    assert!(planner(model).is_err_and(|error| error.to_string().contains("needs `stops`")));
}

#[test]
fn a_solver_that_does_not_converge_is_not_reported_as_infeasible() {
    let mut model = Tricycle { slope_error: -1.0, ..Tricycle::new(true) };
    model.capabilities.turns_on_the_spot = true;
    let failure = planner(model).unwrap().plan(&query([2.0, 3.0, 0.3], [9.0, 4.0, 0.0])).unwrap_err();
    assert!(failure.message.contains("did not converge"), "{failure}");
}
