import io

import cv2
import numpy as np
import pytest
from PIL import Image as Pillow
from rclpy.serialization import serialize_message
from sensor_msgs.msg import CompressedImage, Image
from views import lap, write_folder

from ratnav.bags import BagWriter, Topic
from ratnav.errors import InputError
from ratnav.images import ImageSource
from ratnav.images.decoding import decode_message, read_image
from ratnav.images.poses import read_poses

RGB = np.random.default_rng(0).integers(0, 256, (5, 7, 3), np.uint8)
GREY = np.repeat(RGB[..., :1], 3, axis=2)
OPAQUE = np.full((5, 7, 1), 255, np.uint8)


def message(encoding, pixels, padding=0, **fields):
    rows = np.pad(
        np.ascontiguousarray(pixels).view(np.uint8).reshape(5, -1), [(0, 0), (0, padding)]
    )
    fields = {"step": rows.shape[1], "data": rows.tobytes(), **fields}
    return Image(height=5, width=7, encoding=encoding, **fields)


def compressed(pixels, kind="png"):
    data = cv2.imencode(f".{kind}", pixels[..., ::-1])[1].tobytes()
    return CompressedImage(format=f"rgb8; {kind} compressed bgr8", data=data)


@pytest.mark.parametrize("padding", [0, 3])
@pytest.mark.parametrize(
    ("encoding", "pixels", "expected", "big"),
    [
        ("rgb8", RGB, RGB, 0),
        ("bgr8", RGB[..., ::-1], RGB, 0),
        ("bgra8", np.dstack([RGB[..., ::-1], OPAQUE]), RGB, 0),
        ("rgba8", np.dstack([RGB, OPAQUE]), RGB, 0),
        ("mono8", RGB[..., 0], GREY, 0),
        ("mono16", RGB[..., 0].astype("<u2") * 257, GREY, 0),
        ("mono16", (RGB[..., 0].astype("u2") * 16).astype(">u2"), GREY, 1),
    ],
)
def test_every_encoding_gives_the_same_rgb(encoding, pixels, expected, big, padding):
    found = decode_message(message(encoding, pixels, padding, is_bigendian=big))
    np.testing.assert_array_equal(found, expected)


def test_compressed_images_decode_and_bad_messages_are_named():
    np.testing.assert_array_equal(decode_message(compressed(RGB)), RGB)
    for bad, cause in [
        (message("32FC1", RGB), "publish one of rgb8"),
        (message("rgb8", RGB, step=20), "does not match"),
        (Image(encoding="rgb8"), "does not match"),
        (CompressedImage(format="jpeg", data=b"nothing"), "damaged"),
    ]:
        with pytest.raises(InputError, match=cause):
            decode_message(bad)


def test_files_are_turned_upright_and_deep_ones_scaled(tmp_path):
    exif = Pillow.Exif()
    exif[0x0112] = 6  # The camera was held on its side.
    Pillow.fromarray(np.rot90(RGB)).save(tmp_path / "turned.png", exif=exif)
    np.testing.assert_array_equal(read_image(tmp_path / "turned.png"), RGB)
    cv2.imwrite(str(tmp_path / "deep.png"), RGB[..., 0].astype("u2") * 257)
    np.testing.assert_array_equal(read_image(tmp_path / "deep.png"), GREY)


def test_a_folder_is_in_natural_order_and_corrupt_files_are_skipped(tmp_path, caplog):
    write_folder(tmp_path, lap(12))
    jpeg = io.BytesIO()
    Pillow.fromarray(lap(1)[0]).save(jpeg, "JPEG")
    (tmp_path / "3b.JPG").write_bytes(jpeg.getvalue()[:-300])
    for name in ("5.png", "._1.png", "notes.txt"):
        (tmp_path / name).write_bytes(b"")
    source = ImageSource(tmp_path)
    found = [(picture.index, picture.name) for picture in source]
    assert found == [(i + (i > 3), f"{i}.png") for i in range(12) if i != 5]
    assert len(source.skipped) == 2
    assert "3b.JPG" in caplog.text and "truncated" in caplog.text


def test_a_video_gives_its_frames_and_a_cut_one_says_so(tmp_path):
    path, images = tmp_path / "lap.avi", lap(30)
    video = cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*"MJPG"), 10, (96, 72))
    for image in images:
        video.write(np.ascontiguousarray(image[..., ::-1]))
    video.release()
    pictures = list(ImageSource(path))
    assert [picture.name for picture in pictures] == [str(i) for i in range(30)]
    assert np.abs(pictures[7].pixels.astype(int) - images[7]).mean() < 8
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    source = ImageSource(path)
    assert 5 < len(list(source)) < 20
    assert "cut short" in source.skipped[-1]


def test_a_bags_camera_is_found_among_depth_and_other_images(tmp_path, caplog):
    bag = BagWriter(tmp_path / "bag")
    for name, messages in {
        "/image": [message("16UC1", RGB[..., 0].astype("u2"))],
        "/camera/image_raw": [message("rgb8", RGB), message("rgb8", RGB, step=1)],
        "/camera/debug": [compressed(GREY)],
    }.items():
        for time, each in enumerate(messages):
            topic = Topic(name, f"sensor_msgs/msg/{type(each).__name__}")
            bag.write(topic, time, serialize_message(each))
    bag.close()
    for topic, expected in ((None, RGB), ("camera/debug", GREY)):
        (picture,) = ImageSource(tmp_path / "bag", topic)
        np.testing.assert_array_equal(picture.pixels, expected)
    assert "using /camera/image_raw" in caplog.text and "skipped frame 1" in caplog.text
    with pytest.raises(InputError, match=r"no camera topic /rear; it holds /camera/debug \(Comp"):
        ImageSource(tmp_path / "bag", "/rear")


def test_a_real_ros1_camera_bag_is_read(public_data):
    (picture,) = ImageSource(public_data / "bags/raspicam_ros1.bag")
    assert picture.pixels.shape == (960, 1280, 3)


def test_what_holds_no_images_is_named(tmp_path):
    write_folder(tmp_path / "set/left", lap(2))
    (tmp_path / "film.mp4").write_text("no film")
    for name, cause in {
        "set": "did you mean .*left",
        "film.mp4": "no video",
        "x": "no such",
    }.items():
        with pytest.raises(InputError, match=cause):
            ImageSource(tmp_path / name)


def test_poses_are_read_as_a_spreadsheet_saves_them(tmp_path):
    text = "Image;X (m);Y (m);Yaw (rad);notes\na b.png;1,5;-2;0,25;by the door\n"
    (tmp_path / "poses.csv").write_text(text, "utf-8-sig")
    poses, frame = read_poses(tmp_path)
    assert (poses["a b.png"].tolist(), frame) == ([1.5, -2, 0.25], "odom")
    (tmp_path / "poses.csv").write_text(text.replace("a b", "café"), "cp1252")
    assert list(read_poses(tmp_path)[0]) == ["café.png"]
