// What the Propagator measures at the present atoms. Each measurement puts them back as they were.

#include "Propagator.h"
#include <cmath>

using namespace OpenMM;

namespace Refined {

/** Acts at the end of a flight. The caller restores the atoms, unless the action throws. */
void Propagator::elsewhere(const PassPlan& flight, const std::function<void()>& action) {
    // The Context's forces will belong to other positions; no other integrator may reuse them.
    auto disownForces = [this] { context.getLastForceGroups() = 0; };
    kernel().saveAtoms();
    try {
        kernel().openStep(flight, now.tolerance);
        context.computeVirtualSites();
        action();
    } catch (...) {
        kernel().restoreAtoms();
        disownForces();
        throw;
    }
    disownForces();
}

/** The paper's stencil at the present atoms: a whole step back, and the flight forward again. */
void Propagator::probe(double h, int sumFlags) {
    const int flags = stepFlags() & ~PASS_STENCIL;
    elsewhere({-h, flags}, [this] { evaluateForces(); });
    kernel().closeStep({-h, PASS_GATHER | PASS_KICK}, now.tolerance);
    kernel().openStep({h, flags | PASS_STENCIL}, now.tolerance);
    kernel().restoreAtoms();
    kernel().closeStep({h, flags | PASS_STENCIL | sumFlags}, now.tolerance);
    if (!partition.pointConstraints.empty())
        kernel().restoreAtoms(); // the solver has touched the velocities
}

/** The sums at the present atoms, whose forces have been gathered. */
EnergySums Propagator::measure(bool stencil) {
    flushScale();
    if (stencil)
        probe(now.h, PASS_SUM);
    else
        kernel().closeStep({now.h, PASS_SUM}, now.tolerance);
    if (stencil && settings.thermometer == Thermometer::Symmetric)
        probe(-now.h, PASS_SUM | PASS_AVERAGE);
    return checkedSums();
}

double Propagator::thermometerReading(const EnergySums& sums) const {
    switch (settings.thermometer) {
    case Thermometer::Plain:
        return sums.kinetic();
    case Thermometer::Force:
        return sums.kinetic() + now.h * now.h * sums.acceleration() / 12;
    default:
        return sums.stencil();
    }
}

double Propagator::readThermometer() {
    // The force thermometer needs the step back too, for the constraint forces.
    if (!reading)
        reading = thermometerReading(measure(settings.thermometer != Thermometer::Plain));
    return *reading;
}

double Propagator::peekThermometer() {
    if (reading)
        return *reading;
    if (settings.thermometer == Thermometer::Plain && forcesAreValid)
        return computeKineticEnergy();
    return thermometerReading(peekEnergies().first);
}

std::pair<EnergySums, double> Propagator::peekEnergies(bool forReport) {
    updateShapes();
    const double energy = forReport && potential && hasForces() ? *potential : gatherForces(true);
    return {measure(true), energy};
}

/** From rest, half a kick and a flight of h/sqrt(6) cover h^2 a/12. */
void Propagator::atProcessedPositions(const std::function<void()>& action) {
    updateShapes();
    if (!hasForces())
        gatherForces();
    elsewhere({now.h / std::sqrt(6), PASS_STRAIGHT, /*scale=*/0}, action);
    kernel().restoreAtoms();
}

std::pair<double, double> Propagator::peekProcessedEnergies() {
    double energy = 0;
    atProcessedPositions([&] { energy = context.calcForcesAndEnergy(false, true, now.groups); });
    // Half a kick from rest, within the constraints, gives K = h^2 G/8.
    kernel().closeStep(
        {now.h, PASS_KICK | PASS_SUM, 1, /*scaleTranslation=*/0, /*scaleRotation=*/0},
        now.tolerance);
    kernel().restoreAtoms();
    return {energy, checkedSums().kinetic() / 3};
}

std::vector<Vec3> Propagator::peekProcessedPositions() {
    std::vector<Vec3> positions;
    atProcessedPositions([&] { context.getPositions(positions); });
    return positions;
}

} // namespace Refined
