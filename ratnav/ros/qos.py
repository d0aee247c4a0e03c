"""The quality-of-service profiles of every ratnav topic."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

# Deep enough to hold all that playback sends ahead of its acknowledgements.
STREAM_DEPTH = 1000

#: Inputs of a model, where each message counts.
STREAM = QoSProfile(depth=STREAM_DEPTH, reliability=ReliabilityPolicy.RELIABLE)
#: What a `STREAM` subscription falls back to when a publisher is best-effort.
SENSOR = QoSProfile(depth=STREAM_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
#: For the eye only.
DISPLAY = QoSProfile(depth=10, reliability=ReliabilityPolicy.RELIABLE)
#: State that a late subscriber needs too.
LATCHED = QoSProfile(
    depth=1, reliability=ReliabilityPolicy.RELIABLE, durability=DurabilityPolicy.TRANSIENT_LOCAL
)
#: For a topic of which several latched messages count, as on /tf_static.
STATIC = QoSProfile(
    depth=100, reliability=ReliabilityPolicy.RELIABLE, durability=DurabilityPolicy.TRANSIENT_LOCAL
)
#: For steering by pictures, which are too large to come whole by best effort.
LATEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.RELIABLE)
#: For reading commands, of which only the latest counts. It hears every publisher.
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
