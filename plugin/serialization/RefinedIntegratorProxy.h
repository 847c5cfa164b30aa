#pragma once

#include "openmm/serialization/SerializationProxy.h"

namespace Refined {

/** The XML of a RefinedIntegrator: its Settings, around the XML of a CustomIntegrator. */
class RefinedIntegratorProxy : public OpenMM::SerializationProxy {
  public:
    RefinedIntegratorProxy() : SerializationProxy("RefinedIntegrator") {}
    void serialize(const void* object, OpenMM::SerializationNode& node) const override;
    void* deserialize(const OpenMM::SerializationNode& node) const override;
};

} // namespace Refined
