//! A door in a hall, for a robot that must pass it.

use csbrm::{Grid, Landmark, Plan, Planner, Pose, Query, Settings, World};

const CELL: f64 = 0.05;
const SIZE: [f64; 2] = [7.0, 4.0];
/// The door's width, m.
pub(crate) const WIDTH: f64 = 1.0;

/// One of a family of doors, which differ in their depth, their landmarks and the robot's approach.
pub(crate) struct Door(pub(crate) usize);

impl Door {
    /// A number from 0 to 1 that depends on the door and on `which`.
    fn draw(&self, which: u32) -> f64 {
        ((self.0 + 1) as f64 * f64::from(4 * which + 2).sqrt()).fract()
    }

    fn depth(&self) -> f64 {
        0.1 + 0.8 * self.draw(0).powi(2)
    }

    fn world(&self, settings: &Settings) -> World {
        let [width, height] = SIZE.map(|side| (side / CELL).round() as usize);
        let cell = |index: usize| {
            let [x, y] = [index % width, index / width].map(|cells| (cells as f64 + 0.5) * CELL);
            let is_outer = x.min(y).min(SIZE[0] - x).min(SIZE[1] - y) < 0.1;
            100 * i8::from(is_outer || ((3.0..3.0 + self.depth()).contains(&x) && (y - 2.0).abs() > 0.5 * WIDTH))
        };
        let grid = Grid::new(width, height, CELL, [0.0; 3], (0..width * height).map(cell).collect()).unwrap();
        let places =
            [[2.85, 0.4 + 0.8 * self.draw(1)], [1.0 + 1.5 * self.draw(3), 3.8], [6.8, 1.0 + 2.0 * self.draw(5)]];
        let landmarks = places.iter().zip(0..).map(|(&[x, y], id)| Landmark::new(format!("{id}"), [x, y, 0.0]));
        World::new(Some(grid), landmarks.collect(), &settings.world).unwrap()
    }

    /// A planner for a robot that has this much room on each side, m.
    pub(crate) fn planner(&self, settings: &Settings, spare: f64) -> Planner {
        let mut settings = settings.clone();
        (settings.robot.radius, settings.plan.max_collision_probability) = (0.5 * WIDTH - spare, 1.0);
        Planner::new(&settings, self.world(&settings)).unwrap()
    }

    /// From just before the door to just behind it.
    pub(crate) fn plan(&self, planner: &Planner) -> Option<Plan> {
        self.plan_from_to(planner, [1.8 - 0.6 * self.draw(7), 3.8 + self.depth()])
    }

    /// Between these two values of x, on the door's axis. A robot that flies does so at half the ceiling's height.
    pub(crate) fn plan_from_to(&self, planner: &Planner, [from, to]: [f64; 2]) -> Option<Plan> {
        let z = 0.5 * planner.settings().world.ceiling;
        let (start, goal) =
            (Pose { x: from, y: 2.0, z, yaw: 0.3 * self.draw(8) - 0.15 }, Pose { x: to, y: 2.0, z, yaw: 0.0 });
        planner.plan(&Query::new(start, goal)).ok()
    }

    /// The least room at which `risk` is no more than `target`, to half a millimetre.
    pub(crate) fn narrowest(target: f64, risk: impl Fn(f64) -> Option<f64>) -> f64 {
        let (mut tight, mut wide) = (0.01, 0.45);
        while wide - tight > 0.0005 {
            let middle = 0.5 * (tight + wide);
            *(if risk(middle).is_some_and(|risk| risk <= target) { &mut wide } else { &mut tight }) = middle;
        }
        wide
    }
}
