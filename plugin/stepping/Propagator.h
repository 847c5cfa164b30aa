#pragma once

#include "Cache.h"
#include "DrawnVelocities.h"
#include "ForceUpdates.h"
#include "Intervals.h"
#include "Model.h"
#include "Rescue.h"
#include "Schemes.h"
#include "openmmapi/ThermostatProgram.h"
#include <cstdint>
#include <stdexcept>

namespace Refined {

/** Runs a Model's steps in one Context, and keeps the cache up to date between them. */
class Propagator {
  public:
    /** The arguments outlive this. The integrator's global variables are the thermostat's. */
    Propagator(OpenMM::ContextImpl& context, OpenMM::CustomIntegrator& integrator,
               const Settings& settings, const ThermostatProgram& thermostat, Model& model);

    // Keeping up with the user.

    /**
     * Call before any of the rest, whenever control returns from the user. Saving or loading a
     * state needs no inertia, and must work on a System that is about to be reinitialized.
     */
    void resume(bool needsInertia = true);
    /** Call when control goes back to the user, if the positions may have been touched. */
    void pause();
    void stateChanged(OpenMM::State::DataType changed);
    bool wantsForcesWithEnergy() { return updates.wantsForcesWithEnergy(); }
    DrawnVelocities drawn;

    // Steps, in Stepping.cpp.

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

    /** The positions that the user last set, from which Python explains a blow-up. */
    struct Start {
        long long stepCount;
        std::vector<OpenMM::Vec3> positions;
    };
    std::optional<Start> findStart();

    /** Where a blow-up began. */
    struct Violence {
        Rescue::Record record;
        std::vector<OpenMM::Vec3> positions, soundPositions; // after that step, and some before
    };
    /** Takes the steps up to the last blow-up again, and then puts the atoms back. */
    std::optional<Violence> findViolence();

    // What a measurement builds on.

    double stepSize() const { return integrator.getStepSize(); }
    Schemes schemes;
    /** Has the Model take the positions, if they are new. */
    void updateShapes();
    bool hasForces();
    /** Gets the kernel its forces anew, and checks them. Returns U, if asked. */
    double evaluateForces(bool withEnergy);
    /** Call if the kernel's forces have been spoilt. */
    void dropForces() { cache.drop(Cache::Forces); }
    std::optional<double> cachedPotential() { return hasForces() ? cache.potential : std::nullopt; }
    std::optional<double> cachedReading();
    /** The force thermometer's h^2 G/12 in the last step, or 0 if atoms have been set since. */
    double lastForceTerm() const {
        return lastForces.step == context.getStepCount() ? lastForces.term : 0;
    }
    /** Throws the fault that the ledger holds, if any, and clears it. */
    const Ledger& checkedLedger();

    /** That step will get U with its forces, which spares the report an evaluation. */
    void expectReport(long long step);
    /** Gathers the moments of the interval that ends at that step, if the run has weights. */
    void expectInterval(long long end, long long interval);
    const Intervals::Window* completedInterval(long long interval) const;

    // Checkpoints.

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
    /** It holds only if the step size is still h. */
    void recallReading(double reading, double h);

  private:
    Cache::Surroundings surroundings();
    std::vector<double> ensemble();
    void tellKernel();
    void takeInGlobals();
    void setRandomState(uint64_t state);
    void reseedIfAsked();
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
    void checkAndKeep();
    void keepSoundState();
    void goBack();
    bool recover();

    OpenMM::ContextImpl& context;
    OpenMM::CustomIntegrator& integrator;
    const Settings& settings;
    const ThermostatProgram& thermostat;
    Model& model;
    StepKernel& kernel;
    ForceUpdates updates;

    Cache cache;
    Intervals intervals;
    std::optional<long long> startStep; // of the atoms that the kernel keeps as Kept::Start
    struct {
        long long step = -1;
        double term = 0;
    } lastForces;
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
