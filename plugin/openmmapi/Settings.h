#pragma once

#include "system/Partition.h"
#include <optional>

namespace Refined {

enum class Thermometer { Stencil, Symmetric, Force, Plain };
enum class Rotation { Exact, NoSquish };

/** Which function of Schemes.cpp takes a step. */
enum class Scheme { Verlet, Global, Split, Langevin };

constexpr int MaxInnerSteps = 100;

// Each setting's type, name, attribute in the XML, and the version of the XML that it came with.
// Older XML leaves it zero. The XML, and what Python reads of an integrator, follow from this list.
#define REFINED_SETTINGS(SETTING)                                                                  \
    SETTING(Thermometer, thermometer, "thermometer", 1)                                            \
    SETTING(Rotation, rotation, "rotation", 1)                                                     \
    /* The first globals are the user's settings; the rest are state. */                           \
    SETTING(int, numParameters, "numParameters", 1)                                                \
    SETTING(Scheme, scheme, "scheme", 2)                                                           \
    /* Its name, for the table. */                                                                 \
    SETTING(std::string, thermostat, "thermostat", 2)                                              \
    /* It samples exp(-H/kT) for the H that its thermometer reads. */                              \
    SETTING(bool, isCanonical, "isCanonical", 2)                                                   \
    SETTING(int, innerSteps, "innerSteps", 2)                                                      \
    /* And inner forces of its own, as LongStepIntegrator has. */                                  \
    SETTING(bool, hasOwnInertia, "hasOwnInertia", 3)                                               \
    SETTING(bool, rescues, "rescue", 3)                                                            \
    /* In K: the highest that its own inertia is made for. */                                      \
    SETTING(double, maxTemperature, "maxTemperature", 4)

/** What an integrator is. It is fixed when the integrator is made. */
struct Settings {
#define DECLARE_SETTING(Type, name, attribute, version) Type name{};
    REFINED_SETTINGS(DECLARE_SETTING)
#undef DECLARE_SETTING
    std::optional<AtomLists> bodies;
};

} // namespace Refined
