#pragma once

#include "system/Movers.h"

namespace Refined {

constexpr double ModelStep = 0.01; // ps: all steps up to this one have the same inertia

/**
 * A rod's mass stops a hard collision from blowing up, but it also slows every torsion. So it is
 * made for the run's highest temperature: these are the two ends, with a straight line between.
 * With no rescue, dry villin and hexane then fail near twice that temperature
 * (benchmarks/stability/ramp.py).
 */
constexpr struct {
    double temperature, rodMass; // K and amu
} Cool{310, 8}, Hot{500, 30};

/**
 * Gives each mover its inertia. That depends on the System's parameters, the step and the highest
 * temperature alone, and the last two change only weights, rodMasses and moment. Refuses
 * constraints that make neither stars nor rigid bodies.
 */
MoverList weighMovers(const OpenMM::System& system, double stepSize, double maxTemperature);

} // namespace Refined
