cmake_minimum_required(VERSION 3.8)
project(rmvb_msgs)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/CountEvent.msg
  msg/Counts.msg
  msg/LineCount.msg
  msg/Tally.msg
  msg/Track.msg
  msg/TrackArray.msg
  msg/TrackKind.msg
  msg/TrackKindArray.msg
  msg/ZoneCount.msg
  DEPENDENCIES geometry_msgs std_msgs
)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
