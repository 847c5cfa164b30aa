#pragma once

#include "openmm/KernelFactory.h"
#include "openmm/Platform.h"
#include "openmmapi/Operators.h"

namespace Refined {

/** Gives a Kernel class to the platform of this name, if it exists. */
template <class Kernel> void registerStepKernel(const std::string& platformName) {
    struct Factory : OpenMM::KernelFactory {
        OpenMM::KernelImpl* createKernelImpl(std::string name, const OpenMM::Platform& platform,
                                             OpenMM::ContextImpl& context) const override {
            return new Kernel(platform, context, name == Operators::Name(/*ofMovers=*/true));
        }
    };
    for (int i = 0; i < OpenMM::Platform::getNumPlatforms(); i++)
        if (OpenMM::Platform& platform = OpenMM::Platform::getPlatform(i);
            platform.getName() == platformName)
            for (const bool ofMovers : {false, true})
                platform.registerKernelFactory(Operators::Name(ofMovers), new Factory());
}

} // namespace Refined
