// The entry points that Platform::loadPluginLibrary calls.

#include "WaterForce.h"

extern "C" void registerPlatforms() {}

extern "C" void registerKernelFactories() {
    static const Refined::WaterForceProxy proxy;
    OpenMM::SerializationProxy::registerProxy(typeid(Refined::WaterForce), &proxy);
}
