#pragma once

#include "Shapes.h"
#include "openmm/KernelImpl.h"
#include <array>

namespace Refined {

/** One pass over the atoms: see `Pass` in mathematics/algebra.h. */
struct PassPlan {
    double h;
    int flags;
    double scale = 1, scaleTranslation = 1, scaleRotation = 1;

    /** A stencil needs them on the constraints, whatever the user has set. */
    bool constrainsVelocities() const { return flags & (PASS_KICK | PASS_STENCIL); }
};

/** Indexed by SumIndex. */
struct EnergySums : std::array<double, SUM_COUNT> {
    double kinetic() const { return at(SUM_TRANSLATION) + at(SUM_ROTATION); }
    double stencil() const { return at(SUM_STENCIL_TRANSLATION) + at(SUM_STENCIL_ROTATION); }
    double acceleration() const { return at(SUM_FORCE) + at(SUM_TORQUE); }
};

/**
 * All that touches every atom. A kernel keeps its own copy of the forces that it last gathered,
 * so no other evaluation in the Context can spoil them.
 */
class IntegrateRefinedStepKernel : public OpenMM::KernelImpl {
  public:
    static std::string Name() { return "IntegrateRefinedStep"; }
    explicit IntegrateRefinedStepKernel(const OpenMM::Platform& platform)
        : KernelImpl(Name(), platform) {}

    /** Called before CustomIntegrator::initialize. The partition outlives the kernel. */
    virtual void initialize(const Partition& partition) = 0;
    virtual void setShapes(const Shapes& shapes) = 0;

    /** Half a kick and the flight. */
    virtual void openStep(const PassPlan& plan, double tolerance) = 0;
    /** Gathers forces, gives half a kick, and measures, as far as the flags ask. */
    virtual void closeStep(const PassPlan& plan, double tolerance) = 0;
    virtual EnergySums readSums() = 0;
    virtual void scaleVelocities(double scale) = 0;
    virtual double computeKineticEnergy() = 0;

    /** Positions, velocities and gathered forces, around a virtual step. */
    virtual void saveAtoms() = 0;
    virtual void restoreAtoms() = 0;

    /** Lets the platform sort its atoms, as it does every few hundred steps. */
    virtual void sortAtoms() {}
    /** Whether it has sorted them since the last call; the gathered forces are then void. */
    virtual bool takeAtomsWereSorted() { return false; }
    /** Marks the present positions. Minimizers on a device move atoms without telling us. */
    virtual void markPositions() {}
    virtual bool positionsLeftMark() { return false; }
};

/** The device kernels' source, without the platform's preamble. */
const char* deviceSource();

} // namespace Refined
