#pragma once

#include "openmm/KernelFactory.h"
#include "openmm/Platform.h"

namespace Refined {

/** Gives a class of kernel to the platform of this name, if it exists. */
template <class Kernel> void registerStepKernel(const std::string& platformName) {
    struct Factory : OpenMM::KernelFactory {
        OpenMM::KernelImpl* createKernelImpl(std::string name, const OpenMM::Platform& platform,
                                             OpenMM::ContextImpl& context) const override {
            return new Kernel(name, platform, context);
        }
    };
    for (int i = 0; i < OpenMM::Platform::getNumPlatforms(); i++)
        if (OpenMM::Platform& platform = OpenMM::Platform::getPlatform(i);
            platform.getName() == platformName)
            platform.registerKernelFactory(Kernel::Name, new Factory());
}

} // namespace Refined
