#pragma once

#include "openmm/System.h"
#include <string>
#include <vector>

namespace Refined {

using AtomLists = std::vector<std::vector<int>>;

struct Constraint {
    int first, second;
    double distance;
};

/** Atoms that move as one: a rigid body, or a mover. */
struct Unit {
    std::vector<int> atoms;
    std::vector<Constraint> constraints; // between places in `atoms`
    bool isSolute = false;               // the inner steps move it
};

using Units = std::vector<const Unit*>;

template <class Kind> Units unitsOf(const std::vector<Kind>& all) {
    Units units;
    for (const Unit& unit : all)
        units.push_back(&unit);
    return units;
}

/** Its atoms ascend. */
struct RigidBody : Unit {
    bool isFullyConstrained() const {
        return 2 * constraints.size() == atoms.size() * (atoms.size() - 1);
    }
};

using RigidBodies = std::vector<RigidBody>;

/** A few points that constraints join, as ranges in a Partition's lists. */
struct PointCluster {
    int firstPoint, numPoints, firstConstraint, numConstraints;
};

/**
 * A System's massive atoms, divided into rigid bodies and points. The solute is what bonded forces
 * can move, and every constrained point. Inner steps leave the rest, the solvent, alone.
 */
struct Partition {
    RigidBodies bodies;
    bool bodiesAreNamed = false;
    // In this order: those in networks of constraints, which OpenMM must solve; those in clusters;
    // the rest of the solute; and the solvent. Each count takes in the ones before it.
    std::vector<int> points;
    int numNetworkPoints = 0, numConstrainedPoints = 0, numSolutePoints = 0;
    std::vector<Constraint> pointConstraints; // between places in `points`; the networks' first
    int numNetworkConstraints = 0;
    std::vector<PointCluster> clusters;
    bool bondsTouchSites = false; // a bonded force acts on a virtual site
};

/** The bodies are `named` or, if that is null, the rigid clusters of constraints. */
Partition partitionAtoms(const OpenMM::System& system, const AtomLists* named);

/** "atoms 3, 4, 5", cut short if the list is long. */
std::string describeAtoms(const std::vector<int>& atoms);

} // namespace Refined
