"""Transforms to message fields and back, and the transforms that a bag holds."""

from collections import Counter
from pathlib import Path
from typing import Any

from wifi_tracking.errors import InputError
from wifi_tracking.formats.ros.bag import bag_topics, is_latched, read_messages
from wifi_tracking.formats.ros.messages import Fields, header_fields, stamp_of, xyz_fields
from wifi_tracking.frames import Transform, TransformBuffer

TF_MESSAGE = "tf2_msgs/msg/TFMessage"
TF, TF_STATIC = "/tf", "/tf_static"


def transform_fields(parent: str, child: str, stamp_ns: int, transform: Transform) -> Fields:
    """A `TransformStamped`: the pose of `child` in `parent`."""
    rotation = dict(zip("wxyz", transform.rotation, strict=True))
    return {
        "header": header_fields(stamp_ns, parent),
        "child_frame_id": child,
        "transform": {"translation": xyz_fields(transform.translation_m), "rotation": rotation},
    }


def transform_of(position: Any, quaternion: Any) -> Transform:
    """From the two parts of a `Pose` or a `Transform` message."""
    return Transform(
        (position.x, position.y, position.z),
        (quaternion.w, quaternion.x, quaternion.y, quaternion.z),
    )


def add_transforms(buffer: TransformBuffer, message: Any, static: bool) -> list[InputError]:
    """Add a `TFMessage`. Returns what was wrong with the transforms that were left out."""
    errors = []
    for one in message.transforms:
        transform = transform_of(one.transform.translation, one.transform.rotation)
        try:
            buffer.add(one.header.frame_id, one.child_frame_id, stamp_of(one), transform, static)
        except InputError as error:
            errors.append(error)
    return errors


def read_transforms(bag: Path, skipped: Counter[str] | None = None) -> TransformBuffer:
    """Every transform in a bag, in whichever namespace. The buffer is empty if there is none."""
    buffer = TransformBuffer()
    for topic, (type_name, count) in bag_topics(bag).items():
        if type_name == TF_MESSAGE and count:
            for message in read_messages(bag, TF_MESSAGE, topic, skipped):
                errors = add_transforms(buffer, message, static=is_latched(topic))
                if errors and skipped is not None:
                    skipped["invalid transforms"] += len(errors)
    return buffer
