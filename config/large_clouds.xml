<?xml version="1.0" encoding="UTF-8"?>
<!-- An example Fast DDS profile for a publisher of clouds over 512 kB. Each process that loads it
     takes 16 MB of /dev/shm: see docs/robot.md. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>large</transport_id>
      <type>SHM</type>
      <segment_size>16777216</segment_size>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="large_clouds" is_default_profile="true">
    <rtps>
      <userTransports>
        <transport_id>large</transport_id>
      </userTransports>
    </rtps>
  </participant>
</profiles>
