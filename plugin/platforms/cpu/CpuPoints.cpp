#include "CpuPoints.h"
#include "openmm/HarmonicAngleForce.h"
#include "simd/InstructionSet.h"
#include <algorithm>
#include <cmath>

using namespace OpenMM;
using std::vector;

namespace Refined {
namespace {

#define MATH inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 8")
typedef double Uniform;
typedef double Scalar;
MATH Scalar splat(double x) { return x; }
MATH Scalar root(Scalar x) { return std::sqrt(x); }
MATH Scalar inverseRoot(Scalar x) { return 1 / std::sqrt(x); }
MATH bool allBelow(Scalar x, Uniform bound) { return x < bound; }
MATH Scalar ifBelow(Scalar a, Scalar b, Scalar x) { return a < b ? x : 0; }

#include "mathematics/algebra.h"

struct Point {
    CpuPoints& all;
    int index;
    Vec3& in(vector<Vec3>* values) const { return (*values)[all.partition.points[index]]; }
};

MATH Vector fromVec3(const Vec3& v) { return vec(v[0], v[1], v[2]); }
MATH Vec3 toVec3(Vector v) { return Vec3(v.x, v.y, v.z); }
MATH Scalar inverseMassOf(Point p) { return p.all.inverseMasses[p.index]; }
MATH bool isConstrained(Point p) { return p.index < p.all.partition.numConstrainedPoints; }
MATH Vector pointForce(Point p) { return fromVec3(p.in(p.all.data.forces)); }
MATH Vector pointPosition(Point p) { return fromVec3(p.in(p.all.data.positions)); }
MATH void movePoint(Point p, Vector shift) { p.in(p.all.data.positions) += toVec3(shift); }
MATH Vector pointVelocity(Point p) { return fromVec3(p.in(p.all.data.velocities)); }
MATH void setPointVelocity(Point p, Vector v) { p.in(p.all.data.velocities) = toVec3(v); }
MATH Vector pointShift(Point p) { return fromVec3(p.all.shifts[p.index]); }
MATH void setPointShift(Point p, Vector shift) { p.all.shifts[p.index] = toVec3(shift); }
MATH Vector pointField(Point p, int field) { return fromVec3(p.all.fields[field][p.index]); }
MATH void setPointField(Point p, int field, Vector v) { p.all.fields[field][p.index] = toVec3(v); }
MATH void blamePoint(Point p, Scalar energy) {
    p.all.blame[p.all.partition.points[p.index]] = energy;
}
// They are drawn beforehand, on SIMD lanes, into the shifts.
MATH Vector pointDeviates(Point p, Noise) { return pointShift(p); }

struct Cluster {
    CpuPoints& all;
    const Constraint* constraints;
    int count;
};

MATH int constraintCount(Cluster c) { return c.count; }
MATH Scalar constraintLength(Cluster c, int k) { return c.constraints[k].distance; }
MATH Point constraintEnd(Cluster c, int k, int end) {
    return {c.all, end ? c.constraints[k].second : c.constraints[k].first};
}
MATH bool isSamePoint(Point a, Point b) { return a.index == b.index; }

#include "mathematics/cluster.h"
#include "mathematics/point.h"
#include "platforms/passes/point_stages.h"

Cluster clusterOf(CpuPoints& all, const PointCluster& cluster) {
    return {all, &all.partition.pointConstraints[cluster.firstConstraint], cluster.numConstraints};
}

/** The points in networks alone, with the angles from which CCMA builds its matrix. */
std::unique_ptr<ReferenceConstraints> createSolver(const System& system,
                                                   const Partition& partition) {
    System part;
    vector<int> place(system.getNumParticles(), -1);
    for (int i = 0; i < partition.numNetworkPoints; i++)
        place[partition.points[i]] = part.addParticle(system.getParticleMass(partition.points[i]));
    for (int i = 0; i < partition.numNetworkConstraints; i++) {
        const Constraint& c = partition.pointConstraints[i];
        part.addConstraint(c.first, c.second, c.distance);
    }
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
                     ReferencePlatform::PlatformData& data, vector<float>& blame)
    : data(data), partition(partition), blame(blame), shifts(partition.points.size()),
      lanes(CHOSEN_LANES(Lanes)), positions(partition.numNetworkPoints),
      trial(partition.numNetworkPoints) {
    if (partition.numNetworkPoints)
        solver = createSolver(system, partition);
    fields[POINT_ACCELERATION + SLOW].resize(partition.points.size());
    fields[POINT_ACCELERATION + FAST].resize(partition.numSolutePoints);
    fields[POINT_FELT + SLOW].resize(partition.numConstrainedPoints);
    fields[POINT_FELT + FAST].resize(partition.numConstrainedPoints);
    fields[POINT_TRAIL].resize(partition.points.size());
    for (int atom : partition.points)
        inverseMasses.push_back(1 / system.getParticleMass(atom));
}

int CpuPoints::solveShifts(double tolerance) {
    if (solver) {
        for (size_t i = 0; i < positions.size(); i++) {
            positions[i] = (*data.positions)[partition.points[i]];
            trial[i] = positions[i] + shifts[i];
        }
        solver->apply(positions, trial, inverseMasses, tolerance);
        for (size_t i = 0; i < positions.size(); i++)
            shifts[i] = trial[i] - positions[i];
    }
    int fault = FAULT_NONE;
    for (const PointCluster& cluster : partition.clusters)
        fault |= constrainShifts(clusterOf(*this, cluster), tolerance);
    return fault;
}

void CpuPoints::solveVelocities(double tolerance) {
    if (solver) {
        for (size_t i = 0; i < positions.size(); i++) {
            positions[i] = (*data.positions)[partition.points[i]];
            trial[i] = (*data.velocities)[partition.points[i]];
        }
        solver->applyToVelocities(positions, trial, inverseMasses, tolerance);
        for (size_t i = 0; i < positions.size(); i++)
            (*data.velocities)[partition.points[i]] = trial[i];
    }
    for (const PointCluster& cluster : partition.clusters)
        constrainVelocities(clusterOf(*this, cluster));
}

PassResult CpuPoints::run(const vector<Stage>& stages, const Pass& pass, double tolerance) {
    PassResult result;
    Sums sums = noSums();
    const int numSolute = partition.numSolutePoints;
    for (const Stage stage : stages) {
        const int begin = stage.parts & ON_SOLUTE ? 0 : numSolute;
        const int end = stage.parts & ON_SOLVENT ? partition.points.size() : numSolute;
        if (stage.kind < STAGE_GATHER || begin == end)
            continue;
        if (stage.kind == STAGE_NOISE)
            lanes.drawNormals(pass, stage.option, &partition.points[begin], end - begin,
                              &shifts[begin][0]);
        for (int phase = 0;; phase++) {
            for (int i = begin; i < end; i++)
                runPointPhase({*this, i}, i < numSolute, pass, stage, phase, &sums);
            const int solve = SOLVE_AFTER(stage.kind, phase);
            if (solve == SOLVE_NOTHING)
                break;
            if (solve == SOLVE_SHIFTS && (stage.parts & ON_SOLUTE))
                result.fault |= solveShifts(tolerance);
            else if (stage.parts & ON_SOLUTE)
                solveVelocities(tolerance);
        }
    }
    std::copy_n(sums.of, SUM_COUNT, result.sums);
    return result;
}

} // namespace Refined
