# The weighted terms that a plan's cost is the sum of.

# The effort of following the mean trajectory.
float64 mean
# The effort of the feedback that steers the covariance.
float64 covariance
# The price of the collision probability.
float64 collision
# The price of the duration.
float64 time
