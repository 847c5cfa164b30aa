#include "CpuMoverKernel.h"
#include "openmm/internal/ForceImpl.h"
#include "simd/InstructionSet.h"
#include <algorithm>
#include <utility>

using namespace OpenMM;

namespace Refined {
namespace {

/** While this lives, a Context evaluates only these of its forces. */
class OnlyForces {
  public:
    OnlyForces(ContextImpl& context, std::vector<ForceImpl*> forces)
        : shown(context.getForceImpls()) {
        context.getMolecules(); // which it finds from all its forces, when it is first asked
        hidden = std::exchange(shown, std::move(forces));
    }
    OnlyForces(const OnlyForces&) = delete;
    ~OnlyForces() { shown = std::move(hidden); }

  private:
    std::vector<ForceImpl*>& shown;
    std::vector<ForceImpl*> hidden;
};

} // namespace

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
    if (which == FAST) {
        if (inner)
            evaluateInner(groups);
        return 0; // the total has this energy too
    }
    // The fast forces have just been found at these positions, so OpenMM need not repeat them.
    auto others = forcesBeyondKernel();
    if (!others)
        return CpuStepKernel::evaluate(SLOW, groups, energy);
    const OnlyForces only(context, std::move(*others));
    const double rest = CpuStepKernel::evaluate(SLOW, groups, energy);
    bonded->addForces([&](int i, Vec3 force) { (*data.forces)[inner->atoms()[i]] += force; });
    return energy == Energy::Never ? 0 : rest + bonded->energy();
}

/** The Context's other forces, if each of those in the bonded kernel equals one of its own. */
std::optional<std::vector<ForceImpl*>> CpuMoverKernel::forcesBeyondKernel() const {
    if (!bonded || !threads) // on Reference, a new Context must round as an updated one does
        return std::nullopt;
    std::vector<ForceImpl*> others = context.getForceImpls();
    for (int i = 0; i < inner->terms().system().getNumForces(); i++) {
        if (!bonded->has(i))
            continue;
        auto isEqual = [&](ForceImpl* own) { return inner->terms().equals(i, own->getOwner()); };
        const auto found = std::find_if(others.begin(), others.end(), isEqual);
        if (found == others.end())
            return std::nullopt;
        others.erase(found);
    }
    return others;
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
    bonded->evaluate(*own.positions);
    bonded->addForces([&](int i, Vec3 force) { (*own.forces)[i] += force; });
    const std::vector<ForceImpl*>& forces = inner->context().getForceImpls();
    for (size_t i = 0; i < forces.size(); i++)
        if (!bonded->has(i))
            forces[i]->calcForcesAndEnergy(inner->context(), true, false, groups);
}

} // namespace Refined
