#pragma once

#include "measuring/Meter.h"

namespace Refined {

/** All that an integrator has in one Context, until that ends or is reinitialized. */
class Binding {
  public:
    /** Chooses the Model. The arguments outlive this. */
    Binding(OpenMM::ContextImpl& context, OpenMM::CustomIntegrator& integrator,
            const Settings& settings);
    ~Binding();

    OpenMM::ContextImpl& context;
    const ThermostatProgram thermostat;
    const std::unique_ptr<Model> model;
    Propagator propagator;
    Meter meter;

    /** No other Binding of this process has it. Python keeps what it knows of one under it. */
    const long long number;
    static std::vector<long long> liveNumbers();
};

} // namespace Refined
