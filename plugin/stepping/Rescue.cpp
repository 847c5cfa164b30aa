// docs/rescue.md explains the rules.

#include "Rescue.h"
#include <algorithm>
#include <cmath>
#include <cstdint>

using std::vector;

namespace Refined {
namespace {

constexpr double ViolentEnergy = 40; // times kT: by chance, a water has it once in 3e14 steps
constexpr double LeastKT = 2.494;    // kJ/mol, at 300 K
constexpr int Lead = 8;              // steps in a crossing up to the violent one
constexpr int ShortTail = 4, LongTail = 64;
constexpr int Refinement = 4, MostPieces = 64;
constexpr double SameEnergy = 0.8; // the ratio above which two attempts agree
constexpr int StepsForRescue = 50; // that make up for one
constexpr double MostDebt = 20;
constexpr double AllowanceHalfLife = 500; // steps

double orInfinite(double energy) { return std::isnan(energy) ? INFINITY : energy; }

} // namespace

double Rescue::plainLimit(double bathKT) const {
    return ViolentEnergy * std::max({bathKT, memory.state.kT, LeastKT});
}

double Rescue::limit(long long step, double bathKT) const {
    const State& now = memory.state;
    return std::max(
        {plainLimit(bathKT), now.allowance, piecesOf(step) > 1 ? now.crossing.allowance : 0});
}

int Rescue::piecesOf(long long step) const {
    const Crossing& crossing = memory.state.crossing;
    return crossing.pieces && crossing.first <= step && step <= crossing.last ? crossing.pieces : 1;
}

int64_t Rescue::countSince(long long stepCount) const {
    uint64_t first = memory.records.size();
    while (first > memory.numEarlier && memory.records[first - 1].step > stepCount)
        first--;
    return memory.records.size() - first;
}

void Rescue::resume(long long stepCount, double stepSize) {
    if (countSince(stepCount))
        memory.numEarlier = memory.records.size();
    if (memory.state.crossing.first > stepCount + 1) // the user has set the clock back
        interrupt();
    if (memory.state.stepSize != stepSize)
        memory.state = {{}, 0, memory.state.allowance, memory.state.kT, stepSize};
}

void Rescue::pass(long long steps, double kT) {
    State& now = memory.state;
    now.debt = std::max(now.debt - double(steps) / StepsForRescue, 0.0);
    if (now.allowance > 0)
        now.allowance *= std::exp2(-steps / AllowanceHalfLife);
    now.kT = kT;
}

Rescue::Record Rescue::recordOf(long long step, const vector<float>& blame) {
    vector<int> atoms;
    for (size_t atom = 0; atom < blame.size(); atom++)
        if (blame[atom] != 0)
            atoms.push_back(atom);
    std::stable_sort(atoms.begin(), atoms.end(),
                     [&](int a, int b) { return orInfinite(blame[a]) > orInfinite(blame[b]); });
    atoms.resize(MaxAtoms, -1);
    Record record{step, {}};
    std::copy(atoms.begin(), atoms.end(), record.atoms);
    return record;
}

bool Rescue::plan(long long step, const vector<float>& blame, bool isFinite, long long soundStep) {
    Crossing& crossing = memory.state.crossing;
    const Record record = recordOf(step, blame);
    const double energy =
        isFinite && record.atoms[0] >= 0 ? orInfinite(blame[record.atoms[0]]) : INFINITY;
    const long long first = std::max(soundStep, step - Lead) + 1;
    bool hasHope = true;
    if (!crossing.pieces || step > crossing.last)
        hasHope = begin(record, energy, first);
    else if (step < crossing.first) // forces that are summed in another order take another path
        crossing.first = first;
    else
        hasHope = refine(step, energy, soundStep);
    if (!hasHope)
        memory.state = {};
    return hasHope;
}

/** One that follows hard on the last goes on for twice as long, and counts for more. */
bool Rescue::begin(const Record& record, double energy, long long first) {
    State& now = memory.state;
    const bool isRelapse = now.crossing.pieces && record.step <= now.crossing.last + 2 * Lead;
    const int64_t tail = isRelapse ? std::min<int64_t>(2 * now.crossing.tail, LongTail) : ShortTail;
    now.debt += 1 + double(tail - ShortTail) / (2 * Lead);
    if (now.debt > MostDebt)
        return false;
    if (isRelapse) // the replay may pass through the last crossing again
        now.crossing = {std::min<int64_t>(now.crossing.first, first),
                        record.step + tail,
                        now.crossing.pieces,
                        tail,
                        energy,
                        now.crossing.allowance};
    else
        now.crossing = {first, record.step + tail, Refinement, tail, energy, 0};
    memory.records.push_back(record);
    return true;
}

/** The limit broke in a crossing. If coarser steps gave the same energy, it is real. */
bool Rescue::refine(long long step, double energy, long long soundStep) {
    State& now = memory.state;
    Crossing& crossing = now.crossing;
    const auto [less, more] = std::minmax({energy, crossing.energy});
    crossing.energy = energy;
    crossing.last = std::max<int64_t>(crossing.last, step + ShortTail);
    if (!(std::isfinite(more) && less > SameEnergy * more))
        return (crossing.pieces *= Refinement) <= MostPieces;
    crossing.allowance = 2 * more;
    if ((crossing.pieces /= Refinement) > 1)
        return true;
    now.allowance = crossing.allowance;
    if (countSince(soundStep)) {
        memory.records.pop_back();
        now.debt = std::max(now.debt - 1, 0.0);
    }
    crossing = {};
    return true;
}

} // namespace Refined
