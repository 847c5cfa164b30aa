#include "Partition.h"
#include "BondedForces.h"
#include "mathematics/indices.h"
#include "openmm/OpenMMException.h"
#include "openmm/VirtualSite.h"
#include <algorithm>
#include <cstdint>
#include <map>
#include <numeric>
#include <random>

using namespace OpenMM;
using std::to_string;
using std::vector;

namespace Refined {
namespace {

constexpr int MaxTestedCluster = 300; // atoms: the test of rigidity is cubic
constexpr int NoBody = -1;

vector<Constraint> massiveConstraints(const System& system) {
    vector<Constraint> constraints;
    for (int i = 0; i < system.getNumConstraints(); i++) {
        Constraint c;
        system.getConstraintParameters(i, c.first, c.second, c.distance);
        if (system.getParticleMass(c.first) != 0)
            constraints.push_back(c);
    }
    return constraints;
}

int placeOf(const vector<int>& atoms, int atom) {
    return std::lower_bound(atoms.begin(), atoms.end(), atom) - atoms.begin();
}

void addConstraint(RigidBody& body, const Constraint& c) {
    body.constraints.push_back(
        {placeOf(body.atoms, c.first), placeOf(body.atoms, c.second), c.distance});
}

vector<RigidBody> constraintClusters(int numAtoms, const vector<Constraint>& constraints) {
    vector<int> parent(numAtoms);
    std::iota(parent.begin(), parent.end(), 0);
    auto lowest = [&](int atom) {
        while (parent[atom] != atom)
            atom = parent[atom] = parent[parent[atom]];
        return atom;
    };
    vector<bool> constrained(numAtoms);
    for (const Constraint& c : constraints) {
        int a = lowest(c.first), b = lowest(c.second);
        parent[std::max(a, b)] = std::min(a, b);
        constrained[c.first] = constrained[c.second] = true;
    }
    vector<RigidBody> clusters;
    vector<int> clusterOf(numAtoms);
    for (int atom = 0; atom < numAtoms; atom++) {
        if (!constrained[atom])
            continue;
        if (lowest(atom) == atom) {
            clusterOf[atom] = clusters.size();
            clusters.emplace_back();
        }
        clusters[clusterOf[lowest(atom)]].atoms.push_back(atom);
    }
    for (const Constraint& c : constraints)
        addConstraint(clusters[clusterOf[lowest(c.first)]], c);
    return clusters;
}

/** The rank of the constraints' Jacobian at random positions, exact in a prime field. */
int genericRank(const RigidBody& cluster) {
    constexpr uint64_t Prime = 2147483647;
    const int columns = 3 * cluster.atoms.size();
    std::mt19937_64 random;
    vector<uint64_t> x(columns);
    for (uint64_t& value : x)
        value = random() % Prime;
    vector<vector<uint64_t>> pivots(columns);
    int rank = 0;
    for (const Constraint& c : cluster.constraints) {
        vector<uint64_t> row(columns);
        for (int k = 0; k < 3; k++) {
            int a = 3 * c.first + k, b = 3 * c.second + k;
            row[a] = (x[a] + Prime - x[b]) % Prime;
            row[b] = (Prime - row[a]) % Prime;
        }
        for (int j = 0; j < columns; j++) {
            if (row[j] == 0)
                continue;
            if (pivots[j].empty()) {
                pivots[j] = row;
                rank++;
                break;
            }
            const uint64_t keep = pivots[j][j], remove = Prime - row[j];
            for (int k = j; k < columns; k++)
                row[k] = (keep * row[k] + remove * pivots[j][k]) % Prime;
        }
        if (rank == columns - 6)
            break;
    }
    return rank;
}

vector<RigidBody> rigidClusters(int numAtoms, const vector<Constraint>& constraints) {
    std::map<vector<int>, bool> known;
    auto isFlexible = [&](const RigidBody& cluster) {
        const int size = cluster.atoms.size(), needed = 3 * size - 6;
        if (cluster.isFullyConstrained())
            return false;
        if ((int)cluster.constraints.size() < needed)
            return true;
        if (size > MaxTestedCluster)
            throw OpenMMException("The cluster of constraints on " + describeAtoms(cluster.atoms) +
                                  " is too large to test for rigidity (the limit is " +
                                  to_string(MaxTestedCluster) + " atoms). Name it with bodies=.");
        vector<int> graph;
        for (const Constraint& c : cluster.constraints)
            graph.insert(graph.end(), {c.first, c.second});
        auto [entry, isNew] = known.emplace(graph, false);
        if (isNew)
            entry->second = genericRank(cluster) < needed;
        return entry->second;
    };
    vector<RigidBody> clusters = constraintClusters(numAtoms, constraints);
    clusters.erase(std::remove_if(clusters.begin(), clusters.end(), isFlexible), clusters.end());
    return clusters;
}

/** Virtual sites follow their parents, and a body that is all frozen is no body. */
vector<int> movingAtoms(const System& system, const vector<int>& listed) {
    vector<int> moving, frozen;
    for (int atom : listed) {
        if (atom < 0 || atom >= system.getNumParticles())
            throw OpenMMException("bodies names atom " + to_string(atom) + ", but the System has " +
                                  to_string(system.getNumParticles()) + " particles.");
        if (!system.isVirtualSite(atom))
            (system.getParticleMass(atom) == 0 ? frozen : moving).push_back(atom);
    }
    if (!moving.empty() && !frozen.empty())
        throw OpenMMException("The body of " + describeAtoms(listed) + " has zero mass on " +
                              describeAtoms(frozen) + ". Freeze all of a body or none of it.");
    std::sort(moving.begin(), moving.end());
    return moving;
}

vector<int> bodyOfAtoms(int numAtoms, const vector<RigidBody>& bodies) {
    vector<int> bodyOf(numAtoms, NoBody);
    for (int b = 0; b < (int)bodies.size(); b++)
        for (int atom : bodies[b].atoms) {
            if (bodyOf[atom] != NoBody)
                throw OpenMMException("bodies names atom " + to_string(atom) + " twice: among " +
                                      describeAtoms(bodies[bodyOf[atom]].atoms) + " and among " +
                                      describeAtoms(bodies[b].atoms) + ".");
            bodyOf[atom] = b;
        }
    return bodyOf;
}

vector<RigidBody> namedBodies(const System& system, const AtomLists& named,
                              const vector<Constraint>& constraints) {
    vector<RigidBody> bodies;
    for (const vector<int>& listed : named)
        if (vector<int> atoms = movingAtoms(system, listed); atoms.size() > 1)
            bodies.push_back({{atoms, {}}});
    const vector<int> bodyOf = bodyOfAtoms(system.getNumParticles(), bodies);
    for (const Constraint& c : constraints) {
        if (bodyOf[c.first] != bodyOf[c.second])
            throw OpenMMException("A constraint joins " + describeAtoms({c.first, c.second}) +
                                  ", which are not in the same body. Put both in one body, or "
                                  "remove the constraint.");
        if (bodyOf[c.first] != NoBody)
            addConstraint(bodies[bodyOf[c.first]], c);
    }
    return bodies;
}

/** The massive and the frozen atoms that carry a particle: itself, or a virtual site's parents. */
void addCarriers(const System& system, int particle, vector<int>& carriers, int depth = 0) {
    if (particle < 0 || particle >= system.getNumParticles() || depth > 100)
        return; // OpenMM refuses such a System by itself
    if (!system.isVirtualSite(particle))
        return carriers.push_back(particle);
    const VirtualSite& site = system.getVirtualSite(particle);
    for (int i = 0; i < site.getNumParticles(); i++)
        addCarriers(system, site.getParticle(i), carriers, depth + 1);
}

/** Marks the bodies that bonded forces can move, and returns the same for each atom. */
vector<bool> findSolute(const System& system, const vector<int>& bodyOf, Partition& partition) {
    vector<bool> isSolute(system.getNumParticles());
    vector<int> atoms;
    forEachBondedTerm(system, [&](const BondedTerm& term) {
        atoms.clear();
        for (int particle : term.particles)
            addCarriers(system, particle, atoms);
        partition.bondsTouchSites |= atoms != term.particles;
        auto isInFirstBody = [&](int atom) {
            return bodyOf[atom] != NoBody && bodyOf[atom] == bodyOf[atoms[0]];
        };
        if (term.isInternal && std::all_of(atoms.begin(), atoms.end(), isInFirstBody))
            return;
        for (int atom : atoms) {
            isSolute[atom] = true;
            if (bodyOf[atom] != NoBody)
                partition.bodies[bodyOf[atom]].isSolute = true;
        }
    });
    return isSolute;
}

void addConstrainedPoints(int numAtoms, const vector<Constraint>& constraints, Partition& p) {
    const vector<RigidBody> joined = constraintClusters(numAtoms, constraints);
    for (const bool small : {false, true}) {
        p.numNetworkPoints = p.points.size();
        p.numNetworkConstraints = p.pointConstraints.size();
        for (const RigidBody& cluster : joined) {
            if ((cluster.constraints.size() <= MAX_CLUSTER_CONSTRAINTS) != small)
                continue;
            const int first = p.points.size();
            if (small)
                p.clusters.push_back({first, int(cluster.atoms.size()),
                                      int(p.pointConstraints.size()),
                                      int(cluster.constraints.size())});
            p.points.insert(p.points.end(), cluster.atoms.begin(), cluster.atoms.end());
            for (const Constraint& c : cluster.constraints)
                p.pointConstraints.push_back({first + c.first, first + c.second, c.distance});
        }
    }
    p.numConstrainedPoints = p.points.size();
}

} // namespace

Partition partitionAtoms(const System& system, const AtomLists* named) {
    const int numAtoms = system.getNumParticles();
    const vector<Constraint> constraints = massiveConstraints(system);
    Partition partition;
    partition.bodiesAreNamed = named != nullptr;
    partition.bodies =
        named ? namedBodies(system, *named, constraints) : rigidClusters(numAtoms, constraints);
    const vector<int> bodyOf = bodyOfAtoms(numAtoms, partition.bodies);

    vector<Constraint> outsideBodies;
    std::copy_if(constraints.begin(), constraints.end(), std::back_inserter(outsideBodies),
                 [&](const Constraint& c) { return bodyOf[c.first] == NoBody; });
    addConstrainedPoints(numAtoms, outsideBodies, partition);

    vector<bool> isFree(numAtoms);
    for (int atom = 0; atom < numAtoms; atom++)
        isFree[atom] = bodyOf[atom] == NoBody && system.getParticleMass(atom) != 0;
    for (int atom : partition.points)
        isFree[atom] = false;
    const vector<bool> isSolute = findSolute(system, bodyOf, partition);
    for (const bool solute : {true, false}) {
        partition.numSolutePoints = partition.points.size();
        for (int atom = 0; atom < numAtoms; atom++)
            if (isFree[atom] && isSolute[atom] == solute)
                partition.points.push_back(atom);
    }
    return partition;
}

std::string describeAtoms(const vector<int>& atoms) {
    constexpr size_t Shown = 12;
    std::string text = atoms.size() == 1 ? "atom " : "atoms ";
    for (size_t i = 0; i < std::min(atoms.size(), Shown); i++)
        text += (i ? ", " : "") + to_string(atoms[i]);
    return atoms.size() > Shown ? text + ", ..." : text;
}

} // namespace Refined
