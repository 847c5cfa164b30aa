#include "Formula.h"
#include "lepton/Operation.h"
#include "openmm/OpenMMException.h"
#include <cmath>

using Lepton::Operation;
using std::vector;

namespace Refined {
namespace {

const std::map<std::string, double> NoVariables;

double power(double base, double exponent) {
    if (!(std::abs(exponent) <= 32) || exponent != int(exponent))
        return std::pow(base, exponent);
    double product = 1;
    for (int bits = std::abs(exponent); bits; bits >>= 1, base *= base)
        if (bits & 1)
            product *= base;
    return exponent < 0 ? 1 / product : product;
}

} // namespace

Formula::Formula(const Lepton::ExpressionTreeNode& root, const vector<std::string>& changing)
    : values(changing.size()), varies(changing.size(), true) {
    for (size_t i = 0; i < changing.size(); i++)
        known[{changing[i], {}}] = i;
    result = placeOf(root);
}

/** Equal parts of the expression share a place. */
int Formula::placeOf(const Lepton::ExpressionTreeNode& node) {
    const Operation& operation = node.getOperation();
    const int id = operation.getId();
    vector<int> places;
    bool isVarying = false;
    for (const Lepton::ExpressionTreeNode& child : node.getChildren())
        isVarying |= varies[places.emplace_back(placeOf(child))];
    vector<double> key(places.begin(), places.end());
    if (id == Operation::CONSTANT) // its name has only six digits
        key = {operation.evaluate(nullptr, NoVariables)};
    const auto [entry, isNew] = known.try_emplace({operation.getName(), key}, values.size());
    if (!isNew)
        return entry->second;
    values.push_back(id == Operation::CONSTANT ? key[0] : 0);
    varies.push_back(isVarying);
    arguments.resize(std::max(arguments.size(), places.size()));
    if (id == Operation::VARIABLE)
        others[operation.getName()] = entry->second;
    else if (id != Operation::CONSTANT)
        (isVarying ? varying : steady)
            .push_back({std::shared_ptr<Operation>(operation.clone()), id, entry->second, places});
    return entry->second;
}

bool Formula::run(const vector<Step>& steps) try {
    for (const Step& step : steps) {
        auto at = [&](int i) { return values[step.arguments[i]]; };
        double& value = values[step.result];
        switch (step.id) {
        case Operation::ADD:
            value = at(0) + at(1);
            break;
        case Operation::SUBTRACT:
            value = at(0) - at(1);
            break;
        case Operation::MULTIPLY:
            value = at(0) * at(1);
            break;
        case Operation::DIVIDE:
            value = at(0) / at(1);
            break;
        case Operation::POWER:
            value = power(at(0), at(1));
            break;
        default:
            for (size_t i = 0; i < step.arguments.size(); i++)
                arguments[i] = at(i);
            value = step.operation->evaluate(arguments.data(), NoVariables);
        }
    }
    return true;
} catch (const OpenMM::OpenMMException&) { // past the end of a discrete table
    return false;
}

double Formula::evaluate() { return isPrepared && run(varying) ? values[result] : NAN; }

} // namespace Refined
