// The terms that a barostat, and parameters in the inner forces, add to the weights. They are
// derived in docs/method.md and docs/long-step-corrections.md. Only their totals leave a device.

#include "Propagator.h"
#include <algorithm>

using namespace OpenMM;
using std::vector;

namespace Refined {
namespace {

constexpr double Nudge = 1e-3;        // relative: far above the rounding of single precision
constexpr double SmallestScale = 0.1; // of a parameter, for one that is near 0

/** Whether a molecule has both frozen and moving atoms. A frozen atom's force shows in no shift. */
bool hasAnchoredMolecule(const ContextImpl& context) {
    const System& system = context.getSystem();
    auto isMoving = [&](int atom) { return system.getParticleMass(atom) != 0; };
    auto isFrozen = [&](int atom) { return !isMoving(atom) && !system.isVirtualSite(atom); };
    const AtomLists& molecules = context.getMolecules();
    return std::any_of(molecules.begin(), molecules.end(), [&](const vector<int>& atoms) {
        return std::any_of(atoms.begin(), atoms.end(), isMoving) &&
               std::any_of(atoms.begin(), atoms.end(), isFrozen);
    });
}

} // namespace

void Propagator::createMolecules() {
    hasAnchors = hasAnchoredMolecule(context);
    vector<double> factors(numParticles);
    for (int atom = 0; atom < numParticles; atom++) // a site's force is on its parents too
        factors[atom] = hasAnchors ? !system().isVirtualSite(atom) : system().getParticleMass(atom);
    if (longStep && !hasAnchors)
        for (const Mover& mover : longStep->model().movers)
            for (size_t i = 0; i < mover.atoms.size(); i++)
                factors[mover.atoms[i]] = mover.weights[i];
    molecules = kernel().createMolecules(factors);
}

/** A shift is h^2/12 of an acceleration, and constraints and bonds cancel in a molecule's sum. */
Vec3 Propagator::peekBoxTerm() {
    readyToMeasure();
    if (!molecules)
        createMolecules();
    const bool innerFeelsBox = innerForces() && innerForces()->feelsBox();
    const double h = stepSize();
    auto shift = [&](bool takesFastWhole) {
        schemes.process(h, takesFastWhole);
        kernel().settle();
    };
    Vec3 term;
    measure([&] {
        if (hasAnchors) {
            context.calcForcesAndEnergy(true, false, integrator.getIntegrationForceGroups());
            molecules->findNetForces(Molecules::ContextForces);
        } else if (innerFeelsBox) { // processing shows only a part of a restraint's force
            shift(/*takesFastWhole=*/true);
            molecules->findNetForces(Molecules::Shifts);
            kernel().restore();
        }
        shift(/*takesFastWhole=*/false);
        if (!hasAnchors && !innerFeelsBox)
            molecules->findNetForces(Molecules::Shifts);
        term = molecules->netForcesTimesShifts() * (hasAnchors ? 1 : 12 / (h * h));
        kernel().sum();
        kernel().restore();
    });
    return innerFeelsBox ? term + innerTermOfEdges() : term;
}

/** (h^2 - d^2) <a_s, a_f>/12, which is what G has beyond W. */
double Propagator::innerOverlap() {
    kernel().sum(Part::Solute);
    const vector<double>& sums = checkedLedger().values;
    return stepSize() * stepSize() * (sums[SUM_FORCE] + sums[SUM_TORQUE] - sums[SUM_WEIGHT]) / 12;
}

double Propagator::innerOverlap(const InnerForces::Change& change) {
    innerForces()->change(change);
    kernel().forces(FAST);
    return innerOverlap();
}

/** Gives the action the present overlap, and afterwards has the true fast forces again. */
void Propagator::varyInnerForces(const std::function<void(double)>& action) {
    try {
        action(innerOverlap());
    } catch (...) {
        innerForces()->change({});
        cache.drop(Cache::Forces);
        throw;
    }
    innerForces()->change({});
    kernel().forces(FAST);
    kernel().settle();
}

Vec3 Propagator::innerTermOfEdges() {
    Vec3 term;
    varyInnerForces([&](double present) {
        for (int axis = 0; axis < 3; axis++)
            measure([&] {
                InnerForces::Change change;
                change.strain[axis] = Nudge;
                molecules->strain(change.strain);
                term[axis] = (innerOverlap(change) - present) / Nudge;
                kernel().restore();
            });
    });
    return term;
}

std::map<std::string, double> Propagator::peekInnerTerms() {
    std::map<std::string, double> terms;
    if (!innerForces() || innerForces()->context().getParameters().empty())
        return terms;
    readyToMeasure();
    varyInnerForces([&](double present) {
        for (const auto& parameter : innerForces()->context().getParameters()) {
            const double value = context.getParameter(parameter.first);
            // Towards 1/2, since an expression in lambda may have no value, or a kink, beyond 0
            // and 1.
            const double step =
                std::copysign(Nudge * std::max(std::abs(value), SmallestScale), 0.5 - value);
            terms[parameter.first] =
                std::isfinite(value) ? (innerOverlap({parameter.first, step, {}}) - present) / step
                                     : 0;
        }
    });
    return terms;
}

} // namespace Refined
