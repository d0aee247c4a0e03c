import csv
import math

import numpy as np
import pytest
from command_line import metrics, ratnav
from samples import ROOT

from ratnav.analysis.trajectories import Aligned
from ratnav.errors import InputError
from ratnav.geometry import Pose
from ratnav.results.trajectory import Trajectory
from ratnav.sensors.fixes import Fix
from ratnav.sensors.synchroniser import Seen
from ratnav.simulation import Simulator, load_arena
from ratnav_slam import Mapper, StackMap, StackParameters, Step
from ratnav_slam.offline.chain import Chain
from ratnav_slam.offline.simulation import Ride, false_recognitions

ARENA = load_arena("walled_octagon")


def laps(count, veer, steps=250):
    """The truth and the odometry round the octagon's outer lane."""
    odometry, turn = Pose(), math.tau / steps
    for i in range(count * steps):
        yield i / 10, Pose(yaw=i * turn).compose(Pose(0, -1.85)), odometry
        odometry = odometry.compose(Pose(1.85 * turn, 0, turn + veer / steps))


def drive(mapper, path, cues):
    rows, truth = [], []
    for time, true, odometry in path:
        rows.append((time, *mapper.step(Step(time, odometry, cues(true))).pose))
        truth.append((time, *true))
    return Trajectory.from_rows(rows), Trajectory.from_rows(truth)


@pytest.fixture(scope="module")
def ride():
    ride = Ride(ARENA, [Chain(Mapper(), ["scan", "camera"])], seed=7)
    ride.wander(150)
    return ride


def test_drift_is_cancelled_with_no_false_recognition(ride):
    log = ride.chains[0].log
    assert Aligned.of(Trajectory.from_rows(log.odometry), ride.truth).ate > 0.09
    assert Aligned.of(log.trajectory, ride.truth).ate < 0.03
    assert log.closures
    assert false_recognitions(log.recognitions, ride.truth) == 0


def test_a_cue_that_is_left_out_reaches_no_mapper():
    chains = [Chain(Mapper(), [sensor]) for sensor in ("camera", "scan")]
    Ride(ARENA, chains, seed=0).wander(1)
    assert [set(chain.log.used) for chain in chains] == [{"camera"}, {"scan"}]


def test_in_a_saved_map_it_finds_itself_and_drives_to_goals(ride, tmp_path):
    stored = StackMap.load(ride.chains[0].mapper.map().save(tmp_path))
    mapper = Mapper(None, stored, localise_only=True)
    again = Ride(ARENA, [Chain(mapper, ["scan", "camera"])], seed=8)
    assert again.chains[0].estimate.pose is None
    for row in (300, 900):
        assert again.carry_to(Pose(*ride.truth.poses[row])) < 10
    assert again.go_to(Pose(*ride.truth.poses[1300])).succeeded
    assert np.array_equal(mapper.map().places.experiences, stored.places.experiences)
    with pytest.raises(InputError, match=r"set features\.name to edges"):
        StackMap.load(tmp_path, StackParameters().updated({"features.name": "dinov2"}))


@pytest.mark.parametrize("quarters", [1, 2, 3])
def test_a_move_to_a_place_with_the_very_same_walls_is_noticed_by_its_colours(ride, quarters):
    mapper = Mapper(None, ride.chains[0].mapper.map(), localise_only=True)
    again = Ride(ARENA, [Chain(mapper, ["scan", "camera"])], seed=9)
    again.robot.pose = Pose(yaw=quarters * math.pi / 2).compose(Pose(*ride.truth.poses[300]))
    mapper.place_at(ARENA.start.to(again.robot.pose))
    again.wander(1)
    assert again.found()
    assert again.carry_to(Pose(yaw=-quarters * math.pi / 2).compose(again.robot.pose)) < 15


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_a_stored_map_of_each_format_loses_nothing_when_resumed_and_saved(tmp_path, version):
    path = ROOT / f"test/stored/stack_map_{version}.npz"
    before, after = np.load(path), np.load(Mapper(None, StackMap.load(path)).map().save(tmp_path))
    for name in set(before) - {"ratnav_header", "experiences", "scans"}:
        assert after[name].tobytes() == before[name].tobytes(), name
    for name in ("experiences", "scans"):
        for column in set(after[name].dtype.names) & set(before[name].dtype.names):
            assert after[name][column].tobytes() == before[name][column].tobytes(), column


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_a_stored_map_of_each_format_is_still_recognised(version):
    stored = StackMap.load(ROOT / f"test/stored/stack_map_{version}.npz")
    for sensors in (["scan", "camera"], ["camera"]):
        robot, chain = Simulator(ARENA), Chain(Mapper(None, stored, True), sensors)
        for step in range(40):
            robot.pose = ARENA.start.compose(Pose(yaw=0.6 + 0.02 * step))
            chain.image(step, robot.image())
            if "scan" in sensors:
                chain.scan(step, robot.scan(), np.eye(4))
            chain.odometry(step, Pose(5, 5, 0.02 * step))
        assert chain.estimate.pose == pytest.approx(ARENA.start.to(robot.pose), abs=0.12)


def test_walls_close_a_loop_that_has_drifted_beyond_a_fits_reach():
    """The lane looks the same at each quarter. Scans stop for most of a lap, as the wheels veer."""
    robot, mapper = (
        Simulator(ARENA),
        Mapper(StackParameters().updated({"odometry.heading_noise": 0.04})),
    )

    def cues(true):
        robot.pose = true
        return {"scan": Seen((robot.scan(), np.eye(4)))} if abs(true.yaw) < 0.7 else {}

    ours, truth = drive(mapper, laps(2, veer=0.4), cues)
    errors = [
        math.dist(Pose(0, -1.85).compose(Pose(*a))[:2], b[:2])
        for a, b in zip(ours.poses, truth.poses, strict=True)
    ]
    assert errors[235] > 0.4
    assert errors[270] < 0.05


def test_decoded_places_in_a_frame_of_their_own_hold_the_map():
    rng, frame = np.random.default_rng(0), Pose(10, -4, 2.0)

    def cues(true):
        return {"brain": Seen(Fix(*frame.compose(true)[:2] + rng.normal(0, 0.1, 2), 0.1))}

    alone = Aligned.of(*drive(Mapper(), laps(4, veer=0.25), lambda _: {})).ate
    assert Aligned.of(*drive(Mapper(), laps(4, veer=0.25), cues)).ate < alone / 3


def test_the_map_grows_with_area_and_not_with_time():
    robot, sizes, mapper = Simulator(ARENA), [], Mapper()
    for time, true, odometry in laps(6, veer=0.05, steps=120):
        robot.pose = true
        mapper.step(Step(time, odometry, {"scan": Seen((robot.scan(), np.eye(4)))}))
        sizes.append((len(mapper.built), len(mapper.built.graph.links)))
    assert sizes[-1] == sizes[359]


def test_the_real_corridors_second_lap_is_linked_to_its_first(public_data, tmp_path):
    folder = public_data / "images/corridor_loop"
    assert "the camera stands in" in ratnav("slam", folder, "--out", tmp_path)
    with (folder / "ground_truth.csv").open() as file:
        true = {(row[0], earlier) for row in csv.reader(file) for earlier in row[1].split()}
    with (tmp_path / "closures.csv").open() as file:
        links = {(row["image"][:-4], row["earlier_image"][:-4]) for row in csv.DictReader(file)}
    assert len(links) >= 5
    assert links <= true
    assert metrics(tmp_path)["rejected_links"] == 0


@pytest.mark.parametrize("name", ["neato", "raspicam_ros1.bag", "nav2_sim.mcap"])
def test_real_bags_need_no_flags(public_data, tmp_path, name):
    ratnav("slam", public_data / "bags" / name, "--out", tmp_path)
    assert len(Trajectory.read_tum(tmp_path / "trajectory.tum").times)
    assert (tmp_path / "map.yaml").exists() == (name == "neato")
    assert "image/gif" in (tmp_path / "report.html").read_text()
    assert f"{metrics(tmp_path)['experiences']} experiences" in ratnav("info", tmp_path)


def test_a_bag_of_no_robot_is_refused_with_what_it_holds(public_data, tmp_path):
    said = ratnav("slam", public_data / "bags/containers/mcap", "--out", tmp_path, fails=True)
    assert "no odometry" in said
    assert "/fluid_pressure (FluidPressure)" in said


def test_sparse_poses_that_are_stamped_in_bursts_lose_no_distance():
    mapper = Mapper()
    for i in range(40):
        pose = mapper.step(Step(i // 4 * 2.0 + i % 4 * 0.001, Pose(0.5 * i))).pose
    assert pose.x == pytest.approx(19.5)
