#include "Shapes.h"
#include "PrincipalAxes.h"
#include "openmm/OpenMMException.h"
#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

using namespace OpenMM;
using std::vector;

namespace Refined {
namespace {

[[noreturn]] void refuse(const RigidBody& body, const std::string& reason) {
    throw OpenMMException("The rigid body of " + describeAtoms(body.atoms) + " " + reason);
}

/** The largest error of a constrained distance, relative to that distance. */
double violation(const RigidBody& body, const vector<Vec3>& x) {
    double worst = 0;
    for (const Constraint& c : body.constraints) {
        const Vec3 bond = x[c.first] - x[c.second];
        worst = std::max(worst, std::abs(std::sqrt(bond.dot(bond)) / c.distance - 1));
    }
    return worst;
}

/** The sum of the squared errors of the constrained distances. */
double misfit(const RigidBody& body, const vector<Vec3>& x) {
    double sum = 0;
    for (const Constraint& c : body.constraints) {
        const Vec3 bond = x[c.first] - x[c.second];
        sum += std::pow(std::sqrt(bond.dot(bond)) - c.distance, 2);
    }
    return sum;
}

/** The misfit that rounding explains, if every length was typed to four, five or six decimals. */
double roundingMisfit(const RigidBody& body) {
    for (double digit : {1e-4, 1e-5, 1e-6})
        if (std::all_of(body.constraints.begin(), body.constraints.end(), [&](const Constraint& c) {
                return std::abs(std::remainder(c.distance, digit)) < 1e-13;
            }))
            return body.constraints.size() * digit * digit / 4;
    return 0;
}

/**
 * Least squares, by steepest descent. A step of 1/n cannot raise the misfit, since no eigenvalue of
 * a graph's Laplacian exceeds n. Atoms that start on a line or in a plane stay there.
 */
vector<Vec3> fit(const RigidBody& body, vector<Vec3> x) {
    double before = INFINITY, now = misfit(body, x);
    for (int sweep = 0; sweep < 2000 && now < before * (1 - 1e-10); sweep++) {
        const vector<Vec3> old = x;
        for (const Constraint& c : body.constraints) {
            const Vec3 bond = old[c.first] - old[c.second];
            if (const double length = std::sqrt(bond.dot(bond)); length > 0) {
                const Vec3 shift = bond * ((1 - c.distance / length) / x.size());
                x[c.first] -= shift;
                x[c.second] += shift;
            }
        }
        before = std::exchange(now, misfit(body, x));
    }
    return x;
}

/**
 * The nearest shape to constraints that hold a body rigid, from a guess. An error e in a length l
 * can be met by buckling, by as much as sqrt(2 l e), which would give a rod a third rotation and
 * pucker a ring. So a line or a plane is taken wherever the lengths' own errors allow one.
 */
vector<Vec3> nearestShape(const RigidBody& body, vector<Vec3> x) {
    const double rounding = roundingMisfit(body);
    if (violation(body, x) > 1e-10)
        x = fit(body, x);
    else if (rounding == 0)
        return x;
    const double allowed = std::max(rounding, 10 * misfit(body, x));
    const PrincipalAxes frame(vector<double>(x.size(), 1), x);
    for (int dimensions : {1, 2}) {
        if (frame.extents[dimensions] > 0.05 * frame.extents[0])
            continue; // far from flat
        vector<Vec3> flat(x.size());
        for (size_t i = 0; i < x.size(); i++)
            for (int k = 0; k < dimensions; k++)
                flat[i][k] = frame.axes[k].dot(x[i] - frame.centre);
        flat = fit(body, flat);
        if (misfit(body, flat) <= allowed && violation(body, flat) <= ShapeTolerance)
            return flat;
    }
    return x;
}

/** Coordinates from all distances: three steps of a pivoted Cholesky of the Gram matrix. */
vector<Vec3> embed(const RigidBody& body) {
    const size_t n = body.atoms.size();
    vector<double> squared(n * n);
    for (const Constraint& c : body.constraints) {
        if (!(c.distance > 0 && std::isfinite(c.distance)))
            refuse(body, "has a constraint whose length is not a positive number.");
        squared[c.first * n + c.second] = squared[c.second * n + c.first] = c.distance * c.distance;
    }
    vector<Vec3> x(n);
    auto residual = [&](size_t i, size_t j) {
        return (squared[i] + squared[j] - squared[i * n + j]) / 2 - x[i].dot(x[j]);
    };
    const double roundOff = 1e-13 * *std::max_element(squared.begin(), squared.end());
    for (int axis = 0; axis < 3; axis++) {
        size_t pivot = 0;
        for (size_t i = 1; i < n; i++)
            if (residual(i, i) > residual(pivot, pivot))
                pivot = i;
        if (residual(pivot, pivot) < roundOff)
            break;
        // Only rounded distances reach this bound, where a tiny pivot would magnify their errors.
        const double reach = std::sqrt(residual(pivot, pivot));
        vector<double> column(n);
        for (size_t i = 0; i < n; i++)
            column[i] = std::clamp(residual(i, pivot) / reach, -reach, reach);
        for (size_t i = 0; i < n; i++)
            x[i][axis] = column[i];
    }
    x = nearestShape(body, x);
    if (violation(body, x) > ShapeTolerance)
        refuse(body, "has constraints that no shape can satisfy.");
    return x;
}

/** Moves the atoms onto the constraints, one constraint at a time. */
vector<Vec3> relax(const RigidBody& body, const vector<double>& masses, vector<Vec3> x) {
    const Vec3 anchor = x[0];
    for (Vec3& position : x)
        position -= anchor;
    for (int sweep = 0; sweep < 2000 && violation(body, x) > 1e-14; sweep++)
        for (const Constraint& c : body.constraints) {
            const Vec3 bond = x[c.first] - x[c.second];
            const Vec3 excess = bond * (1 - c.distance / std::sqrt(bond.dot(bond)));
            const double share = masses[c.second] / (masses[c.first] + masses[c.second]);
            x[c.first] -= excess * share;
            x[c.second] += excess * (1 - share);
        }
    if (body.constraints.size() + 6 >= 3 * x.size())
        x = nearestShape(body, x);
    if (violation(body, x) > ShapeTolerance)
        refuse(body, "has constraints that no shape near its positions can satisfy.");
    return x;
}

Shape makeShape(const vector<double>& masses, const vector<Vec3>& positions) {
    const PrincipalAxes inertia(masses, positions);
    const Vec3& J = inertia.inverseMoments;
    Shape shape{inertia.mass, 1 / inertia.mass, J[0], J[1], J[2]};
    for (size_t i = 0; i < masses.size(); i++) {
        Vec3 site = inertia.toBody(positions[i] - inertia.centre);
        if (inertia.linear)
            site[1] = site[2] = 0;
        const double m = masses[i];
        shape.insert(shape.end(), {m, site[0], site[1], site[2], m * site[0] / inertia.extents[0],
                                   inertia.linear ? 0 : m * site[1] / inertia.extents[1]});
    }
    return shape;
}

Shape mirrored(Shape shape) {
    for (size_t i = SHAPE_HEADER + ATOM_SITE + 2; i < shape.size(); i += ATOM_RECORD)
        shape[i] = -shape[i];
    return shape;
}

/** Whether the positions show the shape's mirror image. Refuses those that show neither. */
bool isMirrored(const RigidBody& body, const Shape& shape, const vector<Vec3>& x) {
    Vec3 axes[3];
    for (size_t i = 0; i < x.size(); i++) {
        const double* atom = &shape[shapeLength(i)];
        axes[0] += (x[i] - x[0]) * atom[ATOM_FRAME];
        axes[1] += (x[i] - x[0]) * atom[ATOM_FRAME + 1];
        axes[2] += (x[i] - x[0]) * (atom[ATOM_MASS] * atom[ATOM_SITE + 2]);
    }
    const Vec3 normal = axes[0].cross(axes[1]);
    if (!isLinearShape(shape) && normal.dot(normal) < 1e-12)
        refuse(body, "has positions on a line, but constraints that are not.");
    return x.size() > 3 && normal.dot(axes[2]) < 0;
}

/** Whether the atoms leave a gap of half the box along some box vector. */
bool isWrapped(vector<Vec3> x, const Vec3* box) {
    vector<double> fractions(x.size());
    for (int k = 2; k >= 0; k--) {
        for (size_t i = 0; i < x.size(); i++) {
            fractions[i] = x[i][k] / box[k][k];
            x[i] -= box[k] * fractions[i];
        }
        std::sort(fractions.begin(), fractions.end());
        for (size_t i = 1; i < x.size(); i++)
            if (fractions[i] - fractions[i - 1] > 0.5)
                return true;
    }
    return false;
}

void checkPositions(const RigidBody& body, const vector<Vec3>& x, const Vec3* box) {
    for (const Vec3& position : x)
        if (!std::isfinite(position.dot(position)))
            refuse(body, "has a position that is not finite.");
    if (std::all_of(x.begin(), x.end(), [&](const Vec3& position) { return position == x[0]; }))
        refuse(body, "has all of its atoms at one point. Have the positions been set?");
    if (box && !body.isFullyConstrained() && isWrapped(x, box))
        refuse(body, "is split across the periodic box. Make each molecule whole.");
    if (violation(body, x) > 0.5)
        refuse(body, "is far from its constraints. If it is split across the periodic box, make "
                     "each molecule whole.");
}

} // namespace

vector<double> massesOf(const System& system) {
    vector<double> masses(system.getNumParticles());
    for (size_t atom = 0; atom < masses.size(); atom++)
        masses[atom] = system.getParticleMass(atom);
    return masses;
}

vector<double> massesOf(const System& system, const RigidBody& body) {
    vector<double> masses;
    masses.reserve(body.atoms.size());
    for (int atom : body.atoms)
        masses.push_back(system.getParticleMass(atom));
    return masses;
}

vector<Vec3> valuesOf(const vector<Vec3>& all, const RigidBody& body) {
    vector<Vec3> values;
    values.reserve(body.atoms.size());
    for (int atom : body.atoms)
        values.push_back(all[atom]);
    return values;
}

Shapes findShapes(const System& system, const RigidBodies& bodies, const vector<Vec3>& positions,
                  const Vec3* box) {
    Shapes shapes;
    std::map<vector<double>, int> shared; // the index of a shape, which its mirror image follows
    for (const RigidBody& body : bodies) {
        const vector<double> masses = massesOf(system, body);
        vector<Vec3> x;
        if (!positions.empty()) {
            x = valuesOf(positions, body);
            checkPositions(body, x, box);
        }
        if (!body.isFullyConstrained()) {
            shapes.indexOfBody.push_back(shapes.distinct.size());
            shapes.distinct.push_back(makeShape(masses, relax(body, masses, x)));
            continue;
        }
        vector<double> key = masses;
        for (const Constraint& c : body.constraints)
            key.insert(key.end(), {double(c.first), double(c.second), c.distance});
        auto [entry, isNew] = shared.try_emplace(key, shapes.distinct.size());
        if (isNew) {
            shapes.distinct.push_back(makeShape(masses, embed(body)));
            shapes.distinct.push_back(mirrored(shapes.distinct.back()));
        }
        const int index = entry->second;
        shapes.indexOfBody.push_back(index +
                                     (!x.empty() && isMirrored(body, shapes.distinct[index], x)));
    }
    return shapes;
}

bool shapesFit(const System& system, const RigidBodies& bodies, const Shapes& shapes) {
    if (shapes.indexOfBody.size() != bodies.size())
        return false;
    for (size_t b = 0; b < bodies.size(); b++) {
        const RigidBody& body = bodies[b];
        const Shape& shape = shapes.of(b);
        if (shape.size() != shapeLength(body.atoms.size()))
            return false;
        vector<Vec3> sites;
        for (size_t i = 0; i < body.atoms.size(); i++) {
            const double* atom = &shape[shapeLength(i)];
            if (atom[ATOM_MASS] != system.getParticleMass(body.atoms[i]))
                return false;
            sites.emplace_back(atom[ATOM_SITE], atom[ATOM_SITE + 1], atom[ATOM_SITE + 2]);
        }
        if (violation(body, sites) > ShapeTolerance)
            return false;
    }
    return true;
}

} // namespace Refined
