#include "RefinedIntegrator.h"
#include "serialization/RefinedIntegratorProxy.h"
#include <sstream>

using namespace OpenMM;

namespace Refined {

RefinedIntegrator::RefinedIntegrator(double stepSize, Settings settings)
    : CustomIntegrator(stepSize), settingsText(describeSettings(settings)),
      settings(std::move(settings)) {}

void RefinedIntegrator::initialize(ContextImpl& contextRef) {
    if (propagator)
        throw OpenMMException("This Integrator is already bound to a context");
    // If either line throws, the integrator stays free for another Context.
    auto made = std::make_unique<Propagator>(contextRef, *this, settings);
    CustomIntegrator::initialize(contextRef);
    propagator = std::move(made);
    numBindings++;
}

void RefinedIntegrator::cleanup() {
    isReinitialized = true;
    isLent = false;
    checked.reset();
    restored.reset();
    propagator.reset();
    CustomIntegrator::cleanup();
    owner = nullptr; // or CustomIntegrator's setters would call the kernel that it just dropped
}

Propagator& RefinedIntegrator::bound() const {
    if (!propagator)
        throw OpenMMException("This Integrator is not bound to a context! If reinitialize() has "
                              "failed, mend the System and call it again, without preserveState.");
    return *propagator;
}

Propagator& RefinedIntegrator::resume(bool needsModel) const {
    if (!isLent) // the borrower will undo its changes, so they must not count as the user's
        bound().resume(needsModel);
    return bound();
}

void RefinedIntegrator::step(int steps) {
    blewUp = false;
    Propagator& atoms = resume();
    if (steps <= 0)
        return;
    isReinitialized = false;
    try {
        atoms.takeSteps(steps);
    } catch (const Propagator::FailedStep& failure) {
        blewUp = failure.isBlowUp;
        std::ostringstream message;
        message << "Step " << failure.number << " failed, with a step size of " << getStepSize()
                << " ps: " << failure.what();
        throw OpenMMException(message.str());
    }
}

const Rescue& RefinedIntegrator::getRescue() const {
    static const Rescue idle;
    return propagator ? propagator->getRescue() : idle;
}

void RefinedIntegrator::setLent(bool lent) {
    if (lent)
        resume();
    if (propagator) {
        isLent = lent;
        propagator->pause();
    }
}

void RefinedIntegrator::stateChanged(State::DataType changed) {
    if (!propagator || isLent)
        return;
    propagator->stateChanged(changed);
    if (changed == State::Parameters || changed == State::Energy)
        checked.reset();
    // Loading a checkpoint ends with a notice of every kind, and this one is the last.
    if (changed == State::Energy && restored) {
        propagator->recall(*restored);
        restored.reset();
    } else if (changed == State::Energy) {
        propagator->forceWasUpdated();
    }
}

double RefinedIntegrator::computeKineticEnergy() { return bound().computeKineticEnergy(); }

bool RefinedIntegrator::kineticEnergyRequiresForce() const {
    return propagator && propagator->wantsForcesWithEnergy();
}

std::vector<Vec3> RefinedIntegrator::getVelocitiesForTemperature(const System& system,
                                                                 double temperature,
                                                                 int randomSeed) const {
    auto velocities = Integrator::getVelocitiesForTemperature(system, temperature, randomSeed);
    bound().projectOntoBodies(velocities);
    return velocities;
}

} // namespace Refined
