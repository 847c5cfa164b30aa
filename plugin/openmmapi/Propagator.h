#pragma once

#include "Cache.h"
#include "DrawnVelocities.h"
#include "ForceUpdates.h"
#include "Intervals.h"
#include "Rescue.h"
#include "Schemes.h"
#include "long_step/LongStep.h"
#include "openmm/Kernel.h"
#include <cstdint>
#include <functional>
#include <stdexcept>

namespace Refined {

/** An integrator in one Context. It keeps the cache up to date, and runs the schemes. */
class Propagator {
  public:
    /** The integrator outlives this. Its global variables are the thermostat's. */
    Propagator(OpenMM::ContextImpl& context, OpenMM::CustomIntegrator& integrator,
               const Settings& settings);

    /**
     * Call before any of the rest, whenever control returns from the user. Saving or loading a
     * state needs no model of motion, and must work on a System that is about to be reinitialized.
     */
    void resume(bool needsModel = true);
    /** Call when control goes back to the user, if the positions may have been touched. */
    void pause();
    void stateChanged(OpenMM::State::DataType changed);
    void forceWasUpdated();

    /**
     * What takeSteps throws. After a blow-up the Context's clock stands at the step that failed.
     * After any other error the Context is back at its last sound state.
     */
    struct FailedStep : std::runtime_error {
        FailedStep(const std::string& cause, long long number, bool isBlowUp)
            : runtime_error(cause), number(number), isBlowUp(isBlowUp) {}
        long long number;
        bool isBlowUp;
    };
    void takeSteps(int steps);
    const Rescue& getRescue() const { return rescue; }

    /** Where a blow-up began. */
    struct Violence {
        Rescue::Record record;
        std::vector<OpenMM::Vec3> positions, soundPositions; // after that step, and some before
    };
    /** Takes the steps up to the last blow-up again, and then puts the atoms back. */
    std::optional<Violence> findViolence();

    /** That step will get U with its forces, which spares the report an evaluation. */
    void expectReport(long long step);
    /** Gathers the moments of the interval that ends at that step, if the run has weights. */
    void expectInterval(long long end, long long interval);
    const Intervals::Window* completedInterval(long long interval) const;

    // These leave the atoms as they were, and are in Measurements.cpp.
    using Sums = std::array<double, SUM_COUNT>;
    /** The kinetic energy by the chosen thermometer. */
    double peekThermometer();
    /** The sums, with the stencil if asked and if there is one, and U. Only a report trusts the
     * last U. */
    std::pair<Sums, double> peekEnergies(bool forReport, bool withStencil);
    /** The solute's kinetic energy by the force thermometer. */
    double peekSolute();
    /** h^2 G/12 and h^2 W/24, for the acceleration at rest. It needs no evaluation. */
    std::pair<double, double> peekAtRest();
    /** U at the processed positions, and h^2 W/24 for the acceleration at rest. */
    std::pair<double, double> peekProcessedEnergies();
    std::vector<OpenMM::Vec3> peekProcessedPositions();
    /** The positions of a few atoms, and after them their processed positions if asked. */
    std::vector<OpenMM::Vec3> peekAtoms(const std::vector<int>& atoms, bool withProcessed);
    // These two are in WeightTerms.cpp, and in kJ/mol.
    /** For each unit of ln L along x, y and z. */
    OpenMM::Vec3 peekBoxTerm();
    /** For each unit of each parameter of the inner forces. */
    std::map<std::string, double> peekInnerTerms();
    /** As InnerForces::digest, or 0. */
    uint64_t innerDigest() { return innerForces() ? innerForces()->digest() : 0; }
    /** As InnerForces::evaluateAt. */
    double innerForcesAt(const OpenMM::Vec3* box, OpenMM::Vec3* positions);

    const OpenMM::System& system() const { return context.getSystem(); }
    const std::map<std::string, double>& parameters() const { return context.getParameters(); }
    const MotionModel& motionModel() const;

    DegreesOfFreedom degreesOfFreedom();
    /** Less the solute's share, by mass, of what a CMMotionRemover takes. */
    double soluteDegreesOfFreedom();
    double computeKineticEnergy();
    bool wantsForcesWithEnergy() { return updates.wantsForcesWithEnergy(); }
    void projectOntoBodies(std::vector<OpenMM::Vec3>& v) { drawn.projectOntoBodies(v); }

    /** The positions that the user last set, from which Python explains a blow-up. */
    struct Start {
        long long stepCount = -1; // if there are none
        std::vector<OpenMM::Vec3> positions;
    };
    const Start& getStart() const { return start; }

    /** What an exact restart needs, beyond the atoms and the integrator's globals. */
    struct Memory {
        uint64_t random;
        std::optional<double> reading;
        double h;
        Shapes shapes; // empty if they follow from the constraints, or are yet to be found
        Intervals::Memory intervals;
        Rescue::Memory rescue;
    };
    Memory remember();
    void recall(const Memory& memory);
    std::optional<double> cachedReading();
    /** It holds only if the step size is still h. */
    void recallReading(double reading, double h);

  private:
    Operators& kernel() { return handle.getAs<Operators>(); }
    double stepSize() const { return integrator.getStepSize(); }
    Cache::Surroundings surroundings();
    std::vector<double> ensemble();
    void tellKernel();
    void takeInGlobals();
    void setRandomState(uint64_t state);
    void reseedIfAsked();
    void updateShapes();
    void adoptShapes(Shapes found);
    DegreesOfFreedom countFreedom(const Shapes& found) const;
    InnerForces* innerForces() { return longStep ? longStep->innerForces() : nullptr; }
    bool hasForces();
    double startForces(Schemes::Start how);

    // In Stepping.cpp.
    ForceUpdates::Outcome updateContextState(long long number);
    void prepareStep(bool contextHasForces);
    double bathKT() const;
    Schemes::Bath bathFor(double h, uint64_t key) const;
    void takeStep(int pieces, double limit);
    bool reaches(long long end, long long& number);
    void stepAndCheck(long long end, long long& number);
    void collectSamples();
    void passSteps();
    void giveUp();
    const Ledger& checkedLedger();
    void checkAndKeep();
    void keepSoundState();
    void goBack();
    bool recover();

    // In Measurements.cpp.
    double evaluateForces(bool withEnergy = false);
    void readyToMeasure();
    Sums measure(const std::function<void()>& operators);
    double countSoluteFreedom() const;

    // In WeightTerms.cpp.
    void createMolecules();
    double innerOverlap();
    double innerOverlap(const InnerForces::Change& change);
    void varyInnerForces(const std::function<void(double)>& action);
    OpenMM::Vec3 innerTermOfEdges();

    OpenMM::ContextImpl& context;
    OpenMM::CustomIntegrator& integrator;
    const Settings& settings;
    const ThermostatProgram thermostat;
    const int numParticles;
    const std::unique_ptr<LongStep> longStep; // null for the other integrators
    const Partition partition;                // with a LongStep, only its rigid bodies
    const int bondedGroups;                   // those that inner steps may take
    const bool shapesNeedPositions;
    const ShapeWatch watch;
    OpenMM::Kernel handle;
    Schemes schemes;
    DrawnVelocities drawn;
    ForceUpdates updates;

    Cache cache;
    Shapes shapes;
    DegreesOfFreedom freedom{};
    std::optional<double> soluteFreedom;
    std::unique_ptr<Molecules> molecules; // made for the first box's term
    bool hasAnchors = false, kernelHasShapes = false;
    Intervals intervals;
    Start start;
    long long reportStep = 0;
    std::optional<int> seed;  // that the random stream began from
    uint64_t noiseStream = 0; // gives Langevin's noise a key for each step

    /** With the atoms that the kernel keeps, all that going back restores. */
    struct SoundState {
        long long stepCount = 0;
        double time = 0;
        uint64_t noiseStream = 0;
        Ledger ledger;
        Intervals intervals;
        bool hasReading = false;
        Rescue::Memory rescue; // which only an error goes back to
    } sound;
    Rescue rescue;
    long long lastUpdated = 0;           // the last step before which a barostat has had its turn
    std::optional<long long> failedStep; // if the last steps blew up
};

} // namespace Refined
