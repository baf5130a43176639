rosbag2_bagfile_information:
  compression_format: ''
  compression_mode: ''
  custom_data: null
  duration:
    nanoseconds: 991413654
  files:
  - duration:
      nanoseconds: 991413654
    message_count: 161
    path: first_release.mcap
    starting_time:
      nanoseconds_since_epoch: 0
  message_count: 161
  relative_file_paths:
  - first_release.mcap
  ros_distro: rosbags
  starting_time:
    nanoseconds_since_epoch: 0
  storage_identifier: mcap
  topics_with_message_count:
  - message_count: 3
    topic_metadata:
      name: /truth
      offered_qos_profiles: ''
      serialization_format: cdr
      type: wifi_tracking/msg/TrackArray
      type_description_hash: 
        RIHS01_8bec3dc175e60db95088b68ff22276161a780d2db20f4ff43abf8961daceb509
  - message_count: 150
    topic_metadata:
      name: /csi
      offered_qos_profiles: ''
      serialization_format: cdr
      type: wifi_tracking/msg/Csi
      type_description_hash: 
        RIHS01_e2434491974dae503a8241305e789627ee1f554580c0d4d54fde4a5ddb2563d6
  - message_count: 8
    topic_metadata:
      name: /doppler
      offered_qos_profiles: ''
      serialization_format: cdr
      type: wifi_tracking/msg/DopplerSpectrum
      type_description_hash: 
        RIHS01_55dac32596ec5e4a9b3b8196cc62394c2c10945a31b33e92c765160a24949f04
  version: 8
