// What Python calls through ctypes. A function returns null, or the message of its error.

#include "BlowUp.h"
#include "RefinedIntegrator.h"
#include "long_step/InertiaTable.h"
#include "simd/InstructionSet.h"
#include <algorithm>

using namespace Refined;

namespace {

template <class Action> const char* guarded(OpenMM::Integrator* integrator, Action action) {
    thread_local std::string message;
    auto* refined = dynamic_cast<RefinedIntegrator*>(integrator);
    try {
        if (!refined)
            throw OpenMM::OpenMMException("This Integrator is not one of the plugin's.");
        action(*refined);
        return nullptr;
    } catch (const std::exception& error) {
        if (refined)
            refined->blewUp = dynamic_cast<const BlowUp*>(&error) != nullptr;
        message = error.what();
        return message.c_str();
    }
}

double* write(const std::vector<OpenMM::Vec3>& values, double* out) {
    for (const OpenMM::Vec3& x : values)
        for (int axis = 0; axis < 3; axis++)
            *out++ = x[axis];
    return out;
}

double* write(const Rescue::Record& record, double* out) {
    *out++ = record.step;
    return std::copy_n(record.atoms, Rescue::MaxAtoms, out);
}

} // namespace

extern "C" {

/** Of translation, and of rotation. */
const char* refinedDegreesOfFreedom(OpenMM::Integrator* integrator, double* out) {
    return guarded(integrator, [&](auto& it) {
        const DegreesOfFreedom freedom = it.resume().degreesOfFreedom();
        out[0] = freedom.total - freedom.rotational;
        out[1] = freedom.rotational;
    });
}

const char* refinedThermometer(OpenMM::Integrator* integrator, double* out) {
    return guarded(integrator, [&](auto& it) { *out = it.resume().peekThermometer(); });
}

/** The sums up to G, by SumIndex, then U. On entry, `out` has the sum of 1 if they are for a
 * report, and 2 if the stencil is wanted. */
const char* refinedEnergies(OpenMM::Integrator* integrator, double* out) {
    return guarded(integrator, [&](auto& it) {
        const auto [sums, potential] = it.resume().peekEnergies(int(*out) & 1, int(*out) & 2);
        *std::copy_n(sums.begin(), SUM_WEIGHT, out) = potential;
    });
}

/** Its degrees of freedom and, if it has any, its kinetic energy by the force thermometer. */
const char* refinedSolute(OpenMM::Integrator* integrator, double* out) {
    return guarded(integrator, [&](auto& it) {
        Propagator& atoms = it.resume();
        out[0] = atoms.soluteDegreesOfFreedom();
        out[1] = out[0] > 0 ? atoms.peekSolute() : 0;
    });
}

const char* refinedAtRest(OpenMM::Integrator* integrator, double* out) {
    return guarded(integrator,
                   [&](auto& it) { std::tie(out[0], out[1]) = it.resume().peekAtRest(); });
}

const char* refinedProcessedEnergies(OpenMM::Integrator* integrator, double* out) {
    return guarded(integrator, [&](auto& it) {
        std::tie(out[0], out[1]) = it.resume().peekProcessedEnergies();
    });
}

/** `out` has room for every atom of the Context. */
const char* refinedProcessedPositions(OpenMM::Integrator* integrator, double* out) {
    return guarded(integrator, [&](auto& it) { write(it.resume().peekProcessedPositions(), out); });
}

/** On entry, whether processed positions are wanted too, a count, and that many atoms. */
const char* refinedFewAtoms(OpenMM::Integrator* integrator, double* out) {
    return guarded(integrator, [&](auto& it) {
        write(it.resume().peekAtoms(std::vector<int>(out + 2, out + 2 + int(out[1])), out[0]), out);
    });
}

const char* refinedBoxTerm(OpenMM::Integrator* integrator, double* out) {
    return guarded(integrator, [&](auto& it) { write({it.resume().peekBoxTerm()}, out); });
}

/** For each parameter of the Context in its order. It is NaN if the inner forces lack that one. */
const char* refinedInnerTerms(OpenMM::Integrator* integrator, double* out) {
    return guarded(integrator, [&](auto& it) {
        Propagator& atoms = it.resume();
        const std::map<std::string, double> terms = atoms.peekInnerTerms();
        for (const auto& parameter : atoms.parameters())
            *out++ = terms.count(parameter.first) ? terms.at(parameter.first) : NAN;
    });
}

const char* refinedExpectReport(OpenMM::Integrator* integrator, double* step) {
    return guarded(integrator, [&](auto& it) { it.resume().expectReport(*step); });
}

/** The step of the next row, and the interval. */
const char* refinedExpectInterval(OpenMM::Integrator* integrator, double* in) {
    return guarded(integrator, [&](auto& it) { it.resume().expectInterval(in[0], in[1]); });
}

/** The count of samples or 0, their means, and their co-moments. On entry, the interval. */
const char* refinedIntervalMoments(OpenMM::Integrator* integrator, double* out) {
    return guarded(integrator, [&](auto& it) {
        const Intervals::Window* window = it.resume().completedInterval(*out);
        *out++ = window ? window->count : 0;
        if (!window)
            return;
        out = std::copy(window->means.begin(), window->means.end(), out);
        std::copy(window->comoments.begin(), window->comoments.end(), out);
    });
}

const char* refinedBindingNumber(OpenMM::Integrator* integrator, double* out) {
    return guarded(integrator, [&](auto& it) { *out = it.getNumBindings(); });
}

const char* refinedLend(OpenMM::Integrator* integrator, double*) {
    return guarded(integrator, [](auto& it) { it.setLent(true); });
}

const char* refinedTakeBack(OpenMM::Integrator* integrator, double*) {
    return guarded(integrator, [](auto& it) { it.setLent(false); });
}

/** The step count at the last start, or -1; then, with room for every atom, its positions. */
const char* refinedStart(OpenMM::Integrator* integrator, double* out) {
    return guarded(integrator, [&](auto& it) {
        const Propagator::Start& start = it.resume().getStart();
        *out++ = start.stepCount;
        write(start.positions, out);
    });
}

/** As writeInertia. */
const char* refinedInertia(OpenMM::Integrator* integrator, double* out) {
    return guarded(integrator, [&](auto& it) {
        const Propagator& atoms = it.resume();
        writeInertia(atoms.system(), atoms.motionModel(), out);
    });
}

/** On entry, the box and every atom's position. Then the energy, and the forces in their place. */
const char* refinedInnerForces(OpenMM::Integrator* integrator, double* values) {
    return guarded(integrator, [&](auto& it) {
        auto* vectors = reinterpret_cast<OpenMM::Vec3*>(values);
        *values = it.resume().innerForcesAt(vectors, vectors + 3);
    });
}

/** As many bits of InnerForces::digest as a double holds. */
const char* refinedInnerDigest(OpenMM::Integrator* integrator, double* out) {
    return guarded(integrator, [&](auto& it) { *out = it.resume().innerDigest() >> 11; });
}

/** How many rescues came after the step count that `out` has on entry, or in all if that is
 * negative. It is -1 if the integrator makes none. */
const char* refinedCountRescues(OpenMM::Integrator* integrator, double* out) {
    return guarded(integrator, [&](auto& it) {
        const Rescue& rescue = it.getRescue();
        const double count = *out < 0 ? rescue.memory.records.size() : rescue.countSince(*out);
        *out = it.getSettings().rescues ? count : -1;
    });
}

/** The step and the atoms of each. */
const char* refinedRescues(OpenMM::Integrator* integrator, double* out) {
    return guarded(integrator, [&](auto& it) {
        for (const Rescue::Record& record : it.getRescue().memory.records)
            out = write(record, out);
    });
}

/** A step and its atoms as for a rescue, the positions after it, and the last sound ones. If no
 * violent step is found, `out` stays as it is. */
const char* refinedViolence(OpenMM::Integrator* integrator, double* out) {
    return guarded(integrator, [&](auto& it) {
        if (const auto found = it.resume().findViolence())
            write(found->soundPositions, write(found->positions, write(found->record, out)));
    });
}

const char* refinedSetChecked(OpenMM::Integrator* integrator, double*) {
    return guarded(integrator, [](auto& it) { it.setChecked(); });
}

// Python asks these two around each call of step(), so they must be cheap.

int refinedIsChecked(OpenMM::Integrator* integrator) {
    const auto* refined = dynamic_cast<RefinedIntegrator*>(integrator);
    return refined && refined->isChecked();
}

int refinedHasRescued(OpenMM::Integrator* integrator) {
    const auto* refined = dynamic_cast<RefinedIntegrator*>(integrator);
    return refined && !refined->getRescue().memory.records.empty();
}

int refinedBlewUp(OpenMM::Integrator* integrator) {
    const auto* refined = dynamic_cast<RefinedIntegrator*>(integrator);
    return refined && refined->blewUp;
}

/** As describeSettings. */
const char* refinedSettings(OpenMM::Integrator* integrator) {
    const auto* refined = dynamic_cast<RefinedIntegrator*>(integrator);
    return refined ? refined->settingsText.c_str() : nullptr;
}

int refinedIsNative(OpenMM::Integrator* integrator) {
    return dynamic_cast<RefinedIntegrator*>(integrator) != nullptr;
}

const char* refinedInstructionSet() {
    try {
        return chooseInstructionSet();
    } catch (const std::exception&) {
        return "unknown";
    }
}
}
