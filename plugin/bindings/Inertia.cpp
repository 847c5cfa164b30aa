// The inertia of movers, and their inner forces.

#include "long_step/inertia/Inertia.h"
#include "Calls.h"
#include "long_step/MoverModel.h"
#include "long_step/inner/InnerTerms.h"

namespace Refined {
namespace {

enum Role { None, Point, RodEnd, Ion, Water, Body };
enum Column { ROLE, LEADER, WEIGHT, INERTIA, IS_SOLUTE, IS_INNER, NUM_COLUMNS };

Role roleOf(const Mover& mover, int place) {
    if (mover.kind != Mover::Star)
        return mover.kind == Mover::Sphere ? Water : Body;
    return place > 0 ? RodEnd : mover.isIon ? Ion : Point;
}

/** A row for each particle, as model/_inertia.py reads it. */
void writeInertia(const OpenMM::System& system, const MoverList& model, std::vector<double>& out) {
    const std::vector<bool> touched = InnerTerms(system, model.movers).touched;
    out.assign(NUM_COLUMNS * touched.size(), 0);
    for (size_t particle = 0; particle < touched.size(); particle++) {
        out[NUM_COLUMNS * particle + LEADER] = -1;
        out[NUM_COLUMNS * particle + IS_INNER] = touched[particle];
    }
    for (const Mover& mover : model.movers)
        for (size_t place = 0; place < mover.atoms.size(); place++) {
            double* row = &out[NUM_COLUMNS * size_t(mover.atoms[place])];
            const Role role = roleOf(mover, place);
            row[ROLE] = role;
            row[LEADER] = mover.atoms[0];
            row[WEIGHT] = mover.weights[place];
            row[INERTIA] = role == RodEnd ? mover.rodMasses[place - 1] : mover.moment;
            row[IS_SOLUTE] = mover.isSolute;
        }
}

MoverModel& moversOf(Binding& binding) {
    auto* model = dynamic_cast<MoverModel*>(binding.model.get());
    if (!model)
        throw OpenMM::OpenMMException("This integrator has no inertia or inner forces of its own.");
    return *model;
}

} // namespace

/** Takes the step and maxTemperature. */
OF_SYSTEM(refinedInertiaOf) {
    const double stepSize = in.number(), maxTemperature = in.number();
    writeInertia(system, weighMovers(system, stepSize, maxTemperature), out.values);
}

OF_INTEGRATOR(refinedInertia) {
    Binding& binding = it.resume();
    const OpenMM::System& system = binding.context.getSystem();
    if (system.getNumParticles() != int(binding.model->masses.size()))
        throw OpenMM::OpenMMException("The System has gained particles since its Context was made. "
                                      "Call reinitialize() first.");
    writeInertia(system, moversOf(binding).movers(), out.values);
}

/** Takes the box and every particle's position, and gives the forces. */
OF_INTEGRATOR(refinedInnerForces) {
    MoverModel& model = moversOf(it.resume());
    const std::vector<OpenMM::Vec3> box = in.vectors(3), x = in.vectors(model.masses.size());
    InnerForces* inner = model.innerForces();
    out.all(inner ? inner->evaluateAt(box.data(), it.getIntegrationForceGroups(), x)
                  : std::vector<OpenMM::Vec3>(x.size()));
}

/** As many bits of InnerForces::digest as a double holds, or 0 if there are none. */
OF_INTEGRATOR(refinedInnerDigest) {
    InnerForces* inner = it.resume().model->innerForces();
    out << (inner ? inner->digest() >> 11 : 0);
}

} // namespace Refined
