#pragma once

#include "Partition.h"

namespace Refined {

constexpr double OxygenMass = 15.9994; // amu
constexpr double HeaviestHydrogen = 6; // above any repartitioned hydrogen, and below lithium

/** If the body is a rigid water, the place of its oxygen among its atoms. Otherwise -1. */
int oxygenOf(const OpenMM::System& system, const RigidBody& body);

/** In amu, as the System has it. */
double massOf(const OpenMM::System& system, const Unit& unit);

} // namespace Refined
