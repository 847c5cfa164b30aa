#pragma once

#include "Partition.h"

namespace Refined {

/**
 * Atoms that move as one, with an inertia of the integrator's own. A star's parent is its first
 * atom, and its k-th constraint joins that to the atom k + 1. The atoms of the others ascend.
 */
struct Mover : Unit {
    enum Kind {
        Star,   // a point, with a rod to each other atom, if it has any
        Sphere, // water
        Rigid   // any other rigid body
    };
    Mover(Kind kind, Unit unit) : Unit(std::move(unit)), kind(kind) {}

    Kind kind;
    // For each atom, in amu. Their sum is the mover's mass, and their centre is its pivot.
    std::vector<double> weights;
    std::vector<double> rodMasses; // amu, of a star's rods
    double moment = 0;             // amu nm^2: a sphere's, or the least that a rigid body may have
    bool isIon = false;
};

/** All of a System's massive atoms. */
struct MoverList {
    // The solute first. Within each part, by kind, then by number of atoms, then by first atom.
    std::vector<Mover> movers;
    int numSoluteMovers = 0;
};

/**
 * Divides the massive atoms by their constraints, and gives only water its weights. The parent of a
 * pair is its heavier atom, for now. Refuses constraints that make neither stars nor rigid bodies.
 */
std::vector<Mover> findMovers(const OpenMM::System& system);

} // namespace Refined
