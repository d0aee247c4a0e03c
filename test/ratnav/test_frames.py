import math
import struct

import cv2
import numpy as np
import pytest
from sensor_msgs.msg import CameraInfo, Image

from ratnav.images import ImageSource
from ratnav.images.decoding import decode_message
from ratnav.images.lens import Lens
from ratnav.images.names import in_order
from vpce_nodes.model.tracked_odometry import TrackedOdometry

K = np.array([[215.0, 0, 322], [0, 218, 236], [0, 0, 1]])
FISHEYE = [0.01, -0.004, 0.001, -0.0002]


def element(name, *contents):
    """One of Matroska's elements."""
    body = b"".join(c.to_bytes(8, "big") if isinstance(c, int) else c for c in contents)
    return bytes.fromhex(name) + (1 << 56 | len(body)).to_bytes(8, "big") + body


def write_video(path, milliseconds):
    """A Matroska file that claims 10 frames a second, and whose frame i has the brightness 5 i."""
    size = element("e0", element("b0", 32), element("ba", 32))
    track = element("d7", 1), element("83", 1), element("86", b"V_MJPEG"), element("23e383", 10**8)
    length = element("4489", struct.pack(">d", milliseconds[-1] + 100))
    clusters = []
    for index, stamp in enumerate(milliseconds):
        jpeg = cv2.imencode(".jpg", np.full((32, 32, 3), 5 * index, np.uint8))[1].tobytes()
        block = element("a3", b"\x81\0\0\x80", jpeg)
        clusters.append(element("1f43b675", element("e7", stamp), block))
    info = element("1549a966", element("2ad7b1", 10**6), length)
    tracks = element("1654ae6b", element("ae", *track, size))
    header = element("1a45dfa3", element("4282", b"matroska"))
    path.write_bytes(header + element("18538067", info, tracks, *clusters))
    return path


def test_a_videos_frames_take_their_own_stamps(tmp_path):
    stamps = [*range(0, 2000, 100), *range(2000, 6000, 200), 9000]
    path = write_video(tmp_path / "slows.mkv", stamps)
    source = ImageSource(path)
    _, _, pictures, times = zip(*source, strict=True)
    assert times == pytest.approx(np.array(stamps) / 1000)
    assert [picture.mean() for picture in pictures] == pytest.approx(5 * np.arange(41), abs=2)
    assert tuple(picture.time for picture in source) == times
    assert not source.skipped


def test_real_frames_take_their_own_stamps(public_data):
    pictures = list(ImageSource(public_data / "faults/robot/variable_frame_rate/vfr.mp4"))
    assert pictures[120].time == pytest.approx(12.0)
    pictures = list(ImageSource(public_data / "faults/robot/images_named_by_time/images"))
    assert np.diff([picture.time for picture in pictures]) == pytest.approx(0.1, abs=0.01)


NAMES = {
    "decimal": lambda s, ns: str(round(s + ns / 1e9, 6)),
    "short decimal": lambda s, ns: f"cam0_{round(s % 1000 + ns / 1e9, 3):g}_rgb",
    "padded": lambda s, ns: f"{s}.{ns:09}",
    "unpadded": lambda s, ns: f"{s}.{ns}",
    "unpadded from zero": lambda s, ns: f"{s % 1000}.{ns}",
    "joined": lambda s, ns: f"frame_{s}_{ns}",
    "nanoseconds": lambda s, ns: f"{s}{ns:09}",
    "milliseconds": lambda s, ns: f"{s}{ns // 10**6:03}",
}


@pytest.mark.parametrize("kind", NAMES)
@pytest.mark.parametrize(("period", "jitter"), [(0.05, 0), (0.25, 0), (0.1, 0.004), (0.033, 0.001)])
def test_names_that_are_times_give_the_order_and_the_times(kind, period, jitter):
    generator = np.random.default_rng(0)
    true = 8 + period * np.arange(60) + generator.uniform(0, jitter, 60)
    names = [NAMES[kind](*divmod(1650000000 * 10**9 + round(t * 1e9), 10**9)) for t in true]
    shuffled = generator.permutation(names).tolist()
    order, times = in_order(shuffled)
    assert [shuffled[i] for i in order] == names
    assert np.array(times) % 1000 == pytest.approx(true, abs=1.1e-3)


@pytest.mark.parametrize(
    "names",
    [
        ["2", "9", "10", "100"],
        ["a2", "A10", "b1", "cover"],
        ["run1_9", "run1_10", "run2_1"],
        ["1.9", "1.10", "2.1"],
        ["1.1.9", "1.1.10", "1.2.1"],
        ["left_12.05", "left_12.1", "right_3.5"],
    ],
)
def test_names_that_are_no_one_clock_give_only_an_order(names):
    assert in_order(names[::-1]) == (list(range(len(names)))[::-1], None)


@pytest.mark.parametrize("names", [["12.05", "12.1"], ["12.25", "12.5"], ["1.9", "1.10", "1.11"]])
def test_a_few_names_are_enough_to_tell_decimals_from_counts(names):
    assert in_order(names)[0] == list(range(len(names)))


def lens_of(model, distortion):
    info = CameraInfo(width=640, height=480, distortion_model=model, d=distortion, k=K.ravel())
    return Lens.from_message(info)


def test_a_fisheye_undoes_what_opencv_projects_and_knows_its_width():
    lens = lens_of("equidistant", FISHEYE)
    points = np.random.default_rng(0).uniform(-3, 3, (50, 2))
    pixels = cv2.fisheye.distortPoints(points[None], K, np.array(FISHEYE))[0]
    assert lens.points(pixels) == pytest.approx(points, abs=1e-4)
    sides = cv2.fisheye.undistortPoints(
        np.array([[[-0.5, 236], [639.5, 236]]]), K, np.array(FISHEYE)
    )
    assert lens.field_of_view == pytest.approx(np.ptp(np.arctan(sides[0, :, 0])), abs=1e-4)
    assert Lens(640, 180.0, (319.5, 239.5), (0.0,) * 4, True).field_of_view == pytest.approx(
        64 / 18
    )


@pytest.mark.parametrize("terms", [8, 12, 14])
def test_every_term_of_a_rational_lens_is_undone(terms):
    d = [-0.1, 0.02, 0.001, -0.002, 0.0, 0.05, 0.01, 0.0, 0.01, 0.0, -0.01, 0.0, 0.02, -0.03][
        :terms
    ]
    rays = np.insert(np.random.default_rng(0).uniform(-0.5, 0.5, (50, 2)), 2, 1, axis=1)
    pixels = cv2.projectPoints(rays, np.zeros(3), np.zeros(3), K, np.array(d))[0][:, 0]
    assert lens_of("rational_polynomial", d).points(pixels) == pytest.approx(rays[:, :2], abs=1e-4)


def test_a_fisheye_measures_a_turn():
    noise = np.random.default_rng(0).integers(0, 256, (90, 180, 3), np.uint8)
    panorama = cv2.resize(noise, (1440, 720), interpolation=cv2.INTER_CUBIC)
    x, y = (np.indices((480, 640))[::-1] - K[:2, 2, None, None]) / np.diag(K)[:2, None, None]
    angle = np.hypot(x, y)
    right, down = np.sinc(angle / math.pi) * np.array([x, y])
    odometry = TrackedOdometry(1.0)
    odometry.lens = lens_of("equidistant", [0.0] * 4)
    for yaw in np.linspace(0, 0.5, 11):
        seen = np.arctan2(right, np.cos(angle)) - yaw + math.pi, np.arcsin(down) + math.pi / 2
        maps = (np.float32(each * 720 / math.pi) for each in seen)
        pose = odometry.step(cv2.remap(panorama, *maps, cv2.INTER_LINEAR))
    assert pose.yaw == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(("encoding", "order"), [("yuyv", [0, 1, 2, 3]), ("uyvy", [1, 0, 3, 2])])
def test_both_orders_of_yuv_are_read(encoding, order):
    red = np.array([81, 90, 81, 240], np.uint8)  # Y, U, Y and V, by BT.601
    message = Image(height=1, width=2, step=4, encoding=encoding, data=red[order].tobytes())
    assert decode_message(message)[0] == pytest.approx(np.array([[255, 0, 0]] * 2), abs=2)
