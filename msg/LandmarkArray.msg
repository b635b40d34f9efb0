# Every landmark of the world. A new array replaces the last one.

# Any frame that TF connects to the map's. Empty for the map's.
std_msgs/Header header

Landmark[] landmarks
