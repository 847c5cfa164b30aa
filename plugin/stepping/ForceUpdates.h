#pragma once

#include "openmm/internal/ContextImpl.h"

namespace Refined {

/**
 * Gives barostats and other forces their turn before a step.
 *
 * A Monte Carlo barostat asks for the energy before and after its move. OpenMM then asks the
 * integrator whether it wants forces too, and a yes to the second question spares the step that
 * follows an accepted move its own evaluation.
 */
class ForceUpdates {
  public:
    enum Outcome {
        Unchanged,
        Changed,
        ChangedWithForces // the Context holds those of all the integrator's groups
    };

    /**
     * @param removesMomentum  whether the integrator does the work of a CMMotionRemover itself
     * @param takesForces      whether it can use the forces of all its groups together
     */
    ForceUpdates(OpenMM::ContextImpl& context, bool removesMomentum, bool takesForces);

    /** In a replay, only a CMMotionRemover acts. */
    Outcome run(bool isReplay);
    /** The integrator's answer to OpenMM, each time that an energy is wanted. */
    bool wantsForcesWithEnergy() { return ++numEnergies == 2 && takesForces; }

  private:
    struct Turn {
        OpenMM::ForceImpl* force;
        bool isRemover, isBarostat;
    };
    OpenMM::ContextImpl& context;
    const bool takesForces;
    std::vector<Turn> turns;
    long long numEnergies = 2; // in the present turn; between turns it is past the second
};

} // namespace Refined
