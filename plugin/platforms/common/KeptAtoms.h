#pragma once

#include "DeviceArrays.h"

namespace Refined {

/** A copy of a device's atoms to go back to, with the box, their order and its age. */
class KeptAtoms {
  public:
    /** The program has the kernels of kernels/atoms.cc. */
    KeptAtoms(OpenMM::ComputeContext& cc, const OpenMM::ComputeProgram& program);
    /** One launch. The host copies the atoms' order only if they have been sorted or unwrapped. */
    void keep(bool wereSorted);
    void restore();

  private:
    void copy(bool keeps);

    OpenMM::ComputeContext& cc;
    OpenMM::ComputeArray positions, corrections, velocities;
    OpenMM::ComputeKernel kernel;
    OpenMM::Vec3 box[3];
    int stepsSinceSorting = 0;
    std::vector<int> order;
    std::vector<OpenMM::mm_int4> cells; // that the atoms were wrapped from
    size_t wrappedAtom = 0;             // any that was, or the number of cells
};

} // namespace Refined
