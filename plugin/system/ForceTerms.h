#pragma once

#include "openmm/Context.h"
#include "openmm/Force.h"
#include "openmm/System.h"
#include "openmm/TabulatedFunction.h"
#include <memory>
#include <vector>

namespace Refined {

/**
 * One bond, angle, torsion or restraint. The parameters are in the order of OpenMM's getter. A
 * centroid bond has its groups in place of particles.
 */
struct Term {
    std::vector<int> particles;
    std::vector<double> parameters;
};

/** Reads and writes the terms of one class of force. Each force passed must be of that class. */
class ForceTerms {
  public:
    /** Null unless the force is a bonded one, of particles or centroids, or a CustomExternalForce.
     */
    static const ForceTerms* of(const OpenMM::Force& force);
    virtual ~ForceTerms() = default;
    /** Whether its terms depend on distances and angles alone, and never on coordinates. */
    virtual bool isInternal() const = 0;
    virtual int count(const OpenMM::Force& force) const = 0;
    virtual void read(const OpenMM::Force& force, int index, Term& term) const = 0;
    /** An index of `count` adds a term. */
    virtual void write(OpenMM::Force& force, int index, const Term& term) const = 0;
    /** All but its terms, its groups and its energy's derivatives. */
    virtual std::unique_ptr<OpenMM::Force> emptyCopy(const OpenMM::Force& force) const = 0;
    /** Whether the terms of one would mean the same in the other. */
    virtual bool areAlike(const OpenMM::Force& force, const OpenMM::Force& other) const = 0;
    /** Takes over the maps and tabulated functions that differ, and says whether any did. */
    virtual bool copyTables(const OpenMM::Force& from, OpenMM::Force& to) const = 0;
    virtual void updateInContext(OpenMM::Force& force, OpenMM::Context& context) const = 0;
};

/** What a custom force's expression may name. */
struct CustomDefinition {
    std::string energy;
    std::vector<std::string> perTerm;
    std::vector<std::pair<std::string, double>> globals; // with their defaults
    std::vector<std::pair<std::string, const OpenMM::TabulatedFunction*>> tables;
};

/** Of any force that ForceTerms knows, but a CMAPTorsionForce. */
CustomDefinition definitionOf(const OpenMM::Force& force);

/** Gives a new compound or centroid force all that its expression may name. */
template <class F> void declare(const CustomDefinition& definition, F& force);

/** A weighted mean of positions. The shares add up to 1, and none is 0. */
struct Centroid {
    std::vector<int> particles;
    std::vector<double> shares;
};

/** The groups of a CustomCentroidBondForce. Any other force has none. */
std::vector<Centroid> centroidsOf(const OpenMM::Force& force, const OpenMM::System& system);

} // namespace Refined
