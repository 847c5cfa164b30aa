#pragma once

#include "system/ForceTerms.h"

namespace Refined {

/** A distance, angle or position that the energy of each of a force's terms depends on. */
struct Coordinate {
    enum Kind { Distance, Angle, Dihedral, Position };
    /** A particle, by its place in the term, and which of the coordinate's points it moves. */
    struct Handle {
        int place, point;
    };
    Kind kind;
    std::vector<Handle> handles;
    bool isAnchored = false; // one of its points is fixed in space
};

/**
 * How fast a coordinate changes as one of its points moves. For angles and torsions it is raised
 * by about the root of half their number of points, since all of those share in the vibration.
 */
double lever(Coordinate::Kind kind, int point);

/** In kJ/mol/nm^2 or kJ/mol/rad^2. */
struct Stiffness {
    double spring = 0;
    double contact = 0; // of a pair that does not bind, as under Lennard-Jones and Coulomb forces
};

/** A force's terms as springs. */
class Springs {
  public:
    /** The force is one that ForceTerms knows, and outlives the result. */
    static std::unique_ptr<Springs> of(const OpenMM::Force& force);
    virtual ~Springs() = default;
    /** For each coordinate. The result holds until the next call. */
    virtual const Stiffness* stiffness(const std::vector<double>& parameters) = 0;

    std::vector<Coordinate> coordinates;
};

/** The coordinate whose points are this many particles, from a place on. */
Coordinate plainCoordinate(Coordinate::Kind kind, int numPoints, int firstPlace = 0);

} // namespace Refined
