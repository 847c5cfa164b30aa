// The formulas are derived in docs/method.md.

#include "Schemes.h"
#include <cmath>

namespace Refined {

// Steps.

double Schemes::step(double h, const Bath& bath, const Wanted& newWanted) {
    langevin = bath;
    wanted = newWanted;
    energy = 0;
    if (settings.scheme == Scheme::Global) {
        global(h);
    } else if (settings.scheme == Scheme::Split) {
        split(h);
    } else {
        verlet(h);
        measure(h);
    }
    return energy;
}

void Schemes::verlet(double h) {
    op.kick(SLOW, h / 2);
    if (hasInnerSteps())
        innerSteps(h);
    else
        flight(Part::All, h);
    forces(SLOW);
    op.constrainedKick(SLOW, h / 2);
}

void Schemes::innerSteps(double h) {
    const double delta = h / settings.innerSteps;
    flight(Part::Solvent, h);
    for (int left = settings.innerSteps - 1; left >= 0; left--) {
        op.kick(FAST, delta / 2);
        flight(Part::Solute, delta);
        forces(FAST, /*endsStep=*/left == 0);
        if (left == 0 && leavesReading())
            op.constrainedKick(FAST, delta / 2);
        else
            op.kick(FAST, delta / 2);
    }
}

/** Noise that acts at 1/2 ± s of the flight, with s^2 = 1/12, keeps the refined temperature. */
void Schemes::flight(Part part, double time) {
    if (settings.scheme != Scheme::Langevin)
        return tracesSteps() ? op.tracedDrift(time) : op.drift(part, time);
    const double s = 1 / std::sqrt(12.0);
    if (langevin.place == Bath::Both) {
        op.drift(part, (0.5 - s) * time);
        friction(part, time / 2);
        op.drift(part, 2 * s * time);
        friction(part, time / 2);
        op.drift(part, (0.5 - s) * time);
        return;
    }
    const double before = langevin.place == Bath::Late ? 0.5 + s : 0.5 - s;
    op.drift(part, before * time);
    friction(part, time);
    op.drift(part, (1 - before) * time);
}

void Schemes::friction(Part part, double time) {
    const double decay = langevin.friction * time;
    op.damp(part, std::exp(-decay));
    op.noise(part, std::sqrt(-std::expm1(-2 * decay) * langevin.kT));
}

/**
 * Noise in both places leaves the least bias, but costs two draws. Under weak friction one is as
 * good, if a coin picks it: a fixed order would resonate with some vibration.
 */
Schemes::Bath::Place Schemes::placeOfNoise(double friction, double h, bool coin) {
    constexpr double WeakFriction = 0.0501; // times the step; the bias is then below 0.02%
    return friction * h > WeakFriction ? Bath::Both : coin ? Bath::Late : Bath::Early;
}

/** One thermostat for all atoms, on either side of the step. */
void Schemes::global(double h) {
    bath(h / 2);
    verlet(h);
    measure(h);
    bath(h / 2);
}

void Schemes::bath(double span) {
    op.thermostat(span);
    op.scale();
}

/** Kamberaj, Low and Neal's: the thermostats see the kinetic energies in flight. */
void Schemes::split(double h) {
    op.thermostat(0); // its factors depend on the step, which the user may have changed
    op.kick(SLOW, h / 2);
    op.scale();
    op.drift(Part::All, h);
    op.sum();
    op.thermostat(h);
    forces(SLOW);
    op.scale();
    op.constrainedKick(SLOW, h / 2);
}

/** The sums at the end of a step. Each step takes some, since they show a blow-up. */
void Schemes::measure(double h) {
    if (leavesReading())
        read(h);
    if (wanted.slot >= 0) {
        op.atRest();
        op.sum();
        op.sample(wanted.slot);
    } else if (!leavesReading()) {
        op.sum();
    }
}

void Schemes::read(double h) {
    if (tracesSteps())
        op.sumWithStencil(h);
    else
        op.sum();
    // The symmetric stencil is the mean of the paper's and its mirror image in time.
    if (settings.thermometer == Thermometer::Symmetric) {
        op.save();
        probe(-h);
        op.sumWithStencil(-h, Tally::MeanWithLast);
    }
    op.readThermometer(thermometer());
}

void Schemes::forces(Forces which, bool endsStep) {
    const Energy when = wanted.energy      ? Energy::Now
                        : wanted.slot >= 0 ? Energy::WithSample
                                           : Energy::Never;
    if (endsStep && when != Energy::Never)
        energy += op.forces(which, when);
    else
        op.forces(which);
}

bool Schemes::tracesSteps() const { return thermometer() == THERMOMETER_STENCIL; }

bool Schemes::leavesReading() const {
    return needsReading() || (settings.scheme == Scheme::Verlet && !hasInnerSteps());
}

ThermometerKind Schemes::thermometer() const {
    return settings.thermometer == Thermometer::Plain   ? THERMOMETER_PLAIN
           : settings.thermometer == Thermometer::Force ? THERMOMETER_FORCE
                                                        : THERMOMETER_STENCIL;
}

// Measurements.

double Schemes::startForces(Start how) {
    const Energy when = how == Start::WithEnergy ? Energy::Now : Energy::Never;
    double potential = hasInnerSteps() ? op.forces(FAST, when) : 0;
    if (how == Start::FromContext)
        op.takeContextForces();
    else
        potential += op.forces(SLOW, when);
    op.sum();
    return potential;
}

void Schemes::sumForThermometer(double h) {
    if (thermometer() == THERMOMETER_STENCIL)
        sumWithStencil(h);
    else if (thermometer() == THERMOMETER_FORCE)
        sumWithConstraintForces(h, Part::All);
    else
        op.sum();
}

void Schemes::sumWithConstraintForces(double h, Part part) {
    op.constrain();
    if (hasInnerSteps()) { // the centripetal acceleration counts as fast
        op.constrainedKick(SLOW, -h / 2);
        op.lookBack(FAST, h / settings.innerSteps);
        op.constrainedKick(SLOW, h / 2);
    } else {
        op.lookBack(SLOW, h);
    }
    op.sum(part);
    op.restore();
}

/** Lays the stencil's trail at the saved atoms: a whole step back, and the flight forward again. */
void Schemes::probe(double h) {
    op.kick(SLOW, -h / 2);
    op.drift(Part::All, -h);
    op.forces(SLOW);
    op.tracedDrift(h); // the half kick that ends the step back cancels the one that would follow
    op.restore();
}

void Schemes::sumWithStencil(double h) {
    for (const double signedStep : {h, -h}) {
        probe(signedStep);
        op.constrain();
        op.lookBack(SLOW, signedStep);
        op.sumWithStencil(signedStep, signedStep > 0 ? Tally::Anew : Tally::MeanWithLast);
        op.restore();
        if (settings.thermometer != Thermometer::Symmetric)
            break;
    }
}

/** From rest, half a kick and a flight of h/sqrt(6) cover h^2 a/12. */
void Schemes::process(double h, bool takesFastWhole) {
    const double time = h / std::sqrt(6.0);
    op.damp(Part::All, 0);
    op.kick(SLOW, time / 2);
    if (hasInnerSteps())
        op.kick(FAST, time / 2 / (takesFastWhole ? 1 : settings.innerSteps * settings.innerSteps));
    op.straightDrift(time);
}

} // namespace Refined
