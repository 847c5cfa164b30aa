#include "Water.h"
#include <cmath>

namespace Refined {
namespace {

// These hold each rigid model that comes with OpenMM, with any isotope of hydrogen.
constexpr double LeastMass = 17.5, GreatestMass = 22.5;   // amu
constexpr double ShortestLeg = 0.08, LongestLeg = 0.11;   // nm
constexpr double NarrowestBase = 1.45, WidestBase = 1.75; // times a leg: 93 and 122 degrees

} // namespace

double massOf(const OpenMM::System& system, const Unit& unit) {
    double mass = 0;
    for (int atom : unit.atoms)
        mass += system.getParticleMass(atom);
    return mass;
}

int oxygenOf(const OpenMM::System& system, const RigidBody& body) {
    if (body.atoms.size() != 3 || body.constraints.size() != 3)
        return -1;
    if (const double mass = massOf(system, body); mass < LeastMass || mass > GreatestMass)
        return -1;
    for (int i = 0; i < 3; i++) {
        const Constraint& base = body.constraints[i];
        const double leg = body.constraints[(i + 1) % 3].distance;
        const double other = body.constraints[(i + 2) % 3].distance;
        if (std::abs(leg - other) < 1e-3 && leg > ShortestLeg && leg < LongestLeg &&
            base.distance > NarrowestBase * leg && base.distance < WidestBase * leg)
            return 3 - base.first - base.second;
    }
    return -1;
}

} // namespace Refined
