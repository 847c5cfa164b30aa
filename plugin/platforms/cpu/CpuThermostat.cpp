#include "CpuThermostat.h"
#include "lepton/Operation.h"
#include <algorithm>

using namespace OpenMM;

namespace Refined {

CpuThermostat::CpuThermostat(const ThermostatProgram& program)
    : program(program), gaussian(program.placeOf("gaussian")), uniform(program.placeOf("uniform")) {
    for (const ThermostatProgram::Step& step : program.steps) {
        sides.emplace_back();
        for (const Lepton::ParsedExpression& side : step.sides)
            sides.back().push_back(compile(side));
    }
}

CpuThermostat::Code CpuThermostat::compile(const Lepton::ParsedExpression& expression) {
    const auto& operations = expressions.emplace_back(expression.createProgram());
    stack.resize(std::max<size_t>(stack.size(), operations.getStackSize() + 1));
    Code code;
    for (int i = 0; i < operations.getNumOperations(); i++) {
        const Lepton::Operation& operation = operations.getOperation(i);
        if (operation.getId() == Lepton::Operation::VARIABLE)
            code.push_back({nullptr, program.placeOf(operation.getName()), 0});
        else
            code.push_back({&operation, 0, operation.getNumArguments()});
    }
    return code;
}

double CpuThermostat::evaluate(const Code& code, const Ledger& ledger) {
    static const std::map<std::string, double> noVariables;
    double* top = &stack.back(); // Lepton's stack grows downward
    for (const Instruction& next : code) {
        const double result =
            next.operation ? next.operation->evaluate(top, noVariables) : ledger.values[next.place];
        top += next.numArguments - 1;
        *top = result;
    }
    return *top;
}

bool CpuThermostat::holds(size_t step, const Ledger& ledger) {
    const double left = evaluate(sides[step][0], ledger), right = evaluate(sides[step][1], ledger);
    switch (program.steps[step].comparison) {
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

Fault CpuThermostat::run(Ledger& ledger) {
    int loops = 0;
    for (size_t next = 0; next < program.steps.size();) {
        const size_t index = next++;
        const ThermostatProgram::Step& step = program.steps[index];
        if (step.drawsGaussian)
            ledger.values[gaussian] = randomGaussian(&ledger.random);
        if (step.drawsUniform)
            ledger.values[uniform] = randomUniform(&ledger.random);
        if (step.type == CustomIntegrator::ComputeGlobal)
            ledger.values[step.target] = evaluate(sides[index][0], ledger);
        else if (step.type == CustomIntegrator::BlockEnd || !holds(index, ledger))
            next = step.target;
        if (next <= index && ++loops > MAX_THERMOSTAT_LOOPS)
            return FAULT_LOOP;
    }
    return FAULT_NONE;
}

} // namespace Refined
