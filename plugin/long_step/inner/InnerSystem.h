#pragma once

#include "openmm/Context.h"
#include "system/Movers.h"
#include <cstdint>

namespace Refined {

/**
 * A private copy of a System's bonded forces and position restraints, on the solute's atoms alone.
 * Each force keeps its group and its global parameters.
 */
class InnerSystem {
  public:
    InnerSystem(const OpenMM::System& original, const MoverList& model);
    const OpenMM::System& system() const { return copy; }
    /** The original's index of each particle: the solute movers' atoms in order, then frozen ones.
     */
    const std::vector<int>& atoms() const { return originalAtoms; }
    /** The force groups that hold any term. */
    int groups() const;
    /** Takes over the terms' parameters that have changed, and says whether any had. */
    bool update(OpenMM::Context& context);
    /** It is the same whenever the terms have the same parameters, and no table has changed. */
    uint64_t digest() const { return changes; }

  private:
    /** Where a force of the copy came from. */
    struct Source {
        const OpenMM::Force* force; // only ever compared, since the user may have deleted it
        std::vector<int> terms;
    };
    const OpenMM::Force* survivor(int index) const;
    bool copyTerms(const OpenMM::Force& force, int index);

    const OpenMM::System& original;
    OpenMM::System copy;
    std::vector<int> originalAtoms;
    std::vector<Source> sources;
    uint64_t changes = 0;
};

} // namespace Refined
