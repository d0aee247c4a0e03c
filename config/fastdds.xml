<?xml version="1.0" encoding="UTF-8"?>
<!-- For a process that publishes raw images. Fast DDS's own 0.5 MB of shared memory is less than one
     image of 640 x 480, so parts of each are lost and sent again. This gives it 16 MB. -->
<profiles xmlns="http://www.eprosima.com">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>images</transport_id>
      <type>SHM</type>
      <segment_size>16777216</segment_size>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="camera" is_default_profile="true">
    <rtps>
      <userTransports>
        <transport_id>images</transport_id>
      </userTransports>
    </rtps>
  </participant>
</profiles>
