// The terms that a barostat, and parameters in the inner forces, add to the weights. They are
// derived in docs/method.md and docs/long-step-corrections.md. Only their totals leave a device.

#include "Meter.h"
#include "long_step/inner/InnerForces.h"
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

void Meter::updateMolecules() {
    if (molecules && stepOfMolecules == stepSize())
        return;
    hasAnchors = hasAnchoredMolecule(context);
    vector<double> factors = model.weights();
    for (size_t atom = 0; hasAnchors && atom < factors.size(); atom++)
        factors[atom] = !context.getSystem().isVirtualSite(atom); // its parents have its force too
    molecules = kernel.createMolecules(factors);
    stepOfMolecules = stepSize();
}

/** A shift is h^2/12 of an acceleration, and constraints and bonds cancel in a molecule's sum. */
Vec3 Meter::boxTerm(int groups, const std::function<void()>& look) {
    getReady();
    updateMolecules();
    const bool innerFeelsBox = model.innerForces() && model.innerForces()->feelsBox();
    const double h = stepSize();
    auto shift = [&](bool takesFastWhole) {
        schemes.process(h, takesFastWhole);
        kernel.settle();
    };
    Vec3 term;
    measure([&] {
        if (hasAnchors) {
            context.calcForcesAndEnergy(true, false, groups);
            molecules->findNetForces(Molecules::ContextForces);
        } else if (innerFeelsBox) { // processing shows only a part of a restraint's force
            shift(/*takesFastWhole=*/true);
            molecules->findNetForces(Molecules::Shifts);
            kernel.restore();
        }
        shift(/*takesFastWhole=*/false);
        look();
        if (!hasAnchors && !innerFeelsBox)
            molecules->findNetForces(Molecules::Shifts);
        term = molecules->netForcesTimesShifts() * (hasAnchors ? 1 : 12 / (h * h));
        kernel.sum();
        kernel.restore();
    });
    return innerFeelsBox ? term + innerTermOfEdges() : term;
}

/** (h^2 - d^2) <a_s, a_f>/12, which is what G has beyond W. */
double Meter::innerOverlap() {
    kernel.sum(Part::Solute);
    const vector<double>& sums = propagator.checkedLedger().values;
    return stepSize() * stepSize() * (sums[SUM_FORCE] + sums[SUM_TORQUE] - sums[SUM_WEIGHT]) / 12;
}

double Meter::innerOverlapAfter(const std::string& parameter, double step, Vec3 strain) {
    model.innerForces()->change({parameter, step, strain});
    kernel.forces(FAST);
    return innerOverlap();
}

/** Gives the action the present overlap, and afterwards has the true fast forces again. */
void Meter::varyInnerForces(const std::function<void(double)>& action) {
    try {
        action(innerOverlap());
    } catch (...) {
        model.innerForces()->change({});
        propagator.dropForces();
        throw;
    }
    model.innerForces()->change({});
    kernel.forces(FAST);
    kernel.settle();
}

Vec3 Meter::innerTermOfEdges() {
    Vec3 term;
    varyInnerForces([&](double present) {
        for (int axis = 0; axis < 3; axis++)
            measure([&] {
                Vec3 strain;
                strain[axis] = Nudge;
                molecules->strain(strain);
                term[axis] = (innerOverlapAfter("", 0, strain) - present) / Nudge;
                kernel.restore();
            });
    });
    return term;
}

std::map<std::string, double> Meter::innerTerms() {
    std::map<std::string, double> terms;
    if (!model.innerForces() || model.innerForces()->context().getParameters().empty())
        return terms;
    getReady();
    varyInnerForces([&](double present) {
        for (const auto& parameter : model.innerForces()->context().getParameters()) {
            const double value = context.getParameter(parameter.first);
            // Towards 1/2, since an expression in lambda may have no value, or a kink, beyond 0
            // and 1.
            const double step =
                std::copysign(Nudge * std::max(std::abs(value), SmallestScale), 0.5 - value);
            terms[parameter.first] =
                std::isfinite(value)
                    ? (innerOverlapAfter(parameter.first, step, {}) - present) / step
                    : 0;
        }
    });
    return terms;
}

} // namespace Refined
