#pragma once

#include "DeviceArrays.h"
#include "platforms/passes/FusingKernel.h"
#include <cstdint>

namespace Refined {

/** The ledger on a device, and the kernel into which the thermostat's steps are compiled. */
class DeviceLedger {
  public:
    /** The passes write this many partial sums at most. */
    DeviceLedger(OpenMM::ComputeContext& cc, const ThermostatProgram& thermostat, int maxPartials);

    void run(const Booking& booking, const StepKernel::Conditions& now, int numPartials);
    /** Keeps the energy that the last evaluation left in OpenMM's buffer, for the next sample. */
    void keepEnergy();
    void download(Ledger& ledger);
    void upload(const Ledger& ledger);

    OpenMM::ComputeArray partialSums, controls, blame; // for the passes

  private:
    const int wideSize; // the thermostat works in double precision wherever the device can
    OpenMM::ComputeArray words, energies;
    std::vector<uint64_t> buffer;
    OpenMM::ComputeKernel kernel, energyKernel;
    bool hasEnergies = false;
};

} // namespace Refined
