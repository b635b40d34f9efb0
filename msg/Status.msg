# What the planner waits for, how far its roadmap is built, and what it executes.

# The map's frame, which `goal` is in.
std_msgs/Header header

# It cannot plan yet.
uint8 WAITING=0
# It can plan, and has no goal.
uint8 IDLE=1
# It has a goal, and is looking for a plan to it.
uint8 PLANNING=2
# It is following a plan.
uint8 DRIVING=3
uint8 state

# The state in words.
string message

# The inputs that are missing, out of "clock", "map", "landmarks", "initialpose", "odom" and "scan".
# A plan from a given start needs only the first three.
string[] waiting_for

# It has a belief about the robot's pose.
bool localised

# Counts the changes of map, landmarks and parameters that have taken effect. Zero before the first roadmap.
uint32 roadmap_version
uint32 roadmap_nodes
uint32 roadmap_edges
# From 0 to 1. Requests are answered at any progress.
float32 build_progress
bool roadmap_from_cache

# The present goal, or the last one. An all-zero orientation is any heading.
geometry_msgs/Pose goal
# Of the plan being followed; zero where there is none.
float64 distance_remaining
builtin_interfaces/Duration estimated_time_remaining
float64 collision_probability
# How often the present goal has needed a new plan.
uint32 replans

# How the last goal ended: see ErrorCode. Zero while a goal is under way.
uint16 error_code
string error_msg
