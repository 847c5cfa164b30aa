#pragma once

#include "lepton/ExpressionProgram.h"
#include "openmmapi/ThermostatProgram.h"
#include <deque>

namespace Refined {

/** Interprets a thermostat's steps, with no allocation. */
class CpuThermostat {
  public:
    explicit CpuThermostat(const ThermostatProgram& program);
    Fault run(Ledger& ledger);

    const ThermostatProgram& program;

  private:
    struct Instruction {
        const Lepton::Operation* operation; // null to push a variable
        int place, numArguments;
    };
    using Code = std::vector<Instruction>;

    Code compile(const Lepton::ParsedExpression& expression);
    double evaluate(const Code& code, const Ledger& ledger);
    bool holds(size_t step, const Ledger& ledger);

    const int gaussian, uniform;
    std::vector<std::vector<Code>> sides; // of each step
    std::vector<double> stack;
    std::deque<Lepton::ExpressionProgram> expressions; // these own the operations
};

} // namespace Refined
