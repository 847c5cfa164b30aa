#pragma once

#include "openmmapi/Partition.h"

namespace Refined {

constexpr double ModelStep = 0.01; // ps: all steps up to this one have the same model

/**
 * A rod's mass stops a hard collision from blowing up, but it also slows every torsion. So it is
 * made for the run's highest temperature: these are the two ends, with a straight line between.
 * With no rescue, dry villin and hexane then fail near twice that temperature (benchmarks/ramp.py).
 */
constexpr struct {
    double temperature, rodMass; // K and amu
} Cool{310, 8}, Hot{500, 30};

/** Atoms that move as one, with the inertia that LongStepIntegrator gives them. */
struct Mover {
    enum Kind {
        Star,   // a point, with a rod to each other atom, if it has any
        Sphere, // water
        Rigid   // any other rigid body
    };
    Kind kind;
    std::vector<int> atoms;              // a star's parent first; otherwise ascending
    std::vector<Constraint> constraints; // between places in `atoms`; a star's k-th is 0 to k + 1
    // For each atom, in amu. Their sum is the mover's mass, and their centre is its pivot.
    std::vector<double> weights;
    std::vector<double> rodMasses; // amu, of a star's rods
    double moment = 0;             // amu nm^2: a sphere's, or the least that a rigid body may have
    bool isIon = false;
    bool isSolute = false; // the inner forces can move it
};

/**
 * How LongStepIntegrator moves a System's massive atoms. It depends on the System's parameters, the
 * step and the highest temperature alone. The last two change only weights, rodMasses and moment.
 */
struct MotionModel {
    // The solute first. Within each part, by kind, then by number of atoms, then by first atom.
    std::vector<Mover> movers;
    int numSoluteMovers = 0;
};

/** Refuses constraints that make neither stars nor rigid bodies. */
MotionModel modelMotion(const OpenMM::System& system, double stepSize, double maxTemperature);

} // namespace Refined
