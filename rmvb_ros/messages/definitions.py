"""Message definitions that a standard ROS 2 does not include.

Bags embed them, so their packages need not be installed.

Tests pin their hashes, since a type that differs from its package's cannot be received.
"""

TRACK_ARRAY = "rmvb_msgs/msg/TrackArray"
KIND_ARRAY = "rmvb_msgs/msg/TrackKindArray"
COUNTS = "rmvb_msgs/msg/Counts"
DETECTION_ARRAY = "vision_msgs/msg/Detection3DArray"
TRACKED_OBJECTS = "autoware_perception_msgs/msg/TrackedObjects"

_FIELDS = {
    TRACK_ARRAY: ["std_msgs/Header header", "Track[] tracks"],
    "rmvb_msgs/msg/Track": [
        "uint64 id",
        "geometry_msgs/PoseWithCovariance pose",
        "geometry_msgs/TwistWithCovariance velocity",
        "float64 yaw",
        "float64 length",
        "float64 width",
        "float64 height",
        "float64[9] extent",
        "float64 measurement_rate",
        "float64 existence_probability",
        "float64 age",
        "float64 time_unseen",
    ],
    KIND_ARRAY: ["std_msgs/Header header", "TrackKind[] kinds"],
    "rmvb_msgs/msg/TrackKind": ["uint64 id", "string kind", "float64 probability"],
    COUNTS: ["std_msgs/Header header", "ZoneCount[] zones", "LineCount[] lines"],
    "rmvb_msgs/msg/ZoneCount": ["string name", "Tally entered", "Tally occupancy"],
    "rmvb_msgs/msg/LineCount": ["string name", "Tally forward", "Tally backward"],
    "rmvb_msgs/msg/Tally": ["uint32 total", "string[] kinds", "uint32[] counts"],
    # As in vision_msgs 4.1.1.
    DETECTION_ARRAY: ["std_msgs/Header header", "Detection3D[] detections"],
    "vision_msgs/msg/Detection3D": [
        "std_msgs/Header header",
        "ObjectHypothesisWithPose[] results",
        "BoundingBox3D bbox",
        "string id",
    ],
    "vision_msgs/msg/ObjectHypothesisWithPose": [
        "ObjectHypothesis hypothesis",
        "geometry_msgs/PoseWithCovariance pose",
    ],
    "vision_msgs/msg/ObjectHypothesis": ["string class_id", "float64 score"],
    "vision_msgs/msg/BoundingBox3D": ["geometry_msgs/Pose center", "geometry_msgs/Vector3 size"],
    # As in autoware_perception_msgs 1.12.0, without the constants, which do not affect the hash.
    TRACKED_OBJECTS: ["std_msgs/Header header", "TrackedObject[] objects"],
    "autoware_perception_msgs/msg/TrackedObject": [
        "unique_identifier_msgs/UUID object_id",
        "float32 existence_probability",
        "ObjectClassification[] classification",
        "TrackedObjectKinematics kinematics",
        "Shape shape",
    ],
    "autoware_perception_msgs/msg/ObjectClassification": ["uint8 label", "float32 probability"],
    "autoware_perception_msgs/msg/TrackedObjectKinematics": [
        "geometry_msgs/PoseWithCovariance pose_with_covariance",
        "geometry_msgs/TwistWithCovariance twist_with_covariance",
        "geometry_msgs/AccelWithCovariance acceleration_with_covariance",
        "uint8 orientation_availability",
        "bool is_stationary",
    ],
    "autoware_perception_msgs/msg/Shape": [
        "uint8 type",
        "geometry_msgs/Polygon footprint",
        "geometry_msgs/Vector3 dimensions",
    ],
}

DEFINITIONS = {name: "\n".join(fields) + "\n" for name, fields in _FIELDS.items()}
"""The text of each type's .msg file, by type name."""
