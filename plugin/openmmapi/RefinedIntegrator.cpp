#include "RefinedIntegrator.h"
#include "openmm/OpenMMException.h"
#include <random>
#include <sstream>

using namespace OpenMM;

namespace Refined {

RefinedIntegrator::RefinedIntegrator(double stepSize, Settings settings)
    : CustomIntegrator(stepSize), settings(std::move(settings)) {}

RefinedIntegrator::Binding::Binding(ContextImpl& context, const RefinedIntegrator& integrator)
    : thermostat(integrator), dt(&thermostat.variable("dt")), atoms(context, integrator.settings) {
    auto ports = [&](const std::string& suffix) {
        return Ports{&thermostat.variable("refined_kinetic" + suffix),
                     &thermostat.variable("refined_dof" + suffix),
                     &thermostat.variable("refined_scale" + suffix)};
    };
    const Coupling coupling = integrator.settings.coupling;
    if (coupling != Coupling::None)
        span = &thermostat.variable("refined_span");
    if (coupling == Coupling::Ends)
        whole = ports("");
    if (coupling == Coupling::Middle)
        translation = ports("T"), rotation = ports("R");
}

void RefinedIntegrator::initialize(ContextImpl& contextRef) {
    if (bound)
        throw OpenMMException("This Integrator is already bound to a context");
    // If either line throws, the integrator stays free for another Context.
    auto made = std::make_unique<Binding>(contextRef, *this);
    CustomIntegrator::initialize(contextRef);
    bound = std::move(made);
    numBindings++;
    seed();
}

void RefinedIntegrator::cleanup() {
    isReinitialized = true;
    bound.reset();
    CustomIntegrator::cleanup();
    owner = nullptr; // or CustomIntegrator's setters would call the kernel that it just dropped
}

void RefinedIntegrator::seed() {
    bound->seed = getRandomNumberSeed();
    if (bound->seed != 0)
        return bound->random.seed(bound->seed);
    std::random_device entropy;
    bound->random.seed(uint64_t(entropy()) << 32 | entropy());
}

Propagator::Conditions RefinedIntegrator::conditions() const {
    return {getStepSize(), getConstraintTolerance(), getIntegrationForceGroups()};
}

RefinedIntegrator::Binding& RefinedIntegrator::binding() const {
    if (!bound)
        throw OpenMMException("This Integrator is not bound to a context! If reinitialize() has "
                              "failed, mend the System and call it again, without preserveState.");
    return *bound;
}

Propagator& RefinedIntegrator::resume() const {
    if (!(getStepSize() > 0 && std::isfinite(getStepSize())))
        throw OpenMMException("stepSize must be positive.");
    if (binding().thermostat.load(*this))
        bound->atoms.settingsChanged();
    bound->atoms.resume(conditions());
    return bound->atoms;
}

void RefinedIntegrator::step(int steps) {
    blewUp = false;
    Propagator& atoms = resume();
    if (steps <= 0)
        return;
    isReinitialized = false;
    if (getRandomNumberSeed() != bound->seed)
        seed();
    *bound->dt = getStepSize();
    long long number = 0;
    try {
        for (int i = 0; i < steps; i++) {
            number = context->getStepCount() + 1;
            takeStep();
        }
    } catch (const OpenMMException& cause) {
        blewUp = dynamic_cast<const BlowUp*>(&cause) != nullptr;
        atoms.positionsChanged();
        atoms.pause();
        std::ostringstream message;
        message << "Step " << number << " failed, with a step size of " << getStepSize()
                << " ps: " << cause.what();
        throw OpenMMException(message.str());
    }
    atoms.pause();
    bound->thermostat.store(*this);
}

void RefinedIntegrator::takeStep() {
    Propagator& atoms = bound->atoms;
    atoms.prepareStep();
    if (settings.coupling == Coupling::Ends)
        thermostatHalfStep();
    // The step's forces are those at its end, which matters to one that reads the clock.
    context->setTime(context->getTime() + getStepSize());
    context->setStepCount(context->getStepCount() + 1);
    if (settings.coupling == Coupling::Middle)
        middleCoupledStep();
    else
        atoms.advance();
    if (settings.coupling == Coupling::Ends)
        thermostatHalfStep();
}

void RefinedIntegrator::thermostatHalfStep() {
    Binding& b = *bound;
    *b.whole.kinetic = b.atoms.readThermometer();
    *b.whole.dof = b.atoms.degreesOfFreedom().total;
    *b.span = getStepSize() / 2;
    if (*b.whole.dof <= 0)
        throw OpenMMException("the System has no degrees of freedom for a thermostat to act on.");
    b.thermostat.run(b.random);
    b.atoms.scaleVelocities(*b.whole.scale);
}

void RefinedIntegrator::middleCoupledStep() {
    Binding& b = *bound;
    const DegreesOfFreedom freedom = b.atoms.degreesOfFreedom();
    *b.translation.dof = freedom.total - freedom.rotational;
    *b.rotation.dof = freedom.rotational;
    *b.span = 0; // only asks for the present scale factors
    b.thermostat.run(b.random);
    const EnergySums middle = b.atoms.advanceToMiddle(*b.translation.scale, *b.rotation.scale);
    *b.translation.kinetic = middle[SUM_TRANSLATION];
    *b.rotation.kinetic = middle[SUM_ROTATION];
    *b.span = getStepSize();
    b.thermostat.run(b.random);
    b.atoms.advanceFromMiddle(*b.translation.scale, *b.rotation.scale);
}

void RefinedIntegrator::setLent(bool lent) {
    if (lent)
        resume();
    if (bound) {
        bound->isLent = lent;
        bound->atoms.pause();
    }
}

void RefinedIntegrator::stateChanged(State::DataType changed) {
    if (!bound || bound->isLent)
        return;
    if (changed == State::Positions)
        bound->atoms.positionsChanged();
    else if (changed == State::Velocities)
        bound->atoms.velocitiesChanged();
    else
        bound->atoms.forcesChanged();
    // Loading a checkpoint ends with a notice of every kind, and this one is the last.
    if (changed == State::Energy && bound->restored) {
        bound->atoms.recall(*bound->restored, conditions());
        bound->restored.reset();
    }
}

double RefinedIntegrator::computeKineticEnergy() { return binding().atoms.computeKineticEnergy(); }

std::vector<Vec3> RefinedIntegrator::getVelocitiesForTemperature(const System& system,
                                                                 double temperature,
                                                                 int randomSeed) const {
    auto velocities = Integrator::getVelocitiesForTemperature(system, temperature, randomSeed);
    binding().atoms.projectOntoBodies(velocities);
    return velocities;
}

} // namespace Refined
