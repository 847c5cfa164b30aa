#include "Inertia.h"
#include "Loads.h"
#include <algorithm>
#include <numeric>
#include <tuple>

using namespace OpenMM;
using std::vector;

namespace Refined {
namespace {

constexpr double LongestIonStep = 0.0125; // ps: longer steps are for beads, which need no more
// These two were chosen so that water, and Li+ and Mg2+ in it, bear 10 fs: see
// benchmarks/stability/zoo.py.
constexpr double IonMass = 40;      // amu
constexpr double Moment = 0.04;     // amu nm^2
constexpr double WeakestBond = 1e5; // kJ/mol/nm^2: S-S and C-I are a little stiffer

double scaleOf(double stepSize) {
    return std::max(1.0, stepSize * stepSize / ModelStep / ModelStep);
}

double rodMassFor(double temperature) {
    const double share = (temperature - Cool.temperature) / (Hot.temperature - Cool.temperature);
    return Cool.rodMass + std::clamp(share, 0.0, 1.0) * (Hot.rodMass - Cool.rodMass);
}

/** Repartitioning can make a hydrogen the heavier of a pair, but gives it no bond. */
void chooseParent(const Loads& loads, Mover& pair) {
    const double first = loads.ofAtoms[pair.atoms[0]].stiffestStretch;
    const double second = loads.ofAtoms[pair.atoms[1]].stiffestStretch;
    if (std::max(first, second) >= WeakestBond &&
        (second > first || (second == first && pair.atoms[1] < pair.atoms[0])))
        std::swap(pair.atoms[0], pair.atoms[1]);
}

void weighStar(const System& system, const Loads& loads, const Load& load, double stepSize,
               double rodMass, Mover& star) {
    const double scale = scaleOf(stepSize);
    if (star.atoms.size() == 2)
        chooseParent(loads, star);
    double whole = 0;
    for (int atom : star.atoms) {
        const double mass = system.getParticleMass(atom);
        whole += mass;
        if (atom != star.atoms[0])
            star.rodMasses.push_back(
                std::max(mass, scale * std::max(rodMass, loads.ofAtoms[atom].leastMass())));
    }
    star.isIon = star.atoms.size() == 1 && load.stiffestStretch < WeakestBond;
    const double ion = star.isIon ? IonMass * scaleOf(std::min(stepSize, LongestIonStep)) : 0;
    star.weights.assign(star.atoms.size(), 0);
    star.weights[0] = std::max({whole, ion, scale * load.leastMass()});
}

/**
 * A spring on a hydrogen both pulls and turns the water, and so counts twice for each. The oxygen
 * is so near the pivot that its share of the moment keeps turning to 2% of its spring's ω².
 */
void weighWater(const Loads& loads, double scale, Mover& water) {
    constexpr double Arm = 0.1; // nm
    const auto& weights = water.weights;
    const size_t oxygen = std::max_element(weights.begin(), weights.end()) - weights.begin();
    double ofOxygen = 0, ofHydrogens = 0;
    for (size_t i = 0; i < weights.size(); i++)
        (i == oxygen ? ofOxygen : ofHydrogens) += loads.ofAtoms[water.atoms[i]].leastMass();
    water.moment = std::max(Moment, (2 * ofHydrogens + ofOxygen / 4) * Arm * Arm) * scale;
    const double natural = std::accumulate(weights.begin(), weights.end(), 0.0);
    for (double& weight : water.weights)
        weight *= std::max(1.0, scale * (ofOxygen + 2 * ofHydrogens) / natural);
}

} // namespace

MoverList weighMovers(const System& system, double stepSize, double maxTemperature) {
    MoverList model{findMovers(system)};
    const Loads loads = findLoads(system, model.movers);
    const double scale = scaleOf(stepSize);
    for (size_t m = 0; m < model.movers.size(); m++) {
        Mover& mover = model.movers[m];
        mover.isSolute = loads.isTouched[m];
        model.numSoluteMovers += mover.isSolute;
        if (mover.kind == Mover::Star)
            weighStar(system, loads, loads.ofMovers[m], stepSize, rodMassFor(maxTemperature),
                      mover);
        else if (mover.kind == Mover::Sphere)
            weighWater(loads, scale, mover);
        else {
            mover.moment = Moment * scale;
            for (int atom : mover.atoms)
                mover.weights.push_back(std::max(system.getParticleMass(atom),
                                                 scale * loads.ofAtoms[atom].leastMass()));
        }
    }
    auto rank = [](const Mover& mover) {
        return std::tuple(!mover.isSolute, mover.kind, mover.atoms.size(), mover.atoms[0]);
    };
    std::sort(model.movers.begin(), model.movers.end(),
              [&](const Mover& a, const Mover& b) { return rank(a) < rank(b); });
    return model;
}

} // namespace Refined
