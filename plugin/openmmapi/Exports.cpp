// What Python calls through ctypes. A function returns null, or the message of its error.

#include "RefinedIntegrator.h"
#include "openmm/OpenMMException.h"
#include "platforms/cpu/BodyLanes.h"

using namespace Refined;

namespace {

template <class Action> const char* guarded(OpenMM::Integrator* integrator, Action action) {
    thread_local std::string message;
    try {
        auto* refined = dynamic_cast<RefinedIntegrator*>(integrator);
        if (!refined)
            throw OpenMM::OpenMMException("This Integrator is not one of the plugin's.");
        action(*refined);
        return nullptr;
    } catch (const std::exception& error) {
        message = error.what();
        return message.c_str();
    }
}

} // namespace

extern "C" {

const char* refinedDegreesOfFreedom(OpenMM::Integrator* integrator, double* out) {
    return guarded(integrator, [&](auto& it) { *out = it.resume().degreesOfFreedom().total; });
}

const char* refinedThermometer(OpenMM::Integrator* integrator, double* out) {
    return guarded(integrator, [&](auto& it) { *out = it.resume().peekThermometer(); });
}

/** The sums in the order of SumIndex, then U. */
const char* refinedEnergies(OpenMM::Integrator* integrator, double* out) {
    return guarded(integrator, [&](auto& it) {
        const auto [sums, potential] = it.resume().peekEnergies();
        *std::copy(sums.begin(), sums.end(), out) = potential;
    });
}

const char* refinedBindingNumber(OpenMM::Integrator* integrator, double* out) {
    return guarded(integrator, [&](auto& it) { *out = it.getNumBindings(); });
}

const char* refinedLend(OpenMM::Integrator* integrator, double*) {
    return guarded(integrator, [](auto& it) { it.setLent(true); });
}

const char* refinedTakeBack(OpenMM::Integrator* integrator, double*) {
    return guarded(integrator, [](auto& it) { it.setLent(false); });
}

int refinedIsNative(OpenMM::Integrator* integrator) {
    return dynamic_cast<RefinedIntegrator*>(integrator) != nullptr;
}

const char* refinedInstructionSet() {
    try {
        return chooseLanes().name;
    } catch (const std::exception&) {
        return "unknown";
    }
}

const char* refinedDeviceSource() { return deviceSource(); }
}
