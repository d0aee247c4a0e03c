"""The view cells of all cues together, and one step's input to them."""

from typing import NamedTuple

from ratnav.sensors.fixes import Fix
from ratnav.synchroniser import Seen
from ratnav_slam.views.brain import BrainViews
from ratnav_slam.views.camera import CameraViews
from ratnav_slam.views.scans import ScanViews


class Senses(NamedTuple):
    """One step's `Sweep` and glimpse, each with where it was taken; and its decoded position."""

    walls: Seen | None
    camera: Seen | None
    fix: Fix | None


class ViewStore(NamedTuple):
    """Those of every cue."""

    scans: ScanViews
    glimpses: CameraViews
    fixes: BrainViews


# This name is kept for programs that use it.
ViewCells = ViewStore
