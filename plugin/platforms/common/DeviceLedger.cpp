#include "DeviceLedger.h"
#include "DeviceSource.h"
#include "kernels/controls.h"
#include "openmm/common/ExpressionUtilities.h"
#include <cstring>
#include <sstream>
#include <utility>

using namespace OpenMM;
using std::string;
using std::to_string;

namespace Refined {
namespace {

constexpr int EnergyBlocks = 32;

string valueAt(int place) { return "ledger[" + to_string(place) + "]"; }

/** The thermostat's steps as statements, on numbers of this type. */
string stepsSource(ComputeContext& cc, const ThermostatProgram& thermostat, const string& type) {
    static const char* const Comparisons[] = {"==", "<", ">", "!=", "<=", ">="};
    std::map<string, string> variables;
    for (const string& name : thermostat.names)
        variables[name] = valueAt(thermostat.placeOf(name));
    std::ostringstream out;
    for (size_t index = 0; index < thermostat.steps.size(); index++) {
        const ThermostatProgram::Step& step = thermostat.steps[index];
        if (step.type == CustomIntegrator::BlockEnd) {
            out << "}\n";
            continue;
        }
        const bool loops = step.type == CustomIntegrator::WhileBlockStart;
        out << (loops ? "while (true) {\n" : "{\n");
        if (step.drawsGaussian)
            out << variables["gaussian"] << " = randomGaussian(stream);\n";
        if (step.drawsUniform)
            out << variables["uniform"] << " = randomUniform(stream);\n";
        const string prefix = "step" + to_string(index), left = prefix + "a", right = prefix + "b";
        std::map<string, Lepton::ParsedExpression> sides;
        for (size_t side = 0; side < step.sides.size(); side++)
            sides["Wide " + (side ? right : left) + " = "] = step.sides[side];
        out << cc.getExpressionUtilities().createExpressions(sides, variables, {}, {}, prefix + "_",
                                                             type);
        const string condition = left + Comparisons[step.comparison] + right;
        if (step.type == CustomIntegrator::ComputeGlobal)
            out << valueAt(step.target) << " = " << left << ";\n}\n";
        else if (loops)
            out << "if (!(" << condition << ")) break;\n"
                << "if (++loops > MAX_THERMOSTAT_LOOPS) return FAULT_LOOP;\n";
        else
            out << "holds = " << condition << ";\n}\nif (holds) {\n";
    }
    return out.str();
}

string portsSource(const Ports& p) {
    auto pair = [](const int* two) {
        return ", {" + to_string(two[0]) + ", " + to_string(two[1]) + "}";
    };
    return "{" + to_string(p.span) + pair(p.kinetic) + pair(p.freedom) + pair(p.scale) + "}";
}

} // namespace

DeviceLedger::DeviceLedger(ComputeContext& cc, const ThermostatProgram& thermostat, int maxPartials)
    : wideSize(cc.getSupportsDoublePrecision() ? 8 : 4),
      buffer(WORD_COUNT + thermostat.ledgerSize()) {
    createMixed(cc, partialSums, SUM_COUNT * maxPartials, "partialSums");
    createMixed(cc, controls, CONTROL_COUNT, "controls");
    createZeros(cc, blame, cc.getNumAtoms(), sizeof(float), "blame");
    words.initialize<uint64_t>(cc, buffer.size(), "ledger");
    words.upload(buffer);
    energies.initialize(cc, EnergyBlocks, wideSize, "energies");
    cc.clearBuffer(energies); // a small device runs fewer blocks

    const string type = wideSize == 8 ? "double" : "float";
    const string source = cc.replaceStrings(
        refinedLedgerSource(), {{"THERMOSTAT_STEPS", stepsSource(cc, thermostat, type)},
                                {"THERMOSTAT_PORTS", portsSource(thermostat.ports)}});
    const ComputeProgram program =
        cc.compileProgram(source, {{"Wide", type}, {"Unsigned", "mm_ulong"}});
    energyKernel = program->createKernel("addRefinedEnergy");
    energyKernel->addArg();
    energyKernel->addArg(int(cc.getEnergyBuffer().getSize()));
    energyKernel->addArg(cc.getEnergyBuffer());
    energyKernel->addArg(energies);
    kernel = program->createKernel("bookRefinedLedger");
    for (int i = 0; i < 12; i++)
        kernel->addArg(); // set at each launch
    kernel->addArg(partialSums);
    kernel->addArg(energies);
    kernel->addArg(controls);
    kernel->addArg(words);
}

void DeviceLedger::run(const Booking& booking, const StepKernel::Conditions& now, int numPartials) {
    int index = 0;
    for (const int value :
         {booking.tally ? 1 + (*booking.tally == Tally::MeanWithLast) : 0,
          booking.tally ? numPartials : 0, booking.thermometer ? int(*booking.thermometer) : -1,
          booking.slot, booking.slot >= 0 && std::exchange(hasEnergies, false) ? EnergyBlocks : 0,
          booking.thermostatRuns, int(booking.compounds),
          now.freedom.total - now.freedom.rotational, now.freedom.rotational})
        kernel->setArg(index++, value);
    kernel->setArg(index++, booking.step);
    setReal(kernel, index++, now.h, wideSize);
    setReal(kernel, index++, booking.span, wideSize);
    kernel->execute(GROUP_SIZE, GROUP_SIZE);
}

void DeviceLedger::keepEnergy() {
    energyKernel->setArg(0, int(std::exchange(hasEnergies, true)));
    energyKernel->execute(EnergyBlocks * GROUP_SIZE, GROUP_SIZE);
}

void DeviceLedger::download(Ledger& ledger) {
    words.download(buffer);
    ledger.random = buffer[WORD_RANDOM];
    ledger.failedStep = buffer[WORD_FAILED_STEP];
    const char* next = reinterpret_cast<const char*>(&buffer[WORD_COUNT]);
    for (double& value : ledger.values) {
        float narrow;
        std::memcpy(wideSize == 8 ? static_cast<void*>(&value) : &narrow, next, wideSize);
        if (wideSize == 4 && narrow != float(value)) // the user's settings keep their digits
            value = narrow;
        next += wideSize;
    }
}

void DeviceLedger::upload(const Ledger& ledger) {
    buffer[WORD_RANDOM] = ledger.random;
    buffer[WORD_FAILED_STEP] = ledger.failedStep;
    char* next = reinterpret_cast<char*>(&buffer[WORD_COUNT]);
    for (const double value : ledger.values) {
        const float narrow = value;
        std::memcpy(next, wideSize == 8 ? static_cast<const void*>(&value) : &narrow, wideSize);
        next += wideSize;
    }
    words.upload(buffer);
    hasEnergies = false; // any are left from a step that failed
    const double *scale = &ledger.values[LEDGER_SCALE], *p = &ledger.values[SUM_MOMENTUM];
    controls.upload(std::vector<double>{scale[0], scale[1], double(ledger.fault()), FAULT_NONE,
                                        p[0], p[1], p[2]},
                    /*convert=*/true);
}

} // namespace Refined
