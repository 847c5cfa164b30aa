#pragma once

#include "Formula.h"
#include "Springs.h"

namespace Refined {

/**
 * The energy of a custom force's term, as a function of the distances, angles and positions that
 * it names, each taken as free of the others. A position counts from its restraint's centre.
 */
class TermEnergy {
  public:
    explicit TermEnergy(const OpenMM::Force& force);

    /** A parameter that the energy depends on. */
    struct Parameter {
        int index; // among the force's own of its kind
        int slot;  // in the formula's values
    };
    const CustomDefinition definition;
    std::vector<Coordinate> coordinates;
    std::vector<Parameter> perTerm, globals;
    Formula formula; // its first values are the coordinates
};

} // namespace Refined
