#pragma once

#include "RefinedKernels.h"
#include "Settings.h"
#include "openmm/Kernel.h"
#include "openmm/OpenMMException.h"
#include "openmm/internal/ContextImpl.h"
#include <functional>

namespace Refined {

/** The motion has left all bounds. Python raises it as BlowUpError. */
struct BlowUp : OpenMM::OpenMMException {
    using OpenMMException::OpenMMException;
};

/** The Hamiltonian step in one Context, and what is cached from one step to the next. */
class Propagator {
  public:
    /** What the atoms' motion depends on, apart from the Context. */
    struct Conditions {
        double h, tolerance;
        int groups;
    };

    Propagator(OpenMM::ContextImpl& context, const Settings& settings);

    /** Call before any of the rest, whenever control returns from the user. */
    void resume(const Conditions& conditions);
    /** Call when control goes back to the user. */
    void pause();

    void positionsChanged() { shapesAreValid = false, forcesChanged(); }
    void forcesChanged() { forcesAreValid = false, potential.reset(), settingsChanged(); }
    void velocitiesChanged();
    void settingsChanged() { reading.reset(); }

    /** Lets barostats and the CMMotionRemover act, and brings the forces up to date. */
    void prepareStep();
    /** A whole step: kick, flight, forces, kick. */
    void advance();
    /** The same in two parts, with a scaling on either side of the flight. */
    EnergySums advanceToMiddle(double scaleTranslation, double scaleRotation);
    void advanceFromMiddle(double scaleTranslation, double scaleRotation);
    void scaleVelocities(double scale);

    /** That step will get U with its forces, which spares the report an evaluation. */
    void expectReport(long long step);

    /** The kinetic energy by the chosen thermometer. */
    double readThermometer();

    // These leave the atoms as they were. They and readThermometer are in Measurements.cpp.
    double peekThermometer();
    /** The sums with a fresh stencil, and U. Only a report trusts the last step's U and forces. */
    std::pair<EnergySums, double> peekEnergies(bool forReport = false);
    /** U at the processed positions, and h^2 G/24 for the acceleration at rest. */
    std::pair<double, double> peekProcessedEnergies();
    std::vector<OpenMM::Vec3> peekProcessedPositions();

    DegreesOfFreedom degreesOfFreedom();
    double computeKineticEnergy();
    /** Makes velocities rigid, before the Context sets and constrains them. */
    void projectOntoBodies(std::vector<OpenMM::Vec3>& velocities);

    /** The positions that the user last set, from which Python explains a blow-up. */
    struct Start {
        long long stepCount = -1; // if there are none
        std::vector<OpenMM::Vec3> positions;
    };
    const Start& getStart() const { return start; }

    /** What an exact restart needs, beyond the atoms. */
    struct Memory {
        std::optional<double> reading;
        double h;
        Shapes shapes; // empty if they follow from the constraints, or are yet to be found
    };
    Memory remember() const;
    void recall(const Memory& memory, const Conditions& conditions);

  private:
    IntegrateRefinedStepKernel& kernel() { return handle.getAs<IntegrateRefinedStepKernel>(); }
    int stepFlags() const;
    void updateShapes();
    void adoptShapes(Shapes found);
    double evaluateForces(bool withEnergy = false);
    void updateForces();
    bool hasForces();
    double gatherForces(bool withEnergy = false);
    void elsewhere(const PassPlan& flight, const std::function<void()>& action);
    void atProcessedPositions(const std::function<void()>& action);
    void probe(double h, int sumFlags);
    EnergySums measure(bool stencil);
    EnergySums checkedSums();
    double thermometerReading(const EnergySums& sums) const;
    void flushScale();
    void recordContext();
    void mendRods();

    OpenMM::ContextImpl& context;
    const Settings& settings;
    const Partition partition;
    OpenMM::Kernel handle;
    const bool shapesNeedPositions, defersScaling;
    Shapes shapes;
    Start start;
    DegreesOfFreedom freedom{};

    Conditions now{};
    bool shapesAreValid = false, forcesAreValid = false;
    std::optional<double> reading, potential;
    long long reportStep = 0;
    double pendingScale = 1;
    std::array<OpenMM::Vec3, 3> lastBox;
    long long lastStepCount = 0;
    double lastTime = 0;
    // OpenMM's solvers divide by zero on three constrained atoms in a line, and
    // setVelocitiesToTemperature ends by calling them. These are the velocities that they spoil.
    std::vector<std::pair<int, OpenMM::Vec3>> rodVelocities;
    bool awaitsDrawnVelocities = false;
};

} // namespace Refined
