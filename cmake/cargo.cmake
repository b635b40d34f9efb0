# Builds the Cargo package against the interfaces that this same CMake project generates.
#
# r2r writes Rust bindings for each `<package>/<kind>/<Name>.idl` that it finds under CMAKE_IDL_PACKAGES, and reads
# only those files' names. A folder that names just the interfaces in use saves minutes of compiling.

find_program(CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin")
if(NOT CARGO)
  message(FATAL_ERROR "cargo was not found. Install Rust from https://rustup.rs")
endif()

# Sets `result` to the given interfaces and all that they nest, each as `<package>/<kind>/<Name>`, and
# `digest` to a hash of their definitions.
function(_with_nested_interfaces result digest)
  set(queue ${ARGN})
  set(found "")
  set(hashes "")
  while(queue)
    list(POP_FRONT queue interface)
    if(interface IN_LIST found)
      continue()
    endif()
    list(APPEND found "${interface}")
    string(REGEX MATCH "^([^/]+)/(.+)$" _ "${interface}")
    set(package "${CMAKE_MATCH_1}")
    set(name "${CMAKE_MATCH_2}")
    if(package STREQUAL PROJECT_NAME)
      set(folder "${PROJECT_BINARY_DIR}/rosidl_adapter/${package}")
    else()
      if(NOT ${package}_FOUND)
        find_package(${package} REQUIRED)
      endif()
      set(folder "${${package}_DIR}/..")
    endif()
    file(MD5 "${folder}/${name}.idl" hash)
    list(APPEND hashes "${interface}=${hash}")
    file(STRINGS "${folder}/${name}.idl" includes REGEX "^#include")
    list(TRANSFORM includes REPLACE "^#include \"(.+)\\.idl\".*$" "\\1")
    list(APPEND queue ${includes})
  endwhile()
  list(SORT found)
  list(SORT hashes)
  string(MD5 hash "${hashes}")
  set(${result} ${found} PARENT_SCOPE)
  set(${digest} ${hash} PARENT_SCOPE)
endfunction()

# Adds the target that runs cargo, and sets the variable OUTPUT_DIRECTORY to where the programs will be.
# OWN are this project's interface files, and USED the other packages' interfaces.
function(add_cargo_build)
  cmake_parse_arguments(ARG "" "OUTPUT_DIRECTORY" "OWN;USED;FEATURES" ${ARGN})

  foreach(path IN LISTS ARG_OWN)
    string(REGEX REPLACE "\\.[a-z]+$" "" name "${path}")
    list(APPEND ARG_USED "${PROJECT_NAME}/${name}")
  endforeach()
  _with_nested_interfaces(interfaces digest ${ARG_USED})

  # r2r makes its bindings again only when its environment changes, so the folder is named after the definitions.
  set(prefix "${PROJECT_BINARY_DIR}/r2r")
  set(packages "")
  foreach(interface IN LISTS interfaces)
    file(WRITE "${prefix}/${digest}/${interface}.idl" "")
    string(REGEX MATCH "^[^/]+" package "${interface}")
    list(APPEND packages "${prefix}/${digest}/${package}/cmake")
  endforeach()
  list(REMOVE_DUPLICATES packages)
  list(JOIN packages ":" packages)
  list(JOIN ARG_FEATURES "," features)
  # r2r links against `lib` of each prefix, and this project's libraries are not installed yet.
  file(CREATE_LINK "${PROJECT_BINARY_DIR}" "${prefix}/lib" SYMBOLIC)

  file(REAL_PATH "${PROJECT_SOURCE_DIR}/Cargo.toml" crate)
  cmake_path(GET crate PARENT_PATH crate)
  set(distribution "$ENV{ROS_DISTRO}")
  # r2r 0.9 refuses Kilted by its name. What it uses of rcl is the same there as in Jazzy.
  if(distribution STREQUAL "kilted")
    set(distribution jazzy)
  endif()
  set(ament_prefixes "$ENV{AMENT_PREFIX_PATH}")
  configure_file("${CMAKE_CURRENT_FUNCTION_LIST_DIR}/cargo.sh.in" cargo.sh @ONLY)
  add_custom_target(cargo_build ALL COMMAND sh "${PROJECT_BINARY_DIR}/cargo.sh" build --bins USES_TERMINAL VERBATIM)
  add_dependencies(cargo_build
    ${PROJECT_NAME}__rosidl_generator_c
    ${PROJECT_NAME}__rosidl_typesupport_c
    ${PROJECT_NAME}__rosidl_typesupport_introspection_c
  )
  set(${ARG_OUTPUT_DIRECTORY} "${PROJECT_BINARY_DIR}/target/release" PARENT_SCOPE)
endfunction()
