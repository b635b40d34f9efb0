# One sighting of a landmark.

# The landmark's id.
string id

# Where it was seen, in the frame of the array's header, in metres.
geometry_msgs/Point position
