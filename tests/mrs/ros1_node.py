"""The stand-in aircraft as a rospy node, for the master that ROS_MASTER_URI names."""

import functools
import time

import rospy
from aircraft import NAMESPACE, SERVICES, TOPICS, TRACKER_STEP, Aircraft

rospy.init_node("aircraft", disable_rosout=True)
aircraft = Aircraft()
for name, kind in SERVICES.items():
    rospy.Service(f"{NAMESPACE}/{name}", kind, functools.partial(aircraft.call, name))
publishers = {name: rospy.Publisher(f"{NAMESPACE}/{name}", kind, queue_size=10) for name, kind in TOPICS.items()}
while not rospy.is_shutdown():
    for name, message in aircraft.tick():
        publishers[name].publish(message)
    time.sleep(TRACKER_STEP)
