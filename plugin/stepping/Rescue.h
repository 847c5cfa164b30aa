#pragma once

#include <cstdint>
#include <vector>

namespace Refined {

/**
 * Decides what counts as a violent step, which steps are then taken in shorter pieces, and when to
 * give up. The Propagator does the going back.
 */
class Rescue {
  public:
    static constexpr int MaxAtoms = 8;

    struct Record {
        int64_t step;
        int32_t atoms[MaxAtoms]; // the most violent first, and then -1
    };
    /** A stretch of steps that are each taken in pieces. */
    struct Crossing {
        int64_t first, last;
        int64_t pieces, tail; // the latter is the steps that it goes on after the violent one
        double energy;        // with which the last attempt broke the limit, in kJ/mol
        double allowance;     // for energy that still shorter steps have confirmed
    };
    /** It goes into checkpoints as it lies in memory. */
    struct State {
        Crossing crossing;
        double debt;      // rescues, less those that the steps since then have made up for
        double allowance; // the same as a crossing's, but for whole steps; it fades
        double kT;        // as last measured
        double stepSize;  // that the debt belongs to
    };
    struct Memory {
        State state{};
        std::vector<Record> records;
        uint64_t numEarlier = 0; // of them, from before the step count was last set back
    };
    Memory memory;

    /** The energy past which an atom or a body is violent, with no allowance. */
    double plainLimit(double bathKT) const;
    double limit(long long step, double bathKT) const;
    int piecesOf(long long step) const;

    /** How many came after the step count was this. */
    int64_t countSince(long long stepCount) const;

    /** Call before any steps. */
    void resume(long long stepCount, double stepSize);
    /** These steps are behind us for good, and ended at this temperature. */
    void pass(long long steps, double kT);
    /** The atoms are others now. */
    void interrupt() { memory.state.crossing = {}; }

    /**
     * Plans the next attempt after a step has failed, or returns false if there is no hope.
     *
     * @param blame      each atom's energy if it broke the limit, and otherwise 0
     * @param isFinite   whether violence was the step's only fault
     * @param soundStep  the step count that the run goes back to
     */
    bool plan(long long step, const std::vector<float>& blame, bool isFinite, long long soundStep);

    static Record recordOf(long long step, const std::vector<float>& blame);

  private:
    bool begin(const Record& record, double energy, long long first);
    bool refine(long long step, double energy, long long soundStep);
};

} // namespace Refined
