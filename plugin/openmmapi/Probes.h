#pragma once

#include "openmm/Vec3.h"
#include "system/Partition.h"
#include <memory>

namespace Refined {

/**
 * What a platform works out for whole molecules, where the atoms are. A shift is from the atoms
 * that Operators::save has saved, and the kernel must have settled.
 */
class Molecules {
  public:
    virtual ~Molecules() = default;

    enum Source { Shifts, ContextForces };
    /** Keeps each molecule's net force, as the sum of these vectors times the atoms' factors. */
    virtual void findNetForces(Source source) = 0;
    /** The sum of those, each times the mean shift of its molecule's particles, axis by axis. */
    virtual OpenMM::Vec3 netForcesTimesShifts() = 0;
    /** Moves each molecule by these parts of its particles' mean position, as a barostat does. */
    virtual void strain(OpenMM::Vec3 parts) = 0;
};

/** What a platform reads for a measurement, and no scheme needs. */
class Probes {
  public:
    virtual ~Probes() = default;

    /** Of all forces. It leaves the kernel's own as they were. */
    virtual double potentialEnergy() = 0;
    /** Of the Context's velocities, with the System's masses. */
    virtual double computeKineticEnergy() = 0;
    /** The unwrapped positions of up to MAX_READ_ATOMS settled atoms. No others are read. */
    virtual std::vector<OpenMM::Vec3> readAtoms(const std::vector<int>& atoms) = 0;
    /** Whether each squared length is right within this part. Each call has the same list. */
    virtual bool meets(const std::vector<Constraint>& constraints, double tolerance) = 0;
    /** For the Context's molecules, with a factor for each particle. */
    virtual std::unique_ptr<Molecules> createMolecules(const std::vector<double>& factors) = 0;
};

} // namespace Refined
