#pragma once

#include "Ledger.h"
#include "Operators.h"
#include "Probes.h"
#include "openmm/KernelImpl.h"
#include <array>
#include <cstdint>

namespace Refined {

/**
 * Which copy of the atoms: the one that the user last set, the last sound one, or one of a blow-up
 * while it is traced back.
 */
enum class Kept { Start, Sound, Lost };

struct DegreesOfFreedom {
    int total, rotational;
};

/**
 * What a platform supplies for one Model: the operators, the probes, and what the Propagator needs
 * to run them and to go back. Nothing but readLedger and the probes waits for the platform. The
 * Model sets it up, through an interface of its own.
 */
class StepKernel : public OpenMM::KernelImpl, public Operators, public Probes {
  public:
    using KernelImpl::KernelImpl;

    /** What the operators depend on, apart from the atoms. */
    struct Conditions {
        double h, tolerance;
        std::array<int, 2> groups; // by Forces
        int innerSteps;
        Rotor rotor;
        DegreesOfFreedom freedom;
    };
    virtual void setConditions(const Conditions& conditions) = 0;

    /** A fault from here on names this step, and noise comes from this key. */
    virtual void beginStep(long long number, uint64_t noiseKey) = 0;
    /**
     * Readies the atoms for a barostat or a CMMotionRemover, and lets the platform sort them. The
     * velocities may still lack the thermostat's factor, which changes nothing for either. They
     * mean nothing until the kernel has settled if the Model removes the momentum itself.
     */
    virtual void endStep() = 0;
    /** How many steps may go by before the host reads the ledger, and so hears of a fault. */
    virtual int stepsBetweenChecks() const = 0;
    /** Runs all that was put off. */
    virtual void settle() = 0;
    /** Drops it, after an error. */
    virtual void abandon() = 0;

    /** From here on a sum is a fault if an atom or a body has more energy than this, unless 0. */
    virtual void watch(double limit) = 0;
    /** For each atom, the energy with which it broke that limit, or 0. It clears them. */
    virtual std::vector<float> takeBlame() = 0;
    /** Keeps the settled atoms and the box, with no wait, for as long as there is no newer copy. */
    virtual void keepAtoms(Kept which) = 0;
    /** Goes back to those. It drops all that was put off, and voids the forces. */
    virtual void returnToKeptAtoms(Kept which) = 0;

    /** Once it holds a fault, no operator acts until a ledger without one is written. */
    virtual const Ledger& readLedger() = 0;
    virtual void writeLedger(const Ledger& ledger) = 0;

    /** Whether the platform has sorted its atoms since the last call, which voids the forces. */
    virtual bool takeAtomsWereSorted() { return false; }
    /** Marks the present positions. Minimizers on a device move atoms without telling us. */
    virtual void markPositions() {}
    virtual bool positionsLeftMark() { return false; }
};

} // namespace Refined
