#include "Wells.h"
#include <algorithm>
#include <cmath>

using std::vector;

namespace Refined {
namespace {

constexpr double ThermalEnergy = 2.5; // kJ/mol, whatever the run's temperature
constexpr double Resolution = 1e-6;   // nm or rad

using Energy = std::function<double(double)>;

/** By golden sections, which keep the lowest place seen. */
void descend(const Energy& energy, double low, double high, Well& well) {
    while (high - low > Resolution) {
        const bool goesUp = high - well.place > well.place - low;
        const double place = well.place + 0.381966 * ((goesUp ? high : low) - well.place);
        if (const double value = energy(place); value < well.energy) {
            (goesUp ? low : high) = well.place;
            well.place = place;
            well.energy = value;
        } else
            (goesUp ? high : low) = place;
    }
}

/** Halving the step doubles a kink's second difference, and a jump's grows four times. */
void probe(const Energy& energy, double place, double spacing, Well& well) {
    const double middle = energy(place);
    auto difference = [&](double h) {
        return (energy(place - h) - 2 * middle + energy(place + h)) / (h * h);
    };
    const double coarse = difference(spacing);
    if (!(coarse > well.curvature) || !std::isfinite(coarse) ||
        !(std::abs(difference(spacing / 2) - coarse) < 0.1 * coarse))
        return;
    well.curvature = coarse;
    well.stiffestPlace = place;
    well.spacing = spacing;
}

/** Probes where the energy passes kT between two places, and returns a step that suits there. */
double probeEdge(const Energy& energy, double inside, double outside, double spacing, Well& well) {
    auto crossing = [&](double height, double beyond) {
        for (double within = inside; std::abs(beyond - within) > Resolution;) {
            const double middle = (within + beyond) / 2;
            (energy(middle) > well.energy + height ? beyond : within) = middle;
        }
        return beyond;
    };
    const double edge = crossing(ThermalEnergy, outside);
    const double rise = std::abs(edge - crossing(ThermalEnergy / 2, edge));
    if (rise > 4 * Resolution)
        spacing = std::min(spacing, rise / 2);
    probe(energy, edge, spacing, well);
    return spacing;
}

} // namespace

vector<Well> findWells(const Energy& anyEnergy, const vector<double>& grid, double spacing) {
    const Energy energy = [&](double place) {
        const double value = anyEnergy(place);
        return std::isfinite(value) ? value : INFINITY;
    };
    vector<double> values(grid.size());
    std::transform(grid.begin(), grid.end(), values.begin(), energy);
    const int last = grid.size() - 1;
    vector<Well> wells;
    for (int i = 0; i <= last; i++) {
        if (std::isinf(values[i]) || (i > 0 && values[i - 1] <= values[i]) ||
            (i < last && values[i + 1] < values[i]))
            continue;
        Well well{grid[i], values[i], i > 0 && i < last};
        descend(energy, grid[std::max(i - 1, 0)], grid[std::min(i + 1, last)], well);
        double finest = spacing;
        for (const int way : {-1, 1}) {
            int j = way * (grid[i] - well.place) > 0 ? i : i + way;
            for (; j >= 0 && j <= last && values[j] >= well.energy; j += way) {
                if (values[j] > well.energy + ThermalEnergy) {
                    finest =
                        std::min(finest, probeEdge(energy, well.place, grid[j], spacing, well));
                    break;
                }
                if (values[j] != well.energy)
                    probe(energy, grid[j], spacing, well);
            }
        }
        probe(energy, well.place, finest, well);
        wells.push_back(well);
    }
    return wells;
}

} // namespace Refined
