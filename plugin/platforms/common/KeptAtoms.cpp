#include "KeptAtoms.h"

using namespace OpenMM;

namespace Refined {

KeptAtoms::KeptAtoms(ComputeContext& cc, const ComputeProgram& program)
    : cc(cc), kernel(program->createKernel("keepRefinedAtoms")) {
    kernel->addArg();
    kernel->addArg(cc.getNumAtoms());
    for (const auto& [array, kept] : {std::pair{&cc.getPosq(), &positions},
                                      {&correctionsOf(cc), &corrections},
                                      {&cc.getVelm(), &velocities}}) {
        const bool isUsed = kept != &corrections || cc.getUseMixedPrecision();
        kept->initialize(cc, isUsed ? array->getSize() : 1, array->getElementSize(), "keptAtoms");
        kernel->addArg(*array);
        kernel->addArg(*kept);
    }
}

void KeptAtoms::copy(bool keeps) {
    kernel->setArg(0, int(keeps));
    kernel->execute(cc.getNumAtoms());
}

void KeptAtoms::keep(bool wereSorted) {
    copy(/*keeps=*/true);
    cc.getPeriodicBoxVectors(box[0], box[1], box[2]);
    stepsSinceSorting = cc.getStepsSinceReorder();
    // Only sorting wraps atoms, and new positions or a new box unwrap them all.
    auto isWrapped = [](const mm_int4& cell) { return cell.x || cell.y || cell.z; };
    const bool wereUnwrapped =
        wrappedAtom < cells.size() && !isWrapped(cc.getPosCellOffsets()[wrappedAtom]);
    if (!wereSorted && !wereUnwrapped && !order.empty())
        return;
    order = cc.getAtomIndex();
    cells = cc.getPosCellOffsets();
    wrappedAtom = std::find_if(cells.begin(), cells.end(), isWrapped) - cells.begin();
}

void KeptAtoms::restore() {
    copy(/*keeps=*/false);
    for (ComputeContext* each : cc.getAllContexts()) // the Context's own setter would unwrap them
        each->setPeriodicBoxVectors(box[0], box[1], box[2]);
    cc.setStepsSinceReorder(stepsSinceSorting);
    cc.setPosCellOffsets(cells);
    if (order != cc.getAtomIndex())
        cc.setAtomIndex(order);
}

} // namespace Refined
