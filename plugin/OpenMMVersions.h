#pragma once

// All that differs between the versions of OpenMM 8 that we support. The build defines
// OPENMM_MINOR.

#include "openmm/Context.h"
#include "openmm/MonteCarloFlexibleBarostat.h"
#include "openmm/common/ComputeContext.h"
#include "openmm/internal/ContextImpl.h"
#include "openmm/internal/ThreadPool.h"
#include "openmm/reference/ReferencePlatform.h"
#include <memory>
#include <type_traits>

namespace Refined {

/** Before 8.6, only the flexible barostat could scale single atoms. */
template <class Barostat> bool scalesWholeMolecules([[maybe_unused]] const Barostat& barostat) {
    if constexpr (OPENMM_MINOR >= 6 || std::is_same_v<Barostat, OpenMM::MonteCarloFlexibleBarostat>)
        return barostat.getScaleMoleculesAsRigid();
    else
        return true;
}

/** The threads of a Context on the CPU platform, and null on Reference. Before 8.4, our own. */
inline std::shared_ptr<OpenMM::ThreadPool> cpuThreads(OpenMM::ContextImpl& context) {
    if (context.getPlatform().getName() != "CPU")
        return nullptr;
#if OPENMM_MINOR >= 4
    auto* data = static_cast<OpenMM::ReferencePlatform::PlatformData*>(context.getPlatformData());
    return {&data->threads, [](OpenMM::ThreadPool*) {}};
#else
    return std::make_shared<OpenMM::ThreadPool>(
        std::stoi(context.getPlatform().getPropertyValue(context.getOwner(), "Threads")));
#endif
}

/** Whether this is the device side of a Context. Before 8.4, OpenCL does not record that. */
inline bool belongsTo(OpenMM::ComputeContext& device, OpenMM::ContextImpl& context) {
#if OPENMM_MINOR >= 4
    return device.getContextImpl() == &context;
#else
    return device.getNumAtoms() == context.getSystem().getNumParticles();
#endif
}

/** Before 8.3, a Context that is linked to one on several CUDA devices enables their peer access
 *  again, which the driver refuses. */
inline bool canLinkTo([[maybe_unused]] OpenMM::ContextImpl& context) {
#if OPENMM_MINOR >= 3
    return true;
#else
    const OpenMM::Platform& platform = context.getPlatform();
    return platform.getName() != "CUDA" ||
           platform.getPropertyValue(context.getOwner(), "DeviceIndex").find(',') ==
               std::string::npos;
#endif
}

} // namespace Refined
