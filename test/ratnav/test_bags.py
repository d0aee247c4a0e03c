"""Bags that rosbags writes, in every container, with the faults that recorders leave."""

import re
import shutil
import sqlite3
import tempfile
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from probe import Probe
from rosbags import rosbag1, rosbag2
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore
from std_msgs.msg import Int32

from ratnav.bags import BagReader, is_bag
from ratnav.bags.order import stretches
from ratnav.bags.parts import zstd
from ratnav.errors import InputError
from ratnav.ros.bag_player import BagPlayer

TYPES, INT = get_typestore(Stores.ROS2_JAZZY), "std_msgs/msg/Int32"
CONTAINERS = ["mcap", "db3", "mcap file", "db3 file", "db3 message", "mcap storage", "bag"]
HASH = "RIHS01_" + 64 * "0"
ODD = {
    "/go/_action/feedback": ("nav2_msgs/action/Go_FeedbackMessage", "not ] a definition"),
    "/reset/_service_event": ("std_srvs/srv/Empty_Event", ""),
    "/letter": ("own_msgs/msg/Letter", "char data"),
    "/1 odd name": (INT, "int32 data"),
}


def timeline(count=300, steps=()):
    """Topics and log times at 10 and 2 Hz. Each step is a message's number, and seconds back."""
    rows = [("/slow" if i % 5 == 2 else "/fast", 10**18 + i * 10**8) for i in range(count)]
    return [
        (topic, time - sum(round(back * 1e9) for at, back in steps if i >= at))
        for i, (topic, time) in enumerate(rows)
    ]


def write(path, container, rows, first=0, odd=False):
    """Each message holds its number."""
    if container == "bag":
        writer, encode = rosbag1.Writer(path := path.with_suffix(".bag")), TYPES.serialize_ros1
        writer.chunk_threshold = 1000
    else:
        storage, _, mode = container.partition(" ")
        plugin = rosbag2.StoragePlugin["MCAP" if storage == "mcap" else "SQLITE3"]
        writer, encode = rosbag2.Writer(path, version=8, storage_plugin=plugin), TYPES.serialize_cdr
        if mode:
            writer.set_compression(
                rosbag2.CompressionMode[mode.upper()], rosbag2.CompressionFormat.ZSTD
            )
    with writer:
        topics = {t: writer.add_connection(t, INT, typestore=TYPES) for t in dict(rows)}
        digest = {"md5sum": "0"} if container == "bag" else {"rihs01": HASH}
        for name, (kind, text) in ODD.items() if odd else ():
            named = re.sub("/(srv|action)/", "/msg/", kind) if container == "bag" else kind
            connection = writer.add_connection(name, named, msgdef=text or " ", **digest)
            writer.write(connection, rows[0][1], b"\0\1\0\0x")
        for number, (topic, time) in enumerate(rows, first):
            writer.write(topics[topic], time, encode(TYPES.types[INT](number), INT))
    return path


def read(path):
    return [(t, time, m.data) for t, time, m in BagReader(path).messages(["/fast", "/slow"])]


def numbered(rows):
    return [(*row, number) for number, row in enumerate(rows)]


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("steps", [(), [(150, 10)], [(20, 3600), (200, 0.75)]])
def test_messages_come_as_recorded_though_the_clock_steps_back(tmp_path, container, steps):
    rows = timeline(steps=steps)
    path = write(tmp_path / "run", container, rows, odd=True)
    assert read(path) == numbered(rows)
    bag = BagReader(path)
    assert bag.duration == pytest.approx(29.9, abs=0.3)
    assert {topic.name: topic.count for topic in bag.topics}["/slow"] == 60
    assert len(bag.topics) == 2 + len(ODD)
    assert next(bag.serialised(["/slow"]))[2] == b"\0\1\0\0\2\0\0\0"


@pytest.mark.parametrize("container", ["mcap", "db3", "bag"])
def test_a_bag_written_topic_by_topic_comes_in_the_order_of_time(tmp_path, container):
    rows = timeline()
    fast, slow = ([row for row in rows if row[0] == name] for name in ("/fast", "/slow"))
    path = write(tmp_path / "run", container, slow + fast[::2] + fast[1::2])
    assert [row[:2] for row in read(path)] == rows


@given(st.integers(0, 2**32), st.integers(20, 380), st.floats(0.5, 1e4))
def test_one_step_is_found_among_late_messages_and_latched_topics(seed, at, back):
    generator = np.random.default_rng(seed)
    topics = np.r_[3:10, np.arange(400) % 3]
    times = np.arange(407) * 0.03 + generator.uniform(0, 0.05, 407) - back * (np.arange(407) >= at)
    assert stretches(topics, (times * 1e9).astype(int)).tolist() == [0] * at + [1] * (407 - at)


def test_a_topic_of_two_sources_is_no_clock():
    times = (np.arange(900) * 10 + np.tile([0, 0, 500], 300)) * 10**6
    assert not stretches(np.tile([0, 1, 1], 300), times).any()


def split(tmp_path, container, rows, parts=12):
    (folder := tmp_path / "split").mkdir()
    size = len(rows) // parts
    for part in range(parts):
        some = rows[part * size : (part + 1) * size]
        (file,) = write(tmp_path / f"p{part}", container, some, part * size).glob("p*")
        file.rename(folder / f"run_{part}{''.join(file.suffixes)}")
    return folder


@pytest.mark.parametrize("container", CONTAINERS[:-1])
def test_the_parts_of_a_bag_are_one_run_without_metadata(tmp_path, container):
    rows = timeline(steps=[(100, 5)])
    folder = split(tmp_path, container, rows)
    (folder / "notes.txt").write_text("a lap")
    assert read(folder) == numbered(rows)
    assert "no metadata.yaml" in BagReader(folder).notices[0]
    (folder / "metadata.yaml").touch()
    (folder / "run_12.mcap").touch()
    assert read(folder) == numbered(rows)


def test_separate_recordings_and_missing_parts_are_named(tmp_path):
    folder = write(tmp_path / "run", "mcap", timeline())
    (file,) = folder.glob("*.mcap")
    for name in ("monday.mcap", "tuesday.mcap"):
        shutil.copy(file, tmp_path / name)
    assert not is_bag(tmp_path)
    file.unlink()
    with pytest.raises(InputError, match=f"lacks {file.name}"):
        BagReader(folder)


def test_a_compressed_bag_is_unpacked_once_until_it_changes(tmp_path, monkeypatch):
    (unpacked := tmp_path / "unpacked").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(unpacked))
    path = write(tmp_path / "run", "db3 file", timeline())
    opened, opener = [], zstd().open
    monkeypatch.setattr(zstd(), "open", lambda *given: opened.append(given) or opener(*given))
    assert read(path) == read(path) == read(next(path.glob("*.zstd")))
    assert len(opened) == len(list(unpacked.iterdir())) == 1
    shutil.rmtree(path)
    assert len(read(write(path, "db3 file", timeline(10)))) == 10


def test_an_mcap_file_cut_anywhere_gives_what_it_holds(tmp_path):
    rows = timeline(20)
    whole = next(write(tmp_path / "run", "mcap", rows).glob("*.mcap")).read_bytes()
    counts = []
    for size in range(8, len(whole), 7):
        (path := tmp_path / f"{size}.mcap").write_bytes(whole[:size])
        counts.append(len(found := read(path)))
        assert found == numbered(rows)[: len(found)]
    assert counts == sorted(counts) and set(counts) == set(range(21))


def test_messages_left_in_sqlites_log_are_read(tmp_path):
    (file,) = write(tmp_path / "run", "db3", timeline(10)).glob("*.db3")
    with closing(sqlite3.connect(file, isolation_level=None)) as recorder:
        recorder.execute("PRAGMA journal_mode=WAL")
        recorder.execute(
            "INSERT INTO messages (topic_id, timestamp, data) "
            "SELECT topic_id, timestamp + 1000000000, data FROM messages"
        )
        recorder.execute("UPDATE message_definitions SET encoding = 'unknown'")
        shutil.copytree(file.parent, tmp_path / "died")
    assert len(read(tmp_path / "died")) == 20


@pytest.mark.parametrize("container", ["mcap", "bag"])
def test_the_player_passes_odd_topics_and_a_step_of_the_clock(ros, tmp_path, container):
    path = write(tmp_path / "run", container, timeline(40, [(20, 3600)]), odd=True)
    heard = Probe.on(ros).listen(Int32, "fast")
    player = ros.add(BagPlayer, {"bag": str(path), "rate": 20.0})
    ros.spin_until(lambda: player.finished, 30)
    assert [message.data for message in heard] == [i for i in range(40) if i % 5 != 2]


def test_real_bags_read_as_rosbags_reads_them(public_data):
    for name in ("containers/db3", "containers/mcap_zstd", "nav2_sim.mcap", "husky_ros1.bag"):
        bag = BagReader(public_data / "bags" / name)
        with AnyReader([bag.path], default_typestore=TYPES) as oracle:
            expected = [(time, c.topic, data) for c, time, data in oracle.messages()]
        found = [
            (t, topic, data) for topic, t, data in bag.serialised(dict(x[1:] for x in expected))
        ]
        assert [row[0] for row in found] == [row[0] for row in expected]
        assert sorted(found) == sorted(expected) or name.endswith(".bag")


def test_real_faulty_bags_open(public_data):
    folder = public_data / "faults/robot"
    for path in folder.glob("unrelated_topic/*"):
        assert len(BagReader(path).first("/scan", 1000)) == 285
    for name in (
        "split_bag_no_metadata/split",
        "split_bag_no_metadata/splitz",
        "clock_steps_back/back10",
    ):
        assert BagReader(folder / name).duration == pytest.approx(50, abs=0.3)
