#include "CpuMoverKernel.h"
#include "openmm/internal/ForceImpl.h"
#include "simd/InstructionSet.h"

using namespace OpenMM;

namespace Refined {

void CpuMoverKernel::initialize(const MoverList& movers, const ThermostatProgram& thermostat,
                                InnerForces* forces) {
    start(thermostat, unitsOf(movers.movers));
    interpreter.emplace(thermostat);
    list = &movers;
    inner = forces;
}

void CpuMoverKernel::setTables(const Shapes& tables) {
    std::vector<int> forms;
    for (const Shape& table : tables.distinct)
        forms.push_back(table[MOVER_KIND]);
    blocks.emplace(CHOSEN_LANES(MoverLanes), unitsOf(list->movers), tables, forms, threads.get());
}

PassResult CpuMoverKernel::passOver(const std::vector<Stage>&, BodyWork work) {
    if (inner) {
        work.innerPositions = doublesOf(dataOf(inner->context()).positions);
        work.innerForces = doublesOf(dataOf(inner->context()).forces);
    }
    PassResult result;
    blocks->run(work, result);
    return result;
}

double CpuMoverKernel::evaluate(Forces which, int groups, Energy energy) {
    if (which == SLOW)
        return CpuStepKernel::evaluate(which, groups, energy);
    if (inner)
        evaluateInner(groups);
    return 0; // the total has this energy too
}

void CpuMoverKernel::evaluateInner(int groups) {
    const ReferencePlatform::PlatformData& own = dataOf(inner->context());
    if (inner->catchUp()) // otherwise the last pass has placed the atoms
        for (size_t i = 0; i < inner->atoms().size(); i++)
            (*own.positions)[i] = (*data.positions)[inner->atoms()[i]];
    std::fill(own.forces->begin(), own.forces->end(), Vec3());
    if (const std::pair wanted(inner->terms().digest(), groups); !bonded || bondedFor != wanted) {
        bonded.emplace(inner->terms(), groups, threads.get());
        bondedFor = wanted;
    }
    bonded->addForces(*own.positions, *own.forces);
    const std::vector<ForceImpl*>& forces = inner->context().getForceImpls();
    for (size_t i = 0; i < forces.size(); i++)
        if (!bonded->has(i))
            forces[i]->calcForcesAndEnergy(inner->context(), true, false, groups);
}

} // namespace Refined
