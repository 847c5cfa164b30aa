#include "Binding.h"
#include "bodies/BodyModel.h"
#include "long_step/MoverModel.h"
#include <mutex>
#include <set>

using namespace OpenMM;

namespace Refined {
namespace {

std::unique_ptr<Model> chooseModel(ContextImpl& context, const Settings& settings,
                                   const ThermostatProgram& thermostat, double stepSize) {
    if (settings.hasOwnInertia)
        return std::make_unique<MoverModel>(context, settings, thermostat, stepSize);
    return std::make_unique<BodyModel>(context, settings, thermostat);
}

// It is never destroyed, since a Context may outlive this library's static objects.
struct Numbers {
    std::mutex mutex;
    std::set<long long> live;
    long long last = 0;
}& numbers = *new Numbers;

long long newNumber() {
    const std::lock_guard lock(numbers.mutex);
    return *numbers.live.insert(++numbers.last).first;
}

} // namespace

Binding::Binding(ContextImpl& context, CustomIntegrator& integrator, const Settings& settings)
    : context(context), thermostat(integrator, settings.scheme),
      model(chooseModel(context, settings, thermostat, integrator.getStepSize())),
      propagator(context, integrator, settings, thermostat, *model),
      meter(context, propagator, *model), number(newNumber()) {}

Binding::~Binding() {
    const std::lock_guard lock(numbers.mutex);
    numbers.live.erase(number);
}

std::vector<long long> Binding::liveNumbers() {
    const std::lock_guard lock(numbers.mutex);
    return {numbers.live.begin(), numbers.live.end()};
}

} // namespace Refined
