#include "ForceTerms.h"
#include "OpenMM.h"
#include <type_traits>

using namespace OpenMM;
using std::vector;

namespace Refined {
namespace {

template <class F, class... Kinds> constexpr bool IsOneOf = (std::is_same_v<F, Kinds> || ...);
template <class F>
constexpr bool IsCustom = IsOneOf<F, CustomBondForce, CustomAngleForce, CustomTorsionForce,
                                  CustomCompoundBondForce, CustomExternalForce>;
template <class F>
constexpr bool HasBonds = IsOneOf<F, HarmonicBondForce, CustomBondForce, CustomCompoundBondForce>;
template <class F> constexpr bool HasAngles = IsOneOf<F, HarmonicAngleForce, CustomAngleForce>;
template <class F> constexpr bool IsExternal = IsOneOf<F, CustomExternalForce>;
template <class F> constexpr bool IsCompound = IsOneOf<F, CustomCompoundBondForce>;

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
    if constexpr (IsCompound<F>) {
        copy = std::make_unique<F>(f.getNumParticlesPerBond(), d.energy);
        for (const auto& [name, table] : d.tables) // its own Copy forgets that it is periodic
            copy->addTabulatedFunction(name, XmlSerializer::clone(*table));
    } else
        copy = std::make_unique<F>(d.energy);
    for (const std::string& name : d.perTerm)
        if constexpr (HasBonds<F>)
            copy->addPerBondParameter(name);
        else if constexpr (HasAngles<F>)
            copy->addPerAngleParameter(name);
        else if constexpr (IsExternal<F>)
            copy->addPerParticleParameter(name);
        else
            copy->addPerTorsionParameter(name);
    for (const auto& [name, value] : d.globals)
        copy->addGlobalParameter(name, value);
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

bool copyFunctions(const CustomCompoundBondForce& from, CustomCompoundBondForce& to) {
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
                      TermsOf<CustomCompoundBondForce, 0, 0>, TermsOf<CustomExternalForce, 1, 0>>(
        force);
}

CustomDefinition definitionOf(const Force& force) {
    return defineAsOneOf<CustomBondForce, CustomAngleForce, CustomTorsionForce,
                         CustomCompoundBondForce, CustomExternalForce>(force);
}

} // namespace Refined
