#pragma once

#include "DeviceLedger.h"
#include "system/Shapes.h"

namespace Refined {

/**
 * What the device's two passes share: the bodies' tables, and the stages as arguments. OpenMM's
 * sorting swaps whole, identical molecules, so a body's place in the arrays always holds some body
 * of its kind; only the shapes must follow the swaps.
 */
class DevicePass {
  public:
    virtual ~DevicePass() = default;
    void setTables(const Shapes& tables);
    /** Call after the atoms have been sorted. */
    void placeShapes();
    virtual void run(const std::vector<Stage>& stages, const Pass& pass, double tolerance) = 0;

    static constexpr int MaxBlocks = 1024; // bounds the partial sums
    OpenMM::ComputeProgram program;        // it has the kernels of kernels/atoms.cc too
    int numPartials = 0;                   // that the last sums left

  protected:
    /** @param scalarSize  of the kernel's numbers, in bytes */
    DevicePass(OpenMM::ComputeContext& cc, const Units& units, int scalarSize);
    /** The kernel's first arguments are those of STAGE_ARGUMENTS, and this many more. */
    void createKernel(const char* name, int numOthers);
    void setStages(const std::vector<Stage>& stages, const Pass& pass);
    void launch(int numItems, bool takesSums, int blockSize);
    static bool actsOnSolvent(const std::vector<Stage>& stages);

    static constexpr int NumStageArguments = 13;
    OpenMM::ComputeContext& cc;
    const int scalarSize;
    std::vector<int> bodyOrder; // the solute's first
    int numSoluteBodies = 0;
    OpenMM::ComputeArray bodyStart, bodyAtoms, shapeStart, shapeValues;
    OpenMM::ComputeKernel kernel;

  private:
    std::vector<int> firstAtoms, shapeStartOfAtom, placedShapes;
};

} // namespace Refined
