#include "CpuBodyKernel.h"
#include "openmm/internal/ForceImpl.h"
#include "simd/InstructionSet.h"
#include "system/BondedForces.h"

using namespace OpenMM;

namespace Refined {

void CpuBodyKernel::initialize(const Partition& partition, const ThermostatProgram& thermostat) {
    start(thermostat, unitsOf(partition.bodies), partition);
    points.emplace(context.getSystem(), partition, data, blame);
    interpreter.emplace(thermostat);
    soluteAtoms.assign(partition.points.begin(),
                       partition.points.begin() + partition.numSolutePoints);
    for (const RigidBody& body : partition.bodies)
        if (body.isSolute)
            soluteAtoms.insert(soluteAtoms.end(), body.atoms.begin(), body.atoms.end());
}

void CpuBodyKernel::setTables(const Shapes& tables) {
    std::vector<int> forms;
    for (const Shape& table : tables.distinct)
        forms.push_back(isLinearShape(table) ? MOVER_LINE : MOVER_ROTOR);
    blocks.emplace(CHOSEN_LANES(Lanes), unitsOf(points->partition.bodies), tables, forms,
                   threads.get());
}

PassResult CpuBodyKernel::passOver(const std::vector<Stage>& stages, BodyWork work) {
    PassResult result = points->run(stages, work.pass, now.tolerance);
    blocks->run(work, result);
    return result;
}

/** The Context's own evaluation goes over every atom several times, whatever the groups. */
double CpuBodyKernel::evaluate(Forces which, int groups, Energy energy) {
    if (which == SLOW || points->partition.bondsTouchSites)
        return CpuStepKernel::evaluate(which, groups, energy);
    for (int atom : soluteAtoms)
        (*data.forces)[atom] = Vec3();
    context.getLastForceGroups() = 0;
    double sum = 0;
    for (ForceImpl* force : context.getForceImpls())
        if (mayBeInner(force->getOwner()))
            sum += force->calcForcesAndEnergy(context, true, energy != Energy::Never, groups);
    return sum;
}

// A stencil's virtual step evaluates the slow forces elsewhere.

void CpuBodyKernel::saveAtoms() {
    CpuStepKernel::saveAtoms();
    blocks->saveLoads();
    points->saveLoads();
}

void CpuBodyKernel::restoreAtoms() {
    CpuStepKernel::restoreAtoms();
    blocks->restoreLoads();
    points->restoreLoads();
}

} // namespace Refined
