"""A bag, a CARMEN log, a video or a folder of images, played into a chain."""

from pathlib import Path

import numpy as np

from ratnav.bags import is_bag
from ratnav.errors import InputError
from ratnav.files.carmen import is_carmen_log, read_carmen_log
from ratnav.geometry import Pose, level_transform
from ratnav.images.sources import ImageSource, image_files
from ratnav.progress import progress
from ratnav.results.trajectory import Trajectory
from ratnav.sensors.mounts import ScannerParameters
from ratnav.sensors.synchroniser import Seen, Step, interpolate
from ratnav_slam.offline.bag_source import BagSource
from ratnav_slam.offline.chain import Chain
from ratnav_slam.parameters import StackParameters

__all__ = ["BagSource", "CarmenSource", "PictureSource", "open_source"]


class CarmenSource:
    """A CARMEN log. Each line has its own odometry, so every scan is a step."""

    def __init__(self, path: Path, scanner: ScannerParameters) -> None:
        self._log = log = read_carmen_log(path)
        self.notices = log.notices
        self.names = dict[float, str]()
        self.sensors = {"odometry": f"the poses of {log.laser}", "scan": log.laser}
        given = scanner != ScannerParameters()
        self._mount = scanner.mount() if given else level_transform(log.mount)
        if given:
            self.notices.append("The laser's mount is taken from scanner.x, .y and .yaw.")

    def play(self, chain: Chain) -> None:
        """Take the scans in the order of their lines."""
        chain.log.unordered = True
        records = self._log.records
        timed = zip(self._log.steady_times().tolist(), records, strict=True)
        for time, record in progress(timed, "mapping", len(records)):
            scan = Seen((record.scan, self._mount))
            chain.step(Step(time, record.odometry, {"scan": scan}), record.stamp)
        chain.finish()


class PictureSource:
    """A video or a folder of images. `odometry` is a TUM file.

    A folder's images count as 1 s apart, from 0, unless their names are times on its clock.
    """

    def __init__(self, path: Path, odometry: Path | None = None) -> None:
        self.notices = list[str]()
        self.names = dict[float, str]()
        if path.is_dir() and not image_files(path):
            inner = [folder for folder in path.iterdir() if folder.is_dir() and image_files(folder)]
            if bags := ", ".join(sorted(each.name for each in path.iterdir() if is_bag(each))):
                raise InputError(f"{path}: is not a bag, but holds {bags}; name one")
            path = inner[0] if len(inner) == 1 else path
        self._images = ImageSource(path)
        self.sensors = {"camera": path.name}
        self._odometry = Trajectory.read_tum(odometry) if odometry else None
        if odometry:
            self.sensors["odometry"] = odometry.name

    def play(self, chain: Chain) -> None:
        """An image that cannot be read is skipped and counted."""
        images = self._images
        stamped = None
        for picture in progress(images, "mapping", images.expected):
            if stamped is None:
                stamped = picture.time is not None and (images.rate or self._covers(picture.time))
            time = picture.time if stamped and picture.time is not None else float(picture.index)
            self.names[time] = picture.name
            chain.image(time, picture.pixels)
            if self._odometry:
                chain.odometry(time, self._pose(self._odometry, time))
        if images.skipped:
            self.notices.append(
                f"Skipped {len(images.skipped)} images, the first: {images.skipped[0]}."
            )
        chain.finish()

    def _covers(self, time: float) -> bool:
        times = self._odometry.times if self._odometry else [time]
        return len(times) > 0 and times[0] - 1 <= time <= times[-1] + 1

    def _pose(self, odometry: Trajectory, time: float) -> Pose:
        times = odometry.times
        if not len(times):
            raise InputError(f"{self.sensors['odometry']}: holds no pose")
        if not self._covers(time):
            raise InputError(
                f"{self.sensors['odometry']}: runs from {times[0]:g} to {times[-1]:g} s, and an "
                f"image is at {time:g} s; stamp both on one clock, or count the "
                "poses from 0, a second for each of a folder's images"
            )
        after = int(np.searchsorted(times, time))
        near = range(max(after - 1, 0), min(after + 1, len(times)))
        return interpolate([(times[i], Pose(*odometry.poses[i].tolist())) for i in near], time)


def open_source(
    path: Path,
    parameters: StackParameters,
    odom: str | None = None,
    scan: str | None = None,
    image: str | None = None,
) -> BagSource | CarmenSource | PictureSource:
    """Whichever source suits a path. Topics are named only for a bag.

    For a video or a folder of images, `odom` may name a TUM file.
    """
    if odom and Path(odom).is_file() and path.exists() and not (is_bag(path) or scan or image):
        return PictureSource(path, Path(odom))
    if is_bag(path) or odom or scan or image or not path.exists():
        return BagSource(path, parameters, odom, scan, image)
    if is_carmen_log(path):
        return CarmenSource(path, parameters.scanner)
    return PictureSource(path)
