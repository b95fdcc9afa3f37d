<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS for a vehicle's network: shared memory within a host, UDP between hosts, both sized for images.
     The nodes take this file when no other is set. Give it to the camera driver too, since it is the
     sender's buffers that overflow:
       FASTDDS_DEFAULT_PROFILES_FILE=this file   (FASTRTPS_DEFAULT_PROFILES_FILE on Humble and Jazzy)
     For images between hosts, let the kernel grant the socket buffers:
       sysctl -w net.core.rmem_max=16777216 net.core.wmem_max=16777216 -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>large_shared_memory</transport_id>
      <type>SHM</type>
      <segment_size>67108864</segment_size>
      <!-- Images travel in 64 kB fragments, the most that UDP takes, and all must fit the receiver's queue. -->
      <port_queue_capacity>4096</port_queue_capacity>
      <!-- A respawned node waits this long on a port that its dead predecessor had open. -->
      <healthy_check_timeout_ms>200</healthy_check_timeout_ms>
    </transport_descriptor>
    <transport_descriptor>
      <transport_id>large_udp</transport_id>
      <type>UDPv4</type>
      <sendBufferSize>16777216</sendBufferSize>
      <receiveBufferSize>16777216</receiveBufferSize>
    </transport_descriptor>
  </transport_descriptors>

  <participant profile_name="vehicle" is_default_profile="true">
    <rtps>
      <userTransports>
        <transport_id>large_shared_memory</transport_id>
        <transport_id>large_udp</transport_id>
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
