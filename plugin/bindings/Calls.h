#pragma once

// How Python calls the plugin, through ctypes. openmm_refined/_native/ is the other side.
//
// A function takes an OpenMM object and a list of numbers, and gives back a list of its own. It
// refuses a list that is too short or too long, so no length is known to Python alone, and nothing
// is written into Python's memory.

#include "integrator/RefinedIntegrator.h"
#include <cstdint>
#include <functional>

namespace Refined {

/** Raise it whenever a function here changes what it takes or gives, and in _library.py too. */
constexpr int InterfaceNumber = 3;

/** What it points to lasts until the thread's next call. */
struct Reply {
    const double* values;
    int64_t count;
    const char* text; // an error's message, or what the function has to say
    enum Status : int32_t { Done, Failed, BlewUp } status;
};

class Input {
  public:
    Input(const double* values, int64_t count) : next(values), end(values + count) {}
    double number();
    /** Refuses any number that is not whole. */
    long long whole();
    std::vector<OpenMM::Vec3> vectors(size_t count);
    size_t numLeft() const { return end - next; }

  private:
    const double *next, *const end;
};

struct Output {
    Output& operator<<(double value) { return values.push_back(value), *this; }
    Output& operator<<(const OpenMM::Vec3& x) { return *this << x[0] << x[1] << x[2]; }
    Output& operator<<(std::pair<double, double> both) {
        return *this << both.first << both.second;
    }
    template <class List> Output& all(const List& list) {
        for (const auto& item : list)
            *this << item;
        return *this;
    }
    /** One of several, which may be anything in UTF-8: it never has the byte that ends each. */
    void addText(const std::string& one) { text += one + '\xff'; }
    std::vector<double> values;
    std::string text;
};

/** Runs a function, and turns its result or its exception into a Reply. */
Reply reply(const double* values, int64_t count, const std::function<void(Input&, Output&)>& run);

/** Refuses an integrator that is not ours. */
RefinedIntegrator& ours(OpenMM::Integrator* integrator);

} // namespace Refined

#define EXPORTED(name, Owner, Parameter, argument)                                                 \
    static void name##Body(Parameter, [[maybe_unused]] Input& in, [[maybe_unused]] Output& out);   \
    extern "C" Reply name([[maybe_unused]] Owner* owner, const double* values, int64_t count) {    \
        return reply(values, count,                                                                \
                     [&](Input& in, Output& out) { name##Body(argument, in, out); });              \
    }                                                                                              \
    static void name##Body(Parameter, [[maybe_unused]] Input& in, [[maybe_unused]] Output& out)

// Each begins a function of `in` and `out`, and of one of our integrators, a System, or nothing.
#define OF_INTEGRATOR(name) EXPORTED(name, OpenMM::Integrator, RefinedIntegrator& it, ours(owner))
#define OF_SYSTEM(name) EXPORTED(name, OpenMM::System, const OpenMM::System& system, *owner)
#define OF_LIBRARY(name) EXPORTED(name, void, int, 0)
