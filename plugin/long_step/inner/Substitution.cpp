#include "Substitution.h"
#include "OpenMM.h"
#include "system/ForceTerms.h"
#include <algorithm>
#include <cctype>
#include <map>
#include <numeric>

using namespace OpenMM;
using std::string;
using std::to_string;
using std::vector;

namespace Refined {
namespace {

// A compound bond's cost grows as the square of its atoms. Boresch's restraint has six variables.
constexpr size_t MaxVariables = 6;

using Names = std::map<string, string>; // a function's name ends with its bracket

/** Calls `visit` with each word and the sign that follows it, or a space. */
template <class Visit> void forEachWord(const string& text, Visit visit) {
    for (size_t begin = 0; begin < text.size();) {
        const size_t end = std::min(text.find_first_of("+-*/^(),;= \t\r\n", begin), text.size());
        visit(text.substr(begin, end - begin), end < text.size() ? text[end] : ' ');
        begin = end + 1;
    }
}

/** Any variable that is not among the names gets the suffix, and so does any that is defined. */
string renamed(const string& text, Names names, const string& suffix) {
    string last, result;
    forEachWord(text, [&](const string& word, char sign) {
        last = word.empty() ? last : word;
        if (sign == '=')
            names.erase(last);
    });
    forEachWord(text, [&](const string& word, char sign) {
        const auto entry = names.find(sign == '(' ? word + sign : word);
        const bool isVariable =
            !word.empty() && sign != '(' && word[0] != '.' && !std::isdigit(word[0] & 0xff);
        result += (entry != names.end() ? entry->second : isVariable ? word + suffix : word) + sign;
    });
    return result;
}

template <class Kind> bool is(const Force& force) { return dynamic_cast<const Kind*>(&force); }

/** As x1 or p2, which mean a particle in a compound bond. */
bool namesAPlace(const string& name) {
    return name.size() > 1 && string("xyzpg").find(name[0]) != string::npos && name[1] != '0' &&
           name.find_first_not_of("0123456789", 1) == string::npos;
}

/** Gathers the parts of one force. Its n-th bond is made of the n-th term of each variable. */
class Builder {
  public:
    Builder(const CustomCVForce& force, const System& system, const vector<int>& chosen)
        : system(system), hasCentroids(std::any_of(chosen.begin(), chosen.end(), [&](int i) {
              return is<CustomCentroidBondForce>(force.getCollectiveVariable(i));
          })) {
        Names names;
        for (int i = 0; i < force.getNumGlobalParameters(); i++)
            addGlobal({force.getGlobalParameterName(i), force.getGlobalParameterDefaultValue(i)},
                      names);
        whole.energy = renamed(force.getEnergyFunction(), names, "_cv");
        for (int i = 0; i < force.getNumCollectiveVariables(); i++) {
            whole.energy += ";" + force.getCollectiveVariableName(i) + "_cv=";
            if (std::count(chosen.begin(), chosen.end(), i))
                addVariable(force.getCollectiveVariable(i), "_cv" + to_string(i));
            else
                whole.energy += "0";
        }
    }

    std::unique_ptr<Force> build() const {
        if (!hasCentroids)
            return filled(std::make_unique<CustomCompoundBondForce>(numPlaces, whole.energy));
        auto force = std::make_unique<CustomCentroidBondForce>(numPlaces, whole.energy);
        for (const Centroid& centroid : centroids)
            force->addGroup(centroid.particles, centroid.shares);
        return filled(std::move(force));
    }

    /** The force has one flag for the box, and its own meaning for names such as x1. */
    bool isFaithful() const { return !hasRenamedGlobals && !(isPeriodic && isPlain); }

  private:
    void addGlobal(std::pair<string, double> global, Names& names) {
        const bool mustYield = namesAPlace(global.first);
        hasRenamedGlobals |= mustYield;
        global.first = names[global.first] = global.first + (mustYield ? "_global" : "");
        if (std::none_of(whole.globals.begin(), whole.globals.end(),
                         [&](const auto& known) { return known.first == global.first; }))
            whole.globals.push_back(global);
    }

    /** What the variable's class calls its particles, and what they are called here. */
    Names namesOfPlaces(const Force& variable, int count) const {
        const string letter = hasCentroids ? "g" : "p";
        Names names;
        string all;
        for (int i = 1; i <= count; i++)
            all += (i > 1 ? "," : "(") + letter + to_string(numPlaces + i);
        if (is<CustomExternalForce>(variable)) {
            for (const string axis : {"x", "y", "z"})
                names[axis] = axis + to_string(numPlaces + 1);
            names["periodicdistance("] = "pointdistance";
        } else if (ForceTerms::of(variable)->isInternal()) {
            const char* functions[] = {"distance", "angle", "dihedral"};
            names[count == 2 ? "r" : "theta"] = functions[count - 2] + all + ")";
        } else {
            for (int i = 1; i <= count; i++) {
                for (const string axis : {"x", "y", "z"})
                    names[axis + to_string(i)] = axis + to_string(numPlaces + i);
                names[(is<CustomCentroidBondForce>(variable) ? "g" : "p") + to_string(i)] =
                    letter + to_string(numPlaces + i);
            }
        }
        return names;
    }

    void addVariable(const Force& variable, const string& suffix) {
        const ForceTerms& terms = *ForceTerms::of(variable);
        const int firstCentroid = centroids.size();
        for (Centroid& centroid : centroidsOf(variable, system))
            centroids.push_back(std::move(centroid));
        bonds.resize(terms.count(variable));
        Term term;
        for (size_t i = 0; i < bonds.size(); i++) {
            terms.read(variable, i, term);
            for (int particle : term.particles) {
                if (is<CustomCentroidBondForce>(variable))
                    particle += firstCentroid;
                else if (hasCentroids) {
                    centroids.push_back({{particle}, {1}});
                    particle = centroids.size() - 1;
                }
                bonds[i].particles.push_back(particle);
            }
            for (double value : term.parameters)
                bonds[i].parameters.push_back(value);
        }

        const CustomDefinition own = definitionOf(variable);
        Names names = namesOfPlaces(variable, term.particles.size());
        numPlaces += term.particles.size();
        for (const auto& global : own.globals)
            addGlobal(global, names);
        for (const string& name : own.perTerm)
            whole.perTerm.push_back(names[name] = name + suffix);
        for (const auto& [name, table] : own.tables)
            whole.tables.emplace_back(names[name + "("] = name + suffix, table);
        whole.energy += renamed(own.energy, names, suffix);
        (variable.usesPeriodicBoundaryConditions() ? isPeriodic : isPlain) = true;
    }

    template <class F> std::unique_ptr<Force> filled(std::unique_ptr<F> force) const {
        declare(whole, *force);
        for (const Term& bond : bonds)
            force->addBond(bond.particles, bond.parameters);
        force->setUsesPeriodicBoundaryConditions(isPeriodic);
        return force;
    }

    const System& system;
    const bool hasCentroids;
    CustomDefinition whole;
    vector<Centroid> centroids;
    vector<Term> bonds;
    int numPlaces = 0;
    bool isPeriodic = false, isPlain = false, hasRenamedGlobals = false;
};

} // namespace

Substitution::Substitution(const CustomCVForce& force, const System& system) {
    if (force.getNumTabulatedFunctions() > 0)
        return;
    vector<int> written; // the variables that have an expression, and any terms
    bool areSingle = true;
    for (int i = 0; i < force.getNumCollectiveVariables(); i++) {
        const Force& variable = force.getCollectiveVariable(i);
        const ForceTerms* terms = ForceTerms::of(variable);
        if (!terms)
            return;
        const bool hasExpression = !is<CMAPTorsionForce>(variable);
        areSingle &= hasExpression && terms->count(variable) <= 1;
        if (hasExpression && terms->count(variable) > 0)
            written.push_back(i);
    }
    if (areSingle && !written.empty() && written.size() <= MaxVariables) {
        const Builder builder(force, system, written);
        forces.push_back(builder.build());
        isExact = builder.isFaithful();
    } else {
        for (int i : written)
            forces.push_back(Builder(force, system, {i}).build());
    }
    for (const auto& each : forces)
        each->setName(force.getName());
}

} // namespace Refined
