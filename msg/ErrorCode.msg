# The values of every `error_code` field of this package. Zero is success and all else is failure.

uint16 NONE=0

# As in nav2_msgs/action/ComputePathToPose.
uint16 UNKNOWN=200
uint16 TF_ERROR=202
uint16 START_OUTSIDE_MAP=203
uint16 GOAL_OUTSIDE_MAP=204
uint16 START_OCCUPIED=205
uint16 GOAL_OCCUPIED=206
uint16 TIMEOUT=207
uint16 NO_VALID_PATH=208

# The map, the landmarks or the clock has not arrived.
uint16 NOT_READY=250
# There is no first pose, or the robot is lost.
uint16 NOT_LOCALISED=251
# Paths exist, but none within the bound on the collision probability.
uint16 RISK_TOO_HIGH=252
# The request makes no sense: a number that is not finite, say.
uint16 INVALID_REQUEST=253
# Odometry or the scans have stopped.
uint16 SENSOR_TIMEOUT=254
# A newer goal, a cancel, `stop` or a shutdown ended this goal.
uint16 PREEMPTED=255

uint16 code
