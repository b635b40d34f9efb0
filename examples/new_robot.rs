//! Adds a robot of your own: a car, which steers its front wheels and cannot turn on the spot.
//!
//! `cargo run --release --example new_robot` plans for it, simulates it, and draws `new_robot.png`.

use csbrm::{Gait, Layout, Model, Planner, Plot, Pose, Query, Settings, Twist, Vector, World};

/// The state is (x, y, yaw), and the input (speed, steering angle).
struct Car {
    wheelbase: f64,
    speeds: [f64; 2],
    max_steering: f64,
}

impl Model<3, 2> for Car {
    /// Like an aircraft, it turns only while it moves. It has no z, so it stays on the ground.
    fn layout(&self) -> Layout {
        Layout::new(Gait::Winged, [Some(0), Some(1), None, Some(2)], [None; 4])
    }

    fn step(&self, state: &Vector<3>, input: &Vector<2>, dt: f64) -> Vector<3> {
        let twist = self.command(state, input, dt);
        let heading = state[2] + 0.5 * twist.yaw * dt;
        state + Vector::<3>::new(twist.x * heading.cos(), twist.x * heading.sin(), twist.yaw) * dt
    }

    fn trim(&self) -> Vector<2> {
        Vector::<2>::new(0.5 * (self.speeds[0] + self.speeds[1]), 0.0)
    }

    fn input_range(&self) -> Vector<2> {
        Vector::<2>::new(0.5 * (self.speeds[1] - self.speeds[0]), self.max_steering)
    }

    fn load(&self, _: &Vector<3>, input: &Vector<2>) -> f64 {
        (input - self.trim()).component_div(&self.input_range()).amax()
    }

    fn saturate(&self, _: &Vector<3>, input: &Vector<2>, _: f64) -> Vector<2> {
        input.sup(&(self.trim() - self.input_range())).inf(&(self.trim() + self.input_range()))
    }

    fn command(&self, _: &Vector<3>, input: &Vector<2>, _: f64) -> Twist {
        Twist { x: input[0], yaw: input[0] * input[1].tan() / self.wheelbase, ..Twist::default() }
    }

    fn obey(&self, _: &Vector<3>, command: &Twist, _: f64) -> Vector<2> {
        Vector::<2>::new(command.x, (command.yaw * self.wheelbase).atan2(command.x))
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut settings = Settings::default();
    settings.robot.radius = 0.3;
    settings.sensors.odometry.enabled = false;
    settings.world.bounds = vec![0.0, 0.0, 0.0, 16.0, 10.0, 1.0];
    settings.world.boxes = vec![5.0, 0.0, 0.0, 6.0, 6.0, 1.0, 10.0, 4.0, 0.0, 11.0, 10.0, 1.0];
    settings.world.landmarks = [[0.5, 5.0, 0.0], [5.5, 9.5, 0.0], [10.5, 0.5, 0.0], [15.5, 5.0, 0.0]].concat();

    let car = Car { wheelbase: 0.3, speeds: [0.3, 1.3], max_steering: 0.6 };
    let planner = Planner::with_model(car, &settings, World::new(None, Vec::new(), &settings.world)?)?;
    let plan = planner.plan(&Query::new(Pose::planar(2.0, 2.0, 1.57), Pose::planar(14.0, 8.0, 1.57)))?;
    let outcome = planner.simulate(&plan, 500)?;
    println!("{:.1} m at a risk of {:.3} %", plan.length, 100.0 * plan.collision_probability);
    println!("Of {} runs, {} arrived and {} collided", outcome.runs, outcome.arrived, outcome.collisions);
    Plot::new(planner.world()).plan(&plan).runs(&outcome.traces).title("A car").save("new_robot.png")?;
    Ok(())
}
