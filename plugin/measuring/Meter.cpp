#include "Meter.h"
#include <algorithm>

using namespace OpenMM;
using std::vector;

namespace Refined {

DegreesOfFreedom Meter::freedom() {
    if (model.shapesNeedPositions())
        propagator.updateShapes();
    return model.freedom();
}

double Meter::soluteFreedom() {
    propagator.updateShapes();
    return model.soluteFreedom();
}

void Meter::getReady() {
    propagator.updateShapes();
    if (!propagator.hasForces())
        propagator.evaluateForces(/*withEnergy=*/false);
}

/** Runs operators that end with a sum, and may take the atoms elsewhere on the way. */
Meter::Sums Meter::measure(const std::function<void()>& operators) {
    kernel.save();
    try {
        operators();
    } catch (...) {
        kernel.abandon();
        kernel.restore();
        kernel.sum(); // takes up any fault that a pass has met, which must not linger
        propagator.checkedLedger();
        throw;
    }
    Sums sums;
    std::copy_n(propagator.checkedLedger().values.begin(), SUM_COUNT, sums.begin());
    return sums;
}

double Meter::thermometer() {
    if (const std::optional<double> reading = propagator.cachedReading())
        return *reading;
    getReady();
    const Sums sums = measure([this] { schemes.sumForThermometer(stepSize()); });
    return thermometerReading(sums.data(), schemes.thermometer(), stepSize());
}

double Meter::soluteThermometer() {
    getReady();
    const Sums sums =
        measure([this] { schemes.sumWithConstraintForces(stepSize(), Part::Solute); });
    return thermometerReading(sums.data(), THERMOMETER_FORCE, stepSize());
}

double Meter::plainKineticEnergy() {
    propagator.drawn.mendRods();
    return kernel.computeKineticEnergy();
}

double Meter::stateKineticEnergy() {
    return plainKineticEnergy() + (model.hasRefinedStates() ? propagator.lastForceTerm() : 0);
}

std::pair<Meter::Sums, double> Meter::energies(bool forReport, bool withStencil) {
    propagator.updateShapes();
    const std::optional<double> known = forReport ? propagator.cachedPotential() : std::nullopt;
    const double energy = known ? *known : propagator.evaluateForces(/*withEnergy=*/true);
    const Sums sums = measure([&] {
        if (withStencil && model.hasStencil())
            schemes.sumWithStencil(stepSize());
        else
            schemes.sumWithConstraintForces(stepSize(), Part::All);
    });
    return {sums, energy};
}

std::pair<double, double> Meter::atRest() {
    getReady();
    kernel.atRest();
    kernel.sum();
    const vector<double>& sums = propagator.checkedLedger().values;
    const double square = stepSize() * stepSize();
    return {square * (sums[SUM_FORCE] + sums[SUM_TORQUE]) / 12, square * sums[SUM_WEIGHT] / 24};
}

void Meter::atProcessedPositions(const std::function<void()>& look) {
    measure([&] {
        schemes.process(stepSize());
        kernel.sum();
        look();
        kernel.restore();
    });
}

std::pair<double, double> Meter::processedEnergies() {
    const double excess = atRest().second;
    double energy = 0;
    atProcessedPositions([&] { energy = kernel.potentialEnergy(); });
    return {energy, excess};
}

void Meter::visitProcessedPositions(const std::function<void()>& look) {
    getReady();
    atProcessedPositions([&] {
        kernel.settle();
        look();
    });
}

vector<Vec3> Meter::processedPositions() {
    vector<Vec3> positions;
    visitProcessedPositions([&] { context.getPositions(positions); });
    return positions;
}

vector<Vec3> Meter::fewAtoms(const vector<int>& atoms) {
    auto isAtom = [&](int atom) { return atom >= 0 && atom < int(model.masses.size()); };
    if (atoms.size() > MAX_READ_ATOMS || !std::all_of(atoms.begin(), atoms.end(), isAtom))
        throw OpenMMException("Only up to eight atoms of the Context can be read by themselves.");
    return kernel.readAtoms(atoms);
}

} // namespace Refined
