#include "Springs.h"
#include "CustomSprings.h"
#include "OpenMM.h"
#include <algorithm>
#include <cmath>

using namespace OpenMM;
using std::vector;

namespace Refined {
namespace {

/** For terms of one coordinate, whose greatest curvature has a formula. */
class PlainSprings : public Springs {
  public:
    using Curvature = double (*)(const vector<double>&);
    PlainSprings(Coordinate::Kind kind, int numPoints, Curvature formula) : formula(formula) {
        coordinates = {plainCoordinate(kind, numPoints)};
    }
    const Stiffness* stiffness(const vector<double>& parameters) override {
        result.spring = formula(parameters);
        return &result;
    }

  private:
    Curvature formula;
    Stiffness result;
};

double harmonic(const vector<double>& p) { return std::max(p[1], 0.0); }

double periodic(const vector<double>& p) { return p[0] * p[0] * std::abs(p[2]); }

/** As a sum of periodic torsions. */
double ryckaertBellemans(const vector<double>& c) {
    return std::abs(c[1] + 3 * c[3] / 4 + 5 * c[5] / 8) + 4 * std::abs(c[2] + c[4]) / 2 +
           9 * std::abs(c[3] / 4 + 5 * c[5] / 16) + 16 * std::abs(c[4]) / 8 +
           25 * std::abs(c[5]) / 16;
}

/** Each map's greatest second differences. */
class MapSprings : public Springs {
  public:
    explicit MapSprings(const CMAPTorsionForce& force) : maps(2 * force.getNumMaps()) {
        coordinates = {plainCoordinate(Coordinate::Dihedral, 4),
                       plainCoordinate(Coordinate::Dihedral, 4, 4)};
        vector<double> energies;
        for (int map = 0, n; map < force.getNumMaps(); map++) {
            force.getMapParameters(map, n, energies);
            auto at = [&](int i, int j) { return energies[(i + n) % n + n * ((j + n) % n)]; };
            const double scale = std::pow(n / (2 * M_PI), 2);
            double &first = maps[2 * map].spring, &second = maps[2 * map + 1].spring;
            for (int i = 0; i < n; i++)
                for (int j = 0; j < n; j++) {
                    first = std::max(first, scale * (at(i - 1, j) - 2 * at(i, j) + at(i + 1, j)));
                    second = std::max(second, scale * (at(i, j - 1) - 2 * at(i, j) + at(i, j + 1)));
                }
        }
    }
    const Stiffness* stiffness(const vector<double>& parameters) override {
        const int map = parameters[0];
        if (map < 0 || 2 * map >= (int)maps.size())
            throw OpenMMException("There is no map " + std::to_string(map) + ".");
        return &maps[2 * map];
    }

  private:
    vector<Stiffness> maps;
};

} // namespace

double lever(Coordinate::Kind kind, int point) {
    // All arms are taken to have one length, so that no added bond can lighten an angle's atoms.
    constexpr double Arm = 0.14; // nm
    switch (kind) {
    case Coordinate::Angle:
        return (point == 1 ? 2.2 : 1.3) / Arm;
    case Coordinate::Dihedral:
        return 2 / Arm;
    default:
        return 1;
    }
}

Coordinate plainCoordinate(Coordinate::Kind kind, int numPoints, int firstPlace) {
    Coordinate coordinate{kind, {}, kind == Coordinate::Position};
    for (int point = 0; point < numPoints; point++)
        coordinate.handles.push_back({firstPlace + point, point});
    return coordinate;
}

std::unique_ptr<Springs> Springs::of(const Force& force) {
    if (dynamic_cast<const HarmonicBondForce*>(&force))
        return std::make_unique<PlainSprings>(Coordinate::Distance, 2, harmonic);
    if (dynamic_cast<const HarmonicAngleForce*>(&force))
        return std::make_unique<PlainSprings>(Coordinate::Angle, 3, harmonic);
    if (dynamic_cast<const PeriodicTorsionForce*>(&force))
        return std::make_unique<PlainSprings>(Coordinate::Dihedral, 4, periodic);
    if (dynamic_cast<const RBTorsionForce*>(&force))
        return std::make_unique<PlainSprings>(Coordinate::Dihedral, 4, ryckaertBellemans);
    if (const auto* maps = dynamic_cast<const CMAPTorsionForce*>(&force))
        return std::make_unique<MapSprings>(*maps);
    return customSprings(force);
}

} // namespace Refined
