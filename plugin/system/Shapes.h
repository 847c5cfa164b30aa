#pragma once

#include "Partition.h"
#include "mathematics/indices.h"
#include "openmm/Vec3.h"

namespace Refined {

// Of a length. Redundant distances are often rounded, as in a methane with angles of 109.5 degrees.
constexpr double ShapeTolerance = 2e-3;

/** Laid out by ShapeField. */
using Shape = std::vector<double>;

inline bool isLinearShape(const Shape& shape) { return shape[SHAPE_INVERSE_INERTIA] == 0; }
inline size_t shapeLength(size_t atoms) { return SHAPE_HEADER + atoms * ATOM_RECORD; }

/** The shapes of some bodies, or a kernel's tables. Equal masses and constraints share one. */
struct Shapes {
    std::vector<Shape> distinct;
    std::vector<int> indexOfBody;
    const Shape& of(int body) const { return distinct[indexOfBody[body]]; }
    bool operator==(const Shapes& other) const {
        return distinct == other.distinct && indexOfBody == other.indexOfBody;
    }
};

/**
 * A fully constrained body takes its shape from its constraints, and only its handedness from the
 * positions. Any other takes it from the positions, moved onto whatever constraints it has.
 *
 * @param positions  may be empty if every body is fully constrained; handedness is then arbitrary
 * @param box        the periodic box vectors, or null
 */
Shapes findShapes(const OpenMM::System& system, const RigidBodies& bodies,
                  const std::vector<OpenMM::Vec3>& positions, const OpenMM::Vec3* box);

/** Whether stored shapes have the masses and the constraints of these bodies. */
bool shapesFit(const OpenMM::System& system, const RigidBodies& bodies, const Shapes& shapes);

std::vector<double> massesOf(const OpenMM::System& system);
std::vector<double> massesOf(const OpenMM::System& system, const RigidBody& body);
std::vector<OpenMM::Vec3> valuesOf(const std::vector<OpenMM::Vec3>& all, const RigidBody& body);

} // namespace Refined
