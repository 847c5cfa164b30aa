#pragma once

#include "Partition.h"
#include <optional>

namespace Refined {

enum class Thermometer { Stencil, Symmetric, Force, Plain };
enum class Rotation { Exact, NoSquish };

/** Where the thermostat acts. */
enum class Coupling {
    None,
    Ends,  // for h/2 before and after the Hamiltonian step, with one scale factor
    Middle // on either side of the flight, with one for translation and one for rotation
};

/** What is fixed when an integrator is made. */
struct Settings {
    Thermometer thermometer;
    Rotation rotation;
    Coupling coupling;
    int numParameters; // the first globals are the user's settings; the rest are state
    std::optional<AtomLists> bodies;
};

} // namespace Refined
