<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS for one host: shared memory only, so nothing reaches the network.
     Every process that should take part needs:
       FASTDDS_DEFAULT_PROFILES_FILE=this file   (FASTRTPS_DEFAULT_PROFILES_FILE on Humble and Jazzy)
       ROS_AUTOMATIC_DISCOVERY_RANGE=SYSTEM_DEFAULT -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>large_shared_memory</transport_id>
      <type>SHM</type>
      <!-- The default segment, of 512 kB, is smaller than one image. -->
      <segment_size>67108864</segment_size>
      <!-- Images travel in fragments of 64 kB. Do not raise maxMessageSize: Fast DDS 2 cuts the end off
           a larger message whose 60th byte from the end is 128, which it takes for its own statistics. -->
      <port_queue_capacity>4096</port_queue_capacity>
      <!-- A respawned node waits this long on a port that its dead predecessor had open. -->
      <healthy_check_timeout_ms>200</healthy_check_timeout_ms>
    </transport_descriptor>
  </transport_descriptors>

  <participant profile_name="host" is_default_profile="true">
    <rtps>
      <userTransports>
        <transport_id>large_shared_memory</transport_id>
      </userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
      <!-- So that a respawned node is found at once, even if its first calls are lost. -->
      <builtin>
        <discovery_config>
          <initialAnnouncements><count>30</count></initialAnnouncements>
          <!-- Until a dead node is given up, each fragment for it is slow to send, which holds up the camera. -->
          <leaseDuration><sec>4</sec></leaseDuration>
          <leaseAnnouncement><sec>1</sec></leaseAnnouncement>
        </discovery_config>
      </builtin>
      <!-- ROS needs no lookup of types by DDS. One that is under way when its publisher goes stalls discovery. -->
      <propertiesPolicy>
        <properties>
          <property><name>fastdds.type_propagation</name><value>disabled</value></property>
        </properties>
      </propertiesPolicy>
    </rtps>
  </participant>
</profiles>
