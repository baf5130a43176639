"""One route of two straight legs, in the layouts of the tools that users export poses from."""

import re
from itertools import chain

import numpy as np

EPOCH_S = 1_718_000_000
TIME_S = np.arange(80) / 10
YAW = np.where(TIME_S < 4, -0.7, 0.8)
X, Y = 1 + np.cumsum(0.02 * np.cos(YAW)), 2 + np.cumsum(0.02 * np.sin(YAW))
_S, _C = np.sin(YAW / 2), np.cos(YAW / 2)
_FRAME, _MM = np.arange(80), (1000 * X, 1000 * Y)
_STAMP = (EPOCH_S + _FRAME // 10, _FRAME % 10 * 10**8)
_POSE = (X, Y, 0, 0, 0, _S, _C)
_ISO = [f"2024-06-10T08:13:{20 + one:06.3f}+02:00" for one in TIME_S]


def table(header, *columns):
    rows = zip(*(one.tolist() for one in np.broadcast_arrays(*columns)), strict=True)
    return "\n".join([header, *(",".join(map(str, row)) for row in rows), ""])


def _ros(prefix, dot):
    names = [f"position.{one}" for one in "xyz"] + [f"orientation.{one}" for one in "xyzw"]
    return ",".join(f"{prefix}pose.pose.{one}".replace(".", dot) for one in names)


def _motive(unit):
    return (
        f"Format Version,1.23,Take Name,Take 1,Rotation Type,Quaternion,Length Units,{unit}\n\n"
        f",Type{',Rigid Body' * 8}{',Rigid Body Marker' * 3}\n"
        f",Name{',robot' * 8}{',robot:1' * 3}\n,ID{',1' * 11}\n"
        f",{',Rotation' * 4}{',Position' * 3},Mean Marker Error{',Position' * 3}\n"
        "Frame,Time (Seconds),X,Y,Z,W,X,Y,Z,,X,Y,Z"
    )


def _mixed_topics():
    imu = ",".join(f"/imu/orientation/{part}" for part in "wxyz")
    header = f"time,{imu},/odom/header/stamp/nanosec,/odom/header/stamp/sec,{_ros('/odom/', '/')}"
    own = table(header, EPOCH_S + TIME_S + 9, *[""] * 4, *_STAMP[::-1], *_POSE)
    other = table("", EPOCH_S + TIME_S + 9.01, 1, 0, 0, 0, *[""] * 9)
    return "\n".join(chain(*zip(own.split("\n"), other.split("\n"), strict=True)))


_ARRAY = "<array type: double[36]>"
_MOTIVE_MARKERS = (
    f"Format Version,1.25,Length Units,Meters\n\n,Type{',Marker' * 9}\n"
    f",Name{',robot:1' * 3}{',robot:2' * 3}{',Unlabeled 1002' * 3}\n,ID{',1' * 9}\n,Parent\n"
    f",{',Position' * 9}\nFrame,Time (Seconds){',X,Y,Z' * 3}"
)
_TRACKER = (
    "Objects\n10\n,,Global Angle (Quaternion) robot:robot,,,,,,\n"
    "Frame,Sub Frame,RX,RY,RZ,RW,TX,TY,TZ\n,,,,,,mm,mm,mm"
)
_DEVICES = table("Devices\n100\n,,Plate - Force\nFrame,Sub Frame,Fx\n,,N", 1, np.arange(10), 3)
_TWO_MARKERS = table(
    f"Trajectories\n10\n,,robot:a,,,robot:b,,\nFrame,Sub Frame{',X,Y,Z' * 2}\n,{',mm' * 6}",
    *(_FRAME + 1, 0, _MM[0] + 50, _MM[1], 300, _MM[0] - 50, _MM[1], 300),
)
_VICON = "Objects\n10\n,,Global Angle robot:robot,,,,,\nFrame,Sub Frame,RX,RY,RZ,TX,TY,TZ\n"
_MARKER = "Trajectories\n10\n,,robot:top,,\nFrame,Sub Frame,X,Y,Z\n,,mm,mm,mm"
_ROS_1 = f"%time,field.header.seq,field.header.stamp,field.header.frame_id,{_ros('field.', '.')}"
_TWIST = "/odom/twist/twist/linear/x,/odom/twist/twist/linear/y"
_JUGGLED = f"__time,/odom/header/stamp,{_TWIST},{_ros('/odom/', '/')}"
_SPLIT = f"header.stamp.sec,header.stamp.nanosec,{_ros('', '.')}"
_EUROC = "#timestamp [ns],p_RS_R_x [m],p_RS_R_y [m],p_RS_R_z [m],q_RS_w,q_RS_x,q_RS_y,q_RS_z"
EXPORTS = {
    "millimetres": table("time_s,x_mm,y_mm,yaw_deg", TIME_S, *_MM, np.degrees(YAW)),
    "unit words": table("t,X (cm),Y (cm),yaw (degrees)", TIME_S, 100 * X, 100 * Y, np.degrees(YAW)),
    "bare degrees": table("time,x,y,yaw", TIME_S, X, Y, np.degrees(YAW)),
    "epoch milliseconds": table("timestamp,x,y,yaw", EPOCH_S * 1000 + _FRAME * 100, X, Y, YAW),
    "iso": table("time,x,y,yaw", _ISO, X, Y, YAW),
    "frame first, no heading": table("Frame,Time (Seconds),PosX,PosY", _FRAME, TIME_S, X, Y),
    "row numbers, no heading": table("id,time,x,y", _FRAME, TIME_S, X, Y),
    "ros1": table(_ROS_1, 5, _FRAME, _FRAME * 10**8, "odom", *_POSE),
    "ros2 odometry": table("", *_STAMP, "odom", "base_link", *_POSE, *[0] * 78),
    "ros2 pose": table("", *_STAMP, "", *_POSE),
    "ros2 point, no heading": table("", *_STAMP, "map", X, Y, 0),
    "ros2 with names": table(_SPLIT, *_STAMP, *_POSE),
    "plotjuggler": table(_JUGGLED, TIME_S + 9, EPOCH_S + TIME_S, 0.2, 0, *_POSE),
    "euroc": table(_EUROC, _FRAME * 10**8, X, Y, 0, _C, 0, 0, _S),
    "motive": table(_motive("Meters"), _FRAME, TIME_S, 0, _S, 0, _C, X, 0.3, -Y, 0, 1, 1, 1),
    "motive z up": table(_motive("Millimeters"), _FRAME, TIME_S, 0, 0, _S, _C, *_MM, 300, 0),
    "vicon": table(_VICON + ",,rad,rad,rad,mm,mm,mm", _FRAME + 1, 0, 0, 0, YAW, *_MM, 300),
    "vicon marker, no heading": table(_MARKER, _FRAME + 1, 0, *_MM, 300),
    "vicon quaternion": table(_TRACKER, _FRAME + 1, 0, 0, 0, _S, _C, *_MM, 300),
    "nexus markers, no heading": "\n".join([_DEVICES, _TWO_MARKERS, _DEVICES]),
    "motive markers, no heading": table(
        _MOTIVE_MARKERS, _FRAME, TIME_S, X + 0.1, 0.3, -Y, X - 0.1, 0.3, -Y, 5, 0, 5
    ),
    "ros2 without arrays": table("", *_STAMP, "odom", "base", *_POSE, _ARRAY, *[0] * 6, _ARRAY),
    "plotjuggler with other topics": _mixed_topics(),
    "planar quaternion": table("timestamp,nanosec,x,y,qz,qw", *_STAMP, X, Y, _S, _C),
    "camel case": table("timeMs,xMm,yMm,yawDeg", 100 * _FRAME, *_MM, np.degrees(YAW)),
}
EXPORTS["motive 1.21"] = re.sub(",(Type|Name|ID),", ",,", EXPORTS["motive"])
EXPORTS["ros2 with a lost message"] = EXPORTS["ros2 pose"].replace(
    f"\n{EPOCH_S + 1},0,",
    f"\nA message was lost!!!\n\ttotal count change:1\n\ttotal count: 1---\n{EPOCH_S + 1},0,",
)
