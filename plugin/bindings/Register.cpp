// The entry points that Platform::loadPluginLibrary calls.

#include "Loan.h"
#include "integrator/RefinedIntegrator.h"
#include "platforms/KernelFactory.h"
#include "platforms/cpu/CpuBodyKernel.h"
#include "platforms/cpu/CpuMoverKernel.h"
#include "serialization/RefinedIntegratorProxy.h"

using namespace Refined;

extern "C" void registerPlatforms() {}

extern "C" void registerKernelFactories() {
    static const RefinedIntegratorProxy proxy;
    OpenMM::SerializationProxy::registerProxy(typeid(RefinedIntegrator), &proxy);
    static const LoanProxy loan;
    OpenMM::SerializationProxy::registerProxy(typeid(LoanProxy), &loan);
    for (const char* platform : {"Reference", "CPU"}) {
        registerStepKernel<CpuBodyKernel>(platform);
        registerStepKernel<CpuMoverKernel>(platform);
    }
}
