cmake_minimum_required(VERSION 3.20)
project(OpenMMRefined LANGUAGES NONE)

include(CheckLanguage)
check_language(CXX)
if(NOT CMAKE_CXX_COMPILER)
  message(FATAL_ERROR
    "The plugin needs a C++ compiler. Get one with `sudo apt install g++` or `conda install -c "
    "conda-forge cxx-compiler`, or leave the plugin out with `pip install . -Cwheel.cmake=false`.")
endif()
enable_language(CXX)

option(REFINED_WERROR "Treat warnings as errors" OFF)
option(REFINED_SANITIZE "Build with AddressSanitizer and UBSan" OFF)

# The user's OpenMM, whether pip's or conda's.
find_package(Python REQUIRED COMPONENTS Interpreter)
execute_process(
  COMMAND "${Python_EXECUTABLE}" "${CMAKE_CURRENT_SOURCE_DIR}/../build_support/find_openmm.py"
  OUTPUT_VARIABLE found OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
list(GET found 0 OPENMM_VERSION)
list(GET found 1 OPENMM_INCLUDE)
list(GET found 2 OPENMM_LIBRARY)
list(GET found 3 OPENMM_CXX11_ABI)
message(STATUS "OpenMM ${OPENMM_VERSION}: ${OPENMM_LIBRARY}")
string(REGEX MATCH "^8\\.([0-9]+)" _ "${OPENMM_VERSION}")
add_compile_definitions(OPENMM_MINOR=${CMAKE_MATCH_1} _GLIBCXX_USE_CXX11_ABI=${OPENMM_CXX11_ABI})

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_SHARED_MODULE_SUFFIX "${CMAKE_SHARED_LIBRARY_SUFFIX}")
# OpenMM's own libraries are loaded before ours, so a library need find only its neighbours.
if(APPLE)
  set(CMAKE_INSTALL_RPATH "@loader_path")
  add_link_options("LINKER:-undefined,dynamic_lookup")
else()
  set(CMAKE_INSTALL_RPATH "$ORIGIN")
  # A symbol that this OpenMM lacks is then an error on loading, and not a crash in mid-run.
  add_link_options("LINKER:-z,now" "LINKER:--no-as-needed")
endif()
include_directories("${CMAKE_CURRENT_SOURCE_DIR}")
include_directories(SYSTEM "${OPENMM_INCLUDE}" "${OPENMM_INCLUDE}/openmm/reference")
add_compile_options(-Wall -Wextra -fno-math-errno $<$<BOOL:${REFINED_WERROR}>:-Werror>)
if(REFINED_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -O1 -g1)
  add_link_options(-fsanitize=address,undefined)
endif()

# Joins files into the source of one device program.
function(device_source name)
  set(joined "")
  foreach(part ${ARGN})
    file(READ "${part}" text)
    string(APPEND joined "${text}\n")
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${part}")
  endforeach()
  set(${name} "${joined}" PARENT_SCOPE)
endfunction()
set(kernels platforms/common/kernels)
set(preamble mathematics/indices.h ${kernels}/controls.h ${kernels}/qualifiers.cc)
set(passes platforms/passes/stages.h ${kernels}/scalar.cc mathematics/algebra.h mathematics/rotor.h
  mathematics/noise.h ${kernels}/atoms.cc ${kernels}/launch.cc)
device_source(PASS_SOURCE ${preamble} ${passes} ${kernels}/access.cc
  mathematics/body.h mathematics/point.h mathematics/cluster.h platforms/passes/body_stages.h
  platforms/passes/point_stages.h ${kernels}/pass.cc)
device_source(MOVER_SOURCE ${preamble} ${kernels}/force_precision.cc ${passes}
  ${kernels}/mover_access.cc mathematics/mover.h mathematics/mover_velocities.h
  platforms/passes/mover_stages.h ${kernels}/mover_pass.cc)
device_source(MOLECULE_SOURCE ${kernels}/controls.h ${kernels}/qualifiers.cc ${kernels}/molecules.cc)
device_source(LEDGER_SOURCE ${preamble} mathematics/ledger.h ${kernels}/booking.cc)
configure_file(platforms/common/DeviceSource.cpp.in DeviceSource.cpp @ONLY)

file(GLOB core CONFIGURE_DEPENDS system/*.cpp openmmapi/*.cpp stepping/*.cpp bodies/*.cpp
  long_step/*.cpp long_step/*/*.cpp measuring/*.cpp integrator/*.cpp serialization/*.cpp
  platforms/passes/*.cpp platforms/cpu/Cpu*.cpp bindings/*.cpp)
add_library(OpenMMRefined SHARED ${core}
  "${CMAKE_CURRENT_BINARY_DIR}/DeviceSource.cpp")
target_link_libraries(OpenMMRefined PUBLIC "${OPENMM_LIBRARY}")

# Compiles sources into a library once for each instruction set.
function(add_lanes library)
  set(sources ${ARGN})
  macro(add_set name width)
    add_library(${library}_${name} OBJECT ${sources})
    target_compile_definitions(${library}_${name} PRIVATE LANES=${width} LANES_NAME=${name})
    target_compile_options(${library}_${name} PRIVATE -ffp-contract=fast ${${name}_FLAGS})
    target_link_libraries(${library} PRIVATE ${library}_${name})
  endmacro()
  set(avx2_FLAGS -mavx2 -mfma)
  set(avx512_FLAGS -mavx512f -mfma)
  add_set(baseline 2)
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    add_set(avx2 4)
    add_set(avx512 8)
  endif()
endfunction()
add_lanes(OpenMMRefined platforms/cpu/BodyLanes.cpp platforms/cpu/MoverLanes.cpp
  platforms/cpu/BondedLanes.cpp)
add_subdirectory(water)

# Each GPU platform's library exports OpenMM's common compute layer. The glue links to an empty
# stand-in of the same name, so no vendor's toolkit is needed; the real one is loaded by then.
file(GLOB glue CONFIGURE_DEPENDS platforms/common/*.cpp)
list(FILTER glue EXCLUDE REGEX /Register.cpp$)
add_library(common OBJECT ${glue})
file(CONFIGURE OUTPUT empty.cpp CONTENT "")
foreach(platform CUDA OpenCL HIP)
  add_library(OpenMM${platform} SHARED "${CMAKE_CURRENT_BINARY_DIR}/empty.cpp")
  set(glue OpenMMRefined${platform})
  add_library(${glue} MODULE platforms/common/Register.cpp)
  target_compile_definitions(${glue} PRIVATE PLATFORM_NAME="${platform}")
  target_link_libraries(${glue} PRIVATE common OpenMMRefined OpenMM${platform})
  install(TARGETS ${glue} LIBRARY DESTINATION openmm_refined/lib)
endforeach()

file(CONFIGURE OUTPUT openmm-version.txt CONTENT "${OPENMM_VERSION}\n")
install(TARGETS OpenMMRefined LIBRARY DESTINATION openmm_refined/lib)
install(FILES "${CMAKE_CURRENT_BINARY_DIR}/openmm-version.txt" DESTINATION openmm_refined/lib)
# In a clone, this shows whether the library was built from the sources that are there now.
add_custom_target(sources_digest ALL VERBATIM
  COMMAND "${Python_EXECUTABLE}" -I "${CMAKE_CURRENT_SOURCE_DIR}/../openmm_refined/_native/_sources.py"
    "${CMAKE_CURRENT_SOURCE_DIR}" sources.txt)
install(FILES "${CMAKE_CURRENT_BINARY_DIR}/sources.txt" DESTINATION openmm_refined/lib)
