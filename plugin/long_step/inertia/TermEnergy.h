#pragma once

#include "Springs.h"
#include "lepton/ExpressionProgram.h"
#include <map>

namespace Refined {

/**
 * The energy of a custom force's term, as a function of the distances, angles and positions that
 * it names, each taken as free of the others. A position counts from its restraint's centre.
 */
class TermEnergy {
  public:
    explicit TermEnergy(const OpenMM::Force& force);
    /** NaN where it has no value. */
    double evaluate() const;

    /** A parameter that the energy depends on. */
    struct Parameter {
        int index; // among the force's own of its kind
        int slot;  // in `values`
    };
    const CustomDefinition definition;
    std::vector<Coordinate> coordinates;
    std::vector<Parameter> perTerm, globals;
    std::vector<double> values; // the coordinates', then the parameters'

  private:
    int slotOf(const std::string& name);

    Lepton::ExpressionProgram program;
    std::vector<int> slots; // for each operation; -1 unless it reads a variable
    std::map<std::string, int> named;
    mutable std::vector<double> stack;
};

} // namespace Refined
