#include "PrincipalAxes.h"
#include <algorithm>
#include <cmath>

using OpenMM::Vec3;
using std::vector;

namespace Refined {
namespace {

// A body is linear if its smallest moment is below this part of its largest. That takes in a
// straight molecule whose coordinates were rounded for a PDB file.
constexpr double LinearMomentRatio = 1e-5;

/** Jacobi's method: turns pairs of axes until the products of inertia vanish. */
void diagonalize(const vector<double>& masses, const vector<Vec3>& arms, std::array<Vec3, 3>& axes,
                 Vec3& extents) {
    auto product = [&](int a, int b) {
        double sum = 0;
        for (size_t i = 0; i < arms.size(); i++)
            sum += masses[i] * axes[a].dot(arms[i]) * axes[b].dot(arms[i]);
        return sum;
    };
    const double trace = product(0, 0) + product(1, 1) + product(2, 2);
    for (int turn = 0, settled = 0; turn < 90 && settled < 3; turn++) {
        const int a = turn % 3, b = (turn + 1) % 3;
        const double mixed = product(a, b);
        settled = std::abs(mixed) > 2e-16 * trace ? 0 : settled + 1;
        if (settled)
            continue;
        const double angle = std::atan(2 * mixed / (product(a, a) - product(b, b))) / 2;
        const Vec3 turned = axes[a] * std::cos(angle) + axes[b] * std::sin(angle);
        axes[b] = axes[b] * std::cos(angle) - axes[a] * std::sin(angle);
        axes[a] = turned;
    }
    extents = Vec3(product(0, 0), product(1, 1), product(2, 2));
    for (int a : {0, 1, 0})
        if (extents[a] < extents[a + 1]) {
            std::swap(extents[a], extents[a + 1]);
            std::swap(axes[a], axes[a + 1]);
        }
    axes[2] = axes[0].cross(axes[1]);
}

} // namespace

PrincipalAxes::PrincipalAxes(const vector<double>& masses, const vector<Vec3>& positions)
    : axes{Vec3(1, 0, 0), Vec3(0, 1, 0), Vec3(0, 0, 1)} {
    for (size_t i = 0; i < masses.size(); i++) {
        mass += masses[i];
        centre += positions[i] * masses[i];
    }
    centre /= mass;
    vector<Vec3> arms = positions;
    for (Vec3& arm : arms)
        arm -= centre;
    diagonalize(masses, arms, axes, extents);
    const Vec3& e = extents;
    linear = e[1] + e[2] < LinearMomentRatio * (e[0] + e[1]);
    inverseMoments = linear ? Vec3(0, 1 / e[0], 1 / e[0])
                            : Vec3(1 / (e[1] + e[2]), 1 / (e[0] + e[2]), 1 / (e[0] + e[1]));
}

vector<Vec3> rigidVelocities(const vector<double>& masses, const vector<Vec3>& positions,
                             const vector<Vec3>& velocities) {
    const PrincipalAxes inertia(masses, positions);
    Vec3 momentum, spin, omega;
    for (size_t i = 0; i < masses.size(); i++) {
        momentum += velocities[i] * masses[i];
        spin += (positions[i] - inertia.centre).cross(velocities[i]) * masses[i];
    }
    for (int k = 0; k < 3; k++)
        omega += inertia.axes[k] * (inertia.inverseMoments[k] * inertia.axes[k].dot(spin));
    vector<Vec3> rigid;
    for (const Vec3& position : positions)
        rigid.push_back(momentum / inertia.mass + omega.cross(position - inertia.centre));
    return rigid;
}

} // namespace Refined
