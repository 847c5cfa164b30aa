#pragma once

#include "openmm/serialization/SerializationProxy.h"

namespace Refined {

/**
 * Hands Python a System or a State. OpenMM's wrappers take a C++ object only from XmlSerializer, so
 * Python reads a tag of this type, and gets what its last call has laid out. The tag holds no
 * address, and is an error at any other time.
 */
class LoanProxy : public OpenMM::SerializationProxy {
  public:
    LoanProxy() : SerializationProxy("RefinedLoan") {}
    void serialize(const void* object, OpenMM::SerializationNode& node) const override;
    void* deserialize(const OpenMM::SerializationNode& node) const override;
};

} // namespace Refined
