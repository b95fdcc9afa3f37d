<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS without shared memory, for a node in a container or under another user than its peers.
     Only that node needs it:
       FASTDDS_DEFAULT_PROFILES_FILE=this file   (FASTRTPS_DEFAULT_PROFILES_FILE on Humble and Jazzy)
     For large images, let the kernel grant the socket buffers:
       sysctl -w net.core.rmem_max=16777216 net.core.wmem_max=16777216 -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>large_udp</transport_id>
      <type>UDPv4</type>
      <sendBufferSize>16777216</sendBufferSize>
      <receiveBufferSize>16777216</receiveBufferSize>
    </transport_descriptor>
  </transport_descriptors>

  <participant profile_name="udp" is_default_profile="true">
    <rtps>
      <userTransports>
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
