#include "InertiaTable.h"
#include "InnerTerms.h"

namespace Refined {
namespace {

enum Role { None, Point, RodEnd, Ion, Water, Body };
enum Column { ROLE, LEADER, WEIGHT, INERTIA, IS_SOLUTE, IS_INNER, NUM_COLUMNS };

Role roleOf(const Mover& mover, int place) {
    if (mover.kind != Mover::Star)
        return mover.kind == Mover::Sphere ? Water : Body;
    return place > 0 ? RodEnd : mover.isIon ? Ion : Point;
}

} // namespace

void writeInertia(const OpenMM::System& system, const MotionModel& model, double* out) {
    const std::vector<bool> touched = InnerTerms(system, model.movers).touched();
    std::fill_n(out, NUM_COLUMNS * touched.size(), 0.0);
    for (size_t particle = 0; particle < touched.size(); particle++) {
        out[NUM_COLUMNS * particle + LEADER] = -1;
        out[NUM_COLUMNS * particle + IS_INNER] = touched[particle];
    }
    for (const Mover& mover : model.movers)
        for (size_t place = 0; place < mover.atoms.size(); place++) {
            double* row = out + NUM_COLUMNS * size_t(mover.atoms[place]);
            const Role role = roleOf(mover, place);
            row[ROLE] = role;
            row[LEADER] = mover.atoms[0];
            row[WEIGHT] = mover.weights[place];
            row[INERTIA] = role == RodEnd ? mover.rodMasses[place - 1] : mover.moment;
            row[IS_SOLUTE] = mover.isSolute;
        }
}

} // namespace Refined

/** On entry, `out` has the step and maxTemperature. Returns null, or the message of its error. */
extern "C" const char* refinedInertiaOf(const OpenMM::System* system, double* out) {
    thread_local std::string message;
    try {
        Refined::writeInertia(*system, Refined::modelMotion(*system, out[0], out[1]), out);
        return nullptr;
    } catch (const std::exception& error) {
        message = error.what();
        return message.c_str();
    }
}
