# A point that the robot's sensor can recognise.

# The name that observations know it by. Unique within its array.
string id

# In the frame of the array's header, in metres.
geometry_msgs/Point position
