// The entry points that Platform::loadPluginLibrary calls.

#include "CpuStepKernel.h"
#include "openmmapi/RefinedIntegrator.h"
#include "platforms/KernelFactory.h"
#include "serialization/RefinedIntegratorProxy.h"

using namespace Refined;

extern "C" void registerPlatforms() {}

extern "C" void registerKernelFactories() {
    static const RefinedIntegratorProxy proxy;
    OpenMM::SerializationProxy::registerProxy(typeid(RefinedIntegrator), &proxy);
    registerStepKernel<CpuStepKernel>("Reference");
    registerStepKernel<CpuStepKernel>("CPU");
}
