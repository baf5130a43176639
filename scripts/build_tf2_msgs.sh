#!/bin/bash
# ROS 2's wheels lack tf2_msgs. Generate the one message of it that nodes need into the given
# folder, and add that to the active Python environment.
set -euo pipefail
prefix=$1
source=$(mktemp -d)
trap 'rm -rf "$source"' EXIT
mkdir "$source/msg"
echo 'geometry_msgs/TransformStamped[] transforms' >"$source/msg/TFMessage.msg"
cat >"$source/package.xml" <<END
<package format="3">
  <name>tf2_msgs</name>
  <version>0.0.0</version>
  <description>The message on /tf.</description>
  <maintainer email="maintainers@wifi-tracking.invalid">The wifi_tracking maintainers</maintainer>
  <license>Apache-2.0</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>
END
cat >"$source/CMakeLists.txt" <<'END'
cmake_minimum_required(VERSION 3.16)
project(tf2_msgs)
find_package(ament_cmake REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(rosidl_default_generators REQUIRED)
rosidl_generate_interfaces(tf2_msgs msg/TFMessage.msg DEPENDENCIES geometry_msgs)
ament_package()
END
{
  cmake -S "$source" -B "$source/build" -Wno-dev -DCMAKE_INSTALL_RPATH="$prefix/lib" \
    -DCMAKE_INSTALL_PREFIX="$prefix" -DPython3_EXECUTABLE="$(command -v python3)" &&
    cmake --build "$source/build" --parallel 2 --target install
} >"$source/log" 2>&1 || { tail -n 40 "$source/log"; exit 1; }

# It goes last on Python's path and loads its own libraries, so that a whole tf2_msgs in a sourced
# workspace always wins. LD_LIBRARY_PATH would not do, because the wheels reorder it.
packages=$(echo "$prefix"/lib/python*/site-packages)
cat >"$packages/tf2_msgs/__init__.py" <<'END'
import ctypes
import pathlib

for _library in pathlib.Path(__file__).parents[3].glob("libtf2_msgs__*.so"):
    ctypes.CDLL(str(_library))
END
echo "$packages" >"$(python3 -c 'import site; print(site.getsitepackages()[0])')/tf2_msgs.pth"
