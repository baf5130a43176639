# A layer for tracked people, to merge into Nav2's parameters: add `people_layer` to the `plugins`
# of each costmap, before the inflation layer. ROS does not read YAML's aliases, so copy the block
# to the global costmap if the planner should avoid people too.
local_costmap:
  local_costmap:
    ros__parameters:
      plugins: ["voxel_layer", "people_layer", "inflation_layer"]
      # A layer of its own, so that it never clears what the laser has marked.
      people_layer:
        plugin: "nav2_costmap_2d::ObstacleLayer"
        enabled: true
        # The greater cost wins. In the global costmap write 2 (not on Humble), or else the rays
        # below mark unknown space as free.
        combination_method: 1
        observation_sources: people outline
        people:
          topic: /wifi/obstacles  # /robot1/wifi/obstacles on a robot with a namespace
          data_type: "PointCloud2"
          # Ranges count from this frame, which must lie inside the costmap.
          sensor_frame: base_link
          marking: true
          clearing: false
          min_obstacle_height: 0.0
          max_obstacle_height: 2.0
          obstacle_max_range: 100.0
        # Rays from the robot to an outline of the site free every cell before people are marked.
        outline:
          topic: /wifi/clearing
          data_type: "PointCloud2"
          sensor_frame: base_link
          marking: false
          clearing: true
          min_obstacle_height: 0.0
          max_obstacle_height: 2.0
          raytrace_max_range: 100.0
