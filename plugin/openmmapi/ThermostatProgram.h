#pragma once

#include "RandomStream.h"
#include "lepton/ExpressionProgram.h"
#include "openmm/CustomIntegrator.h"
#include "openmm/internal/CustomIntegratorUtilities.h"
#include <deque>

namespace Refined {

/**
 * Runs a CustomIntegrator's steps, which must be on global variables alone.
 *
 * CustomIntegrator::step could run them, but it allocates, copies every position, moves the clock,
 * and draws its random numbers from one generator for the whole process.
 */
class ThermostatProgram {
  public:
    explicit ThermostatProgram(const OpenMM::CustomIntegrator& integrator);

    /** Copies the integrator's globals in, and says whether any differed from ours. */
    bool load(const OpenMM::CustomIntegrator& integrator);
    void store(OpenMM::CustomIntegrator& integrator) const;

    /** A global or `dt`. The reference lasts as long as the program. */
    double& variable(const std::string& name) { return values[slotOf(name)]; }

    void run(RandomStream& random);

  private:
    struct Instruction {
        const Lepton::Operation* operation; // null to push a variable
        int slot, numArguments;
    };
    struct Step {
        OpenMM::CustomIntegrator::ComputationType type;
        std::vector<Instruction> left, right;
        OpenMM::CustomIntegratorUtilities::Comparison comparison{};
        int target = 0; // the slot assigned, or the step to jump to
        bool drawsGaussian = false, drawsUniform = false;
    };

    int slotOf(const std::string& name) const;
    std::vector<Instruction> compile(const std::string& expression, Step& step);
    double evaluate(const std::vector<Instruction>& instructions);
    bool holds(const Step& step);

    int numGlobals;
    std::vector<std::string> names; // the globals, then gaussian, uniform and dt
    std::vector<double> values, stack;
    std::deque<Lepton::ExpressionProgram> expressions; // these own the operations
    std::vector<Step> steps;
};

} // namespace Refined
