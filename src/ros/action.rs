//! The server side of a ROS action, on its three services and two topics.
//!
//! r2r 0.9 has one of its own, but it never frees a goal or its result, spins at full speed once a goal has expired,
//! and leaves a cancelled goal at CANCELING.

use std::time::{Duration, Instant};

use r2r::action_msgs::msg::{GoalInfo, GoalStatus, GoalStatusArray};
use r2r::action_msgs::srv::CancelGoal;
use r2r::unique_identifier_msgs::msg::UUID;
use r2r::{Publisher, QosProfile, ServiceRequest, WrappedActionTypeSupport, WrappedServiceTypeSupport};

use super::convert::{seconds, stamp};
use super::node::{Node, Started, latched};
use super::replies::Replies;

/// An action type whose replies can go to the thread that sends them.
pub(super) trait Action:
    WrappedActionTypeSupport<
        SendGoal: WrappedServiceTypeSupport<Response: Send>,
        GetResult: WrappedServiceTypeSupport<Response: Send>,
    > + 'static
{
}

impl<A> Action for A where
    A: WrappedActionTypeSupport<
            SendGoal: WrappedServiceTypeSupport<Response: Send>,
            GetResult: WrappedServiceTypeSupport<Response: Send>,
        > + 'static
{
}

/// How a goal ended.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Ending {
    Succeeded = GoalStatus::STATUS_SUCCEEDED as isize,
    Cancelled = GoalStatus::STATUS_CANCELED as isize,
    Aborted = GoalStatus::STATUS_ABORTED as isize,
}

/// How a server reaches the node `S` that holds it.
pub(super) struct Handlers<S, A: Action> {
    pub(super) server: fn(&mut S) -> Option<&mut ActionServer<A>>,
    pub(super) now: fn(&S) -> f64,
    /// Takes a goal that has been acknowledged.
    pub(super) start: fn(&mut S, UUID, A::Goal),
    /// Must finish the goal.
    pub(super) cancel: fn(&mut S, &UUID),
}

struct GoalRecord<A: Action> {
    info: GoalInfo,
    state: State<A>,
}

enum State<A: Action> {
    Active { asking: Vec<ServiceRequest<A::GetResult>> },
    Ended { ending: Ending, result: A::Result, at: Instant, collected: bool },
}

/// Accepts every goal at once. A goal that cannot be met is aborted, which can say why where a rejection cannot.
pub(super) struct ActionServer<A: Action> {
    goals: Vec<GoalRecord<A>>,
    status: Publisher<GoalStatusArray>,
    feedback: Publisher<A::FeedbackMessage>,
    replies: Replies,
}

impl<A: Action> ActionServer<A> {
    /// The latest goals stay on the status topic, and their results can be asked for again.
    const KEPT_GOALS: usize = 16;
    /// How long an older result waits for a client that has not yet asked for it.
    const PATIENCE: Duration = Duration::from_secs(10);

    pub(super) fn new<S: 'static>(node: &mut Node<S>, name: &str, handlers: Handlers<S, A>) -> Started<Self> {
        let Handlers { server, now, start, cancel } = handlers;
        node.serve::<A::SendGoal>(&format!("{name}/_action/send_goal"), move |state, request| {
            let now = now(state);
            if let Some((id, goal)) = server(state).and_then(|server| server.acknowledge(request, now)) {
                start(state, id, goal);
            }
        })?;
        node.serve::<A::GetResult>(&format!("{name}/_action/get_result"), move |state, request| {
            if let Some(server) = server(state) {
                server.send_result(request);
            }
        })?;
        node.serve::<CancelGoal::Service>(&format!("{name}/_action/cancel_goal"), move |state, request| {
            for goal in server(state).map(|server| server.answer_cancel(request)).unwrap_or_default() {
                cancel(state, &goal.goal_id);
            }
        })?;
        Ok(Self {
            goals: Vec::new(),
            status: node.ros.create_publisher(&format!("{name}/_action/status"), latched())?,
            feedback: node.ros.create_publisher(&format!("{name}/_action/feedback"), QosProfile::default())?,
            replies: node.replies.clone(),
        })
    }

    pub(super) fn send_feedback(&self, id: &UUID, feedback: A::Feedback) {
        let _ = self.feedback.publish(&A::make_feedback_msg(id.clone(), feedback));
    }

    /// Ends a goal, unless it has ended already.
    pub(super) fn finish(&mut self, id: &UUID, ending: Ending, result: A::Result) {
        let Some(record) = self.record(id) else { return };
        let State::Active { asking } = &mut record.state else { return };
        let asking = std::mem::take(asking);
        record.state = State::Ended { ending, result, at: Instant::now(), collected: false };
        asking.into_iter().for_each(|request| self.send_result(request));
        self.publish_status();
    }

    fn record(&mut self, id: &UUID) -> Option<&mut GoalRecord<A>> {
        self.goals.iter_mut().find(|record| record.info.goal_id == *id)
    }

    fn acknowledge(&mut self, request: ServiceRequest<A::SendGoal>, now: f64) -> Option<(UUID, A::Goal)> {
        let (id, goal) = A::destructure_goal_request_msg(request.message.clone());
        let is_new = self.record(&id).is_none();
        self.replies.send(request, A::make_goal_response_msg(is_new, stamp(now)));
        if !is_new {
            return None;
        }
        self.adopt(id.clone(), now);
        Some((id, goal))
    }

    /// Shows a goal as active, also one that no client has sent.
    pub(super) fn adopt(&mut self, id: UUID, now: f64) {
        let mut older = self.goals.len().saturating_sub(Self::KEPT_GOALS);
        self.goals.retain(|record| {
            let is_recent = older == 0;
            older = older.saturating_sub(1);
            match record.state {
                State::Active { .. } => true,
                State::Ended { at, collected, .. } => is_recent || (!collected && at.elapsed() < Self::PATIENCE),
            }
        });
        let info = GoalInfo { goal_id: id, stamp: stamp(now) };
        self.goals.push(GoalRecord { info, state: State::Active { asking: Vec::new() } });
        self.publish_status();
    }

    fn send_result(&mut self, request: ServiceRequest<A::GetResult>) {
        let id = A::destructure_result_request_msg(request.message.clone());
        let response = match self.record(&id).map(|record| &mut record.state) {
            Some(State::Active { asking }) => return asking.push(request),
            Some(State::Ended { ending, result, collected, .. }) => {
                *collected = true;
                A::make_result_response_msg(*ending as i8, result.clone())
            }
            None => A::make_result_response_msg(GoalStatus::STATUS_UNKNOWN as i8, A::Result::default()),
        };
        self.replies.send(request, response);
    }

    /// The goals to cancel: the one named, those accepted up to the stamp, or all where neither is given.
    fn answer_cancel(&mut self, request: ServiceRequest<CancelGoal::Service>) -> Vec<GoalInfo> {
        let GoalInfo { goal_id: id, stamp: until } = &request.message.goal_info;
        let (named, until) = (id.uuid.iter().any(|&byte| byte != 0), seconds(until));
        let is_meant =
            |goal: &GoalInfo| goal.goal_id == *id || if until == 0.0 { !named } else { seconds(&goal.stamp) <= until };
        let active = self.goals.iter().filter(|record| matches!(record.state, State::Active { .. }));
        let goals: Vec<_> = active.map(|record| record.info.clone()).filter(is_meant).collect();
        let return_code = match (goals.is_empty() && named, self.record(id)) {
            (false, _) => CancelGoal::Response::ERROR_NONE as i8,
            (true, Some(_)) => CancelGoal::Response::ERROR_GOAL_TERMINATED as i8,
            (true, None) => CancelGoal::Response::ERROR_UNKNOWN_GOAL_ID as i8,
        };
        self.replies.send(request, CancelGoal::Response { return_code, goals_canceling: goals.clone() });
        goals
    }

    fn publish_status(&self) {
        let status_of = |record: &GoalRecord<A>| GoalStatus {
            goal_info: record.info.clone(),
            status: match record.state {
                State::Active { .. } => GoalStatus::STATUS_EXECUTING as i8,
                State::Ended { ending, .. } => ending as i8,
            },
        };
        let _ = self.status.publish(&GoalStatusArray { status_list: self.goals.iter().map(status_of).collect() });
    }
}

/// Serves an action whose every goal is accepted and aborted at once, with the same result. `on_goal` hears of each.
#[cfg(feature = "nav2")]
pub(super) fn abort_every_goal<S: 'static, A: Action>(
    node: &mut Node<S>,
    name: &str,
    result: impl Fn() -> A::Result + Send + Sync + 'static,
    on_goal: impl Fn(&mut S) + Send + Sync + 'static,
) -> Started<()> {
    let [for_goals, for_results, for_cancels] = [(); 3].map(|()| node.replies.clone());
    node.serve::<A::SendGoal>(&format!("{name}/_action/send_goal"), move |state, request| {
        on_goal(state);
        for_goals.send(request, A::make_goal_response_msg(true, Default::default()));
    })?;
    node.serve::<A::GetResult>(&format!("{name}/_action/get_result"), move |_, request| {
        for_results.send(request, A::make_result_response_msg(Ending::Aborted as i8, result()));
    })?;
    node.serve::<CancelGoal::Service>(&format!("{name}/_action/cancel_goal"), move |_, request| {
        let return_code = CancelGoal::Response::ERROR_GOAL_TERMINATED as i8;
        for_cancels.send(request, CancelGoal::Response { return_code, goals_canceling: Vec::new() });
    })?;
    // A client waits until the two topics are there too. The node keeps its publishers.
    node.ros.create_publisher::<GoalStatusArray>(&format!("{name}/_action/status"), latched())?;
    node.ros.create_publisher::<A::FeedbackMessage>(&format!("{name}/_action/feedback"), QosProfile::default())?;
    Ok(())
}
