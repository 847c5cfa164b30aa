// The entry points of one glue library. The build defines PLATFORM_NAME.

#include "CommonBodyKernel.h"
#include "CommonMoverKernel.h"
#include "platforms/KernelFactory.h"

// Without this one, the loader would find the platform's own, and register the platform again.
extern "C" void registerPlatforms() {}

extern "C" void registerKernelFactories() {
    Refined::registerStepKernel<Refined::CommonBodyKernel>(PLATFORM_NAME);
    Refined::registerStepKernel<Refined::CommonMoverKernel>(PLATFORM_NAME);
}
