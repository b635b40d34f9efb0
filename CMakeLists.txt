cmake_minimum_required(VERSION 3.20)
project(csbrm)

find_package(ament_cmake REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(nav_msgs REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)
find_package(nav2_msgs QUIET)
include(cmake/cargo.cmake)

file(GLOB own_interfaces CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}" msg/*.msg srv/*.srv action/*.action)
rosidl_generate_interfaces(csbrm ${own_interfaces} DEPENDENCIES builtin_interfaces geometry_msgs nav_msgs std_msgs)

# What the nodes, and r2r itself, use of other packages.
set(used_interfaces
  action_msgs/msg/GoalStatusArray
  action_msgs/srv/CancelGoal
  diagnostic_msgs/msg/DiagnosticArray
  geometry_msgs/msg/TwistStamped
  lifecycle_msgs/srv/GetState
  nav_msgs/msg/OccupancyGrid
  nav_msgs/msg/Odometry
  nav_msgs/srv/GetPlan
  rcl_interfaces/msg/Log
  rcl_interfaces/msg/ParameterEvent
  rcl_interfaces/msg/ParameterType
  rcl_interfaces/srv/DescribeParameters
  rcl_interfaces/srv/GetParameterTypes
  rcl_interfaces/srv/GetParameters
  rcl_interfaces/srv/ListParameters
  rcl_interfaces/srv/SetParameters
  rcl_interfaces/srv/SetParametersAtomically
  rosgraph_msgs/msg/Clock
  sensor_msgs/msg/LaserScan
  sensor_msgs/msg/PointCloud2
  sensor_msgs/msg/Range
  std_msgs/msg/Bool
  std_msgs/msg/Float64
  std_srvs/srv/Trigger
  tf2_msgs/msg/TFMessage
  visualization_msgs/msg/MarkerArray
)
set(features ros sdp)
if(nav2_msgs_FOUND)
  list(APPEND features nav2)
  # Each release of Nav2 has some of these. build.rs tells the sources which.
  foreach(interface
    action/AssistedTeleop
    action/BackUp
    action/ComputeAndTrackRoute
    action/ComputePathThroughPoses
    action/ComputePathToPose
    action/ComputeRoute
    action/DockRobot
    action/DriveOnHeading
    action/FollowGPSWaypoints
    action/FollowObject
    action/FollowPath
    action/FollowWaypoints
    action/NavigateThroughPoses
    action/NavigateToPose
    action/SmoothPath
    action/Spin
    action/UndockRobot
    msg/SpeedLimit
    srv/ClearCostmapAroundPose
    srv/ClearCostmapAroundRobot
    srv/ClearCostmapExceptRegion
    srv/ClearEntireCostmap
    srv/GetCostmap
    srv/LoadMap
    srv/ManageLifecycleNodes
    srv/Toggle
  )
    if(EXISTS "${nav2_msgs_DIR}/../${interface}.idl")
      list(APPEND used_interfaces nav2_msgs/${interface})
    endif()
  endforeach()
else()
  message(STATUS "nav2_msgs was not found: building without Nav2's actions")
endif()

add_cargo_build(OWN ${own_interfaces} USED ${used_interfaces} FEATURES ${features} OUTPUT_DIRECTORY programs)

install(PROGRAMS "${programs}/csbrm" "${programs}/planner_node" "${programs}/simulator_node" DESTINATION lib/csbrm)
install(PROGRAMS "${programs}/csbrm" DESTINATION bin)
install(PROGRAMS examples/command_timeout.py examples/patrol.py DESTINATION lib/csbrm)
# A folder that is a link would be installed as one, which `ros2 launch` does not follow.
foreach(folder config launch worlds)
  file(REAL_PATH "${folder}" source)
  install(DIRECTORY "${source}/" DESTINATION share/csbrm/${folder} PATTERN __pycache__ EXCLUDE)
endforeach()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
