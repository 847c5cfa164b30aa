#pragma once

#include "openmm/Vec3.h"
#include <array>
#include <vector>

namespace Refined {

/** The centre of mass and the principal axes of a set of atoms. */
struct PrincipalAxes {
    PrincipalAxes(const std::vector<double>& masses, const std::vector<OpenMM::Vec3>& positions);

    double mass = 0;
    OpenMM::Vec3 centre;
    std::array<OpenMM::Vec3, 3> axes; // right-handed, the longest first
    OpenMM::Vec3 extents;             // the sum of m x^2 along each axis
    OpenMM::Vec3 inverseMoments;      // zero about the axis of a linear body
    bool linear;

    OpenMM::Vec3 toBody(const OpenMM::Vec3& v) const {
        return {axes[0].dot(v), axes[1].dot(v), axes[2].dot(v)};
    }
};

/** The rigid motion that has the momentum and angular momentum of these velocities. */
std::vector<OpenMM::Vec3> rigidVelocities(const std::vector<double>& masses,
                                          const std::vector<OpenMM::Vec3>& positions,
                                          const std::vector<OpenMM::Vec3>& velocities);

} // namespace Refined
