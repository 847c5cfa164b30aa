#include "SystemChecks.h"
#include "OpenMM.h"
#include "OpenMMVersions.h"
#include <algorithm>
#include <typeinfo>

using namespace OpenMM;
using std::string;

namespace Refined {
namespace {

template <class Barostat>
void checkBarostat(const Force& force, const ContextImpl& context, const Units& units) {
    const auto* barostat = dynamic_cast<const Barostat*>(&force);
    auto hasShape = [](const Unit* unit) { return unit->atoms.size() > 1; };
    if (!barostat || std::none_of(units.begin(), units.end(), hasShape))
        return;
    if (!scalesWholeMolecules(*barostat))
        throw OpenMMException(force.getName() + " would stretch the rigid bodies. Create it with "
                                                "scaleMoleculesAsRigid=True.");
    std::vector<int> moleculeOf(context.getSystem().getNumParticles());
    for (const auto& molecule : context.getMolecules())
        for (int atom : molecule)
            moleculeOf[atom] = molecule[0];
    for (const Unit* unit : units)
        for (int atom : unit->atoms)
            if (moleculeOf[atom] != moleculeOf[unit->atoms[0]])
                throw OpenMMException(
                    force.getName() + " moves whole molecules, and would tear the body of " +
                    describeAtoms(unit->atoms) +
                    ". Join its atoms with bonds, which may have a force constant of zero.");
}

} // namespace

void checkForces(const ContextImpl& context, const Units& units) {
    const System& system = context.getSystem();
    for (int i = 0; i < system.getNumForces(); i++) {
        const Force& force = system.getForce(i);
        if (dynamic_cast<const AndersenThermostat*>(&force))
            throw OpenMMException("An AndersenThermostat cannot run beside a refined integrator: "
                                  "remove it from the System. If openmmtools has added it, call "
                                  "restoreIntegrator on the integrator that it copied.");
        // By name, since the class lives in a library that we do not link.
        if (string(typeid(force).name()).find("DrudeForce") != string::npos)
            throw OpenMMException("A DrudeForce needs one of OpenMM's Drude integrators, which "
                                  "keep the Drude particles cold.");
        checkBarostat<MonteCarloBarostat>(force, context, units);
        checkBarostat<MonteCarloAnisotropicBarostat>(force, context, units);
        checkBarostat<MonteCarloMembraneBarostat>(force, context, units);
        checkBarostat<MonteCarloFlexibleBarostat>(force, context, units);
    }
}

} // namespace Refined
