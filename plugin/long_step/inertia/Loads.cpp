#include "Loads.h"
#include "Springs.h"
#include "openmm/OpenMMException.h"
#include <algorithm>
#include <cmath>

using namespace OpenMM;
using std::vector;

namespace Refined {
namespace {

// docs/inertia.md has the calibration, and benchmarks/stability/resonance.py repeats it.
constexpr double Frequency = 270; // rad/ps: 90% of where three inner steps of 10/3 fs resonate
constexpr double PerStiffest = 1.2, PerBend = 0.1, PerLoneBend = 2.5;

// All arms are taken to have one length, so that no added bond can lighten an angle's atoms.
constexpr double Arm = 0.14; // nm

/**
 * How fast a coordinate changes as one of its points moves. For angles and torsions it is raised
 * by about the root of half their number of points, since all of those share in the vibration.
 */
double lever(Coordinate::Kind kind, int point) {
    switch (kind) {
    case Coordinate::Angle:
        return (point == 1 ? 2.2 : 1.3) / Arm;
    case Coordinate::Dihedral:
        return 2 / Arm;
    default:
        return 1;
    }
}

void add(Load& load, const Coordinate& coordinate, const Stiffness& stiffness, double lever) {
    const bool isStretch = coordinate.kind == Coordinate::Distance;
    const double stretch = isStretch ? lever * lever * stiffness.spring : 0;
    const double bend = lever * lever * (isStretch ? stiffness.contact : stiffness.spring);
    load.stiffestStretch = std::max(load.stiffestStretch, stretch);
    load.stretches += stretch;
    load.stiffestBend = std::max(load.stiffestBend, bend);
    load.bends += bend;
}

/** A term may hold a particle by x, y and z. The stiffest of the three counts. */
void addPositions(const InnerTerms& inner, const Term& term, const vector<double>& restraints,
                  Loads& loads) {
    for (size_t place = 0; place < restraints.size(); place++) {
        const int atom = term.particles[place], mover = inner.moverOf(atom);
        // The end of a rod moves with its parent as well as with its rod.
        const double stiffness = restraints[place] * (inner.isRodEnd(atom) ? 2 : 1);
        loads.ofAtoms[atom].restraints += stiffness;
        if (mover >= 0)
            loads.ofMovers[mover].restraints += stiffness;
    }
}

void addCoordinate(const InnerTerms& inner, const Term& term, const Coordinate& coordinate,
                   const Stiffness& stiffness, Loads& loads) {
    const auto& handles = coordinate.handles;
    auto moverAt = [&](size_t i) { return inner.moverOf(term.particles[handles[i].place]); };
    for (size_t i = 0; i < handles.size(); i++) {
        add(loads.ofAtoms[term.particles[handles[i].place]], coordinate, stiffness,
            lever(coordinate.kind, handles[i].point));
        // Moving a whole mover is the same as moving all of the other points the other way.
        double inside = 0, outside = coordinate.isAnchored ? INFINITY : 0;
        bool isFirst = true;
        for (size_t j = 0; j < handles.size(); j++)
            if (const double length = lever(coordinate.kind, handles[j].point);
                moverAt(j) == moverAt(i)) {
                inside = std::max(inside, length);
                isFirst &= j >= i;
            } else
                outside += length;
        if (isFirst && moverAt(i) >= 0)
            add(loads.ofMovers[moverAt(i)], coordinate, stiffness, std::min(inside, outside));
    }
}

void addTerm(const InnerTerms& inner, const Term& term, Springs& springs, Loads& loads) {
    const Stiffness* stiffness = springs.stiffness(term.parameters);
    vector<double> byPosition, byDistance;
    for (const Coordinate& coordinate : springs.coordinates) {
        const Stiffness& k = *stiffness++;
        if (!std::isfinite(k.spring))
            throw OpenMMException("Its force constant is not finite.");
        const bool isPosition = coordinate.kind == Coordinate::Position;
        if (!isPosition && !(coordinate.kind == Coordinate::Distance && coordinate.isAnchored)) {
            addCoordinate(inner, term, coordinate, k, loads);
            continue;
        }
        vector<double>& restraints = isPosition ? byPosition : byDistance;
        restraints.resize(term.particles.size());
        for (const Coordinate::Handle& handle : coordinate.handles) {
            double& sum = restraints[handle.place];
            sum = isPosition ? std::max(sum, k.spring) : sum + k.spring;
        }
    }
    addPositions(inner, term, byPosition, loads);
    addPositions(inner, term, byDistance, loads);
}

} // namespace

double Load::leastMass() const {
    const double stiffest = std::max(stiffestStretch, stiffestBend);
    const double bonded = stretches + PerStiffest * stiffest + PerBend * bends;
    return (std::max(bonded, PerLoneBend * stiffestBend) + restraints) / (Frequency * Frequency);
}

Loads findLoads(const System& system, const vector<Mover>& movers) {
    const InnerTerms inner(system, movers);
    Loads loads{vector<Load>(system.getNumParticles()), vector<Load>(movers.size()),
                vector<bool>(movers.size())};
    for (int i = 0; i < system.getNumForces(); i++) {
        const Force& force = system.getForce(i);
        std::unique_ptr<Springs> springs;
        inner.forEach(force, [&](const Term& term, int index) {
            for (int particle : term.particles)
                if (const int mover = inner.moverOf(particle); mover >= 0)
                    loads.isTouched[mover] = true;
            try {
                if (!springs)
                    springs = Springs::of(force);
                addTerm(inner, term, *springs, loads);
            } catch (const std::exception& error) {
                throw OpenMMException("Term " + std::to_string(index) + " of " + force.getName() +
                                      ", on " + describeAtoms(term.particles) +
                                      ", has no stiffness that can be found. " + error.what());
            }
        });
    }
    return loads;
}

} // namespace Refined
