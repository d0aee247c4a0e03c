import math

import numpy as np
import pytest
from geometry_msgs.msg import Quaternion
from std_msgs.msg import Header

from ratnav.geometry import Pose
from ratnav.ros.transforms import transform
from ratnav.scans import Scan
from ratnav.sensors.mounts import FrameTree


def test_only_true_returns_become_points_whichever_way_the_scanner_turns():
    ranges = [2, 1, math.inf, math.nan, 0, 0.05, 3.3, -math.inf]
    scan = Scan(ranges, math.pi / 2, -math.pi / 2, 0.1, 3.3)
    assert scan.points() == pytest.approx(np.array([[0, 2], [1, 0]]), abs=1e-6)
    assert scan.working
    assert not Scan(np.array([0, math.nan]), 0, 1).working


def test_a_mount_is_found_through_several_frames_even_upside_down():
    laser = transform(Header(frame_id="mast"), "/laser", Pose(0.1, 0, 0))
    laser.transform.rotation = Quaternion(x=1.0, w=0.0)
    tree = FrameTree()
    tree.add([laser, transform(Header(frame_id="chassis"), "mast", Pose(1, 0, math.pi / 2))])
    tree.add([transform(Header(frame_id="chassis"), "base", Pose(0.5, 0, 0))])
    to_its_left = Scan(np.array([1.0]), math.pi / 2, 0.1)
    assert to_its_left.points(tree.lookup("base", "laser"))[0] == pytest.approx([1.5, 0.1])
    assert tree.lookup("base", "camera") is None
