"""Every parameter of the Sphero rig."""

from dataclasses import dataclass, field

from ratnav.parameters import Parameters, parameter

MODELS = ("sphero2", "sprk+", "bb-8", "ollie", "bolt", "mini", "rvr", "bolt+")
#: The models whose time-out cannot be set, with how their names start.
UNSETTABLE = {"bolt": "SB-", "bolt+": "BP-", "mini": "SM-"}
_FIXED_TIMEOUT = 2.0  # s


@dataclass(frozen=True)
class ToyParameters(Parameters):
    """Which toy, and when it must stop."""

    name: str = parameter("", "A BLE toy's name, as `ratnav sphero scan` prints it")
    address: str = parameter("", "Or a paired Sphero 2.0's Bluetooth address")
    full_speed: float = parameter(0.0, "What 255 means; 0 takes the model's figure", "m/s", (0, 10))
    max_speed: float = parameter(1.5, "No command asks for more", "m/s", (0.05, 10))
    stale_after: float = parameter(0.25, "A command older than this means stop", "s", (0.05, 2))
    firmware_timeout: float = parameter(
        0.5, "The toy stops by itself after this, if it can be set", "s", (0.4, 2)
    )
    run_on: float = parameter(
        0.0, "It drives this long with no commands, if longer than its model's", "s", (0, 10)
    )
    inverted: str = parameter("", "Readings whose sign is wrong, as `ratnav sphero check` finds")
    checked: str = parameter("", "The toy that passed `ratnav sphero check`, which sets this")

    def longest_run_on(self, model: str = "") -> float:
        """The seconds for which the named toy, or one of `model`, drives on after any hang."""
        fixed = model in UNSETTABLE or self.name.strip().startswith(tuple(UNSETTABLE.values()))
        return max(self.firmware_timeout, self.stale_after, self.run_on, _FIXED_TIMEOUT * fixed)


@dataclass(frozen=True)
class FloorParameters(Parameters):
    """A rectangle with the origin at its middle, and any walls on it."""

    length: float = parameter(6.1, "Along x", "m", (0.3, 50))
    width: float = parameter(3.3, "Along y", "m", (0.3, 50))
    arena: str = parameter("", "Walls on the floor: an arena file, or a shipped one's name")
    fence: float = parameter(0.1, "The robot's centre is kept this far from walls", "m", (0.02, 2))
    stopping_time: float = parameter(
        0.6, "The fence looks this far ahead, at the present speed", "s", (0.1, 3)
    )


@dataclass(frozen=True)
class TrackerParameters(Parameters):
    """The robot and the rat's marker are told apart by colour, by size or by both."""

    source: str = parameter("", "A camera's number or device, or a video; empty for the topic")
    corners: str = parameter(
        "", "Pixels (x y) of the floor's corners (-x, +y), (+x, +y), (+x, -y) and (-x, -y)"
    )
    brightness: int = parameter(150, "Darker pixels are the floor", "", (1, 254))
    robot_colour: str = parameter("any", "A colour's name, `#rrggbb` or `any`")
    robot_size: float = parameter(0.073, "Diameter of the ball or its marker", "m", (0.005, 1))
    rat_colour: str = parameter("any", "Likewise")
    rat_size: float = parameter(0.03, "Diameter of a disc of the marker's area", "m", (0.005, 1))


@dataclass(frozen=True)
class FollowerParameters(Parameters):
    """How a path is driven."""

    law: str = parameter("pursuit", "Ours, or the paper's", choices=("pursuit", "paper"))
    speed: float = parameter(0.0, "Replaces every row's speed, unless 0", "m/s", (0, 10))
    pause: float = parameter(-1.0, "Replaces every row's pause, unless negative", "s", (-1, 3600))
    colour: str = parameter("", "Replaces every row's colour, unless empty")
    laps: int = parameter(1, "Times round the path; 0 patrols until stopped", "", (0, 100_000))
    max_speed: float = parameter(1.2, "A faster row is refused", "m/s", (0.05, 10))
    braking: float = parameter(0.4, "Planned, before a corner or a stop", "m/s^2", (0.05, 5))
    cornering: float = parameter(0.9, "Tighter curves are taken slower", "m/s^2", (0.05, 10))
    lost_after: float = parameter(0.1, "Stop when the robot is unseen this long", "s", (0, 0.3))
    wait_distance: float = parameter(
        0.6, "Wait for a rat that is farther behind; 0 never waits", "m", (0, 50)
    )
    target_zone: float = parameter(0.4, "The paper's law: radius of arrival", "m", (0.23, 5))
    friction_factor: float = parameter(
        0.0, "The paper's law: speeds are scaled by one plus this", "", (-0.9, 3)
    )


@dataclass(frozen=True)
class JoystickParameters(Parameters):
    """The stick's up is the floor's +y."""

    speed: float = parameter(0.7, "At full tilt", "m/s", (0.05, 3))
    dead_zone: float = parameter(0.15, "A smaller tilt does not take over", "", (0.01, 0.9))
    left_axis: int = parameter(0, "The axis that is positive to the left", "", (0, 63))
    up_axis: int = parameter(1, "The axis that is positive upwards", "", (0, 63))
    mark_button: int = parameter(0, "Writes a mark in the log", "", (0, 63))
    halt_button: int = parameter(1, "Halts", "", (0, 63))
    start_button: int = parameter(3, "Starts or resumes the path", "", (0, 63))


@dataclass(frozen=True)
class SyncParameters(Parameters):
    """The pulses by which a recorder's clock is matched to the rig's."""

    interval: float = parameter(3.0, "Between pulses, on average; 0 sends none", "s", (0, 60))
    colour: str = parameter("red", "Of the toy's flash, which rats hardly see; or `off`")
    lsl: bool = parameter(False, "Also send each as a marker on the LSL stream `ratnav-sync`")


@dataclass(frozen=True)
class SimulationParameters(Parameters):
    """The emulated rig. Of these, the follower reads only the model, for its time-out."""

    model: str = parameter("sphero2", "The emulated toy", choices=MODELS)
    cart: bool = parameter(True, "Whether it pulls the cart")
    rat: bool = parameter(False, "Whether a simulated rat follows it")
    friction: float = parameter(1.0, "Against the paper's floor", "", (0.3, 3))
    latency: float = parameter(1.0, "Against 40 ms of radio and 30 ms of camera", "", (0, 5))
    frame_rate: float = parameter(60.0, "Of the camera", "Hz", (15, 120))
    inverted: str = parameter("", "A fault: readings of the wrong sign, named as in `toy.inverted`")
    times_out: bool = parameter(True, "If not, a fault: it rolls on when commands cease")


@dataclass(frozen=True)
class RemappingParameters(Parameters):
    """`ratnav sphero remap`."""

    bin: float = parameter(0.033, "Side of a map's bins; the paper's are 11 cm^2", "m", (0.005, 10))
    smoothing: float = parameter(0.05, "Sigma of the Gaussian on a map", "m", (0, 10))
    least_speed: float = parameter(0.1, "Slower moments are left out", "m/s", (0, 5))
    least_spikes: int = parameter(20, "A place cell has this many in a session", "", (1, 10**6))
    shuffles: int = parameter(10, "Pairings of each unit with another", "", (1, 10_000))


@dataclass(frozen=True)
class SpheroParameters(Parameters):
    """All of the rig."""

    toy: ToyParameters = field(default_factory=ToyParameters)
    floor: FloorParameters = field(default_factory=FloorParameters)
    tracker: TrackerParameters = field(default_factory=TrackerParameters)
    follower: FollowerParameters = field(default_factory=FollowerParameters)
    joystick: JoystickParameters = field(default_factory=JoystickParameters)
    sync: SyncParameters = field(default_factory=SyncParameters)
    simulation: SimulationParameters = field(default_factory=SimulationParameters)
    remapping: RemappingParameters = field(default_factory=RemappingParameters)
