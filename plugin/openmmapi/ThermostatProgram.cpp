#include "ThermostatProgram.h"
#include "lepton/Operation.h"
#include "lepton/Parser.h"
#include "openmm/OpenMMException.h"
#include <algorithm>

using namespace OpenMM;
using std::string;

namespace Refined {

ThermostatProgram::ThermostatProgram(const CustomIntegrator& integrator, Scheme scheme) {
    for (int i = 0; i < integrator.getNumGlobalVariables(); i++)
        names.push_back(integrator.getGlobalVariableName(i));
    names.insert(names.end(), {"gaussian", "uniform", "dt"});
    parseSteps(integrator);
    if (scheme == Scheme::Langevin || scheme == Scheme::Global)
        temperature = placeOf("temperature") - LEDGER_VARIABLES;
    if (scheme == Scheme::Langevin) {
        friction = placeOf("collisionFrequency") - LEDGER_VARIABLES;
    } else if (scheme != Scheme::Verlet) {
        ports.span = placeOf("refined_span");
        for (int i = 0; i < 2; i++) {
            const string suffix = scheme == Scheme::Global ? "" : i ? "R" : "T";
            ports.kinetic[i] = placeOf("refined_kinetic" + suffix);
            ports.freedom[i] = placeOf("refined_dof" + suffix);
            ports.scale[i] = placeOf("refined_scale" + suffix);
        }
    }
}

void ThermostatProgram::parseSteps(const CustomIntegrator& integrator) {
    std::vector<int> openBlocks;
    for (int i = 0; i < integrator.getNumComputations(); i++) {
        Step step;
        string variable, expression, left, right;
        integrator.getComputationStep(i, step.type, variable, expression);
        switch (step.type) {
        case CustomIntegrator::ComputeGlobal:
            step.target = placeOf(variable);
            addSide(expression, step);
            break;
        case CustomIntegrator::IfBlockStart:
        case CustomIntegrator::WhileBlockStart:
            CustomIntegratorUtilities::parseCondition(expression, left, right, step.comparison);
            addSide(left, step);
            addSide(right, step);
            openBlocks.push_back(i);
            break;
        case CustomIntegrator::BlockEnd: {
            if (openBlocks.empty())
                throw OpenMMException("The thermostat ends a block that it never began.");
            Step& start = steps[openBlocks.back()];
            start.target = i + 1;
            step.target =
                start.type == CustomIntegrator::WhileBlockStart ? openBlocks.back() : i + 1;
            openBlocks.pop_back();
            break;
        }
        default:
            throw OpenMMException("Step " + std::to_string(i) + " of a refined integrator acts " +
                                  "on atoms. Its steps may act on global variables only.");
        }
        steps.push_back(step);
    }
    if (!openBlocks.empty())
        throw OpenMMException("The thermostat begins a block that it never ends.");
}

void ThermostatProgram::addSide(const string& expression, Step& step) const {
    step.sides.push_back(Lepton::Parser::parse(expression).optimize());
    noteVariables(step.sides.back().getRootNode(), step);
}

void ThermostatProgram::noteVariables(const Lepton::ExpressionTreeNode& node, Step& step) const {
    if (node.getOperation().getId() == Lepton::Operation::VARIABLE) {
        const string name = node.getOperation().getName();
        placeOf(name); // refuses one that is unknown
        step.drawsGaussian |= name == "gaussian";
        step.drawsUniform |= name == "uniform";
    }
    for (const Lepton::ExpressionTreeNode& child : node.getChildren())
        noteVariables(child, step);
}

int ThermostatProgram::placeOf(const string& name) const {
    const auto found = std::find(names.begin(), names.end(), name);
    if (found == names.end())
        throw OpenMMException("The thermostat has no global variable named '" + name + "'.");
    return LEDGER_VARIABLES + (found - names.begin());
}

bool ThermostatProgram::matches(const CustomIntegrator& integrator, const Ledger& ledger) const {
    for (int i = 0; i < numGlobals(); i++)
        if (ledger.values[LEDGER_VARIABLES + i] != integrator.getGlobalVariable(i))
            return false;
    return ledger.values.back() == integrator.getStepSize();
}

void ThermostatProgram::load(const CustomIntegrator& integrator, Ledger& ledger) const {
    for (int i = 0; i < numGlobals(); i++)
        ledger.values[LEDGER_VARIABLES + i] = integrator.getGlobalVariable(i);
    ledger.values.back() = integrator.getStepSize();
}

void ThermostatProgram::store(const Ledger& ledger, CustomIntegrator& integrator) const {
    for (int i = 0; i < numGlobals(); i++)
        if (ledger.values[LEDGER_VARIABLES + i] != integrator.getGlobalVariable(i))
            integrator.setGlobalVariable(i, ledger.values[LEDGER_VARIABLES + i]);
}

} // namespace Refined
