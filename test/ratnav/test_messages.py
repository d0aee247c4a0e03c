import array

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rclpy.serialization import serialize_message
from rosbags.typesys import Stores, get_typestore
from sensor_msgs.msg import Image
from std_msgs.msg import Header

from ratnav.errors import InputError
from ratnav.ros import messages
from ratnav.sensors.message_fields import seconds

ROWS = np.array([(1.5, 7), (-2.0, 2**32 - 1)], [("x", "f8"), ("id", "u4")])


@given(st.floats(-1e3, 2e9))
def test_stamps_keep_time_to_the_nanosecond(time):
    stamp = messages.to_stamp(time)
    assert 0 <= stamp.nanosec < 10**9
    assert seconds(stamp) == pytest.approx(time, abs=1e-9, rel=1e-15)
    raw = serialize_message(Image(header=Header(stamp=stamp)))
    assert messages.serialised_stamp(raw) == messages.nanoseconds(stamp)


def test_padded_big_endian_images_are_read():
    padded = np.array([[1, 2, 99], [3, 4, 99]], ">f4")
    image = Image(height=2, width=2, step=12, encoding="32FC1", is_bigendian=1)
    image.data = array.array("B", padded.tobytes())
    assert messages.from_image(image).tolist() == [[1, 2], [3, 4]]
    image.height = 3
    with pytest.raises(InputError, match="does not match"):
        messages.from_image(image)


@pytest.mark.parametrize("rows", [ROWS, ROWS[:0]])
def test_a_table_survives_another_implementation_of_cdr(rows):
    raw = serialize_message(messages.to_table(Header(), rows))
    cloud = get_typestore(Stores.ROS2_JAZZY).deserialize_cdr(raw, "sensor_msgs/msg/PointCloud2")
    assert [(f.name, f.datatype) for f in cloud.fields] == [
        ("x", cloud.fields[0].FLOAT64),
        ("id", cloud.fields[0].UINT32),
    ]
    np.testing.assert_array_equal(messages.from_table(cloud, rows.dtype), rows)


@pytest.mark.parametrize("field", ["width", "point_step"])
def test_a_malformed_table_is_refused(field):
    cloud = messages.to_table(Header(), ROWS)
    with pytest.raises(InputError, match="lacks the field 'y'"):
        messages.from_table(cloud, np.dtype([("y", "f4")]))
    setattr(cloud, field, 4_000_000_000)
    with pytest.raises(InputError, match="does not match"):
        messages.from_table(cloud, ROWS.dtype)
