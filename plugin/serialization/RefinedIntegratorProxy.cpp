#include "RefinedIntegratorProxy.h"
#include "integrator/RefinedIntegrator.h"
#include "long_step/inertia/Inertia.h"
#include "openmm/OpenMMException.h"
#include <algorithm>
#include <sstream>

using namespace OpenMM;
using std::string;
using std::vector;

namespace Refined {
namespace {

constexpr int XmlVersion = 4;

// In the order of each enum.
vector<string> wordsFor(Thermometer) { return {"stencil", "symmetric", "force", "plain"}; }
vector<string> wordsFor(Rotation) { return {"exact", "no-squish"}; }
vector<string> wordsFor(Scheme) { return {"verlet", "global", "split", "langevin"}; }
const vector<string> Couplings{"none", "ends", "middle"}; // version 1's names for the schemes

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

template <class Type> Type readValue(const SerializationNode& node, const string& name) {
    if constexpr (std::is_enum_v<Type>)
        return readChoice<Type>(node, name, wordsFor(Type()));
    else if constexpr (std::is_same_v<Type, string>)
        return node.getStringProperty(name);
    else if constexpr (std::is_same_v<Type, double>)
        return node.getDoubleProperty(name);
    else
        return node.getIntProperty(name);
}

template <class Type> void writeValue(SerializationNode& node, const string& name, Type value) {
    if constexpr (std::is_enum_v<Type>)
        node.setStringProperty(name, wordsFor(value)[int(value)]);
    else if constexpr (std::is_same_v<Type, string>)
        node.setStringProperty(name, value);
    else if constexpr (std::is_same_v<Type, double>)
        node.setDoubleProperty(name, value);
    else
        node.setIntProperty(name, value);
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

/** Version 1 names its thermostat only in an unused part of the kinetic-energy expression. */
void readFirstVersion(const SerializationNode& node, Settings& settings) {
    const string key = "refinedThermostat=";
    const string& text = node.getChildNode("Program").getStringProperty("kineticEnergyExpression");
    const size_t found = text.find(key), start = found + key.size();
    settings.scheme = readChoice<Scheme>(node, "coupling", Couplings);
    settings.thermostat = settings.scheme == Scheme::Verlet ? "none" : "Unnamed";
    if (found != string::npos)
        settings.thermostat = text.substr(start, text.find(';', start) - start);
    settings.isCanonical = settings.thermostat == "NoseHoover" || settings.thermostat == "CSVR" ||
                           settings.thermostat == "NoseHooverLangevin";
    settings.innerSteps = 1;
}

Settings readSettings(const SerializationNode& node) {
    const int version = node.getIntProperty("version");
    if (version < 1 || version > XmlVersion)
        throw OpenMMException("This refined integrator has XML version " +
                              node.getStringProperty("version") +
                              ": it is damaged, or from a newer openmm-refined.");
    Settings settings{};
#define READ_SETTING(Type, name, attribute, since)                                                 \
    if (version >= since)                                                                          \
        settings.name = readValue<Type>(node, attribute);
    REFINED_SETTINGS(READ_SETTING)
    if (version == 1)
        readFirstVersion(node, settings);
    if (version < 4)
        settings.maxTemperature = Hot.temperature;
    for (const SerializationNode& child : node.getChildren())
        if (child.getName() == "Bodies")
            settings.bodies = readBodies(child);

    if (settings.innerSteps < 1 || settings.innerSteps > MaxInnerSteps)
        damaged("innerSteps is out of range.");
    if (!(settings.maxTemperature >= 0 && std::isfinite(settings.maxTemperature)))
        damaged("maxTemperature is out of range.");
    const bool needsForce =
        settings.innerSteps > 1 || settings.hasOwnInertia || settings.scheme == Scheme::Langevin;
    if ((needsForce && settings.thermometer != Thermometer::Force) ||
        (settings.scheme == Scheme::Split && settings.thermometer != Thermometer::Plain))
        damaged("its thermometer does not go with its scheme or its inner steps.");
    const bool takesOwnInertia = settings.scheme == Scheme::Global && settings.hasOwnInertia;
    if ((settings.hasOwnInertia || settings.rescues) && settings.scheme != Scheme::Langevin &&
        !takesOwnInertia)
        damaged("its rescue or its inertia does not go with its scheme.");
    if (settings.hasOwnInertia && (settings.bodies || settings.rotation != Rotation::Exact))
        damaged("the long-step inertia has no named bodies, and rotates exactly.");
    return settings;
}

const SerializationProxy& stockProxy() {
    return SerializationProxy::getProxy(typeid(CustomIntegrator));
}

void writeSettings(const Settings& settings, SerializationNode& node) {
    node.setIntProperty("version", XmlVersion);
#define WRITE_SETTING(Type, name, attribute, since) writeValue(node, attribute, settings.name);
    REFINED_SETTINGS(WRITE_SETTING)
}

string describeSettings(const Settings& settings) {
    SerializationNode node;
    writeSettings(settings, node);
    string text;
    for (const auto& [name, value] : node.getProperties())
        text += name + "\n" + value + "\n";
    return text;
}

} // namespace

void RefinedIntegratorProxy::serialize(const void* object, SerializationNode& node) const {
    const auto& integrator = *static_cast<const RefinedIntegrator*>(object);
    const Settings& settings = integrator.getSettings();
    writeSettings(settings, node);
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
    const Settings settings = readSettings(node);
    const std::unique_ptr<CustomIntegrator> program(
        static_cast<CustomIntegrator*>(stockProxy().deserialize(node.getChildNode("Program"))));
    if (settings.numParameters < 0 || settings.numParameters > program->getNumGlobalVariables())
        damaged("numParameters is out of range.");
    auto integrator = std::make_unique<RefinedIntegrator>(program->getStepSize(), settings,
                                                          describeSettings(settings));
    copyProgram(*program, *integrator);
    return integrator.release();
}

} // namespace Refined
