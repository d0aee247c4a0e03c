"""Reading and writing bags, with no ROS installed.

rosbags is imported only when a bag is opened, since rosdep does not install it.
"""

from ratnav.bags.parts import is_bag
from ratnav.bags.reader import BagReader, MissingTopic
from ratnav.bags.topics import Topic
from ratnav.bags.writer import BagWriter

__all__ = ["BagReader", "BagWriter", "MissingTopic", "Topic", "is_bag"]
