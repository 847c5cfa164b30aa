#pragma once

#include "Partition.h"
#include <optional>

namespace Refined {

enum class Thermometer { Stencil, Symmetric, Force, Plain };
enum class Rotation { Exact, NoSquish };

/** Which function of Schemes.cpp takes a step. */
enum class Scheme { Verlet, Global, Split, Langevin };

constexpr int MaxInnerSteps = 100;

/** What an integrator is. It is fixed when the integrator is made. */
struct Settings {
    Scheme scheme;
    std::string thermostat; // its name, for the table
    bool isCanonical;       // it samples exp(-H/kT) for the H that its thermometer reads
    Thermometer thermometer;
    Rotation rotation;
    int innerSteps;
    bool hasOwnInertia; // and its own inner forces, as LongStepIntegrator has
    bool rescues;
    int numParameters; // the first globals are the user's settings; the rest are state
    std::optional<AtomLists> bodies;
};

} // namespace Refined
