#pragma once

#include "openmm/serialization/SerializationProxy.h"
#include "openmmapi/Settings.h"

namespace Refined {

/** The attributes of the XML, as a line for each name and then a line for its value. */
std::string describeSettings(const Settings& settings);

/** The XML of a RefinedIntegrator: its Settings, around the XML of a CustomIntegrator. */
class RefinedIntegratorProxy : public OpenMM::SerializationProxy {
  public:
    RefinedIntegratorProxy() : SerializationProxy("RefinedIntegrator") {}
    void serialize(const void* object, OpenMM::SerializationNode& node) const override;
    void* deserialize(const OpenMM::SerializationNode& node) const override;
};

} // namespace Refined
