#pragma once

#include "DeviceArrays.h"
#include "platforms/passes/FusingKernel.h"

namespace Refined {

/** The ledger on a device, and the kernel into which the thermostat's steps are compiled. */
class DeviceLedger {
  public:
    /** The passes write this many partial sums at most. */
    DeviceLedger(OpenMM::ComputeContext& cc, const ThermostatProgram& thermostat, int maxPartials);

    void run(const Booking& booking, const Operators::Conditions& now, int numPartials);
    void download(Ledger& ledger);
    void upload(const Ledger& ledger);

    OpenMM::ComputeArray partialSums, controls; // for the passes

  private:
    const int wideSize; // the thermostat works in double precision wherever the device can
    OpenMM::ComputeArray words;
    std::vector<uint64_t> buffer;
    OpenMM::ComputeKernel kernel;
};

} // namespace Refined
