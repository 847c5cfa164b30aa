#pragma once

#include "Binding.h"
#include "openmm/CustomIntegrator.h"
#include <memory>
#include <set>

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
    RefinedIntegrator(double stepSize, Settings settings, std::string settingsText);
    const Settings& getSettings() const { return settings; }
    /** A line for each attribute of the XML, and one for its value. Python often asks for it. */
    const std::string settingsText;

    void step(int steps) override;
    /** Whether the last step() failed by a BlowUp: SWIG drops an error's type. */
    bool blewUp = false;

    /**
     * Whether Python's checks still hold: they were made with the present parameters, no Context,
     * force, step or group has changed since, and its bath, its own first parameter, is no hotter.
     */
    bool isChecked() const;
    void setChecked();

    bool isBound() const { return bool(binding); }
    /** Its present Context's, or an error. */
    Binding& bound() const;
    /** The same, made ready for a look between steps. */
    Binding& resume(bool needsInertia = true) const;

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
    double watchedBath() const { return settings.numParameters ? getGlobalVariable(0) : 0; }
    bool hasCheckedSettings() const;
    uint64_t digestOfParameters() const;
    std::string thermostatSignature() const;

    const Settings settings;
    std::unique_ptr<Binding> binding;
    std::optional<Propagator::Memory> restored; // from a checkpoint that is being loaded
    struct Checked {
        double step, bath;
        int groups;
        std::set<uint64_t> parameters; // their digests, since a sampler comes back to its states
    };
    std::optional<Checked> checked;
    bool isLent = false, isReinitialized = false;
};

} // namespace Refined
