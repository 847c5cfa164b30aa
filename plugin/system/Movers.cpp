#include "Movers.h"
#include "Water.h"
#include "mathematics/indices.h"
#include "openmm/HarmonicBondForce.h"
#include "openmm/OpenMMException.h"
#include <algorithm>
#include <cmath>
#include <set>

using namespace OpenMM;
using std::to_string;
using std::vector;

namespace Refined {
namespace {

void checkConstraints(const System& system) {
    for (int i = 0; i < system.getNumConstraints(); i++) {
        Constraint c;
        system.getConstraintParameters(i, c.first, c.second, c.distance);
        auto refuse = [&](const std::string& cause) {
            throw OpenMMException("Constraint " + to_string(i) + ", on " +
                                  describeAtoms({c.first, c.second}) + ", " + cause);
        };
        if (c.first == c.second || std::min(c.first, c.second) < 0 ||
            std::max(c.first, c.second) >= system.getNumParticles())
            refuse("does not join two of the System's particles.");
        const int numFrozen =
            (system.getParticleMass(c.first) == 0) + (system.getParticleMass(c.second) == 0);
        if (numFrozen == 1)
            refuse("joins an atom with a mass to one without. Freeze both or neither.");
        if (numFrozen == 0 && !(c.distance > 0 && std::isfinite(c.distance)))
            refuse("needs a positive length.");
    }
}

Mover moverOf(const System& system, RigidBody&& body) {
    const int oxygen = oxygenOf(system, body);
    Mover mover(Mover::Rigid, {std::move(body.atoms), std::move(body.constraints)});
    if (oxygen >= 0) {
        mover.kind = Mover::Sphere;
        mover.weights.assign(3, (massOf(system, mover) - OxygenMass) / 2);
        mover.weights[oxygen] = OxygenMass;
    } else if (mover.atoms.size() == 2) {
        mover.kind = Mover::Star;
        mover.constraints = {{0, 1, mover.constraints[0].distance}};
        if (system.getParticleMass(mover.atoms[1]) > system.getParticleMass(mover.atoms[0]))
            std::swap(mover.atoms[0], mover.atoms[1]);
    }
    return mover;
}

/** As AllBonds and HAngles leave a System: it has hydrogens, and no covalent bond is free. */
bool constrainsAllBonds(const System& system) {
    constexpr double LongestBond = 0.2; // nm: Urey-Bradley terms and restraints are longer
    std::set<std::pair<int, int>> held;
    bool hasHydrogen = false;
    for (int i = 0; i < system.getNumConstraints(); i++) {
        Constraint c;
        system.getConstraintParameters(i, c.first, c.second, c.distance);
        held.insert(std::minmax(c.first, c.second));
        hasHydrogen |= std::min(system.getParticleMass(c.first), system.getParticleMass(c.second)) <
                       HeaviestHydrogen;
    }
    for (int i = 0; i < system.getNumForces(); i++)
        if (const auto* bonds = dynamic_cast<const HarmonicBondForce*>(&system.getForce(i)))
            for (int j = 0, first, second; j < bonds->getNumBonds(); j++) {
                double length, k;
                bonds->getBondParameters(j, first, second, length, k);
                if (length < LongestBond && k > 0 && !held.count(std::minmax(first, second)))
                    return false;
            }
    return hasHydrogen;
}

void addStars(const System& system, const Partition& partition, vector<Mover>& movers) {
    auto refuse = [&](const std::string& cause) {
        throw OpenMMException(
            cause + " The long-step inertia takes rigid molecules, and atoms with up to " +
            to_string(MAX_RODS) + " constraints to atoms that have no other. " +
            (constrainsAllBonds(system)
                 ? "Create the System with constraints=HBonds, not AllBonds or HAngles"
                 : "Replace such constraints by harmonic bonds") +
            ", or use RefinedLangevinIntegrator, which takes any constraints at a shorter step.");
    };
    const vector<int>& atoms = partition.points;
    vector<int> degree(atoms.size()), starOf(atoms.size());
    for (const Constraint& c : partition.pointConstraints)
        degree[c.first]++, degree[c.second]++;
    for (const Constraint& c : partition.pointConstraints)
        if (degree[c.first] > 1 && degree[c.second] > 1)
            refuse("The constraint between " + describeAtoms({atoms[c.first], atoms[c.second]}) +
                   " is part of a chain or ring of constraints that is not rigid.");
    for (int point = 0; point < (int)atoms.size(); point++) {
        if (degree[point] > MAX_RODS)
            refuse("There are " + to_string(degree[point]) + " constraints on " +
                   describeAtoms({atoms[point]}) + ".");
        if (degree[point] != 1) {
            starOf[point] = movers.size();
            movers.push_back({Mover::Star, {{atoms[point]}, {}}});
        }
    }
    for (const Constraint& c : partition.pointConstraints) {
        const bool isFirstParent = degree[c.first] > 1;
        Mover& star = movers[starOf[isFirstParent ? c.first : c.second]];
        star.constraints.push_back({0, int(star.atoms.size()), c.distance});
        star.atoms.push_back(atoms[isFirstParent ? c.second : c.first]);
    }
}

} // namespace

vector<Mover> findMovers(const System& system) {
    checkConstraints(system);
    Partition partition = partitionAtoms(system, nullptr);
    vector<Mover> movers;
    for (RigidBody& body : partition.bodies)
        movers.push_back(moverOf(system, std::move(body)));
    addStars(system, partition, movers);
    return movers;
}

} // namespace Refined
