// What Python asks before and after steps.

#include "Calls.h"

namespace Refined {
namespace {

Output& operator<<(Output& out, const Rescue::Record& record) {
    return (out << record.step).all(record.atoms);
}

} // namespace

// These are asked around each call of step(), so they are cheap. Any integrator may be passed.

extern "C" int refinedIsNative(OpenMM::Integrator* integrator) {
    return dynamic_cast<RefinedIntegrator*>(integrator) != nullptr;
}

extern "C" int refinedIsChecked(OpenMM::Integrator* integrator) {
    return refinedIsNative(integrator) && ours(integrator).isChecked();
}

extern "C" int refinedHasRescued(OpenMM::Integrator* integrator) {
    return refinedIsNative(integrator) && !ours(integrator).getRescue().memory.records.empty();
}

extern "C" int refinedBlewUp(OpenMM::Integrator* integrator) {
    return refinedIsNative(integrator) && ours(integrator).blewUp;
}

OF_INTEGRATOR(refinedSetChecked) { it.setChecked(); }

OF_INTEGRATOR(refinedSettings) { out.text = it.settingsText; }

/** Takes a step count, and gives the number of rescues after it. */
OF_INTEGRATOR(refinedCountRescues) { out << it.getRescue().countSince(in.whole()); }

/** The length of a record, and then each: a step, its atoms, and -1 in the places left over. */
OF_INTEGRATOR(refinedRescues) {
    out << 1 + Rescue::MaxAtoms;
    for (const Rescue::Record& record : it.getRescue().memory.records)
        out << record;
}

/** Nothing, or the step count at the last start and its positions. */
OF_INTEGRATOR(refinedStart) {
    if (const auto start = it.resume().propagator.findStart())
        (out << start->stepCount).all(start->positions);
}

/** Nothing, or the first violent step as refinedRescues gives one, the positions after it, and the
 * last sound ones. */
OF_INTEGRATOR(refinedViolence) {
    if (const auto found = it.resume().propagator.findViolence())
        (out << 1 + Rescue::MaxAtoms << found->record)
            .all(found->positions)
            .all(found->soundPositions);
}

} // namespace Refined
