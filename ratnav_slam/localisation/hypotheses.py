"""The pose cells: one packet of activity for each place at which the robot may be.

As in RatSLAM, path integration shifts every packet, views excite them, and they inhibit each
other. A packet is kept as its centre and its log activity. BrainSLAM's lattice would wrap round
inside a building.
"""

from dataclasses import dataclass

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose, wrap
from ratnav_slam.map.view_table import Recognition

#: Nats for a place against new ground, and its lead over every rival, with which it wins.
SUPPORTED, DECISIVE = 5.0, 3.0
_FADING = 0.05  # of all evidence, for each whole view
_REFUTED = -2.0  # the support at which a packet ends
_MOST_PACKETS = 24


@dataclass
class Packet:
    """One hypothesis, at `pose` in the map.

    `support` is the evidence, in nats, that this is a known place and not new ground. Twins gain
    it alike. `activity` is the log odds against the likeliest rival, and changes only by evidence
    that tells the two apart. `view` is what places the robot there now, if anything does so firmly.
    """

    pose: Pose
    activity: float = 0.0
    support: float = 0.0
    view: Recognition | None = None


class PosePackets:
    """The packets. If `lesioned`, the best supported one wins at once."""

    def __init__(self, lesioned: bool = False) -> None:
        self.packets: list[Packet] = []
        self._lesioned = lesioned

    def silence(self) -> None:
        """End every hypothesis."""
        self.packets = []

    def shift(self, step: Pose) -> None:
        """Integrate the path: every packet takes the step along its own heading."""
        for packet in self.packets:
            packet.pose = packet.pose.compose(step)
            packet.view = None

    def find(self, pose: Pose, distance: float, angle: float) -> Packet | None:
        """The packet that lies within this distance and angle of a pose, if any does."""
        for packet in self.packets:
            x, y, yaw = packet.pose
            if (x - pose.x) ** 2 + (y - pose.y) ** 2 < distance**2 and abs(
                wrap(yaw - pose.yaw)
            ) < angle:
                return packet
        return None

    def inject(self, pose: Pose, activity: float = 0.0, support: float = 0.0) -> Packet:
        """Start a packet, with what is known against it beforehand."""
        packet = Packet(pose, activity, support)
        self.packets.append(packet)
        return packet

    def excite(self, support: Array, contrast: Array, weight: float) -> None:
        """Take a view's nats for each packet: against new ground, and against the other packets.

        `weight` is 1 for a wholly new view, and less for one that repeats the last.
        """
        if not self.packets:
            return
        kept = 1 - _FADING * weight
        gains = zip(support.tolist(), (contrast - contrast.max()).tolist(), strict=True)
        for packet, (for_place, for_rival) in zip(self.packets, gains, strict=True):
            packet.support = kept * packet.support + weight * for_place
            packet.activity = kept * packet.activity + weight * for_rival
        self._inhibit()

    def merge(self, distance: float, angle: float) -> None:
        """Of packets that have come together, keep the best supported."""
        packets = sorted(self.packets, key=lambda packet: -packet.support)
        self.packets = []
        for packet in packets:
            if self.find(packet.pose, distance, angle) is None:
                self.packets.append(packet)

    def winner(self, lead: float = DECISIVE) -> Packet | None:
        """The packet that has a view, enough support, and this lead over every supported one."""
        if self._lesioned:
            seen = [packet for packet in self.packets if packet.view and packet.support > 0]
            return max(seen, key=lambda packet: packet.support, default=None)
        known = [packet for packet in self.packets if packet.support > 0]
        if not known:
            return None
        best, *rivals = sorted(known, key=lambda packet: -packet.activity)
        if rivals and best.activity - rivals[0].activity < lead:
            return None
        return best if best.view and best.support > SUPPORTED else None

    def activity(self, estimate: Pose | None) -> Array:
        """Rows of x, y, yaw and a share of all activity. The estimate, if any, is a packet too."""
        rows = [(*packet.pose, packet.activity) for packet in self.packets]
        if estimate is not None:
            rows.append((*estimate, 0.0))
        table = np.array(rows).reshape(-1, 4)
        table[:, 3] = np.exp(table[:, 3])
        table[:, 3] /= table[:, 3].sum()
        return table

    def _inhibit(self) -> None:
        """A twin that was outdone stays on, silenced, or it would come back as a newcomer."""
        alive = [packet for packet in self.packets if packet.support > _REFUTED]
        alive.sort(key=lambda packet: -packet.activity - packet.support)
        self.packets = alive[:_MOST_PACKETS]
        top = max((packet.activity for packet in self.packets), default=0.0)
        for packet in self.packets:
            packet.activity -= top
