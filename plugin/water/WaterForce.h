#pragma once

#include "openmm/Force.h"
#include "openmm/serialization/SerializationProxy.h"

namespace Refined {

/**
 * Lennard-Jones and damped Coulomb terms between three-site waters, switched off at a cutoff.
 *
 * The demo and the studies need nanoseconds of this one potential on a CPU. A CustomNonbondedForce
 * states it too, and the tests hold the two together; this is about a hundred times faster.
 */
class WaterForce : public OpenMM::Force {
  public:
    struct Parameters {
        double oxygenCharge, sigma, epsilon, alpha, switchStart, cutoff;
    };
    explicit WaterForce(const Parameters& parameters) : parameters(parameters) {}
    bool usesPeriodicBoundaryConditions() const override { return true; }
    const Parameters parameters;

  protected:
    OpenMM::ForceImpl* createImpl() const override;
};

class WaterForceProxy : public OpenMM::SerializationProxy {
  public:
    WaterForceProxy() : SerializationProxy("RefinedWaterForce") {}
    void serialize(const void* object, OpenMM::SerializationNode& node) const override;
    void* deserialize(const OpenMM::SerializationNode& node) const override;
};

} // namespace Refined
