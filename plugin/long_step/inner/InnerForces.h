#pragma once

#include "InnerSystem.h"
#include "openmm/VerletIntegrator.h"
#include "openmm/internal/ContextImpl.h"
#include <memory>

namespace Refined {

/**
 * A MoverModel's private forces, in a Context of their own. That is linked to the user's, so
 * on a GPU one kernel can reach the arrays of both.
 */
class InnerForces {
  public:
    InnerForces(OpenMM::ContextImpl& outer, const MoverList& model);

    OpenMM::ContextImpl& context() { return integrator.bound(); }
    const InnerSystem& terms() const { return copy; }
    /** The user's index of each of its particles. */
    const std::vector<int>& atoms() const { return copy.atoms(); }

    /** It is the same whenever they are the same function of the positions, in one box. */
    uint64_t digest();

    /** Call when anything but a pass may have changed the atoms, the box or a parameter. */
    void fallBehind() { isBehind = true; }
    /** Call straight after updateParametersInContext: another Context may be given others next. */
    void copyTerms() { isBehind |= copy.update(*linked); }
    bool hasFrozenAtoms() const { return numMoving < atoms().size(); }
    /** How the copy is to differ from the user's Context, to find a derivative. */
    struct Change {
        std::string parameter;
        double step = 0;
        OpenMM::Vec3 strain; // of the box
    };
    void change(Change wanted) { difference = std::move(wanted), isBehind = true; }
    /** Whether moving whole molecules with the box may change any of them. */
    bool feelsBox() const;
    /** Takes over the box and the parameters if they are behind. The positions then are too. */
    bool catchUp();

    /** From the positions of all the user's atoms, their forces. */
    std::vector<OpenMM::Vec3> evaluateAt(const OpenMM::Vec3* box, int groups,
                                         const std::vector<OpenMM::Vec3>& positions);

  private:
    /** It takes no steps, and is the only way to the inside of a Context. */
    struct IdleIntegrator : OpenMM::VerletIntegrator {
        IdleIntegrator() : VerletIntegrator(1) {}
        OpenMM::ContextImpl& bound() { return *context; }
    };

    OpenMM::ContextImpl& outer;
    InnerSystem copy;
    IdleIntegrator integrator;
    const std::unique_ptr<OpenMM::Context> linked;
    Change difference;
    size_t numMoving = 0;
    bool isBehind = true;
};

} // namespace Refined
