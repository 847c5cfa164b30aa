// What a row of the table is made from. Meter.h says what each is.

#include "Calls.h"
#include <cmath>

namespace Refined {
namespace {

std::vector<int> atomsIn(Input& in) {
    std::vector<int> atoms;
    while (in.numLeft())
        atoms.push_back(in.whole());
    return atoms;
}

void giveEnergies(Meter& meter, bool forReport, bool withStencil, Output& out) {
    const auto [sums, potential] = meter.energies(forReport, withStencil);
    for (const SumIndex pair : {SUM_TRANSLATION, SUM_STENCIL_TRANSLATION, SUM_FORCE})
        out << sums[pair] << sums[pair + 1];
    out << potential;
}

} // namespace

/** Of translation, and of rotation. */
OF_INTEGRATOR(refinedDegreesOfFreedom) {
    const DegreesOfFreedom freedom = it.resume().meter.freedom();
    out << freedom.total - freedom.rotational << freedom.rotational;
}

OF_INTEGRATOR(refinedThermometer) { out << it.resume().meter.thermometer(); }

/** K, the stencil's K and G, each for translation and for rotation, and then U. */
OF_INTEGRATOR(refinedEnergies) {
    giveEnergies(it.resume().meter, /*forReport=*/false, /*withStencil=*/true, out);
}

OF_INTEGRATOR(refinedProcessedEnergies) { out << it.resume().meter.processedEnergies(); }

OF_INTEGRATOR(refinedProcessedPositions) { out.all(it.resume().meter.processedPositions()); }

/** Takes the atoms. */
OF_INTEGRATOR(refinedFewAtoms) { out.all(it.resume().meter.fewAtoms(atomsIn(in))); }

/**
 * All that a row measures. It takes whether each of six parts is wanted, and then a few atoms.
 *
 * It gives what refinedEnergies does, the solute's kinetic energy and degrees of freedom, the two
 * energies at rest and the box's term, with zeros for those not wanted. The atoms' positions
 * follow, and their processed ones if wanted. Last comes each parameter's inner term, or NaN.
 */
OF_INTEGRATOR(refinedRowParts) {
    const bool stencil = in.whole(), solute = in.whole(), atRest = in.whole(), boxTerm = in.whole(),
               innerTerms = in.whole(), processedAtoms = in.whole();
    Binding& binding = it.resume();
    Meter& meter = binding.meter;
    giveEnergies(meter, /*forReport=*/true, stencil, out); // first, since it leaves the forces too
    const double freedom = solute ? meter.soluteFreedom() : 0;
    out << (freedom > 0 ? meter.soluteThermometer() : 0) << freedom;
    out << (atRest ? meter.atRest() : std::pair(0.0, 0.0));
    const std::vector<int> atoms = atomsIn(in);
    std::vector<OpenMM::Vec3> processed;
    auto look = [&] {
        if (processedAtoms)
            processed = meter.fewAtoms(atoms);
    };
    out << (boxTerm ? meter.boxTerm(it.getIntegrationForceGroups(), look) : OpenMM::Vec3());
    if (processedAtoms && !boxTerm)
        meter.visitProcessedPositions(look);
    out.all(meter.fewAtoms(atoms)).all(processed);
    const auto terms = innerTerms ? meter.innerTerms() : std::map<std::string, double>();
    for (const auto& parameter : binding.context.getParameters())
        out << (terms.count(parameter.first) ? terms.at(parameter.first) : NAN);
}

OF_INTEGRATOR(refinedExpectReport) { it.resume().propagator.expectReport(in.whole()); }

/** Takes the step of the next row, and the interval. */
OF_INTEGRATOR(refinedExpectInterval) {
    const long long end = in.whole(), interval = in.whole();
    it.resume().propagator.expectInterval(end, interval);
}

/** Takes the interval. Gives nothing, or the count of samples, their means and their co-moments. */
OF_INTEGRATOR(refinedIntervalMoments) {
    if (const Intervals::Window* window = it.resume().propagator.completedInterval(in.whole()))
        (out << window->count).all(window->means).all(window->comoments);
}

} // namespace Refined
