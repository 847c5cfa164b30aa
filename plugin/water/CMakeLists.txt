# The potential of the demo and the studies. It and the integrators know nothing of each other.
add_library(OpenMMRefinedWater MODULE Register.cpp WaterForce.cpp)
add_lanes(OpenMMRefinedWater PairLanes.cpp)
target_link_libraries(OpenMMRefinedWater PRIVATE "${OPENMM_LIBRARY}")
install(TARGETS OpenMMRefinedWater LIBRARY DESTINATION openmm_refined/lib)
