#include "MoverPass.h"
#include "DeviceContext.h"
#include "DeviceSource.h"
#include "kernels/controls.h"
#include "openmm/common/BondedUtilities.h"

using namespace OpenMM;
using std::vector;

namespace Refined {
namespace {

/** Only then does the kernel need the general rotor, which takes many registers. */
bool hasOtherBodies(const vector<Mover>& movers) {
    return std::any_of(movers.begin(), movers.end(),
                       [](const Mover& mover) { return mover.kind == Mover::Rigid; });
}

/** Each takes registers. Ordinary Systems share one kernel, with room for a methane. */
int roomForRods(const vector<Mover>& movers) {
    int rods = 4;
    for (const Mover& mover : movers)
        if (mover.kind == Mover::Star)
            rods = std::max(rods, int(mover.atoms.size()) - 1);
    return rods;
}

} // namespace

MoverPass::MoverPass(ComputeContext& cc, const vector<Mover>& movers, DeviceLedger& ledger,
                     InnerForces* inner)
    : DevicePass(cc, unitsOf(movers), cc.getUseDoublePrecision() ? 8 : 4), inner(inner),
      innerDevice(inner ? computeContextOf(inner->context()) : cc),
      isOneKernel(inner && inner->terms().isBondedAlone() && cc.getNumContexts() == 1) {
    const int numMovers = movers.size(), rods = roomForRods(movers);
    createZeros(cc, loads, 2 * 3 * (rods + 1) * size_t(numMovers), scalarSize, "moverLoads");
    program = cc.compileProgram(refinedMoverSource(),
                                {{"HAS_OTHER_BODIES", hasOtherBodies(movers) ? "1" : "0"},
                                 {"MAX_RODS", std::to_string(rods)}});
    createKernel("runRefinedMovers", 2);
    addArguments(
        kernel, 0,
        {numMovers, numSoluteBodies, cc.getPaddedNumAtoms(), innerDevice.getPaddedNumAtoms()},
        {&cc.getPosq(), &correctionsOf(cc), &cc.getVelm(), &cc.getLongForceBuffer(),
         &cc.getAtomIndexArray(), &ledger.blame, &innerDevice.getPosq(),
         &innerDevice.getLongForceBuffer(), &bodyStart, &bodyAtoms, &shapeStart, &shapeValues,
         &loads, &ledger.partialSums, &ledger.controls});
    if (!inner)
        return;
    createFrom(cc, innerAtoms, inner->atoms(), "innerAtoms");
    shareKernel = program->createKernel("shareRefinedPositions");
    shareKernel->addArg(int(inner->atoms().size()));
    shareKernel->addArg(innerAtoms);
    shareKernel->addArg(cc.getPosq());
    shareKernel->addArg(innerDevice.getPosq());
}

void MoverPass::run(const vector<Stage>& stages, const Pass& pass, double) {
    setStages(stages, pass);
    const bool sums = takesSums(stages), isWhole = actsOnSolvent(stages);
    const int count = isWhole ? bodyOrder.size() : numSoluteBodies;
    kernel->setArg(NumStageArguments, int(sums));
    kernel->setArg(NumStageArguments + 1, count);
    // Blocks of one warp spread a small solute over more of the processors.
    const bool isSmall = !sums && !isWhole && cc.getSIMDWidth() == 32 &&
                         count <= 32 * std::min(MaxBlocks, cc.getNumThreadBlocks());
    launch(count, sums, isSmall ? 32 : GROUP_SIZE);
}

/**
 * The pass that moves the solute also places the inner atoms and clears their forces, so one bonded
 * kernel is enough. Parameters reach a device, and centroids and several devices work, only in a
 * whole evaluation.
 */
void MoverPass::evaluateInner(int groups) {
    if (!inner)
        return;
    const bool wasBehind = inner->catchUp();
    if (wasBehind)
        shareKernel->execute(inner->atoms().size());
    if (wasBehind || !isOneKernel)
        inner->context().calcForcesAndEnergy(true, false, groups);
    else
        innerDevice.getBondedUtilities().computeInteractions(groups);
}

} // namespace Refined
