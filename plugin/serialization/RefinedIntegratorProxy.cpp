#include "RefinedIntegratorProxy.h"
#include "openmm/OpenMMException.h"
#include "openmmapi/RefinedIntegrator.h"
#include <algorithm>
#include <sstream>

using namespace OpenMM;
using std::string;
using std::vector;

namespace Refined {
namespace {

constexpr int XmlVersion = 1;

// In the order of each enum.
const vector<string> Thermometers{"stencil", "symmetric", "force", "plain"};
const vector<string> Rotations{"exact", "no-squish"};
const vector<string> Couplings{"none", "ends", "middle"};

[[noreturn]] void damaged(const string& detail) {
    throw OpenMMException("The XML of this refined integrator is damaged: " + detail);
}

template <class Enum>
Enum readChoice(const SerializationNode& node, const string& name, const vector<string>& choices) {
    const string& value = node.getStringProperty(name);
    const auto found = std::find(choices.begin(), choices.end(), value);
    if (found == choices.end())
        damaged("unknown " + name + " '" + value + "'.");
    return Enum(found - choices.begin());
}

AtomLists readBodies(const SerializationNode& node) {
    AtomLists bodies;
    for (const SerializationNode& body : node.getChildren()) {
        std::istringstream text(body.getStringProperty("atoms"));
        bodies.emplace_back();
        for (int atom; text >> atom;)
            bodies.back().push_back(atom);
        if (!text.eof())
            damaged("'" + text.str() + "' is not a list of atoms.");
    }
    return bodies;
}

/** A CustomIntegrator cannot be assigned, so its definition is replayed. */
void copyProgram(const CustomIntegrator& from, CustomIntegrator& to) {
    for (int i = 0; i < from.getNumGlobalVariables(); i++)
        to.addGlobalVariable(from.getGlobalVariableName(i), from.getGlobalVariable(i));
    for (int i = 0; i < from.getNumComputations(); i++) {
        CustomIntegrator::ComputationType type;
        string variable, expression;
        from.getComputationStep(i, type, variable, expression);
        if (type == CustomIntegrator::ComputeGlobal)
            to.addComputeGlobal(variable, expression);
        else if (type == CustomIntegrator::IfBlockStart)
            to.beginIfBlock(expression);
        else if (type == CustomIntegrator::WhileBlockStart)
            to.beginWhileBlock(expression);
        else if (type == CustomIntegrator::BlockEnd)
            to.endBlock();
        else
            damaged("a step acts on atoms.");
    }
    to.setKineticEnergyExpression(from.getKineticEnergyExpression());
    to.setRandomNumberSeed(from.getRandomNumberSeed());
    to.setIntegrationForceGroups(from.getIntegrationForceGroups());
    to.setConstraintTolerance(from.getConstraintTolerance());
}

const SerializationProxy& stockProxy() {
    return SerializationProxy::getProxy(typeid(CustomIntegrator));
}

} // namespace

void RefinedIntegratorProxy::serialize(const void* object, SerializationNode& node) const {
    const auto& integrator = *static_cast<const RefinedIntegrator*>(object);
    const Settings& settings = integrator.getSettings();
    node.setIntProperty("version", XmlVersion);
    node.setStringProperty("thermometer", Thermometers[int(settings.thermometer)]);
    node.setStringProperty("rotation", Rotations[int(settings.rotation)]);
    node.setStringProperty("coupling", Couplings[int(settings.coupling)]);
    node.setIntProperty("numParameters", settings.numParameters);
    stockProxy().serialize(object, node.createChildNode("Program"));
    if (!settings.bodies)
        return;
    SerializationNode& bodies = node.createChildNode("Bodies");
    for (const vector<int>& body : *settings.bodies) {
        string atoms;
        for (int atom : body)
            atoms += (atoms.empty() ? "" : " ") + std::to_string(atom);
        bodies.createChildNode("Body").setStringProperty("atoms", atoms);
    }
}

void* RefinedIntegratorProxy::deserialize(const SerializationNode& node) const {
    if (node.getIntProperty("version") != XmlVersion)
        throw OpenMMException("This refined integrator has XML version " +
                              node.getStringProperty("version") +
                              ": it is damaged, or from a newer openmm-refined.");
    Settings settings{readChoice<Thermometer>(node, "thermometer", Thermometers),
                      readChoice<Rotation>(node, "rotation", Rotations),
                      readChoice<Coupling>(node, "coupling", Couplings),
                      node.getIntProperty("numParameters"), std::nullopt};
    for (const SerializationNode& child : node.getChildren())
        if (child.getName() == "Bodies")
            settings.bodies = readBodies(child);
    const std::unique_ptr<CustomIntegrator> program(
        static_cast<CustomIntegrator*>(stockProxy().deserialize(node.getChildNode("Program"))));
    if (settings.numParameters < 0 || settings.numParameters > program->getNumGlobalVariables())
        damaged("numParameters is out of range.");
    auto integrator = std::make_unique<RefinedIntegrator>(program->getStepSize(), settings);
    copyProgram(*program, *integrator);
    return integrator.release();
}

} // namespace Refined
