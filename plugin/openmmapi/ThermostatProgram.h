#pragma once

#include "Ledger.h"
#include "Settings.h"
#include "lepton/ParsedExpression.h"
#include "openmm/CustomIntegrator.h"
#include "openmm/internal/CustomIntegratorUtilities.h"

namespace Refined {

/**
 * A CustomIntegrator's steps on global variables, parsed, with a place in the ledger for each
 * variable. A platform interprets or compiles them.
 *
 * CustomIntegrator::step could run them, but it allocates, copies every position, moves the clock,
 * waits for a GPU, and draws its random numbers from one generator for the whole process.
 */
class ThermostatProgram {
  public:
    ThermostatProgram(const OpenMM::CustomIntegrator& integrator, Scheme scheme);

    struct Step {
        OpenMM::CustomIntegrator::ComputationType type;
        std::vector<Lepton::ParsedExpression> sides; // a value, or the two sides of a condition
        OpenMM::CustomIntegratorUtilities::Comparison comparison{};
        int target = 0; // the place that is assigned, or the step to jump to
        bool drawsGaussian = false, drawsUniform = false;
    };
    std::vector<Step> steps;
    std::vector<std::string> names; // the globals, then gaussian, uniform and dt
    Ports ports{};
    int temperature = 0, friction = 0; // indices of globals, where the scheme reads them

    int placeOf(const std::string& name) const;
    int ledgerSize() const { return LEDGER_VARIABLES + names.size(); }

    /** Whether the ledger has the integrator's globals and step size. */
    bool matches(const OpenMM::CustomIntegrator& integrator, const Ledger& ledger) const;
    void load(const OpenMM::CustomIntegrator& integrator, Ledger& ledger) const;
    void store(const Ledger& ledger, OpenMM::CustomIntegrator& integrator) const;

  private:
    void parseSteps(const OpenMM::CustomIntegrator& integrator);
    void addSide(const std::string& expression, Step& step) const;
    void noteVariables(const Lepton::ExpressionTreeNode& node, Step& step) const;
    int numGlobals() const { return names.size() - 3; }
};

} // namespace Refined
