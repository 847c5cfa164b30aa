#include "ForceTerms.h"
#include "OpenMM.h"
#include <numeric>
#include <type_traits>

using namespace OpenMM;
using std::vector;

namespace Refined {
namespace {

template <class F, class... Kinds> constexpr bool IsOneOf = (std::is_same_v<F, Kinds> || ...);
template <class F>
constexpr bool IsCompound = IsOneOf<F, CustomCompoundBondForce, CustomCentroidBondForce>;
template <class F>
constexpr bool IsCustom =
    IsCompound<F> ||
    IsOneOf<F, CustomBondForce, CustomAngleForce, CustomTorsionForce, CustomExternalForce>;
template <class F>
constexpr bool HasBonds = IsCompound<F> || IsOneOf<F, HarmonicBondForce, CustomBondForce>;
template <class F> constexpr bool HasAngles = IsOneOf<F, HarmonicAngleForce, CustomAngleForce>;
template <class F> constexpr bool IsExternal = IsOneOf<F, CustomExternalForce>;

/** Calls `use` with a term's particles and parameters, as the force's own methods list them. */
template <class F, class T, class Use> void spread(T& term, int& whole, Use use) {
    auto& p = term.particles;
    auto& v = term.parameters;
    if constexpr (IsOneOf<F, HarmonicBondForce>)
        use(p[0], p[1], v[0], v[1]);
    else if constexpr (IsOneOf<F, HarmonicAngleForce>)
        use(p[0], p[1], p[2], v[0], v[1]);
    else if constexpr (IsOneOf<F, PeriodicTorsionForce>)
        use(p[0], p[1], p[2], p[3], whole, v[1], v[2]);
    else if constexpr (IsOneOf<F, RBTorsionForce>)
        use(p[0], p[1], p[2], p[3], v[0], v[1], v[2], v[3], v[4], v[5]);
    else if constexpr (IsOneOf<F, CMAPTorsionForce>)
        use(whole, p[0], p[1], p[2], p[3], p[4], p[5], p[6], p[7]);
    else if constexpr (IsOneOf<F, CustomBondForce>)
        use(p[0], p[1], v);
    else if constexpr (IsOneOf<F, CustomAngleForce>)
        use(p[0], p[1], p[2], v);
    else if constexpr (IsOneOf<F, CustomTorsionForce>)
        use(p[0], p[1], p[2], p[3], v);
    else if constexpr (IsExternal<F>)
        use(p[0], v);
    else
        use(p, v);
}

template <class F> CustomDefinition define(const F& f) {
    CustomDefinition d{f.getEnergyFunction(), {}, {}, {}};
    if constexpr (HasBonds<F>)
        for (int i = 0; i < f.getNumPerBondParameters(); i++)
            d.perTerm.push_back(f.getPerBondParameterName(i));
    else if constexpr (HasAngles<F>)
        for (int i = 0; i < f.getNumPerAngleParameters(); i++)
            d.perTerm.push_back(f.getPerAngleParameterName(i));
    else if constexpr (IsExternal<F>)
        for (int i = 0; i < f.getNumPerParticleParameters(); i++)
            d.perTerm.push_back(f.getPerParticleParameterName(i));
    else
        for (int i = 0; i < f.getNumPerTorsionParameters(); i++)
            d.perTerm.push_back(f.getPerTorsionParameterName(i));
    for (int i = 0; i < f.getNumGlobalParameters(); i++)
        d.globals.emplace_back(f.getGlobalParameterName(i), f.getGlobalParameterDefaultValue(i));
    if constexpr (IsCompound<F>)
        for (int i = 0; i < f.getNumTabulatedFunctions(); i++)
            d.tables.emplace_back(f.getTabulatedFunctionName(i), &f.getTabulatedFunction(i));
    return d;
}

template <class F> std::unique_ptr<F> emptyCustom(const F& f) {
    const CustomDefinition d = define(f);
    std::unique_ptr<F> copy;
    if constexpr (IsOneOf<F, CustomCompoundBondForce>)
        copy = std::make_unique<F>(f.getNumParticlesPerBond(), d.energy);
    else if constexpr (IsOneOf<F, CustomCentroidBondForce>)
        copy = std::make_unique<F>(f.getNumGroupsPerBond(), d.energy);
    else
        copy = std::make_unique<F>(d.energy);
    declare(d, *copy);
    return copy;
}

/** By its setter, which alone tells a Context that the function has changed. */
template <class Table, class... Values>
bool copyTable(const TabulatedFunction& from, TabulatedFunction& to, Values... values) {
    const auto* source = dynamic_cast<const Table*>(&from);
    auto* target = dynamic_cast<Table*>(&to);
    if (!source || !target || from.getPeriodic() != to.getPeriodic() || from == to)
        return false;
    source->getFunctionParameters(values...);
    target->setFunctionParameters(values...);
    return true;
}

template <class F> bool copyFunctions(const F& from, F& to) {
    bool changed = false;
    const vector<double> v;
    for (int i = 0; i < to.getNumTabulatedFunctions(); i++) {
        const TabulatedFunction& a = from.getTabulatedFunction(i);
        TabulatedFunction& b = to.getTabulatedFunction(i);
        changed |= copyTable<Continuous1DFunction>(a, b, v, 0., 0.) ||
                   copyTable<Continuous2DFunction>(a, b, 0, 0, v, 0., 0., 0., 0.) ||
                   copyTable<Continuous3DFunction>(a, b, 0, 0, 0, v, 0., 0., 0., 0., 0., 0.) ||
                   copyTable<Discrete1DFunction>(a, b, v) ||
                   copyTable<Discrete2DFunction>(a, b, 0, 0, v) ||
                   copyTable<Discrete3DFunction>(a, b, 0, 0, 0, v);
    }
    return changed;
}

/** A Context cannot follow a map that changes its size, so such a one is left alone. */
bool copyMaps(const CMAPTorsionForce& from, CMAPTorsionForce& to) {
    bool changed = false;
    vector<double> energies, known;
    for (int i = 0, size, knownSize; i < to.getNumMaps(); i++) {
        from.getMapParameters(i, size, energies);
        to.getMapParameters(i, knownSize, known);
        if (size == knownSize && energies != known) {
            to.setMapParameters(i, size, energies);
            changed = true;
        }
    }
    return changed;
}

template <class F, int NumParticles, int NumParameters> class TermsOf : public ForceTerms {
    static constexpr bool StartsWithInteger = IsOneOf<F, PeriodicTorsionForce, CMAPTorsionForce>;
    static const F& as(const Force& force) { return static_cast<const F&>(force); }
    static F& as(Force& force) { return static_cast<F&>(force); }

  public:
    static const ForceTerms* matching(const Force& force) {
        static const TermsOf terms;
        return dynamic_cast<const F*>(&force) ? &terms : nullptr;
    }

    bool isInternal() const override { return !IsExternal<F> && !IsCompound<F>; }

    int count(const Force& force) const override {
        if constexpr (HasBonds<F>)
            return as(force).getNumBonds();
        else if constexpr (HasAngles<F>)
            return as(force).getNumAngles();
        else if constexpr (IsExternal<F>)
            return as(force).getNumParticles();
        else
            return as(force).getNumTorsions();
    }

    void read(const Force& force, int index, Term& term) const override {
        term.particles.resize(NumParticles);
        term.parameters.resize(NumParameters);
        int whole = 0;
        spread<F>(term, whole, [&](auto&... all) {
            if constexpr (HasBonds<F>)
                as(force).getBondParameters(index, all...);
            else if constexpr (HasAngles<F>)
                as(force).getAngleParameters(index, all...);
            else if constexpr (IsExternal<F>)
                as(force).getParticleParameters(index, all...);
            else
                as(force).getTorsionParameters(index, all...);
        });
        if (StartsWithInteger)
            term.parameters[0] = whole;
    }

    void write(Force& force, int index, const Term& term) const override {
        int whole = StartsWithInteger ? term.parameters[0] : 0;
        const bool isNew = index == count(force);
        spread<F>(term, whole, [&](auto&... all) {
            F& f = as(force);
            if constexpr (HasBonds<F>)
                isNew ? void(f.addBond(all...)) : f.setBondParameters(index, all...);
            else if constexpr (HasAngles<F>)
                isNew ? void(f.addAngle(all...)) : f.setAngleParameters(index, all...);
            else if constexpr (IsExternal<F>)
                isNew ? void(f.addParticle(all...)) : f.setParticleParameters(index, all...);
            else
                isNew ? void(f.addTorsion(all...)) : f.setTorsionParameters(index, all...);
        });
    }

    std::unique_ptr<Force> emptyCopy(const Force& force) const override {
        std::unique_ptr<F> copy;
        if constexpr (IsCustom<F>)
            copy = emptyCustom(as(force));
        else
            copy = std::make_unique<F>();
        if constexpr (IsOneOf<F, CMAPTorsionForce>) {
            vector<double> energies;
            for (int i = 0, size; i < as(force).getNumMaps(); i++) {
                as(force).getMapParameters(i, size, energies);
                copy->addMap(size, energies);
            }
        }
        if constexpr (!IsExternal<F>)
            copy->setUsesPeriodicBoundaryConditions(force.usesPeriodicBoundaryConditions());
        copy->setForceGroup(force.getForceGroup());
        copy->setName(force.getName());
        return copy;
    }

    bool areAlike(const Force& force, const Force& other) const override {
        if constexpr (IsCustom<F>) {
            const CustomDefinition a = define(as(force)), b = define(as(other));
            return a.energy == b.energy && a.perTerm == b.perTerm &&
                   a.tables.size() == b.tables.size();
        } else if constexpr (IsOneOf<F, CMAPTorsionForce>)
            return as(force).getNumMaps() == as(other).getNumMaps();
        else
            return true;
    }

    bool copyTables([[maybe_unused]] const Force& from, [[maybe_unused]] Force& to) const override {
        if constexpr (IsCompound<F>)
            return copyFunctions(as(from), as(to));
        else if constexpr (IsOneOf<F, CMAPTorsionForce>)
            return copyMaps(as(from), as(to));
        else
            return false;
    }

    void updateInContext(Force& force, Context& context) const override {
        as(force).updateParametersInContext(context);
    }
};

template <class... Kinds> const ForceTerms* firstMatch(const Force& force) {
    const ForceTerms* found = nullptr;
    ((found = found ? found : Kinds::matching(force)), ...);
    return found;
}

template <class F, class... Others> CustomDefinition defineAsOneOf(const Force& force) {
    if constexpr (sizeof...(Others) > 0)
        if (!dynamic_cast<const F*>(&force))
            return defineAsOneOf<Others...>(force);
    return define(dynamic_cast<const F&>(force));
}

} // namespace

const ForceTerms* ForceTerms::of(const Force& force) {
    return firstMatch<TermsOf<HarmonicBondForce, 2, 2>, TermsOf<HarmonicAngleForce, 3, 2>,
                      TermsOf<PeriodicTorsionForce, 4, 3>, TermsOf<RBTorsionForce, 4, 6>,
                      TermsOf<CMAPTorsionForce, 8, 1>, TermsOf<CustomBondForce, 2, 0>,
                      TermsOf<CustomAngleForce, 3, 0>, TermsOf<CustomTorsionForce, 4, 0>,
                      TermsOf<CustomCompoundBondForce, 0, 0>,
                      TermsOf<CustomCentroidBondForce, 0, 0>, TermsOf<CustomExternalForce, 1, 0>>(
        force);
}

CustomDefinition definitionOf(const Force& force) {
    if (dynamic_cast<const HarmonicBondForce*>(&force))
        return {"k/2*(r-r0)^2", {"r0", "k"}, {}, {}};
    if (dynamic_cast<const HarmonicAngleForce*>(&force))
        return {"k/2*(theta-theta0)^2", {"theta0", "k"}, {}, {}};
    if (dynamic_cast<const PeriodicTorsionForce*>(&force))
        return {"k*(1+cos(n*theta-phase))", {"n", "phase", "k"}, {}, {}};
    if (dynamic_cast<const RBTorsionForce*>(&force))
        return {"c0+c*(c1+c*(c2+c*(c3+c*(c4+c*c5)))); c=-cos(theta)",
                {"c0", "c1", "c2", "c3", "c4", "c5"},
                {},
                {}};
    return defineAsOneOf<CustomBondForce, CustomAngleForce, CustomTorsionForce,
                         CustomCompoundBondForce, CustomCentroidBondForce, CustomExternalForce>(
        force);
}

template <class F> void declare(const CustomDefinition& definition, F& force) {
    if constexpr (IsCompound<F>)
        for (const auto& [name, table] : definition.tables) // its Copy forgets that it is periodic
            force.addTabulatedFunction(name, XmlSerializer::clone(*table));
    for (const std::string& name : definition.perTerm)
        if constexpr (HasBonds<F>)
            force.addPerBondParameter(name);
        else if constexpr (HasAngles<F>)
            force.addPerAngleParameter(name);
        else if constexpr (IsExternal<F>)
            force.addPerParticleParameter(name);
        else
            force.addPerTorsionParameter(name);
    for (const auto& [name, value] : definition.globals)
        force.addGlobalParameter(name, value);
}
template void declare(const CustomDefinition&, CustomCompoundBondForce&);
template void declare(const CustomDefinition&, CustomCentroidBondForce&);

vector<Centroid> centroidsOf(const Force& force, const System& system) {
    const auto* bonds = dynamic_cast<const CustomCentroidBondForce*>(&force);
    vector<Centroid> centroids(bonds ? bonds->getNumGroups() : 0);
    vector<int> particles;
    vector<double> weights;
    for (size_t group = 0; group < centroids.size(); group++) {
        auto refuse = [&](const std::string& cause) {
            throw OpenMMException("Group " + std::to_string(group) + " of " + force.getName() +
                                  cause);
        };
        bonds->getGroupParameters(group, particles, weights);
        const bool takesMasses = weights.empty();
        for (int particle : particles) {
            if (particle < 0 || particle >= system.getNumParticles())
                refuse(" names atom " + std::to_string(particle) + ", which the System lacks.");
            if (takesMasses)
                weights.push_back(system.getParticleMass(particle));
        }
        const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
        if (weights.size() != particles.size() || total == 0)
            refuse(" needs a weight for each atom, and these must not add up to 0.");
        for (size_t i = 0; i < particles.size(); i++)
            if (weights[i] != 0) {
                centroids[group].particles.push_back(particles[i]);
                centroids[group].shares.push_back(weights[i] / total);
            }
    }
    return centroids;
}

} // namespace Refined
