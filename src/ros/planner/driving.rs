//! The goal being driven to, and the one place that publishes `cmd_vel`.

use std::sync::Arc;

use r2r::csbrm::srv::PlanPath;
use r2r::geometry_msgs::msg::{self as geometry, PoseWithCovarianceStamped, TwistStamped};
use r2r::rosgraph_msgs::msg::Clock;
use r2r::unique_identifier_msgs::msg::UUID;
use r2r::{Publisher, QosProfile, ServiceRequest};

use super::PlannerNode;
use super::queries::{Answer, Purpose, Request};
use crate::files::NodeSettings;
use crate::ros::action::Ending;
use crate::ros::convert::{belief_message, header, seconds, twist_message};
use crate::ros::node::{Node, Started, sensor};
use crate::ros::parameters::Configured;
use crate::{Belief, Event, Executor, Failure, FailureKind, Goal, Plan, Planner, Progress, Twist};

/// A robot that is too unsure of its pose for a first plan stands, observes and tries again, up to this many times.
const MAX_RETRIES: u32 = 6;
/// The seconds for which it observes each time.
const RETRY: f64 = 0.3;

/// Who waits to hear of a goal.
pub(super) enum Owner {
    Nobody,
    /// Waits only for the first plan.
    Service(Box<ServiceRequest<PlanPath::Service>>),
    Navigate(UUID),
    #[cfg(feature = "nav2")]
    NavigateToPose(UUID),
}

impl Owner {
    fn goal_id(&self) -> Option<&UUID> {
        match self {
            Self::Nobody | Self::Service(_) => None,
            Self::Navigate(id) => Some(id),
            #[cfg(feature = "nav2")]
            Self::NavigateToPose(id) => Some(id),
        }
    }
}

/// A goal, from when it is asked for until the robot stops.
pub(super) struct Mission {
    pub(super) owner: Owner,
    request: Result<Request, Failure>,
    pub(super) started: f64,
    /// Until there is one, the robot may still be following the last goal's.
    pub(super) plan: Option<Arc<Plan>>,
    pub(super) replans: u32,
    /// The number of the query being waited for. The answer to any other is stale.
    awaited: Option<u64>,
    /// When to plan again, while the robot stands and observes.
    retry_at: Option<f64>,
    retries: u32,
}

enum Commands {
    Plain(Publisher<geometry::Twist>),
    Stamped(Publisher<TwistStamped>),
}

pub(super) struct Driver {
    /// There is one from the first snapshot on.
    pub(super) executor: Option<Executor>,
    pub(super) mission: Option<Mission>,
    pub(super) last_goal: Option<Goal>,
    pub(super) last_failure: Option<Failure>,
    queries_sent: u64,
    last_control: f64,
    next_control: f64,
    last_command: Twist,
    commands: Commands,
    beliefs: Publisher<PoseWithCovarianceStamped>,
}

impl Driver {
    pub(super) fn new(node: &mut Node<PlannerNode>, settings: &NodeSettings) -> Started<Self> {
        if settings.use_sim_time {
            node.subscribe("/clock", sensor().keep_last(1), PlannerNode::on_clock)?;
        }
        let commands = if settings.enable_stamped_cmd_vel {
            Commands::Stamped(node.ros.create_publisher("cmd_vel", QosProfile::default())?)
        } else {
            Commands::Plain(node.ros.create_publisher("cmd_vel", QosProfile::default())?)
        };
        Ok(Self {
            executor: None,
            mission: None,
            last_goal: None,
            last_failure: None,
            queries_sent: 0,
            last_control: 0.0,
            next_control: 0.0,
            last_command: Twist::default(),
            commands,
            beliefs: node.ros.create_publisher("belief", QosProfile::default())?,
        })
    }

    fn command(&mut self, command: Twist, now: f64, settings: &NodeSettings) {
        self.last_command = command;
        let twist = twist_message(&command);
        // A robot that hears no command has its own timeout, and there is nothing more to do for it here.
        let _ = match &self.commands {
            Commands::Plain(topic) => topic.publish(&twist),
            Commands::Stamped(topic) => {
                topic.publish(&TwistStamped { header: header(now, &settings.base_frame), twist })
            }
        };
    }

    /// Commands zero without waiting for the next tick, and without relying on the executor.
    pub(super) fn brake(&mut self, now: f64, settings: &NodeSettings) {
        if self.last_command != Twist::default() {
            self.command(Twist::default(), now, settings);
        }
    }
}

impl PlannerNode {
    pub(super) fn belief(&self) -> Option<Belief> {
        self.driver.executor.as_ref()?.belief()
    }

    /// How far along the plan to the present goal the robot is.
    pub(super) fn progress(&self) -> Option<Progress> {
        self.driver.mission.as_ref()?.plan.as_ref()?;
        self.driver.executor.as_ref()?.progress()
    }

    /// Gives the executor a new snapshot. It keeps its belief, even where the robot's model has changed.
    pub(super) fn hand_to_executor(&mut self, planner: &Planner) {
        let (known, now) = (self.belief().or(self.inputs.early_pose.take()), self.now());
        let executor = self.driver.executor.get_or_insert_with(|| planner.executor());
        executor.set_planner(planner);
        if let Some((time, odometry)) = self.inputs.early_odometry.take().filter(|_| !planner.settings().mapless) {
            self.drops.accept("odom", executor.measure(time, odometry));
        }
        if let Some(belief) = known.filter(|_| executor.belief().is_none()) {
            self.drops.accept("initialpose", executor.initialise(now, &belief));
        }
    }

    fn on_clock(&mut self, message: Clock) {
        let now = seconds(&message.clock);
        self.simulated_time = Some(now);
        if now < self.driver.last_control || now >= self.driver.next_control {
            let period = self.config.settings.execution.rate.recip();
            self.driver.next_control = (self.driver.next_control + period).clamp(now + period / 2.0, now + period);
            self.control();
        }
    }

    /// One step of the control loop.
    pub(super) fn control(&mut self) {
        let now = self.now();
        if now < std::mem::replace(&mut self.driver.last_control, now) {
            self.frames.tree.forget_history();
        }
        let Some(executor) = &mut self.driver.executor else { return };
        let tick = executor.tick(now);
        if let Some(command) = tick.command {
            self.driver.command(command, now, &self.config.node);
        }
        if let Some(belief) = self.belief() {
            let _ = self.driver.beliefs.publish(&belief_message(self.map_header(), Some(&belief)));
        }
        self.report_hindrance();
        let Some(mission) = &mut self.driver.mission else { return };
        match tick.event {
            Some(Event::Stopped(failure)) => self.end_mission(Some(failure)),
            Some(Event::Arrived) if mission.plan.is_some() => self.end_mission(None),
            Some(Event::Replan(reason)) if mission.awaited.is_none() => {
                mission.replans += 1;
                self.log.info(format_args!("planning again: {reason}"));
                self.plan_mission();
            }
            _ if mission.retry_at.take_if(|due| !(*due - RETRY..*due).contains(&now)).is_some() => self.plan_mission(),
            _ => self.send_feedback(),
        }
    }

    /// Takes a new goal. The robot keeps to its old plan until there is a new one, and stops if there is none.
    pub(super) fn drive(&mut self, request: Result<Request, Failure>, owner: Owner) {
        let mut mission = Mission {
            owner,
            request,
            started: self.now(),
            plan: None,
            replans: 0,
            awaited: None,
            retry_at: None,
            retries: 0,
        };
        if let Some(old) = self.driver.mission.take() {
            // Behavior trees send their goal again and again. Only a caller who wants a plan back gets a new one.
            if old.request == mission.request && !matches!(mission.owner, Owner::Service(_)) {
                (mission.plan, mission.replans, mission.awaited) = (old.plan.clone(), old.replans, old.awaited);
            }
            self.tell_owner(old, Ending::Aborted, Some(&Failure::new(FailureKind::Preempted, "a newer goal came")));
        }
        let is_new = mission.plan.is_none() && mission.awaited.is_none();
        self.driver.last_goal = mission.request.as_ref().ok().map(|request| request.goal);
        self.driver.last_failure = None;
        self.driver.mission = Some(mission);
        if is_new {
            self.plan_mission();
        }
    }

    fn plan_mission(&mut self) {
        let Some(mission) = &mut self.driver.mission else { return };
        self.driver.queries_sent += 1;
        let (number, request) = (self.driver.queries_sent, mission.request.clone());
        mission.awaited = Some(number);
        self.plan(request, Purpose::Driving, move |node, answer| node.on_mission_plan(number, answer));
        self.report();
    }

    fn on_mission_plan(&mut self, number: u64, Answer { result, planning_time }: Answer) {
        if self.driver.mission.as_ref().is_none_or(|mission| mission.awaited != Some(number)) {
            return;
        }
        let plan = match result.and_then(|plan| self.follow(plan)) {
            Ok(plan) => plan,
            Err(failure) if failure.kind == FailureKind::NotLocalised && self.stands_to_observe() => return,
            Err(failure) if self.waits_out(&failure) => return,
            Err(failure) => return self.end_mission(Some(failure)),
        };
        self.display.show_plan(self.map_header(), Some(plan.clone()));
        let Some(mission) = &mut self.driver.mission else { return };
        (mission.plan, mission.awaited) = (Some(plan.clone()), None);
        match std::mem::replace(&mut mission.owner, Owner::Nobody) {
            Owner::Service(request) => self.answer_plan_path(*request, Ok(&plan), planning_time),
            owner => mission.owner = owner,
        }
        self.report();
    }

    /// Whether the goal is new and the robot has a pose to improve on. If so it stops, and will plan again.
    fn stands_to_observe(&mut self) -> bool {
        let (now, has_pose) = (self.now(), self.belief().is_some());
        let may_retry = |mission: &&mut Mission| has_pose && mission.plan.is_none() && mission.retries < MAX_RETRIES;
        let Some(mission) = self.driver.mission.as_mut().filter(may_retry) else { return false };
        (mission.awaited, mission.retry_at, mission.retries) = (None, Some(now + RETRY), mission.retries + 1);
        self.driver.executor.iter_mut().for_each(Executor::stop);
        true
    }

    /// Whether the executor takes this failure of a new plan as a reason to wait, and will ask again.
    fn waits_out(&mut self, failure: &Failure) -> bool {
        let Driver { mission: Some(mission), executor: Some(executor), .. } = &mut self.driver else { return false };
        mission.awaited = None;
        mission.plan.is_some() && executor.waits_out(failure)
    }

    fn follow(&mut self, plan: Arc<Plan>) -> Result<Arc<Plan>, Failure> {
        let (now, planner) = (self.now(), self.ready_snapshot()?.planner.clone());
        let executor = self.driver.executor.get_or_insert_with(|| planner.executor());
        executor.follow(now, Plan::clone(&plan))?;
        // The map may have changed while the plan was being made.
        executor.set_planner(&planner);
        Ok(plan)
    }

    pub(super) fn cancel(&mut self, id: &UUID) {
        if self.driver.mission.as_ref().is_some_and(|mission| mission.owner.goal_id() == Some(id)) {
            self.end_mission_as(
                Ending::Cancelled,
                Some(Failure::new(FailureKind::Preempted, "the goal was cancelled")),
            );
        }
    }

    /// Stops the robot, and ends the goal if there is one: in arrival, or with a failure.
    pub(super) fn end_mission(&mut self, failure: Option<Failure>) {
        self.end_mission_as(if failure.is_some() { Ending::Aborted } else { Ending::Succeeded }, failure);
    }

    fn end_mission_as(&mut self, ending: Ending, failure: Option<Failure>) {
        self.driver.brake(self.now(), &self.config.node);
        let Some(mission) = self.driver.mission.take() else { return };
        match &failure {
            None => self.log.info("arrived"),
            Some(failure) => {
                self.driver.executor.iter_mut().for_each(Executor::stop);
                self.display.show_plan(self.map_header(), None);
                self.log.warn(format_args!("stopped ({}): {failure}", failure.kind.name()));
            }
        }
        self.tell_owner(mission, ending, failure.as_ref());
        self.driver.last_failure = failure;
        self.report();
    }
}
