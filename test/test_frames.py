import math

import numpy as np
import pytest

from wifi_tracking.errors import InputError
from wifi_tracking.formats.ros.bag import BagWriter
from wifi_tracking.formats.ros.messages import Message
from wifi_tracking.formats.ros.tf_messages import TF_MESSAGE, read_transforms, transform_fields
from wifi_tracking.frames import Transform, TransformBuffer, TransformError
from wifi_tracking.records import to_ns

# Parent, child, stamp, transform, static: odom slides and turns left by a right angle in 2 s.
ROBOT = [
    ("map", "odom", to_ns(1), Transform.planar(0, 0, 0), False),
    ("map", "odom", to_ns(3), Transform.planar(2, 0, math.pi / 2), False),
    ("odom", "antenna", 0, Transform.planar(1, 0), True),
]


def filled(rows, keep_s=None):
    buffer = TransformBuffer(keep_s)
    for row in rows:
        buffer.add(*row)
    return buffer


def test_a_chain_is_interpolated_at_the_stamp():
    buffer = filled(ROBOT)
    middle = buffer.lookup("map", "antenna", to_ns(2))
    assert middle.translation_m == pytest.approx((1 + 0.5**0.5, 0.5**0.5, 0))
    assert middle.heading(0.1) == pytest.approx(math.pi / 4 + 0.1)
    assert buffer.lookup("/map", "antenna").apply(np.array([1, 0])) == pytest.approx([2, 2])
    assert buffer.lookup("antenna", "map").translation_m == pytest.approx((-1, 2, 0))


@pytest.mark.parametrize(
    ("source", "time_s", "may_come"),
    [("antenna", 4, True), ("antenna", 0.5, False), ("x", 2, True)],
)
def test_a_missing_transform_names_both_frames(source, time_s, may_come):
    with pytest.raises(TransformError, match=f"from '{source}' to 'map'") as caught:
        filled(ROBOT).lookup("map", source, to_ns(time_s))
    assert caught.value.may_come == may_come


def test_the_ends_can_be_held():
    assert filled(ROBOT).lookup("map", "odom", to_ns(4), hold_s=1).translation_m == (2, 0, 0)


def test_old_samples_are_forgotten_and_a_looped_bag_starts_afresh():
    buffer = filled((("a", "b", to_ns(t), Transform.planar(t, 0)) for t in range(100)), keep_s=20)
    with pytest.raises(TransformError, match=r"from 79\.00 to 99\.00 s"):
        buffer.lookup("a", "b", to_ns(5))
    buffer.add("a", "b", to_ns(5), Transform.planar(-1, 0))
    assert buffer.lookup("a", "b").translation_m[0] == -1


@pytest.mark.parametrize(
    ("child", "transform"),
    [
        ("a", Transform()),
        ("", Transform()),
        ("b", Transform((math.nan, 0, 0))),
        ("b", Transform(rotation=(0, 0, 0, 0))),
    ],
)
def test_invalid_transforms_are_refused(child, transform):
    with pytest.raises(InputError):
        TransformBuffer().add("a", child, 0, transform)


def test_a_loop_is_no_tree():
    assert not filled([("a", "b", 0, Transform()), ("b", "a", 0, Transform())]).connects("c", "a")


def test_a_bag_gives_the_same_transforms(tmp_path):
    with BagWriter(tmp_path / "bag") as bag:
        for *row, static in ROBOT:
            fields = {"transforms": [transform_fields(*row)]}
            bag.write(Message("tf_static" if static else "tf", TF_MESSAGE, row[2], fields))
    ours, stored = filled(ROBOT), read_transforms(tmp_path / "bag")
    assert stored.lookup("map", "antenna", to_ns(2)) == ours.lookup("map", "antenna", to_ns(2))


def test_lookups_equal_those_of_tf2_ros():
    tf2_ros = pytest.importorskip("tf2_ros", reason="needs tf2_ros, which comes with an apt ROS 2")
    from rclpy.time import Time

    from wifi_tracking.formats.ros.tf_messages import transform_of
    from wifi_tracking.ros.base.convert import to_message

    rng, ours, theirs = np.random.default_rng(0), TransformBuffer(), tf2_ros.Buffer()
    tree = {"odom": "map", "base": "odom", "mast": "base", "head": "mast", "dock": "map", "b": "a"}
    for child, parent in tree.items():
        static = child in ("mast", "dock")
        for stamp_ns in rng.integers(to_ns(1), to_ns(9), 1 if static else 20).tolist():
            turn = rng.normal(size=4)
            transform = Transform(tuple(rng.normal(size=3)), tuple(turn / np.linalg.norm(turn)))
            ours.add(parent, child, stamp_ns, transform, static)
            fields = transform_fields(parent, child, stamp_ns, transform)
            add = theirs.set_transform_static if static else theirs.set_transform
            add(to_message("geometry_msgs/msg/TransformStamped", fields), "test")
    found = 0
    for _ in range(1000):
        target, source = map(str, rng.choice([*tree, "map"], 2, replace=False))
        stamp_ns = None if rng.random() < 0.2 else int(rng.integers(1, to_ns(10)))
        try:
            answer = theirs.lookup_transform(target, source, Time(nanoseconds=stamp_ns or 0))
        except tf2_ros.TransformException:
            with pytest.raises(TransformError):
                ours.lookup(target, source, stamp_ns)
            continue
        expected = transform_of(answer.transform.translation, answer.transform.rotation)
        got, found = ours.lookup(target, source, stamp_ns), found + 1
        assert got.translation_m == pytest.approx(expected.translation_m, abs=1e-9)
        assert got.matrix == pytest.approx(expected.matrix, abs=1e-9)
    assert 300 < found < 900
