#include "CpuPoints.h"
#include "openmm/HarmonicAngleForce.h"
#include <cmath>

using namespace OpenMM;
using std::vector;

namespace Refined {
namespace {

#define MATH inline
typedef double Uniform;
typedef double Scalar;
MATH Scalar splat(double x) { return x; }
MATH Scalar inverseRoot(Scalar x) { return 1 / std::sqrt(x); }

#include "mathematics/algebra.h"

struct Point {
    CpuPoints& all;
    size_t index;
    Vec3& in(vector<Vec3>* values) const { return (*values)[all.atoms[index]]; }
};

MATH Vector fromVec3(const Vec3& v) { return vec(v[0], v[1], v[2]); }
MATH Vec3 toVec3(Vector v) { return Vec3(v.x, v.y, v.z); }
MATH Scalar pointMass(Point p) { return p.all.masses[p.index]; }
MATH Vector pointForce(Point p) { return fromVec3(p.in(p.all.data.forces)); }
MATH Vector pointVelocity(Point p) { return fromVec3(p.in(p.all.data.velocities)); }
MATH void setPointVelocity(Point p, Vector v) { p.in(p.all.data.velocities) = toVec3(v); }
MATH void movePoint(Point p, Vector shift) { p.in(p.all.data.positions) += toVec3(shift); }
MATH Vector pointShift(Point p) { return fromVec3(p.all.shifts[p.index]); }
MATH void setPointShift(Point p, Vector shift) { p.all.shifts[p.index] = toVec3(shift); }
MATH Vector pointField(Point p, int field) { return fromVec3(p.all.fields[field][p.index]); }
MATH void setPointField(Point p, int field, Vector v) { p.all.fields[field][p.index] = toVec3(v); }

#include "mathematics/point.h"

Pass passOf(const PassPlan& plan) {
    return {plan.h, plan.scale, plan.scaleTranslation, plan.scaleRotation, plan.flags};
}

void addTo(EnergySums& total, const Sums& sums) {
    for (int i = 0; i < SUM_COUNT; i++)
        total[i] += sums.of[i];
}

/** The constrained points alone, with the angles from which CCMA builds its matrix. */
std::unique_ptr<ReferenceConstraints> createSolver(const System& system,
                                                   const Partition& partition) {
    System part;
    vector<int> place(system.getNumParticles(), -1);
    for (int i = 0; i < partition.numConstrainedPoints; i++)
        place[partition.points[i]] = part.addParticle(system.getParticleMass(partition.points[i]));
    for (const Constraint& c : partition.pointConstraints)
        part.addConstraint(c.first, c.second, c.distance);
    auto* kept = new HarmonicAngleForce();
    part.addForce(kept);
    for (int f = 0; f < system.getNumForces(); f++) {
        const auto* angles = dynamic_cast<const HarmonicAngleForce*>(&system.getForce(f));
        for (int i = 0; angles && i < angles->getNumAngles(); i++) {
            int a, b, c;
            double angle, k;
            angles->getAngleParameters(i, a, b, c, angle, k);
            if (place[a] >= 0 && place[b] >= 0 && place[c] >= 0)
                kept->addAngle(place[a], place[b], place[c], angle, k);
        }
    }
    return std::make_unique<ReferenceConstraints>(part);
}

} // namespace

CpuPoints::CpuPoints(const System& system, const Partition& partition,
                     ReferencePlatform::PlatformData& data)
    : data(data), atoms(partition.points), shifts(atoms.size()),
      numConstrained(partition.numConstrainedPoints), solver(createSolver(system, partition)),
      positions(numConstrained), trial(numConstrained), savedLoads(atoms.size()) {
    for (vector<Vec3>& field : fields)
        field.resize(atoms.size());
    for (int atom : atoms)
        masses.push_back(system.getParticleMass(atom));
    for (size_t i = 0; i < numConstrained; i++)
        inverseMasses.push_back(1 / masses[i]);
}

void CpuPoints::constrainShifts(double tolerance) {
    for (size_t i = 0; i < numConstrained; i++) {
        positions[i] = (*data.positions)[atoms[i]];
        trial[i] = positions[i] + shifts[i];
    }
    solver->apply(positions, trial, inverseMasses, tolerance);
    for (size_t i = 0; i < numConstrained; i++)
        shifts[i] = trial[i] - positions[i];
}

void CpuPoints::constrainVelocities(double tolerance) {
    for (size_t i = 0; i < numConstrained; i++) {
        positions[i] = (*data.positions)[atoms[i]];
        trial[i] = (*data.velocities)[atoms[i]];
    }
    solver->applyToVelocities(positions, trial, inverseMasses, tolerance);
    for (size_t i = 0; i < numConstrained; i++)
        (*data.velocities)[atoms[i]] = trial[i];
}

void CpuPoints::openStep(const PassPlan& plan, double tolerance, EnergySums& total) {
    const Pass pass = passOf(plan);
    if (pass.flags & PASS_STENCIL) {
        for (size_t i = 0; i < atoms.size(); i++)
            proposeBackwardShift({*this, i}, pass);
        constrainShifts(tolerance);
    }
    for (size_t i = 0; i < atoms.size(); i++)
        proposeShift({*this, i}, pass);
    constrainShifts(tolerance);
    Sums sums = noSums();
    for (size_t i = 0; i < atoms.size(); i++)
        openPointStep({*this, i}, pass, &sums);
    addTo(total, sums);
}

void CpuPoints::closeStep(const PassPlan& plan, double tolerance, EnergySums& total) {
    const Pass pass = passOf(plan);
    for (size_t i = 0; i < atoms.size(); i++)
        kickPoint({*this, i}, pass);
    if (plan.constrainsVelocities())
        constrainVelocities(tolerance);
    Sums sums = noSums();
    for (size_t i = 0; i < atoms.size(); i++)
        closePointStep({*this, i}, pass, i < numConstrained, &sums);
    addTo(total, sums);
}

} // namespace Refined
