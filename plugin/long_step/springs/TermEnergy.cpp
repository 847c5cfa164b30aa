#include "TermEnergy.h"
#include "OpenMM.h"
#include "lepton/CustomFunction.h"
#include "lepton/Operation.h"
#include "lepton/ParsedExpression.h"
#include "lepton/Parser.h"
#include "openmm/reference/ReferenceTabulatedFunction.h"
#include <algorithm>
#include <cmath>
#include <set>

using namespace OpenMM;
using Lepton::Operation;
using std::string;
using std::vector;
using Node = Lepton::ExpressionTreeNode;

namespace Refined {
namespace {

struct Geometry {
    Coordinate::Kind kind;
    int numPoints, argumentsPerPoint;
};

/** The names by which a class of force speaks of its particles. */
struct Vocabulary {
    std::map<string, Coordinate> variables;
    std::map<string, int> places; // of the variables that belong to one particle
    std::map<string, Geometry> functions;

    void addParticle(const string& suffix, int place) {
        for (const char* axis : {"x", "y", "z"}) {
            variables[axis + suffix] = plainCoordinate(Coordinate::Position, 1, place);
            places[axis + suffix] = place;
        }
    }

    void addPlaces(const string& letter, int count) {
        for (int place = 0; place < count; place++) {
            addParticle(std::to_string(place + 1), place);
            places[letter + std::to_string(place + 1)] = place;
        }
        for (const auto& [prefix, each] : {std::pair<string, int>{"", 1}, {"point", 3}}) {
            functions[prefix + "distance"] = {Coordinate::Distance, 2, each};
            functions[prefix + "angle"] = {Coordinate::Angle, 3, each};
            functions[prefix + "dihedral"] = {Coordinate::Dihedral, 4, each};
        }
    }
};

Vocabulary vocabularyOf(const Force& force) {
    Vocabulary words;
    if (dynamic_cast<const CustomBondForce*>(&force))
        words.variables["r"] = plainCoordinate(Coordinate::Distance, 2);
    else if (dynamic_cast<const CustomAngleForce*>(&force))
        words.variables["theta"] = plainCoordinate(Coordinate::Angle, 3);
    else if (dynamic_cast<const CustomTorsionForce*>(&force))
        words.variables["theta"] = plainCoordinate(Coordinate::Dihedral, 4);
    else if (const auto* compound = dynamic_cast<const CustomCompoundBondForce*>(&force))
        words.addPlaces("p", compound->getNumParticlesPerBond());
    else if (const auto* centroid = dynamic_cast<const CustomCentroidBondForce*>(&force))
        words.addPlaces("g", centroid->getNumGroupsPerBond());
    else {
        words.addParticle("", 0);
        words.functions["periodicdistance"] = {Coordinate::Distance, 2, 3};
    }
    return words;
}

Lepton::ParsedExpression parse(const CustomDefinition& definition, const Vocabulary& words) {
    std::map<string, std::unique_ptr<Lepton::CustomFunction>> owned;
    for (const auto& [name, geometry] : words.functions)
        owned[name] = std::make_unique<Lepton::PlaceholderFunction>(geometry.numPoints *
                                                                    geometry.argumentsPerPoint);
    for (const auto& [name, table] : definition.tables)
        owned[name].reset(createReferenceTabulatedFunction(*table));
    std::map<string, Lepton::CustomFunction*> functions;
    for (const auto& [name, function] : owned)
        functions[name] = function.get();
    return Lepton::Parser::parse(definition.energy, functions);
}

/** No user's variable can have such a name. */
string coordinateName(int index) { return "#" + std::to_string(index); }

/** Puts a variable in place of each coordinate. */
class Rewriter {
  public:
    Rewriter(const Vocabulary& words, const Node& root) : words(words) { noteCentres(root); }

    Node rewrite(const Node& node) {
        const string name = node.getOperation().getName();
        if (isCall(node))
            return variable(node, measured(node, words.functions.at(name)));
        if (isVariable(node) && words.variables.count(name))
            return variable(node, words.variables.at(name));
        // Restraints that differ only in their centres then have the same parameters.
        if (isDisplacement(node))
            if (const Node& x = node.getChildren()[0]; hasOneCentre(x.getOperation().getName()))
                return rewrite(x);
        vector<Node> children;
        for (const Node& child : node.getChildren())
            children.push_back(rewrite(child));
        return Node(node.getOperation().clone(), children);
    }

    vector<Coordinate> coordinates;

  private:
    static bool isVariable(const Node& node) {
        return node.getOperation().getId() == Operation::VARIABLE;
    }
    bool isPosition(const Node& node) const {
        return isVariable(node) && words.places.count(node.getOperation().getName());
    }
    bool isCall(const Node& node) const {
        return node.getOperation().getId() == Operation::CUSTOM &&
               words.functions.count(node.getOperation().getName());
    }
    /** As x - x0. */
    bool isDisplacement(const Node& node) const {
        const vector<Node>& sides = node.getChildren();
        return node.getOperation().getId() == Operation::SUBTRACT && isPosition(sides[0]) &&
               isVariable(sides[1]) && !isPosition(sides[1]);
    }
    bool hasOneCentre(const string& position) const { return centres.at(position).size() == 1; }

    void noteCentres(const Node& node) {
        const vector<Node>& children = node.getChildren();
        if (isDisplacement(node))
            centres[children[0].getOperation().getName()].insert(
                children[1].getOperation().getName());
        else if (isPosition(node))
            centres[node.getOperation().getName()].insert("");
        else if (!isCall(node))
            for (const Node& child : children)
                noteCentres(child);
    }

    void notePlaces(const Node& node, std::set<int>& places) const {
        if (isPosition(node))
            places.insert(words.places.at(node.getOperation().getName()));
        for (const Node& child : node.getChildren())
            notePlaces(child, places);
    }

    Coordinate measured(const Node& call, const Geometry& geometry) const {
        Coordinate coordinate{geometry.kind, {}};
        for (int point = 0; point < geometry.numPoints; point++) {
            std::set<int> places;
            for (int i = 0; i < geometry.argumentsPerPoint; i++)
                notePlaces(call.getChildren()[point * geometry.argumentsPerPoint + i], places);
            for (int place : places)
                coordinate.handles.push_back({place, point});
            coordinate.isAnchored |= places.empty();
        }
        // As periodicdistance(x, y, z, x, y, z0), which holds a particle to a plane.
        const auto& handles = coordinate.handles;
        if (handles.size() == 2 && handles[0].place == handles[1].place)
            coordinate = {geometry.kind, {handles[0]}, true};
        return coordinate;
    }

    Node variable(const Node& node, const Coordinate& coordinate) {
        const size_t index = std::find(known.begin(), known.end(), node) - known.begin();
        if (index == known.size()) {
            known.push_back(node);
            coordinates.push_back(coordinate);
        }
        return Node(new Operation::Variable(coordinateName(index)));
    }

    const Vocabulary& words;
    std::map<string, std::set<string>> centres;
    vector<Node> known;
};

Formula formulaOf(const Force& force, const CustomDefinition& definition,
                  vector<Coordinate>& coordinates) {
    Vocabulary words = vocabularyOf(force);
    for (const auto& table : definition.tables)
        words.functions.erase(table.first);
    const Lepton::ParsedExpression parsed = parse(definition, words);
    Rewriter rewriter(words, parsed.getRootNode());
    const Node root = rewriter.rewrite(parsed.getRootNode());
    coordinates = rewriter.coordinates;
    vector<string> names;
    for (size_t i = 0; i < coordinates.size(); i++)
        names.push_back(coordinateName(i));
    return Formula(root, names);
}

} // namespace

TermEnergy::TermEnergy(const Force& force)
    : definition(definitionOf(force)), formula(formulaOf(force, definition, coordinates)) {
    std::map<string, int> left = formula.others;
    auto take = [&](const string& name, int index, vector<Parameter>& taken) {
        if (auto found = left.extract(name))
            taken.push_back({index, found.mapped()});
    };
    for (size_t i = 0; i < definition.perTerm.size(); i++)
        take(definition.perTerm[i], i, perTerm);
    for (size_t i = 0; i < definition.globals.size(); i++)
        take(definition.globals[i].first, i, globals);
    if (!left.empty())
        throw OpenMMException("The energy has an unknown variable, '" + left.begin()->first + "'.");
}

} // namespace Refined
