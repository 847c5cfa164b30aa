#include "Loads.h"
#include "openmm/OpenMMException.h"
#include <algorithm>
#include <cmath>
#include <map>

using namespace OpenMM;
using std::vector;

namespace Refined {
namespace {

// docs/inertia.md has the calibration, and benchmarks/stability/resonance.py repeats it.
constexpr double Frequency = 270; // rad/ps: 90% of where three inner steps of 10/3 fs resonate
constexpr double PerStiffest = 1.2, PerBend = 0.1, PerLoneBend = 2.5;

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

/** An atom's share in a centroid is also its share in the pull of the spring. */
void addCentroids(const InnerTerms& inner, const InnerSource& source, const Term& term,
                  const Coordinate& coordinate, const Stiffness& stiffness, Loads& loads) {
    for (const Coordinate::Handle& handle : coordinate.handles) {
        const auto& [particles, shares] = source.at(term, handle.place);
        auto pull = [&](Load& load, double share) {
            add(load, coordinate, stiffness,
                std::sqrt(share) * lever(coordinate.kind, handle.point));
        };
        std::map<int, double> ofMovers;
        for (size_t i = 0; i < particles.size(); i++) {
            pull(loads.ofAtoms[particles[i]], std::abs(shares[i]));
            ofMovers[inner.moverOf(particles[i])] += std::abs(shares[i]);
        }
        for (const auto& [mover, share] : ofMovers)
            if (mover >= 0)
                pull(loads.ofMovers[mover], share);
    }
}

void addTerm(const InnerTerms& inner, const InnerSource& source, const Term& term, Loads& loads) {
    Springs& springs = source.springs();
    const Stiffness* stiffness = springs.stiffness(term.parameters);
    vector<double> byPosition, byDistance;
    for (const Coordinate& coordinate : springs.coordinates) {
        const Stiffness& k = *stiffness++;
        if (!std::isfinite(k.spring))
            throw OpenMMException("Its force constant is not finite.");
        if (!source.centroids.empty()) {
            addCentroids(inner, source, term, coordinate, k, loads);
            continue;
        }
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
    for (int particle = 0; particle < system.getNumParticles(); particle++)
        if (const int mover = inner.moverOf(particle); mover >= 0 && inner.touched[particle])
            loads.isTouched[mover] = true;
    for (const InnerSource& source : inner.sources)
        source.forEach([&](const Term& term, int) { addTerm(inner, source, term, loads); });
    return loads;
}

} // namespace Refined
