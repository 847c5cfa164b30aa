#include "Calls.h"
#include "long_step/inertia/Inertia.h"
#include "simd/InstructionSet.h"
#include "stepping/BlowUp.h"
#include "system/Water.h"
#include <cmath>

using namespace OpenMM;

namespace Refined {

double Input::number() {
    if (next == end)
        throw OpenMMException("The plugin was given too few numbers.");
    return *next++;
}

long long Input::whole() {
    const double value = number();
    if (!(std::abs(value) <= 0x1p62 && value == std::floor(value)))
        throw OpenMMException("The plugin was given " + std::to_string(value) + " for a count.");
    return value;
}

std::vector<Vec3> Input::vectors(size_t count) {
    std::vector<Vec3> all(count);
    for (Vec3& vector : all)
        for (int axis = 0; axis < 3; axis++)
            vector[axis] = number();
    return all;
}

Reply reply(const double* values, int64_t count, const std::function<void(Input&, Output&)>& run) {
    Input in(values, count);
    Output out; // not the thread's yet, since a PythonForce may call the plugin meanwhile
    Reply::Status status = Reply::Done;
    try {
        run(in, out);
        if (in.numLeft())
            throw OpenMMException("The plugin was given too many numbers.");
    } catch (const std::exception& error) {
        out = {{}, error.what()};
        status = dynamic_cast<const BlowUp*>(&error) ? Reply::BlewUp : Reply::Failed;
    }
    thread_local Output kept;
    kept = std::move(out);
    return {kept.values.data(), int64_t(kept.values.size()), kept.text.c_str(), status};
}

RefinedIntegrator& ours(Integrator* integrator) {
    auto* refined = dynamic_cast<RefinedIntegrator*>(integrator);
    if (!refined)
        throw OpenMMException("This Integrator is not one of the plugin's.");
    return *refined;
}

extern "C" int refinedInterfaceNumber() { return InterfaceNumber; }

OF_LIBRARY(refinedInstructionSet) { out.text = chooseInstructionSet(); }

/** Python needs these where it has no plugin, so it has its own. A test compares the two. */
OF_LIBRARY(refinedConstants) {
    out << STEPS_PER_SAMPLE << ModelStep << Cool.temperature << Hot.temperature << HeaviestHydrogen
        << MaxInnerSteps;
}

} // namespace Refined
