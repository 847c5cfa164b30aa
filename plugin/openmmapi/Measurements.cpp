// What the Propagator measures between steps. Each measurement puts the atoms back as they were.

#include "Propagator.h"
#include <algorithm>

using namespace OpenMM;

namespace Refined {

double Propagator::evaluateForces(bool withEnergy) {
    const double energy =
        startForces(withEnergy ? Schemes::Start::WithEnergy : Schemes::Start::Evaluated);
    checkedLedger();
    return energy;
}

void Propagator::readyToMeasure() {
    updateShapes();
    if (!hasForces())
        evaluateForces();
}

/** Runs operators that end with a sum, and may take the atoms elsewhere on the way. */
Propagator::Sums Propagator::measure(const std::function<void()>& operators) {
    kernel().save();
    try {
        operators();
    } catch (...) {
        kernel().abandon();
        kernel().restore();
        kernel().sum(); // takes up any fault that a pass has met, which must not linger
        checkedLedger();
        throw;
    }
    Sums sums;
    std::copy_n(checkedLedger().values.begin(), SUM_COUNT, sums.begin());
    return sums;
}

double Propagator::peekThermometer() {
    if (const std::optional<double> reading = cachedReading())
        return *reading;
    readyToMeasure();
    const Sums sums = measure([this] { schemes.sumForThermometer(stepSize()); });
    return thermometerReading(sums.data(), schemes.thermometer(), stepSize());
}

std::pair<Propagator::Sums, double> Propagator::peekEnergies(bool forReport, bool withStencil) {
    updateShapes();
    const bool isKnown = forReport && cache.potential && hasForces();
    const double energy = isKnown ? *cache.potential : evaluateForces(/*withEnergy=*/true);
    if (settings.innerSteps > 1 || longStep || !withStencil)
        return {measure([this] { schemes.sumWithConstraintForces(stepSize(), Part::All); }),
                energy};
    return {measure([this] { schemes.sumWithStencil(stepSize()); }), energy};
}

double Propagator::peekSolute() {
    readyToMeasure();
    const Sums sums =
        measure([this] { schemes.sumWithConstraintForces(stepSize(), Part::Solute); });
    return thermometerReading(sums.data(), THERMOMETER_FORCE, stepSize());
}

double Propagator::soluteDegreesOfFreedom() {
    updateShapes();
    if (!soluteFreedom)
        soluteFreedom = countSoluteFreedom();
    return *soluteFreedom;
}

double Propagator::countSoluteFreedom() const {
    if (longStep)
        return longStep->soluteDegreesOfFreedom(shapes);
    const System& system = context.getSystem();
    double mass[2] = {}, count[2] = {0, -double(partition.pointConstraints.size())}; // by isSolute
    for (size_t b = 0; b < partition.bodies.size(); b++) {
        mass[partition.bodies[b].isSolute] += shapes.of(b)[SHAPE_MASS];
        count[partition.bodies[b].isSolute] += isLinearShape(shapes.of(b)) ? 5 : 6;
    }
    for (int i = 0; i < int(partition.points.size()); i++) {
        mass[i < partition.numSolutePoints] += system.getParticleMass(partition.points[i]);
        count[i < partition.numSolutePoints] += 3;
    }
    const double removed = count[0] + count[1] - freedom.total;
    return mass[1] > 0 ? count[1] - removed * (mass[1] / (mass[0] + mass[1])) : 0;
}

std::pair<double, double> Propagator::peekAtRest() {
    readyToMeasure();
    kernel().atRest();
    kernel().sum();
    const std::vector<double>& sums = checkedLedger().values;
    const double square = stepSize() * stepSize();
    return {square * (sums[SUM_FORCE] + sums[SUM_TORQUE]) / 12, square * sums[SUM_WEIGHT] / 24};
}

std::pair<double, double> Propagator::peekProcessedEnergies() {
    const double excess = peekAtRest().second;
    double energy = 0;
    measure([&] {
        schemes.process(stepSize());
        kernel().sum();
        energy = kernel().potentialEnergy();
        kernel().restore();
    });
    return {energy, excess};
}

std::vector<Vec3> Propagator::peekAtoms(const std::vector<int>& atoms, bool withProcessed) {
    auto isAtom = [&](int atom) { return atom >= 0 && atom < numParticles; };
    if (atoms.size() > MAX_READ_ATOMS || !std::all_of(atoms.begin(), atoms.end(), isAtom))
        throw OpenMMException("Only up to eight atoms of the Context can be read by themselves.");
    std::vector<Vec3> positions = kernel().readAtoms(atoms);
    if (!withProcessed)
        return positions;
    readyToMeasure();
    measure([&] {
        schemes.process(stepSize());
        kernel().sum();
        kernel().settle();
        for (const Vec3& x : kernel().readAtoms(atoms))
            positions.push_back(x);
        kernel().restore();
    });
    return positions;
}

double Propagator::innerForcesAt(const Vec3* box, Vec3* positions) {
    motionModel();
    if (innerForces())
        return innerForces()->evaluateAt(box, integrator.getIntegrationForceGroups(), positions);
    std::fill_n(positions, context.getSystem().getNumParticles(), Vec3());
    return 0;
}

std::vector<Vec3> Propagator::peekProcessedPositions() {
    readyToMeasure();
    std::vector<Vec3> positions;
    measure([&] {
        schemes.process(stepSize());
        kernel().sum();
        kernel().settle();
        context.getPositions(positions);
        kernel().restore();
    });
    return positions;
}

} // namespace Refined
