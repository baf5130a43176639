cmake_minimum_required(VERSION 3.16)
project(wifi_tracking)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB messages CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES geometry_msgs std_msgs)

# CMake refuses to export NumPy's headers from a virtual environment inside this folder.
set(bindings ${PROJECT_NAME}__rosidl_generator_py)
if(TARGET ${bindings})
  get_target_property(includes ${bindings} INTERFACE_INCLUDE_DIRECTORIES)
  if(includes)
    list(FILTER includes EXCLUDE REGEX "/numpy/")
    set_target_properties(${bindings} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${includes}")
  endif()
endif()

install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN "__pycache__" EXCLUDE)

function(install_program name module)
  set(program "${CMAKE_CURRENT_BINARY_DIR}/programs/${name}")
  configure_file(scripts/program.in "${program}" @ONLY)
  foreach(destination ${ARGN})
    install(PROGRAMS "${program}" DESTINATION ${destination})
  endforeach()
endfunction()

file(GLOB nodes CONFIGURE_DEPENDS ${PROJECT_NAME}/ros/nodes/*_node.py)
foreach(path ${nodes})
  get_filename_component(node "${path}" NAME_WE)
  install_program(${node} ros.nodes.${node} lib/${PROJECT_NAME})
endforeach()
install_program(wifi-tracking cli.main bin lib/${PROJECT_NAME})

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  # Away from the sources, whose Python folder would hide the installed one with the messages.
  ament_add_pytest_test(pytest test TIMEOUT 3600 WORKING_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()

# The message generator makes a Python package of this name, with which ament_python_install_package
# would collide, so the sources go in beside the messages. They must come after ament_package():
# from Lyrical on, that is where the generator's empty __init__.py is installed.
ament_get_python_install_dir(python_dir)
install(DIRECTORY ${PROJECT_NAME}/ DESTINATION "${python_dir}/${PROJECT_NAME}"
  PATTERN "__pycache__" EXCLUDE PATTERN "*.pyc" EXCLUDE)
install(DIRECTORY config msg DESTINATION "${python_dir}/${PROJECT_NAME}/share")

# With Numba, the Doppler node would otherwise be deaf for half a minute at its first start. If this
# fails, as where the run-time dependencies are not installed yet, that is all that happens.
install(CODE "execute_process(
  COMMAND \"${Python3_EXECUTABLE}\" \"${CMAKE_CURRENT_SOURCE_DIR}/scripts/compile_kernels.py\"
  WORKING_DIRECTORY \"\${CMAKE_INSTALL_PREFIX}/${python_dir}\" ERROR_QUIET)")
