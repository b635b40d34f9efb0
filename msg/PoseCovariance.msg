# The covariance of a pose, laid out as in geometry_msgs/PoseWithCovariance:
# row-major over x, y, z and the rotations about the x, y and z axes.
float64[36] covariance
