# A robot's one parameter file: Nav2's nodes, another program's `tracker`, and ours.
amcl:
  ros__parameters:
    base_frame_id: "base_footprint"
    max_particles: 2000

local_costmap:
  local_costmap:
    ros__parameters:
      plugins: ["inflation_layer"]
      inflation_layer:
        plugin: "nav2_costmap_2d::InflationLayer"

tracker:
  ros__parameters:
    method: kcf
    image_topic: image_raw
    scale: 0.5

/**/wifi:
  tracker:
    ros__parameters:
      hold_s: 15.0
      obstacle_radius_m: 0.25
