#include "MoverTables.h"
#include "system/PrincipalAxes.h"
#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <utility>

using namespace OpenMM;
using std::sqrt;
using std::vector;

namespace Refined {
namespace {

Shape beginTable(MoverKind kind, const Mover& mover, const vector<double>& masses) {
    Shape table(MOVER_HEADER + masses.size() * PART_RECORD);
    table[MOVER_KIND] = kind;
    table[MOVER_ROOT_MASS] = sqrt(std::accumulate(mover.weights.begin(), mover.weights.end(), 0.0));
    table[MOVER_SPEED] = 1 / table[MOVER_ROOT_MASS];
    for (size_t i = 0; i < masses.size(); i++)
        table[MOVER_HEADER + i * PART_RECORD + PART_MASS] = masses[i];
    return table;
}

Shape starTable(const Mover& star, const vector<double>& masses) {
    Shape table = beginTable(MOVER_STAR, star, masses);
    for (size_t k = 0; k < star.rodMasses.size(); k++) {
        double* end = &table[MOVER_HEADER + (k + 1) * PART_RECORD];
        end[ROD_LENGTH] = star.constraints[k].distance;
        end[ROD_SPEED] = 1 / sqrt(star.rodMasses[k]);
        end[ROD_SPIN] = end[ROD_SPEED] / end[ROD_LENGTH];
        end[ROD_PLAIN_SPEED] = 1 / sqrt(masses[k + 1]);
    }
    return table;
}

/** On the principal axes of the mover's weights. */
Shape bodyTable(const Mover& body, const vector<double>& masses, const Shape& shape) {
    vector<Vec3> sites;
    for (size_t i = 0; i < masses.size(); i++) {
        const double* site = &shape[shapeLength(i) + ATOM_SITE];
        sites.emplace_back(site[0], site[1], site[2]);
    }
    const bool isLine = isLinearShape(shape), isSphere = body.kind == Mover::Sphere;
    const PrincipalAxes model(body.weights, sites);
    for (Vec3& site : sites)
        site = model.toBody(site - model.centre);
    const PrincipalAxes plain(masses, sites);
    const Vec3& e = model.extents;

    Shape table = beginTable(isLine     ? MOVER_LINE
                             : isSphere ? MOVER_SPHERE
                                        : MOVER_ROTOR,
                             body, masses);
    table[MOVER_PLAIN_SPEED] = 1 / sqrt(plain.mass);
    for (int k = isLine; k < 3; k++) {
        const double moment = e[(k + 1) % 3] + e[(k + 2) % 3];
        table[MOVER_ROOT_MOMENT + k] = sqrt(isSphere ? body.moment : std::max(body.moment, moment));
        table[MOVER_SPIN + k] = 1 / table[MOVER_ROOT_MOMENT + k];
        for (int entry = 0; entry < 9; entry++)
            table[MOVER_PLAIN_SPIN + entry] +=
                sqrt(plain.inverseMoments[k]) * plain.axes[k][entry / 3] * plain.axes[k][entry % 3];
    }
    for (size_t i = 0; i < masses.size(); i++) {
        double* part = &table[MOVER_HEADER + i * PART_RECORD];
        part[PART_SHARE] = body.weights[i] / model.mass;
        for (int k = 0; k < 3; k++) {
            part[PART_SITE + k] = sites[i][k];
            part[PART_PLAIN_SITE + k] = sites[i][k] - plain.centre[k];
        }
        for (int k = 0; k < (isLine ? 1 : 2); k++)
            part[PART_FRAME + k] = body.weights[i] * sites[i][k] / e[k];
    }
    return table;
}

} // namespace

Shapes moverTables(const vector<double>& plainMasses, const MoverList& model,
                   const Shapes& ofBodies) {
    Shapes tables;
    std::map<vector<double>, int> known;
    vector<double> masses, key;
    auto shapeIndex = ofBodies.indexOfBody.begin();
    for (const Mover& mover : model.movers) {
        const int shape = mover.kind == Mover::Star ? -1 : *shapeIndex++;
        masses.clear();
        for (int atom : mover.atoms)
            masses.push_back(plainMasses[atom]);
        key = {double(shape), double(mover.kind), mover.moment};
        for (const vector<double>* values :
             {&std::as_const(masses), &mover.weights, &mover.rodMasses})
            key.insert(key.end(), values->begin(), values->end());
        for (const Constraint& c : mover.constraints)
            key.push_back(c.distance);
        const auto [entry, isNew] = known.try_emplace(key, tables.distinct.size());
        if (isNew)
            tables.distinct.push_back(shape < 0
                                          ? starTable(mover, masses)
                                          : bodyTable(mover, masses, ofBodies.distinct[shape]));
        tables.indexOfBody.push_back(entry->second);
    }
    return tables;
}

} // namespace Refined
