#include "CpuBonded.h"
#include "OpenMM.h"
#include "simd/InstructionSet.h"
#include <algorithm>
#include <map>
#include <numeric>
#include <typeinfo>

using namespace OpenMM;
using std::vector;

namespace Refined {
namespace {

constexpr int AtomsInSlice = 1024;      // whose positions and forces stay in the first cache or two
constexpr size_t MinThreadedSlices = 4; // below this, waking the threads costs more than it saves
constexpr int MaxPeriodicity = 12;      // each costs a step of a recurrence

/** Adds k cos(nφ - phase) to a torsion's energy. */
void addCosine(vector<double>& constants, int n, double phase, double k) {
    if (k == 0)
        return;
    const size_t end = 2 * n;
    constants.resize(std::max(constants.size(), end));
    constants[end - 2] += n * k * std::sin(phase);
    constants[end - 1] -= n * k * std::cos(phase);
}

// These two add a term with OpenMM's parameters, and return its mean energy.

double addPeriodic(vector<double>& constants, const vector<double>& p) {
    addCosine(constants, p[0], p[1], p[2]);
    return p[2];
}

/** Ryckaert and Bellemans's energy is a polynomial in -cos φ. */
double addPolynomial(vector<double>& constants, const vector<double>& c) {
    addCosine(constants, 1, 0, -c[1] - c[3] * 3 / 4 - c[5] * 5 / 8);
    addCosine(constants, 2, 0, c[2] / 2 + c[4] / 2);
    addCosine(constants, 3, 0, -c[3] / 4 - c[5] * 5 / 16);
    addCosine(constants, 4, 0, c[4] / 8);
    addCosine(constants, 5, 0, -c[5] / 16);
    return c[0] + c[2] / 2 + c[4] * 3 / 8;
}

/** Terms whose parameters are the constants of a BondedBlock. Those of one torsion are merged. */
class TermList {
  public:
    /** Returns false, and adds nothing, if the kernel cannot take the force. */
    bool add(const Force& force) {
        const std::type_info& kind = typeid(force);
        const bool isPeriodicTorsion = kind == typeid(PeriodicTorsionForce);
        if (force.usesPeriodicBoundaryConditions() ||
            !(isPeriodicTorsion || kind == typeid(RBTorsionForce) ||
              kind == typeid(HarmonicBondForce) || kind == typeid(HarmonicAngleForce)))
            return false;
        const ForceTerms& reader = *ForceTerms::of(force);
        vector<Term> read(reader.count(force));
        for (size_t i = 0; i < read.size(); i++) {
            reader.read(force, i, read[i]);
            if (isPeriodicTorsion &&
                (read[i].parameters[0] < 1 || read[i].parameters[0] > MaxPeriodicity))
                return false;
        }
        for (const auto& [atoms, p] : read)
            if (atoms.size() == 2)
                terms.push_back({atoms, {p[1], p[0]}});
            else if (atoms.size() == 3)
                terms.push_back({atoms, {p[1], std::cos(p[0]), std::sin(p[0])}});
            else
                meanEnergy +=
                    (isPeriodicTorsion ? addPeriodic : addPolynomial)(torsionOn(atoms), p);
        return true;
    }

    vector<Term> terms;
    double meanEnergy = 0; // of the torsions

  private:
    vector<double>& torsionOn(const vector<int>& atoms) {
        const vector<int> key = std::min(atoms, vector<int>(atoms.rbegin(), atoms.rend()));
        const auto [entry, isNew] = torsions.try_emplace(key, terms.size());
        if (isNew)
            terms.push_back({atoms, {}});
        return terms[entry->second].parameters;
    }

    std::map<vector<int>, size_t> torsions;
};

} // namespace

CpuBonded::CpuBonded(const InnerSystem& copy, int groups, ThreadPool* threads)
    : lanes(CHOSEN_LANES(BondedLanes)), threads(threads) {
    TermList list;
    for (int i = 0; i < copy.system().getNumForces(); i++) {
        const Force& force = copy.system().getForce(i);
        isTaken.push_back(groups >> force.getForceGroup() & 1 && list.add(force));
    }
    meanEnergy = list.meanEnergy;
    // The copy sorts its atoms by their movers. Neighbours are near each other in the user's order.
    vector<int> order(copy.atoms().size()), sliceOf(order.size());
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(),
              [&](int a, int b) { return copy.atoms()[a] < copy.atoms()[b]; });
    for (size_t rank = 0; rank < order.size(); rank++)
        sliceOf[order[rank]] = rank / AtomsInSlice;
    vector<vector<Term>> shares(order.size() / AtomsInSlice + 1);
    for (Term& term : list.terms)
        if (!term.parameters.empty())
            shares[sliceOf[term.particles[1]]].push_back(std::move(term));
    for (vector<Term>& share : shares)
        if (!share.empty())
            pack(share, slices.emplace_back());
}

void CpuBonded::pack(vector<Term>& terms, Slice& slice) const {
    auto form = [](const Term& term) {
        return std::pair(term.particles.size(), term.parameters.size());
    };
    std::stable_sort(terms.begin(), terms.end(),
                     [&](const Term& a, const Term& b) { return form(a) < form(b); });
    std::map<int, int> places;
    for (auto first = terms.begin(), end = first; first < terms.end(); first = end) {
        const auto [numAtoms, numConstants] = form(*first);
        while (end < terms.end() && end - first < lanes.width && form(*end) == form(*first))
            end++;
        slice.blocks.push_back({int(numAtoms) - 2, int(numConstants), int(slice.atoms.size()),
                                int(slice.constants.size())});
        for (size_t place = 0; place < numAtoms; place++)
            for (int lane = 0; lane < lanes.width; lane++) {
                const int particle = first[lane < end - first ? lane : 0].particles[place];
                const auto [entry, isNew] = places.try_emplace(particle, places.size());
                if (isNew)
                    slice.particles.push_back(particle);
                slice.atoms.push_back(entry->second);
            }
        for (size_t index = 0; index < numConstants; index++)
            for (int lane = 0; lane < lanes.width; lane++)
                slice.constants.push_back(lane < end - first ? first[lane].parameters[index] : 0);
    }
    slice.positions.resize(places.size());
    slice.forces.resize(places.size());
}

void CpuBonded::evaluate(const vector<Vec3>& positions) {
    allPositions = &positions;
    if (threads && threads->getNumThreads() > 1 && slices.size() >= MinThreadedSlices) {
        threads->execute(*this);
        threads->waitForThreads();
    } else {
        for (Slice& slice : slices)
            run(slice);
    }
}

double CpuBonded::energy() const {
    double sum = meanEnergy;
    for (const Slice& slice : slices)
        sum += slice.energy;
    return sum;
}

void CpuBonded::execute(ThreadPool& pool, int thread) {
    for (size_t index = thread; index < slices.size(); index += pool.getNumThreads())
        run(slices[index]);
}

void CpuBonded::run(Slice& slice) const {
    for (size_t i = 0; i < slice.particles.size(); i++) {
        slice.positions[i] = (*allPositions)[slice.particles[i]];
        slice.forces[i] = Vec3();
    }
    slice.energy = lanes.run({slice.blocks.data(), slice.blocks.data() + slice.blocks.size(),
                              slice.atoms.data(), slice.constants.data(), &slice.positions[0][0],
                              &slice.forces[0][0]});
}

} // namespace Refined
