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

struct RigidBody {
    std::vector<int> atoms;              // ascending
    std::vector<Constraint> constraints; // between places in `atoms`
    bool isFullyConstrained() const {
        return 2 * constraints.size() == atoms.size() * (atoms.size() - 1);
    }
};

/** A System's massive atoms, divided into rigid bodies and points. */
struct Partition {
    std::vector<RigidBody> bodies;
    bool bodiesAreNamed = false;
    std::vector<int> points; // the constrained ones first
    int numConstrainedPoints = 0;
    std::vector<Constraint> pointConstraints; // between places in `points`
};

/** The bodies are `named` or, if that is null, the rigid clusters of constraints. */
Partition partitionAtoms(const OpenMM::System& system, const AtomLists* named);

/** "atoms 3, 4, 5", cut short if the list is long. */
std::string describeAtoms(const std::vector<int>& atoms);

} // namespace Refined
