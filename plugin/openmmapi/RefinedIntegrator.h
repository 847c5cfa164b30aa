#pragma once

#include "Propagator.h"
#include "openmm/CustomIntegrator.h"
#include <memory>

namespace Refined {

/**
 * Rigid-body dynamics under a thermostat that is given as steps on global variables.
 *
 * Before each run of those steps the integrator sets `span`, the time to advance, and either
 * `kinetic` and `dof` or, for Scheme::Split, the same with the suffixes T and R. It then scales
 * the velocities by `scale`, or by `scaleT` and `scaleR`. Each of these names begins with
 * `refined_`, so that none is the name of a force's parameter.
 */
class RefinedIntegrator : public OpenMM::CustomIntegrator {
  public:
    RefinedIntegrator(double stepSize, Settings settings);
    const Settings& getSettings() const { return settings; }
    /** As describeSettings gives them. Python asks for it several times in each row. */
    const std::string settingsText;
    /** Grows with each new or reinitialized Context. */
    int getNumBindings() const { return numBindings; }

    void step(int steps) override;
    /** Whether the last step() or measurement failed by a BlowUp: SWIG drops an error's type. */
    bool blewUp = false;

    /**
     * Whether Python's checks still hold: no Context, parameter, step or group has changed since,
     * and the bath of an inertia of our own is no hotter.
     */
    bool isChecked() const {
        return checked && checked->step == getStepSize() &&
               checked->groups == getIntegrationForceGroups() && checked->bath >= watchedBath();
    }
    void setChecked() { checked = {getStepSize(), watchedBath(), getIntegrationForceGroups()}; }

    /** The Context's atoms, for a look between steps. */
    Propagator& resume(bool needsModel = true) const;

    /** That of the present Context, or an idle one. */
    const Rescue& getRescue() const;

    /** While the Context is lent, positions may be set freely, if the last are the first. */
    void setLent(bool lent);

  protected:
    void initialize(OpenMM::ContextImpl& context) override;
    void cleanup() override;
    void stateChanged(OpenMM::State::DataType changed) override;
    double computeKineticEnergy() override;
    bool kineticEnergyRequiresForce() const override;
    std::vector<OpenMM::Vec3> getVelocitiesForTemperature(const OpenMM::System& system,
                                                          double temperature,
                                                          int randomSeed) const override;
    // These four are in serialization/Restart.cpp.
    void createCheckpoint(std::ostream& stream) const override;
    void loadCheckpoint(std::istream& stream) override;
    void serializeParameters(OpenMM::SerializationNode& node) const override;
    void deserializeParameters(const OpenMM::SerializationNode& node) override;

  private:
    Propagator& bound() const;
    double watchedBath() const {
        return settings.hasOwnInertia ? getGlobalVariableByName("temperature") : 0;
    }
    std::string thermostatSignature() const;

    const Settings settings;
    std::unique_ptr<Propagator> propagator;
    std::optional<Propagator::Memory> restored; // from a checkpoint that is being loaded
    struct Checked {
        double step, bath;
        int groups;
    };
    std::optional<Checked> checked;
    int numBindings = 0;
    bool isLent = false, isReinitialized = false;
};

} // namespace Refined
