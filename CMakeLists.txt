# One package holds the messages and the Python sources, since ament_python cannot generate messages.
cmake_minimum_required(VERSION 3.20)
project(stereo_ranging)

option(INSTALL_SOURCES "Off where the Python sources run from the checkout" ON)
option(CPP_MESSAGES "Off for a quicker build whose messages serve Python alone (Kilted)" ON)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)

set(message_dependencies builtin_interfaces geometry_msgs sensor_msgs std_msgs)
foreach(dependency IN LISTS message_dependencies)
  find_package(${dependency} REQUIRED)
endforeach()

if(NOT CPP_MESSAGES)
  list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "^rosidl_[a-z_]*_cpp:")
endif()

file(GLOB messages RELATIVE "${PROJECT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES ${message_dependencies})
# CMake refuses to export NumPy's include folder from an environment inside the checkout. Nobody needs it.
set_property(TARGET ${PROJECT_NAME}__rosidl_generator_py PROPERTY INTERFACE_INCLUDE_DIRECTORIES "")

if(NOT CPP_MESSAGES)
  # These spend their time reading the same large headers for each message.
  set_target_properties(${PROJECT_NAME}__rosidl_generator_py ${PROJECT_NAME}__rosidl_typesupport_fastrtps_c
    PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endif()

function(install_executable name module destination)
  set(script "${PROJECT_BINARY_DIR}/executables/${name}")
  configure_file(resource/executable.in "${script}" @ONLY
    FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
  install(PROGRAMS "${script}" DESTINATION "${destination}")
endfunction()

install_executable(stereo-ranging ${PROJECT_NAME}.cli.main bin)
file(GLOB node_files CONFIGURE_DEPENDS ${PROJECT_NAME}/ros/nodes/[a-z]*.py)
foreach(node_file IN LISTS node_files)
  get_filename_component(node "${node_file}" NAME_WE)
  install_executable(${node} ${PROJECT_NAME}.ros.nodes.${node} lib/${PROJECT_NAME})
endforeach()

if(INSTALL_SOURCES)
  # After the messages, so that our __init__.py replaces the generator's empty one.
  install(DIRECTORY ${PROJECT_NAME} DESTINATION "${PYTHON_INSTALL_DIR}"
    PATTERN "__pycache__" EXCLUDE PATTERN "*.pyc" EXCLUDE PATTERN "*.nb[ci]" EXCLUDE)
  install(DIRECTORY config msg DESTINATION "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}/share")
  install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN "__pycache__" EXCLUDE)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
