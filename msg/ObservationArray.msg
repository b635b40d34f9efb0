# The landmarks that one sensor saw at one instant.

# The sensor's frame, or empty for the robot's base; the time of capture, or zero for now.
std_msgs/Header header

Observation[] observations
