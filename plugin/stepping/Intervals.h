#pragma once

#include "openmmapi/Ledger.h"
#include <array>
#include <cstdint>

namespace Refined {

/**
 * The means and co-moments over each reporter's interval. The platform enters samples in the ledger
 * with no wait, and they are added up here, in order, whenever the host has read it. So the result
 * does not depend on when a run pauses.
 */
class Intervals {
  public:
    static constexpr int Size = 4; // U, h^2 G/12, h^2 W/24 and the volume

    struct Window {
        int64_t interval, end;
        int64_t reached; // the last step that it covers
        int64_t count;
        std::array<double, Size> means;
        std::array<double, Size * Size> comoments;
    };
    /** A window is dropped once it has missed a step, or its conditions have changed. */
    struct Memory {
        std::vector<Window> windows;
        std::vector<double> conditions;
    };
    Memory memory;

    /** Call whenever control returns from the user, with all that sets the ensemble. */
    void resume(long long step, const std::vector<double>& conditions);
    /** A reporter's next row is due at `end`. Its window opens only at the interval's start. */
    void expect(long long step, long long end, long long interval);
    /** The window of this length that ends at this step, or null. */
    const Window* completed(long long step, long long interval) const;

    /** The place in the ledger for this step's sample, or -1 if none is due. */
    int slotFor(long long step) const;
    /** What the host knows of that sample. The ledger has the rest of its energy. */
    void note(long long step, double energy, double volume);
    /** Takes in the samples of a ledger that is up to this step. */
    void collect(long long step, const Ledger& ledger, double h);
    /** Drops the windows that are part of the way through. */
    void interrupt();
    void clear();

  private:
    struct Pending {
        long long step;
        double energy, volume;
    };
    std::vector<Pending> pending;
};

} // namespace Refined
