#include "ThermostatProgram.h"
#include "lepton/Operation.h"
#include "lepton/Parser.h"
#include "openmm/OpenMMException.h"
#include <algorithm>

using namespace OpenMM;
using std::string;

namespace Refined {

ThermostatProgram::ThermostatProgram(const CustomIntegrator& integrator)
    : numGlobals(integrator.getNumGlobalVariables()) {
    for (int i = 0; i < numGlobals; i++)
        names.push_back(integrator.getGlobalVariableName(i));
    names.insert(names.end(), {"gaussian", "uniform", "dt"});
    values.resize(names.size());
    load(integrator);

    std::vector<int> openBlocks;
    for (int i = 0; i < integrator.getNumComputations(); i++) {
        Step step;
        string variable, expression, left, right;
        integrator.getComputationStep(i, step.type, variable, expression);
        switch (step.type) {
        case CustomIntegrator::ComputeGlobal:
            step.target = slotOf(variable);
            step.left = compile(expression, step);
            break;
        case CustomIntegrator::IfBlockStart:
        case CustomIntegrator::WhileBlockStart:
            CustomIntegratorUtilities::parseCondition(expression, left, right, step.comparison);
            step.left = compile(left, step);
            step.right = compile(right, step);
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

bool ThermostatProgram::load(const CustomIntegrator& integrator) {
    bool changed = false;
    for (int i = 0; i < numGlobals; i++) {
        changed |= values[i] != integrator.getGlobalVariable(i);
        values[i] = integrator.getGlobalVariable(i);
    }
    return changed;
}

void ThermostatProgram::store(CustomIntegrator& integrator) const {
    for (int i = 0; i < numGlobals; i++)
        if (values[i] != integrator.getGlobalVariable(i))
            integrator.setGlobalVariable(i, values[i]);
}

int ThermostatProgram::slotOf(const string& name) const {
    const auto found = std::find(names.begin(), names.end(), name);
    if (found == names.end())
        throw OpenMMException("The thermostat has no global variable named '" + name + "'.");
    return found - names.begin();
}

std::vector<ThermostatProgram::Instruction> ThermostatProgram::compile(const string& expression,
                                                                       Step& step) {
    const auto& program =
        expressions.emplace_back(Lepton::Parser::parse(expression).optimize().createProgram());
    stack.resize(std::max<size_t>(stack.size(), program.getStackSize() + 1));
    std::vector<Instruction> instructions;
    for (int i = 0; i < program.getNumOperations(); i++) {
        const Lepton::Operation& operation = program.getOperation(i);
        if (operation.getId() == Lepton::Operation::VARIABLE) {
            instructions.push_back({nullptr, slotOf(operation.getName()), 0});
            step.drawsGaussian |= operation.getName() == "gaussian";
            step.drawsUniform |= operation.getName() == "uniform";
        } else {
            instructions.push_back({&operation, 0, operation.getNumArguments()});
        }
    }
    return instructions;
}

double ThermostatProgram::evaluate(const std::vector<Instruction>& instructions) {
    static const std::map<string, double> noVariables;
    double* top = &stack.back(); // Lepton's stack grows downward
    for (const Instruction& next : instructions) {
        const double result =
            next.operation ? next.operation->evaluate(top, noVariables) : values[next.slot];
        top += next.numArguments - 1;
        *top = result;
    }
    return *top;
}

bool ThermostatProgram::holds(const Step& step) {
    const double left = evaluate(step.left), right = evaluate(step.right);
    switch (step.comparison) {
    case CustomIntegratorUtilities::EQUAL:
        return left == right;
    case CustomIntegratorUtilities::LESS_THAN:
        return left < right;
    case CustomIntegratorUtilities::GREATER_THAN:
        return left > right;
    case CustomIntegratorUtilities::NOT_EQUAL:
        return left != right;
    case CustomIntegratorUtilities::LESS_THAN_OR_EQUAL:
        return left <= right;
    default:
        return left >= right;
    }
}

void ThermostatProgram::run(RandomStream& random) {
    constexpr int MaxOperations = 10000000;
    size_t next = 0;
    for (int count = 0; next < steps.size(); count++) {
        if (count == MaxOperations)
            throw OpenMMException("A loop in the thermostat does not end.");
        const Step& step = steps[next++];
        if (step.drawsGaussian)
            values[numGlobals] = random.gaussian();
        if (step.drawsUniform)
            values[numGlobals + 1] = random.uniform();
        if (step.type == CustomIntegrator::ComputeGlobal)
            values[step.target] = evaluate(step.left);
        else if (step.type == CustomIntegrator::BlockEnd || !holds(step))
            next = step.target;
    }
}

} // namespace Refined
