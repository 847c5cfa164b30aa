#pragma once

#include "Pass.h"
#include "openmm/internal/ContextImpl.h"
#include "openmmapi/StepKernel.h"
#include "openmmapi/ThermostatProgram.h"
#include <cstdint>
#include <optional>

namespace Refined {

/** What is to be done to the ledger, in this order. */
struct Booking {
    std::optional<Tally> tally; // of the sums of the pass before it
    std::optional<ThermometerKind> thermometer;
    int slot = -1; // of a sample
    int thermostatRuns = 0;
    double span = 0;
    bool compounds = false; // the ledger's scale factors have yet to reach the atoms
    long long step = 0;     // to blame for a fault
    bool isEmpty() const { return !tally && !thermometer && !thermostatRuns; }
};

bool takesSums(const std::vector<Stage>& stages);

/**
 * What the platforms share: operators wait in a list until a force evaluation or the host needs
 * their result. Those on the atoms then run as one pass, and those on the ledger as one booking.
 */
class FusingKernel : public StepKernel {
  public:
    FusingKernel(const std::string& name, const OpenMM::Platform& platform,
                 OpenMM::ContextImpl& context);

    void setConditions(const Conditions& conditions) override { now = conditions; }
    void beginStep(long long number, uint64_t noiseKey) override;

    double forces(Forces which, Energy energy) override;
    void takeContextForces() override { add(STAGE_GATHER, present, 0, SLOW); }
    double potentialEnergy() override;
    void kick(Forces which, double time) override;
    void constrainedKick(Forces which, double time) override;
    void constrain() override;
    void lookBack(Forces which, double time) override;
    void drift(Part part, double time) override;
    void tracedDrift(double time) override;
    void straightDrift(double time) override;
    void damp(Part part, double factor) override;
    void noise(Part part, double size) override;

    void atRest() override;
    void sum(Part part) override;
    void sumWithStencil(double h, Tally tally) override;
    void readThermometer(ThermometerKind thermometer) override;
    void sample(int slot) override { booking.slot = slot; }
    void thermostat(double span) override;
    void scale() override { isScaleDue = true; }
    void removeMomentum(double mass) override { dueRemoval = 1 / mass; }

    void save() override;
    void restore() override;
    void settle() override;
    void abandon() override;
    void watch(double energy) override;
    void returnToKeptAtoms(Kept which) override;
    const Ledger& readLedger() override;
    void writeLedger(const Ledger& values) override;

  protected:
    /** Set-up calls this first. The Partition is that of any atoms outside the units. */
    void start(const ThermostatProgram& thermostat, const Units& units,
               const Partition& points = {});

    /** Once the ledger holds a fault, these two must do nothing. */
    virtual void runPass(const std::vector<Stage>& stages, Pass pass) = 0;
    virtual void runBooking(const Booking& booking) = 0;
    virtual void saveAtoms() = 0;
    virtual void restoreAtoms() = 0;
    virtual void restoreKeptAtoms(Kept which) = 0;
    /** Leaves the forces of these groups in the Context, at least for the atoms that feel them. */
    virtual double evaluate(Forces which, int groups, Energy energy);
    virtual void downloadLedger() {}
    virtual void uploadLedger() {}

    /** Brings the atoms up to date, but for the stages that are due after a booking. */
    void finishPass();
    void finishBooking();
    void flushStages(bool writesVelocities);

    // OfMovers overrides these three.
    /** Runs a step's last pass. */
    virtual void finishStep() { finishPass(); }
    /** After an error, which may have come between the parking of momenta and their next pass. */
    virtual void dropParkedMomenta() { parked = 0; }
    /** Whether a stage must run before the slow forces are evaluated. */
    virtual bool precedesSlowForces(const Stage&) const { return true; }

    OpenMM::ContextImpl& context;
    Conditions now{};
    Ledger ledger;
    Booking booking;

  private:
    void add(StageKind kind, int parts, double value = 0, int option = 0);
    void addDue();
    void placeSites();
    int partsOf(Part part) const;

    std::vector<Stage> waiting, stages;
    int present = 0; // the parts that have atoms
    int parked = 0;  // the parts whose bodies' velocities are behind their momenta
    bool hasConstrainedPoints = false, bondsTouchSites = false;
    double dueRemoval = 0; // the inverse of the mass whose momentum is to be removed
    bool isScaleDue = false, sitesAreBehind = false, hostIsBehind = false;
    long long stepNumber = 0;
    uint64_t key = 0;
    int numDraws = 0;
    double limit = 0;
    bool isWatching = false;
};

} // namespace Refined
