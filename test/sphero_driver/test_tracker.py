import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ratnav.errors import InputError, ParameterError
from sphero_driver import Floor, Tracker
from sphero_driver.emulator.camera import Camera, CameraView
from sphero_driver.model.frames import video_frames
from sphero_driver.parameters import FloorParameters, TrackerParameters

CAMERA = Camera(Floor(), np.random.default_rng(0))
SQUARE = "100 40 500 40 500 440 100 440"  # 2 m, at 200 pixels a metre


def tracker(**options):
    floor = Floor(FloorParameters(length=2, width=2))
    return Tracker(TrackerParameters(corners=SQUARE, **options), floor)


def picture(*discs, floor=40):
    image = np.full((480, 640, 3), floor, np.uint8)
    for centre, radius, colour in discs:
        cv2.circle(image, centre, radius, colour, -1)
    return image


BALL, MARKER = ((400, 140), 7, (255, 255, 255)), ((200, 240), 3, (255, 255, 255))


def test_pixels_become_metres_with_y_up():
    seen = tracker().step(0, picture(BALL, MARKER))
    assert seen == pytest.approx((0.5 + 0.5j, -0.5), abs=1e-6)


@given(
    x=st.floats(-2.9, 2.9), y=st.floats(-1.5, 1.5), colour=st.sampled_from([(0, 0, 0), (0, 0, 90)])
)
def test_it_is_right_to_a_pixel_anywhere_under_a_skewed_camera(x, y, colour):
    robot = complex(x, y)
    rat = robot - 0.2 * (robot / abs(robot) if robot else 1)
    image = CAMERA.render(CameraView(0, robot, colour, (rat, 1j), False))
    seen = Tracker(TrackerParameters(corners=CAMERA.corners), Floor()).step(0, image)
    assert seen == pytest.approx((robot, rat), abs=0.008)


@pytest.mark.parametrize(
    "discs",
    [[], [BALL, ((410, 140), 11, (60, 40, 30))], [((400, 140), 30, (255, 255, 255))]],
    ids=["hidden", "half hidden", "glare"],
)
def test_what_is_not_plainly_seen_is_lost_and_never_guessed(discs):
    eye = tracker()
    assert eye.step(0, picture(BALL)).robot is not None
    assert eye.step(0.02, picture(*discs)).robot is None
    assert eye.step(0.04, picture(BALL)).robot is not None


def test_a_double_is_told_apart_only_while_the_robot_is_remembered():
    both, eye = picture(BALL, ((150, 400), 7, (255, 255, 255))), tracker()
    assert eye.step(0, both).robot is None
    eye.step(0.02, picture(BALL))
    assert eye.step(0.04, both).robot == pytest.approx(0.5 + 0.5j)
    assert eye.step(0.06, picture(((150, 400), 7, (255, 255, 255)))).robot is None


def test_a_lamp_off_the_floor_is_ignored():
    assert tracker().step(0, picture(BALL, ((50, 50), 7, (255, 255, 255)))).robot is not None


def test_colours_serve_on_a_bright_floor():
    eye = tracker(robot_colour="lime", rat_colour="red", rat_size=0.073)
    image = picture(((400, 140), 7, (20, 230, 30)), ((200, 240), 7, (240, 10, 30)), floor=220)
    assert eye.step(0, image) == pytest.approx((0.5 + 0.5j, -0.5), abs=1e-6)


@pytest.mark.parametrize(
    "corners", ["", "1 2 3", "0 0 9 9 9 0 0 9", "0 0 0 9 9 9 9 0", "0 0 1 1 2 2 3 3", "nan " * 8]
)
def test_bad_corners_are_refused(corners):
    with pytest.raises(ParameterError, match=r"tracker\.corners"):
        Tracker(TrackerParameters(corners=corners), Floor())


def test_corners_from_another_resolution_are_refused():
    with pytest.raises(InputError, match="outside the 160 x 120 picture"):
        tracker().step(0, np.zeros((120, 160, 3), np.uint8))


def test_a_glint_is_not_taken_for_the_hidden_robot_however_long_it_stays():
    glint, eye = ((424, 140), 7, (255, 255, 255)), tracker()
    eye.step(0, picture(BALL))
    assert all(eye.step(frame / 30, picture(glint)).robot is None for frame in range(1, 60))
    assert eye.step(2, picture(glint, BALL)).robot == pytest.approx(0.5 + 0.5j)


def test_a_videos_frames_keep_their_own_stamps(public_data):
    frames = video_frames(str(public_data / "faults/robot/variable_frame_rate/vfr.mp4"))
    assert [stamp for stamp, _ in frames][120] == pytest.approx(12.0)
