#pragma once

#include <functional>
#include <vector>

namespace Refined {

/** A minimum of an energy along one coordinate, and the stiffest place within kT of it. */
struct Well {
    double place, energy;
    bool isInside;                         // not at an end of the grid
    double curvature = 0;                  // the greatest, or 0 if none is positive
    double stiffestPlace = 0, spacing = 0; // where that is, and the step that measured it
};

/**
 * Every minimum that shows on this ascending grid. An energy that is not finite is a wall, and
 * kinks and jumps have no curvature. No second difference has a longer step than `spacing`.
 */
std::vector<Well> findWells(const std::function<double(double)>& energy,
                            const std::vector<double>& grid, double spacing);

} // namespace Refined
