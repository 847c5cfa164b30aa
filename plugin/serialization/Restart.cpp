// The integrator's part of checkpoints and of States. As with OpenMM's own thermostats, neither
// holds the user's settings, and only a checkpoint holds the random stream.

#include "integrator/RefinedIntegrator.h"
#include "openmm/OpenMMException.h"
#include "system/Digest.h"
#include <cmath>
#include <cstdint>
#include <cstring>
#include <istream>
#include <ostream>

using namespace OpenMM;
using std::string;
using std::vector;

namespace Refined {
namespace {

constexpr char Magic[8] = {'R', 'E', 'F', 'I', 'N', 'E', 'D', '\n'};
constexpr uint32_t CheckpointVersion = 3; // 1 ends before the intervals, and 2 before the rescues

[[noreturn]] void damaged() {
    throw OpenMMException("This checkpoint is damaged, or no refined integrator wrote it. To move "
                          "from another integrator, use saveState and loadState.");
}

uint64_t checksum(const string& bytes) { return Digest().addAll(bytes).value; }

struct Writer {
    string bytes;
    template <class T> void put(const T& value) {
        bytes.append(reinterpret_cast<const char*>(&value), sizeof(T));
    }
    template <class List> void putList(const List& values) {
        put<uint64_t>(values.size());
        for (const auto& value : values)
            put(value);
    }
};

string digestOf(const std::map<string, double>& parameters) {
    Digest digest;
    for (const auto& parameter : parameters)
        digest.add(parameter.second);
    return std::to_string(digest.value);
}

struct Reader {
    std::istream& stream;
    string bytes; // all that has been read, for the checksum
    template <class T> T get() {
        T value;
        if (!stream.read(reinterpret_cast<char*>(&value), sizeof(T)))
            damaged();
        bytes.append(reinterpret_cast<const char*>(&value), sizeof(T));
        return value;
    }
    // Grows as it reads, so that a damaged length runs out of stream, not of memory.
    template <class List> List getList() {
        List values;
        for (uint64_t count = get<uint64_t>(); count > 0; count--)
            values.push_back(get<typename List::value_type>());
        return values;
    }
};

} // namespace

string RefinedIntegrator::thermostatSignature() const {
    string names;
    for (int i = settings.numParameters; i < getNumGlobalVariables(); i++)
        names += getGlobalVariableName(i) + " ";
    return names;
}

void RefinedIntegrator::createCheckpoint(std::ostream& stream) const {
    const Propagator::Memory memory = resume(/*needsInertia=*/false).propagator.remember();
    vector<double> state;
    for (int i = settings.numParameters; i < getNumGlobalVariables(); i++)
        state.push_back(getGlobalVariable(i));
    Writer out;
    out.put(Magic);
    out.put(CheckpointVersion);
    out.putList(thermostatSignature());
    out.putList(state);
    out.put(memory.random);
    out.put<int32_t>(int(settings.thermometer));
    out.putList(memory.reading ? vector<double>{*memory.reading} : vector<double>());
    out.put(memory.h);
    out.putList(memory.shapes.indexOfBody);
    out.put<uint64_t>(memory.shapes.distinct.size());
    for (const Shape& shape : memory.shapes.distinct)
        out.putList(shape);
    out.putList(memory.intervals.windows);
    out.putList(memory.intervals.conditions);
    out.put(memory.rescue.state);
    out.putList(memory.rescue.records);
    out.put(memory.rescue.numEarlier);
    out.put(checksum(out.bytes));
    stream.write(out.bytes.data(), out.bytes.size());
}

void RefinedIntegrator::loadCheckpoint(std::istream& stream) {
    bound().propagator.stateChanged(
        State::Positions); // the atoms are loaded already, even if we now fail
    Reader in{stream, {}};
    if (std::memcmp(in.get<std::array<char, sizeof(Magic)>>().data(), Magic, sizeof(Magic)) != 0)
        damaged();
    const auto version = in.get<uint32_t>();
    if (version < 1 || version > CheckpointVersion)
        throw OpenMMException("This checkpoint has format version " + std::to_string(version) +
                              ": it is damaged, or from a newer openmm-refined.");
    const auto signature = in.getList<string>();
    const auto state = in.getList<vector<double>>();
    const auto randomState = in.get<uint64_t>();
    const auto thermometer = in.get<int32_t>();
    const auto reading = in.getList<vector<double>>();
    Propagator::Memory memory{randomState, {}, in.get<double>(), {}, {}, {}};
    memory.shapes.indexOfBody = in.getList<vector<int>>();
    for (uint64_t count = in.get<uint64_t>(); count > 0; count--)
        memory.shapes.distinct.push_back(in.getList<Shape>());
    if (version >= 2) {
        memory.intervals.windows = in.getList<vector<Intervals::Window>>();
        memory.intervals.conditions = in.getList<vector<double>>();
    }
    if (version >= 3) {
        memory.rescue.state = in.get<Rescue::State>();
        memory.rescue.records = in.getList<vector<Rescue::Record>>();
        memory.rescue.numEarlier = in.get<uint64_t>();
    }
    if (const uint64_t expected = checksum(in.bytes); in.get<uint64_t>() != expected)
        damaged();
    for (int index : memory.shapes.indexOfBody)
        if (index < 0 || index >= (int)memory.shapes.distinct.size())
            damaged();
    if (signature != thermostatSignature())
        throw OpenMMException("This checkpoint was written under another thermostat, or another "
                              "chainLength. To change them, use saveState and loadState.");

    for (size_t i = 0; i < state.size(); i++)
        setGlobalVariable(settings.numParameters + i, state[i]);
    // reinitialize() passes through a checkpoint, and the forces may be others after it.
    if (!reading.empty() && thermometer == int(settings.thermometer) && !isReinitialized)
        memory.reading = reading[0];
    if (isReinitialized)
        memory.intervals = {};
    if (!settings.rescues)
        memory.rescue.state.crossing = {};
    isReinitialized = false;
    restored = std::move(memory);
}

void RefinedIntegrator::serializeParameters(SerializationNode& node) const {
    // The layout is CustomIntegrator's, so that OpenMM's integrators can load our States.
    node.setIntProperty("version", 1);
    node.createChildNode("GlobalVariables");
    node.createChildNode("PerDofVariables");
    SerializationNode& state = node.createChildNode("RefinedThermostat");
    for (int i = settings.numParameters; i < getNumGlobalVariables(); i++)
        state.setDoubleProperty(getGlobalVariableName(i), getGlobalVariable(i));
    // A fresh reading differs a little from the one that was scaled with the velocities.
    if (const std::optional<double> reading =
            resume(/*needsInertia=*/false).propagator.cachedReading())
        node.createChildNode("RefinedReading")
            .setDoubleProperty("value", *reading)
            .setDoubleProperty("stepSize", getStepSize())
            .setIntProperty("thermometer", int(settings.thermometer))
            .setStringProperty("parameters", digestOf(context->getParameters()))
            .setDoubleProperty("kinetic", bound().meter.plainKineticEnergy());
}

void RefinedIntegrator::deserializeParameters(const SerializationNode& node) {
    const SerializationNode* state = nullptr;
    for (const SerializationNode& child : node.getChildren())
        if (child.getName() == "RefinedThermostat" &&
            (int)child.getProperties().size() == getNumGlobalVariables() - settings.numParameters)
            state = &child;
    for (int i = settings.numParameters; state && i < getNumGlobalVariables(); i++)
        if (!state->hasProperty(getGlobalVariableName(i)))
            state = nullptr;
    // The State of any other integrator starts the thermostat afresh.
    for (int i = settings.numParameters; i < getNumGlobalVariables(); i++)
        setGlobalVariable(i, state ? state->getDoubleProperty(getGlobalVariableName(i)) : 0);
    // The reading holds only for its own velocities and forces, which a State need not have
    // brought.
    for (const SerializationNode& child : node.getChildren())
        if (state && child.getName() == "RefinedReading" &&
            child.getIntProperty("thermometer") == int(settings.thermometer) &&
            child.getStringProperty("parameters", "") == digestOf(context->getParameters()) &&
            std::abs(resume(/*needsInertia=*/false).meter.plainKineticEnergy() /
                         child.getDoubleProperty("kinetic") -
                     1) < 1e-6)
            bound().propagator.recallReading(child.getDoubleProperty("value"),
                                             child.getDoubleProperty("stepSize"));
}

} // namespace Refined
