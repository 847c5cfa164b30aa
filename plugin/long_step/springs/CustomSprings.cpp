#include "CustomSprings.h"
#include "TermEnergy.h"
#include "Wells.h"
#include "openmm/OpenMMException.h"
#include <algorithm>
#include <cmath>
#include <set>

using namespace OpenMM;
using std::vector;

namespace Refined {
namespace {

constexpr double Farthest = 100;        // nm
constexpr double ClosestContact = 0.25; // nm, of two atoms that no bond joins
constexpr double ShallowestBond = 50;   // kJ/mol
constexpr int MaxCrossedSwitches = 4;   // so many take every combination of 0 and 1

vector<double> distancesFrom(double least) {
    vector<double> grid;
    for (double r = least; r < Farthest; r *= 1.08)
        grid.push_back(r);
    return grid;
}

vector<double> anglesFrom(double least) {
    vector<double> grid;
    for (int degrees = least; degrees <= 180; degrees += 5)
        grid.push_back(degrees * M_PI / 180);
    return grid;
}

const vector<double>& gridOf(Coordinate::Kind kind) {
    static const vector<double> distances = distancesFrom(0.01), angles = anglesFrom(0),
                                dihedrals = anglesFrom(-180), positions = [] {
                                    vector<double> grid{0};
                                    for (double r : distancesFrom(0.01))
                                        grid.insert(grid.end(), {-r, r});
                                    std::sort(grid.begin(), grid.end());
                                    return grid;
                                }();
    const vector<double>* grids[] = {&distances, &angles, &dihedrals, &positions};
    return *grids[kind];
}

double spacingOf(Coordinate::Kind kind) {
    return kind == Coordinate::Angle || kind == Coordinate::Dihedral ? 4e-3 : 1e-3;
}

/** Each list of the global parameters' values at which the stiffness is sought. */
std::set<vector<double>> settingsOf(const TermEnergy& energy) {
    vector<double> defaults;
    vector<int> switches;
    for (const TermEnergy::Parameter& parameter : energy.globals) {
        const double value = energy.definition.globals[parameter.index].second;
        if (value >= 0 && value <= 1)
            switches.push_back(defaults.size());
        defaults.push_back(value);
    }
    std::set<vector<double>> settings{defaults};
    const int count = switches.size();
    auto add = [&](auto isOn) {
        vector<double> setting = defaults;
        for (int i = 0; i < count; i++)
            setting[switches[i]] = isOn(i);
        settings.insert(setting);
    };
    if (count <= MaxCrossedSwitches)
        for (int bits = 0; bits < 1 << count; bits++)
            add([&](int i) { return bits >> i & 1; });
    else // all alike, and then by each binary digit of their indices, which parts every pair
        for (int digit = 0; digit < count; digit = std::max(1, 2 * digit)) {
            add([&](int i) { return (i & digit) != 0; });
            add([&](int i) { return (i & digit) == 0; });
        }
    return settings;
}

class CustomSprings : public Springs {
  public:
    explicit CustomSprings(const Force& force) : energy(force), settings(settingsOf(energy)) {
        coordinates = energy.coordinates;
    }

    const Stiffness* stiffness(const vector<double>& parameters) override {
        if (parameters.size() != energy.definition.perTerm.size())
            throw OpenMMException("It has " + std::to_string(parameters.size()) +
                                  " parameters, and needs " +
                                  std::to_string(energy.definition.perTerm.size()) + ".");
        key.clear();
        for (const TermEnergy::Parameter& parameter : energy.perTerm) {
            if (std::isnan(parameters[parameter.index]))
                throw OpenMMException("Its parameter " +
                                      energy.definition.perTerm[parameter.index] + " is NaN.");
            key.push_back(values[parameter.slot] = parameters[parameter.index]);
        }
        const auto [entry, isNew] = known.try_emplace(key, coordinates.size());
        if (isNew)
            for (const vector<double>& setting : settings) {
                for (size_t i = 0; i < setting.size(); i++)
                    values[energy.globals[i].slot] = setting[i];
                energy.formula.prepare();
                raise(entry->second);
            }
        return entry->second.data();
    }

  private:
    double energyWith(int index, double value) {
        std::swap(values[index], value);
        const double result = energy.formula.evaluate();
        values[index] = value;
        return result;
    }

    vector<Well> wellsAlong(int index, const vector<double>& grid) {
        return findWells([&](double value) { return energyWith(index, value); }, grid,
                         spacingOf(coordinates[index].kind));
    }

    /** Whether it is the distance of two particles that feel ever less force as they part. */
    bool fades(int index) {
        if (coordinates[index].kind != Coordinate::Distance || coordinates[index].isAnchored)
            return false;
        const double near = energyWith(index, Farthest / 4),
                     middle = energyWith(index, Farthest / 2), far = energyWith(index, Farthest);
        return std::abs(far - middle) <= 0.75 * std::abs(middle - near) + 1e-9;
    }

    /**
     * Morse's well is deep and short. Lennard-Jones's is shallow, and Coulomb's is long. A table's
     * energy drops to 0 past its end, so the depth counts from the highest place on the way out.
     */
    bool isBond(int index, const Well& well) {
        const double far = energyWith(index, Farthest);
        double rim = far;
        for (double r = well.place; r < 4 * well.place; r *= 1.08)
            rim = std::max(rim, energyWith(index, r));
        const double depth = rim - well.energy;
        return well.isInside && depth > ShallowestBond &&
               far - energyWith(index, 4 * well.place) < 0.02 * depth;
    }

    /** The rest of a position's row of the Hessian, so that a slanted restraint counts in full. */
    double coupling(int index, const Well& well) {
        const double h = well.spacing, kept = values[index];
        double sum = 0;
        for (int other = 0; other < (int)coordinates.size(); other++) {
            if (other == index || coordinates[other].kind != Coordinate::Position)
                continue;
            auto slope = [&](double at) {
                values[index] = at;
                const double x = values[other];
                return (energyWith(other, x + h) - energyWith(other, x - h)) / (2 * h);
            };
            sum +=
                std::abs(slope(well.stiffestPlace + h) - slope(well.stiffestPlace - h)) / (2 * h);
        }
        values[index] = kept;
        return std::isfinite(sum) ? sum : 0;
    }

    /** Along one coordinate, which is left at its lowest well. */
    Stiffness settle(int index) {
        static const vector<double> contacts = distancesFrom(ClosestContact);
        const Coordinate::Kind kind = coordinates[index].kind;
        vector<Well> wells = wellsAlong(index, gridOf(kind));
        bool isContact = false;
        if (fades(index)) {
            wells.erase(std::remove_if(wells.begin(), wells.end(),
                                       [&](const Well& well) { return !isBond(index, well); }),
                        wells.end());
            if ((isContact = wells.empty()))
                wells = wellsAlong(index, contacts);
        }
        double greatest = 0, lowest = INFINITY;
        for (const Well& well : wells) {
            const bool isCoupled = kind == Coordinate::Position && well.curvature > 0;
            greatest = std::max(greatest, well.curvature + (isCoupled ? coupling(index, well) : 0));
            if (well.energy < lowest) {
                lowest = well.energy;
                values[index] = well.place;
            }
        }
        return isContact ? Stiffness{0, greatest} : Stiffness{greatest, 0};
    }

    void raise(vector<Stiffness>& greatest) {
        constexpr double Starts[] = {0.15, 2, 1, 0}; // by kind
        const int count = coordinates.size();
        for (int i = 0; i < count; i++)
            values[i] = Starts[coordinates[i].kind];
        for (int i = 1; i < count; i++) // so that each is measured with the others at rest
            settle(i);
        for (int i = 0; i < count; i++) {
            const Stiffness found = settle(i);
            greatest[i].spring = std::max(greatest[i].spring, found.spring);
            greatest[i].contact = std::max(greatest[i].contact, found.contact);
        }
    }

    TermEnergy energy;
    vector<double>& values = energy.formula.values;
    const std::set<vector<double>> settings;
    std::map<vector<double>, vector<Stiffness>> known;
    vector<double> key;
};

} // namespace

std::unique_ptr<Springs> customSprings(const Force& force) {
    return std::make_unique<CustomSprings>(force);
}

} // namespace Refined
