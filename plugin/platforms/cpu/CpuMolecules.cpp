#include "CpuMolecules.h"

using OpenMM::Vec3;

namespace Refined {
namespace {

Vec3 entrywise(const Vec3& a, const Vec3& b) { return {a[0] * b[0], a[1] * b[1], a[2] * b[2]}; }

} // namespace

void CpuMolecules::findNetForces(Source source) {
    const std::vector<Vec3>&x = *data.positions, &forces = *data.forces;
    for (size_t m = 0; m < molecules.size(); m++) {
        netForces[m] = Vec3();
        for (int atom : molecules[m])
            netForces[m] +=
                (source == Shifts ? x[atom] - saved[atom] : forces[atom]) * factors[atom];
    }
}

Vec3 CpuMolecules::netForcesTimesShifts() {
    Vec3 total;
    for (size_t m = 0; m < molecules.size(); m++) {
        Vec3 shifts;
        for (int atom : molecules[m])
            shifts += (*data.positions)[atom] - saved[atom];
        total += entrywise(netForces[m], shifts) / molecules[m].size();
    }
    return total;
}

void CpuMolecules::strain(Vec3 parts) {
    for (const std::vector<int>& molecule : molecules) {
        Vec3 sum;
        for (int atom : molecule)
            sum += (*data.positions)[atom];
        for (int atom : molecule)
            (*data.positions)[atom] += entrywise(parts, sum) / molecule.size();
    }
}

} // namespace Refined
