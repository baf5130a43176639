"""Results as markers and standard messages, for RViz and Nav2. Nothing here needs rclpy."""
