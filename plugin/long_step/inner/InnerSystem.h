#pragma once

#include "InnerTerms.h"
#include "openmm/Context.h"
#include <cstdint>

namespace Refined {

/**
 * A private copy of a System's InnerTerms, on the solute's atoms alone.
 * Each force keeps its group and its global parameters.
 */
class InnerSystem {
  public:
    InnerSystem(const OpenMM::System& original, const MoverList& model);
    const OpenMM::System& system() const { return copy; }
    /** The original's index of each particle: the solute movers' atoms in order, then frozen ones.
     */
    const std::vector<int>& atoms() const { return originalAtoms; }
    /** Whether a GPU has all of its forces in the one kernel for bonded terms. */
    bool isBondedAlone() const;
    /** Whether its force of this index is sure to equal what the Context has of that original. */
    bool equals(int index, const OpenMM::Force& force) const {
        return sources[index].isExact && sources[index].force == &force;
    }
    /** Takes over the terms' parameters that have changed, and says whether any had. */
    bool update(OpenMM::Context& context);
    /** It is the same whenever the terms have the same parameters, and no table has changed. */
    uint64_t digest() const { return changes; }

  private:
    /** Where a force of the copy came from. */
    struct Source {
        // Only ever compared, since the user may have deleted it. It is null if it lay within
        // another force, since no Context follows changes to those.
        const OpenMM::Force* force;
        std::vector<int> terms;
        std::vector<int> groups; // the original's index of each of its centroids
        // It has all the terms, as the Context was made with them. A change may be meant for
        // another Context of the same System, since OpenMM does not say which force it updates.
        bool isExact = false;
    };
    std::unique_ptr<OpenMM::Force> twinOf(const InnerSource& from, std::vector<int>& groups) const;
    std::unique_ptr<OpenMM::Force> twinOf(const OpenMM::CustomCVForce& force) const;
    const OpenMM::Force* survivor(int index) const;
    bool copyTerms(const OpenMM::Force& force, int index);

    const OpenMM::System& original;
    OpenMM::System copy;
    std::vector<int> originalAtoms, placeOf;
    std::vector<Source> sources;
    uint64_t changes = 0;
};

} // namespace Refined
