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
void checkBarostat(const Force& force, const ContextImpl& context, const Partition& partition) {
    const auto* barostat = dynamic_cast<const Barostat*>(&force);
    auto hasShape = [](const RigidBody& body) { return body.atoms.size() > 1; };
    if (!barostat || std::none_of(partition.bodies.begin(), partition.bodies.end(), hasShape))
        return;
    if (!scalesWholeMolecules(*barostat))
        throw OpenMMException(force.getName() + " would stretch the rigid bodies. Create it with "
                                                "scaleMoleculesAsRigid=True.");
    std::vector<int> moleculeOf(context.getSystem().getNumParticles());
    for (const auto& molecule : context.getMolecules())
        for (int atom : molecule)
            moleculeOf[atom] = molecule[0];
    for (const RigidBody& body : partition.bodies)
        for (int atom : body.atoms)
            if (moleculeOf[atom] != moleculeOf[body.atoms[0]])
                throw OpenMMException(
                    force.getName() + " moves whole molecules, and would tear the body of " +
                    describeAtoms(body.atoms) +
                    ". Join its atoms with bonds, which may have a force constant of zero.");
}

} // namespace

void checkForces(const ContextImpl& context, const Partition& partition) {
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
        checkBarostat<MonteCarloBarostat>(force, context, partition);
        checkBarostat<MonteCarloAnisotropicBarostat>(force, context, partition);
        checkBarostat<MonteCarloMembraneBarostat>(force, context, partition);
        checkBarostat<MonteCarloFlexibleBarostat>(force, context, partition);
    }
}

} // namespace Refined
