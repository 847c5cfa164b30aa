#pragma once

#include "Ledger.h"
#include "Molecules.h"
#include "Shapes.h"
#include "ThermostatProgram.h"
#include "openmm/KernelImpl.h"
#include <cstdint>
#include <memory>

namespace Refined {

class InnerForces;

enum class Part { All, Solute, Solvent };
/** When U is wanted. A platform that would have to wait for it keeps it for the next sample. */
enum class Energy { Never, Now, WithSample };
/** Which copy of the atoms: the last sound one, or one of a blow-up while it is traced back. */
enum class Kept { Sound, Lost };
enum class Tally { Anew, MeanWithLast };

/**
 * The operators from which every scheme is written, as a kernel of OpenMM's. A platform may fuse
 * them and put them off, and none but readLedger waits for it. It keeps its own copy of the forces
 * that it last evaluated, so no other evaluation in the Context can spoil them.
 */
class Operators : public OpenMM::KernelImpl {
  public:
    /** A platform has one kernel for bodies and points, and one for LongStepIntegrator's movers. */
    static std::string Name(bool ofMovers) {
        return ofMovers ? "IntegrateLongStep" : "IntegrateRefinedStep";
    }
    Operators(const OpenMM::Platform& platform, bool ofMovers)
        : KernelImpl(Name(ofMovers), platform) {}

    /** Evaluates these forces at the present positions. Returns what the host knows of U. */
    virtual double forces(Forces which, Energy energy = Energy::Never) = 0;
    /** As forces(SLOW), when the Context holds those already. */
    virtual void takeContextForces() = 0;
    /** Of all forces. It leaves the kernel's own as they were. */
    virtual double potentialEnergy() = 0;

    virtual void kick(Forces which, double time) = 0;
    /** A kick that ends on the constraints, and so gives the next sum the constraint forces. */
    virtual void constrainedKick(Forces which, double time) = 0;
    /** Takes out of the velocities what would stretch a constraint. */
    virtual void constrain() = 0;
    /** Gives the next sum the constraint forces, as if a step of this size had just ended. */
    virtual void lookBack(Forces which, double time) = 0;

    /** A free flight. */
    virtual void drift(Part part, double time) = 0;
    /** The same after half a kick, with the virtual step back that a stencil needs. */
    virtual void tracedDrift(double time) = 0;
    /** The same with each body turning about its first angular velocity. */
    virtual void straightDrift(double time) = 0;

    /** Multiplies the momenta by this factor. */
    virtual void damp(Part part, double factor) = 0;
    /** Adds to each momentum a normal deviate of this size, times the root of its mass. */
    virtual void noise(Part part, double size) = 0;

    /** Gives the next sum the accelerations that the atoms would have at rest. */
    virtual void atRest() = 0;
    /** Enters K, G and W in the ledger, and a fault if they show one. */
    virtual void sum(Part part = Part::All) = 0;
    /** The same and the stencil's kinetic energy, after a tracedDrift of this size. */
    virtual void sumWithStencil(double h, Tally tally = Tally::Anew) = 0;
    /** Makes the last sums the reading that the thermostat will see. */
    virtual void readThermometer(ThermometerKind thermometer) = 0;
    /** Enters the G and W of the last sums, and U, as the sample in this slot. */
    virtual void sample(int slot) = 0;
    /** Advances the thermostat by this time. */
    virtual void thermostat(double span) = 0;
    /** Multiplies the velocities by the thermostat's factors. */
    virtual void scale() = 0;

    /** Takes the momentum of the last sums out of movers that have this mass in all. */
    virtual void removeMomentum(double mass) = 0;

    /** Positions, velocities and slow forces, around a virtual step. */
    virtual void save() = 0;
    virtual void restore() = 0;

    // The rest is for the Propagator, and no scheme needs it.

    /** What the operators depend on, apart from the atoms. */
    struct Conditions {
        double h, tolerance;
        int groups[2]; // by Forces
        int innerSteps;
        Rotor rotor;
        DegreesOfFreedom freedom;
    };

    /**
     * Called before CustomIntegrator::initialize. The arguments outlive the kernel. Movers come as
     * the Partition's bodies, with their tables as shapes, and only they may have inner forces.
     */
    virtual void initialize(const Partition& partition, const ThermostatProgram& thermostat,
                            InnerForces* inner) = 0;
    virtual void setShapes(const Shapes& shapes) = 0;
    virtual void setConditions(const Conditions& conditions) = 0;

    /** A fault from here on names this step, and noise comes from this key. */
    virtual void beginStep(long long number, uint64_t noiseKey) = 0;
    /**
     * Readies the atoms for a barostat or a CMMotionRemover, and lets the platform sort them. The
     * velocities may still lack the thermostat's factor, which changes nothing for either. Those of
     * movers mean nothing until the kernel has settled.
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
    /** For each atom, the energy with which it or its body broke that limit, or 0. It clears them.
     */
    virtual std::vector<float> takeBlame() = 0;
    /** Keeps the settled atoms and the box, with no wait, for as long as there is no newer copy. */
    virtual void keepAtoms(Kept which) = 0;
    /** Goes back to those. It drops all that was put off, and voids the forces. */
    virtual void returnToKeptAtoms(Kept which) = 0;

    /** Once it holds a fault, no operator acts until a ledger without one is written. */
    virtual const Ledger& readLedger() = 0;
    virtual void writeLedger(const Ledger& ledger) = 0;
    virtual double computeKineticEnergy() = 0;
    /** The unwrapped positions of up to MAX_READ_ATOMS settled atoms. No others are read. */
    virtual std::vector<OpenMM::Vec3> readAtoms(const std::vector<int>& atoms) = 0;
    /** For the Context's molecules, with a factor for each particle. */
    virtual std::unique_ptr<Molecules> createMolecules(const std::vector<double>& factors) = 0;

    /** Whether the platform has sorted its atoms since the last call, which voids the forces. */
    virtual bool takeAtomsWereSorted() { return false; }
    /** Marks the present positions. Minimizers on a device move atoms without telling us. */
    virtual void markPositions() {}
    virtual bool positionsLeftMark() { return false; }
};

} // namespace Refined
