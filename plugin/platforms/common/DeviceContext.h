#pragma once

#include "OpenMMVersions.h"
#include "openmm/OpenMMException.h"

namespace Refined {

/**
 * The three platforms' PlatformData all begin like this, and their contexts derive from
 * ComputeContext alone. Reading them so needs no vendor's headers.
 */
struct PlatformDataHead {
    OpenMM::ContextImpl* context;
    std::vector<OpenMM::ComputeContext*> contexts;
};

inline OpenMM::ComputeContext& computeContextOf(OpenMM::ContextImpl& context) {
    const auto* data = static_cast<const PlatformDataHead*>(context.getPlatformData());
    if (data->contexts.empty() || !belongsTo(*data->contexts[0], context))
        throw OpenMM::OpenMMException("This OpenMM lays out its " +
                                      context.getPlatform().getName() +
                                      " platform in a way that openmm-refined does not know. Pass "
                                      "rotation=\"constraints\" and system= to the integrator.");
    return *data->contexts[0];
}

} // namespace Refined
