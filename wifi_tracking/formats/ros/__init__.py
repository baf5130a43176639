"""Bags and message fields, without ROS."""
