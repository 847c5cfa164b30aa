// What a row of the table is made from. Meter.h says what each is.

#include "Calls.h"
#include <cmath>

namespace Refined {

/** Of translation, and of rotation. */
OF_INTEGRATOR(refinedDegreesOfFreedom) {
    const DegreesOfFreedom freedom = it.resume().meter.freedom();
    out << freedom.total - freedom.rotational << freedom.rotational;
}

OF_INTEGRATOR(refinedThermometer) { out << it.resume().meter.thermometer(); }

/** Takes whether they are for a report, and whether the stencil is wanted. Gives K, the stencil's
 * K and G, each for translation and for rotation, and then U. */
OF_INTEGRATOR(refinedEnergies) {
    const bool forReport = in.whole(), withStencil = in.whole();
    const auto [sums, potential] = it.resume().meter.energies(forReport, withStencil);
    for (const SumIndex pair : {SUM_TRANSLATION, SUM_STENCIL_TRANSLATION, SUM_FORCE})
        out << sums[pair] << sums[pair + 1];
    out << potential;
}

/** Its kinetic energy by the force thermometer, and its degrees of freedom. */
OF_INTEGRATOR(refinedSolute) {
    Meter& meter = it.resume().meter;
    const double freedom = meter.soluteFreedom();
    out << (freedom > 0 ? meter.soluteThermometer() : 0) << freedom;
}

OF_INTEGRATOR(refinedAtRest) { out << it.resume().meter.atRest(); }

OF_INTEGRATOR(refinedProcessedEnergies) { out << it.resume().meter.processedEnergies(); }

OF_INTEGRATOR(refinedProcessedPositions) { out.all(it.resume().meter.processedPositions()); }

/** Takes whether processed positions are wanted too, and then the atoms. */
OF_INTEGRATOR(refinedFewAtoms) {
    const bool withProcessed = in.whole();
    std::vector<int> atoms;
    while (in.numLeft())
        atoms.push_back(in.whole());
    out.all(it.resume().meter.fewAtoms(atoms, withProcessed));
}

OF_INTEGRATOR(refinedBoxTerm) { out << it.resume().meter.boxTerm(it.getIntegrationForceGroups()); }

/** For each parameter of the Context in its order. It is NaN if the inner forces lack that one. */
OF_INTEGRATOR(refinedInnerTerms) {
    Binding& binding = it.resume();
    const std::map<std::string, double> terms = binding.meter.innerTerms();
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
