#include "RefinedIntegrator.h"
#include "system/Digest.h"
#include <sstream>

using namespace OpenMM;

namespace Refined {

RefinedIntegrator::RefinedIntegrator(double stepSize, Settings settings, std::string settingsText)
    : CustomIntegrator(stepSize), settingsText(std::move(settingsText)),
      settings(std::move(settings)) {}

void RefinedIntegrator::initialize(ContextImpl& contextRef) {
    if (binding)
        throw OpenMMException("This Integrator is already bound to a context");
    // If either line throws, the integrator stays free for another Context.
    auto made = std::make_unique<Binding>(contextRef, *this, settings);
    CustomIntegrator::initialize(contextRef);
    binding = std::move(made);
}

void RefinedIntegrator::cleanup() {
    isReinitialized = true;
    isLent = false;
    checked.reset();
    restored.reset();
    binding.reset();
    CustomIntegrator::cleanup();
    owner = nullptr; // or CustomIntegrator's setters would call the kernel that it just dropped
}

Binding& RefinedIntegrator::bound() const {
    if (!binding)
        throw OpenMMException("This Integrator is not bound to a context! If reinitialize() has "
                              "failed, mend the System and call it again, without preserveState.");
    return *binding;
}

Binding& RefinedIntegrator::resume(bool needsInertia) const {
    if (!isLent) // the borrower will undo its changes, so they must not count as the user's
        bound().propagator.resume(needsInertia);
    return bound();
}

void RefinedIntegrator::step(int steps) {
    blewUp = false;
    Propagator& propagator = resume().propagator;
    if (steps <= 0)
        return;
    isReinitialized = false;
    try {
        propagator.takeSteps(steps);
    } catch (const Propagator::FailedStep& failure) {
        blewUp = failure.isBlowUp;
        std::ostringstream message;
        message << "Step " << failure.number << " failed, with a step size of " << getStepSize()
                << " ps: " << failure.what();
        throw OpenMMException(message.str());
    }
}

bool RefinedIntegrator::hasCheckedSettings() const {
    return checked && checked->step == getStepSize() &&
           checked->groups == getIntegrationForceGroups() && checked->bath >= watchedBath();
}

uint64_t RefinedIntegrator::digestOfParameters() const {
    Digest digest;
    if (binding)
        for (const auto& parameter : binding->context.getParameters())
            digest.add(parameter.second);
    return digest.value;
}

bool RefinedIntegrator::isChecked() const {
    return hasCheckedSettings() && checked->parameters.count(digestOfParameters());
}

void RefinedIntegrator::setChecked() {
    constexpr size_t MostStates = 1000; // a steered run never comes back to any
    if (!hasCheckedSettings() || checked->parameters.size() == MostStates)
        checked = {getStepSize(), watchedBath(), getIntegrationForceGroups(), {}};
    checked->parameters.insert(digestOfParameters());
}

const Rescue& RefinedIntegrator::getRescue() const {
    static const Rescue idle;
    return binding ? binding->propagator.getRescue() : idle;
}

void RefinedIntegrator::setLent(bool lent) {
    if (lent)
        resume();
    if (binding) {
        isLent = lent;
        binding->propagator.pause();
    }
}

void RefinedIntegrator::stateChanged(State::DataType changed) {
    if (!binding || isLent)
        return;
    binding->propagator.stateChanged(changed);
    if (changed == State::Energy)
        checked.reset();
    // Loading a checkpoint ends with a notice of every kind, and this one is the last.
    if (changed == State::Energy && restored) {
        binding->propagator.recall(*restored);
        restored.reset();
    } else if (changed == State::Energy) {
        binding->model->forceWasUpdated();
    }
}

double RefinedIntegrator::computeKineticEnergy() { return bound().meter.stateKineticEnergy(); }

bool RefinedIntegrator::kineticEnergyRequiresForce() const {
    return binding && binding->propagator.wantsForcesWithEnergy();
}

std::vector<Vec3> RefinedIntegrator::getVelocitiesForTemperature(const System& system,
                                                                 double temperature,
                                                                 int randomSeed) const {
    auto velocities = Integrator::getVelocitiesForTemperature(system, temperature, randomSeed);
    bound().propagator.drawn.projectOntoBodies(velocities);
    return velocities;
}

} // namespace Refined
