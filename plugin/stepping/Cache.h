#pragma once

#include "openmm/Vec3.h"
#include <array>
#include <optional>

namespace Refined {

/**
 * Says which results of earlier work still hold. There is one rule: each item rests on those
 * before it, and goes stale with them.
 */
class Cache {
  public:
    enum Item {
        Shapes,  // of the bodies, which follow from the positions that the user set
        Forces,  // in the kernel's arrays, and U if a report has asked for it
        Reading, // of the thermometer, in the ledger
        NumItems
    };

    bool holds(Item item) const { return held[item]; }
    void keep(Item item) { held[item] = true; }

    /** Drops this item and those after it. */
    void drop(Item item) {
        std::fill(held.begin() + item, held.end(), false);
        if (item <= Forces)
            potential.reset();
    }

    /** The forces are as true as before, and so is the reading, but the kernel has lost them. */
    void forgetForces() { held[Forces] = false; }

    /** What the items depend on, and OpenMM changes without notice. */
    struct Surroundings {
        long long stepCount; // reveals the steps of a sibling in a CompoundIntegrator
        std::array<OpenMM::Vec3, 3> box;
        double time;
        int groups;
        double h;
    };

    void note(const Surroundings& present) { last = present; }

    bool hasOtherBox(const Surroundings& present) const { return present.box != last.box; }

    /** Drops what has gone stale since the last note. */
    void check(const Surroundings& present) {
        if (present.stepCount != last.stepCount)
            drop(Shapes);
        if (hasOtherBox(present) || present.time != last.time || present.groups != last.groups)
            drop(Forces);
        if (present.h != last.h)
            drop(Reading);
        note(present);
    }

    std::optional<double> potential;

  private:
    std::array<bool, NumItems> held{};
    Surroundings last{};
};

} // namespace Refined
