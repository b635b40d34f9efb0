<!--
  A tree for Nav2's bt_navigator in which CS-BRM plans and Nav2's controller drives.
  It needs the planner's parameter `compute_path_to_pose_action` set to the server name below, which leaves
  `compute_path_to_pose` to Nav2's own planner server.
-->
<root BTCPP_format="4" main_tree_to_execute="PlanWithCsbrm">
  <BehaviorTree ID="PlanWithCsbrm">
    <RecoveryNode name="RetryAfterAWait" number_of_retries="3">
      <PipelineSequence name="PlanAndFollow">
        <RateController hz="1.0">
          <ComputePathToPose server_name="csbrm/compute_path_to_pose" goal="{goal}" path="{path}"
                             error_code_id="{compute_path_error_code}"/>
        </RateController>
        <FollowPath path="{path}" controller_id="FollowPath" error_code_id="{follow_path_error_code}"/>
      </PipelineSequence>
      <!-- Standing still lets the belief tighten, and what blocks the way move on. -->
      <Wait wait_duration="2.0"/>
    </RecoveryNode>
  </BehaviorTree>
</root>
